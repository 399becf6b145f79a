"""Says which work a checkpoint belongs to, in labelled plain values that any process agrees on."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import numbers
import os
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from swarmops.core.job import Job

_DEEPEST = 8
_LONGEST_LIST = 32
_OPTIONS = ("x0", "patience", "trace", "keep", "precision")
_PROBLEM_HOOKS = ("fitness", "fitness_within", "constraints", "equalities", "feasible")


class Identity:
    """The classes of some named things, and the arguments that they were made with.

    An object's arguments are its attrs fields, or the attributes named like the parameters of its
    ``__init__``. Other attributes may be caches, handles or times, and are left out.

    Attributes:
        labels: What ``save`` and ``load`` take as ``identity``.
        code: A digest of the users' functions among them, for this version of Python.
    """

    def __init__(self, **things: Any) -> None:
        self._things = things
        self._functions: list[types.CodeType] = []
        self.labels = self._describe_all()
        code = [(_outline(each), each.co_code) for each in self._functions]
        self.code = {sys.implementation.cache_tag: _digest(repr(code).encode())}

    @classmethod
    def of(cls, job: Job) -> Identity:
        """Describe all that decides a job's results, but for its seed, budget and run count."""
        terms = attrs.asdict(job.space, recurse=False) | {
            "acceptable_fitness": job.acceptable_fitness,
            "equality_tolerance": job.problem.equality_tolerance,
        }
        return cls(
            problem=job.problem,
            **{f"problem.{name}": value for name, value in terms.items()},
            optimizer=job.optimizer.with_problem(None),
            **{f"call.{name}": getattr(job, name) for name in _OPTIONS},
        )

    def lasting(self) -> dict[str, Any]:
        """Return the labels that have not changed since: a counter is state, not identity."""
        self._functions.clear()
        now = self._describe_all()
        return {
            label: value
            for label, value in self.labels.items()
            if label in now and repr(now[label]) == repr(value)
        }

    def _describe_all(self) -> dict[str, Any]:
        things = self._things.items()
        return dict(pair for name, thing in things for pair in self._describe(name, thing, ()))

    def _describe(self, label: str, thing: Any, above: tuple[int, ...]) -> Iterator[Any]:
        if (summary := _summary(thing)) is not _COMPOUND:
            yield label, summary
            return
        name, parts = self._parts(thing)
        yield label, name
        if len(above) < _DEEPEST and id(thing) not in above:
            for key, part in parts.items():
                yield from self._describe(f"{label}.{key}", part, (*above, id(thing)))

    def _parts(self, thing: Any) -> tuple[str, Mapping[Any, Any]]:
        if isinstance(thing, list | tuple):
            return f"{len(thing)} items", dict(enumerate(thing[:1000]))
        if isinstance(thing, dict):
            named = {key: value for key, value in thing.items() if isinstance(key, str | int)}
            return f"{len(thing)} entries", named if len(named) <= 1000 else {}
        if isinstance(thing, functools.partial):
            return "partial", {"function": thing.func, "args": thing.args, **thing.keywords}
        if isinstance(thing, types.MethodType):
            return "method", {"function": thing.__func__, "self": thing.__self__}
        if isinstance(thing, types.FunctionType):
            self._note(thing)
            return _function_parts(thing)
        if isinstance(thing, type | types.BuiltinFunctionType | types.ModuleType | np.ufunc):
            return thing.__name__, {}
        for hook in (*_PROBLEM_HOOKS, "__call__"):
            self._note(getattr(type(thing), hook, None))
        return type(thing).__name__, _arguments(thing)

    def _note(self, function: Any) -> None:
        if isinstance(function, types.FunctionType):
            function = inspect.unwrap(function)
        if isinstance(function, types.FunctionType) and not _is_ours(function):
            self._functions.append(function.__code__)


_COMPOUND = object()


def _is_ours(function: types.FunctionType) -> bool:
    return str(function.__module__).partition(".")[0] == "swarmops"


def _summary(thing: Any) -> Any:
    """Return a plain value that stands for a number, a text or a table of them."""
    if isinstance(thing, np.generic):
        thing = thing.item()
    if thing is None or type(thing) is bool:
        return thing
    if isinstance(thing, str | os.PathLike):
        return str(thing)
    if isinstance(thing, numbers.Integral):
        return int(thing)
    if isinstance(thing, float):
        return int(thing) if thing.is_integer() and abs(thing) < 2**53 else float(thing)
    if isinstance(thing, numbers.Number):
        return str(thing)
    if isinstance(thing, list | tuple) and len(thing) > _LONGEST_LIST:
        if all(isinstance(item, numbers.Real) for item in thing):
            return _table(np.array(thing))
    elif hasattr(type(thing), "__array__"):
        try:
            return _table(np.asarray(thing))
        except (TypeError, ValueError, RuntimeError):  # on another device, say
            return type(thing).__name__
    return _COMPOUND


def _table(array: Any) -> str:
    if array.dtype.kind in "biuf":
        if array.size <= 4:
            return str(array.astype(float).tolist())
        data = np.ascontiguousarray(array, "<f8").data
    else:
        plain = (item for item in array.flat if isinstance(item, str | numbers.Number))
        data = memoryview(" ".join(map(str, plain)).encode(errors="replace"))
    return f"an array of shape {array.shape} with digest {_digest(data)}"


def _function_parts(function: types.FunctionType) -> tuple[str, dict[str, Any]]:
    if function.__name__ != "<lambda>":
        return function.__name__, {}
    # A lambda has no name to go by: what it mentions and what it has captured stand in.
    captured = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            captured[name] = cell.cell_contents
    name = f"lambda {_digest(_outline(function.__code__).encode())}"
    return name, {**captured, "defaults": function.__defaults__}


def _outline(code: types.CodeType) -> str:
    """List the names and constants that code uses, which few versions of Python disagree on."""
    words = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            words.update(_outline(constant).split())
        elif isinstance(constant, int | float):
            words.add(repr(constant))
    return " ".join(sorted(words))


def _arguments(thing: Any) -> dict[str, Any]:
    kind = type(thing)
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    names = [field.name for field in fields if field.init and field.eq]
    held = getattr(thing, "__dict__", ())
    for base in kind.__mro__:
        init = vars(base).get("__init__")
        if isinstance(init, types.FunctionType) and "__attrs_attrs__" not in vars(base):
            code = init.__code__
            for name in code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]:
                names += [key for key in (name, f"_{name}") if key in held]
    return {name.lstrip("_"): getattr(thing, name, None) for name in names}


def _digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
