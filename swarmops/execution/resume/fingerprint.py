"""Describes users' objects in labelled plain values on which any two processes agree."""

import contextlib
import functools
import hashlib
import inspect
import numbers
import os
import sys
import types
from collections.abc import Container, Mapping
from typing import Any

import attrs
import numpy as np

from swarmops._moved import stored_name
from swarmops.model.problem import Problem
from swarmops.storage.classes import is_ours

_DEEPEST = 8
_DEEPEST_HINT = 2
_LONGEST_LIST = 32
_MOST_PARTS = 1000
_METHODS = ("fitness", "fitness_within", "constraints", "equalities", "feasible", "__call__")
_SETTINGS = ("lower_bound", "upper_bound", "lower_init", "upper_init", "max_evaluations")
_COMPOUND = object()  # the summary of an object that has to be described part by part


class Fingerprint:
    """A description of some named objects, taken at one moment.

    Attributes:
        labels: Their classes and the arguments that they were made with: an object's attrs
            fields, or the attributes named like the parameters of its ``__init__``.
        hints: What may or may not change their values: the code of users' functions, the data
            that those read, and objects' other numbers, which may as well be times or sizes.
    """

    def __init__(self, things: Mapping[str, Any]) -> None:
        self.labels: dict[str, Any] = {}
        self.hints: dict[str, Any] = {}
        for name, thing in things.items():
            self._describe(name, thing, ())

    def _describe(self, label: str, thing: Any, above: tuple[int, ...]) -> None:
        if (summary := _summary(thing)) is not _COMPOUND:
            self.labels[label] = summary
            return
        self.labels[label], parts = self._parts(label, thing)
        if len(above) < _DEEPEST and id(thing) not in above:
            for key, part in parts.items():
                self._describe(f"{label}.{key}", part, (*above, id(thing)))

    def _parts(self, label: str, thing: Any) -> tuple[str, Mapping[Any, Any]]:
        if isinstance(thing, list | tuple):
            return f"{len(thing)} items", dict(enumerate(thing[:_MOST_PARTS]))
        if isinstance(thing, dict):
            named = {key: value for key, value in thing.items() if isinstance(key, str | int)}
            return f"{len(thing)} entries", named if len(named) <= _MOST_PARTS else {}
        if isinstance(thing, functools.partial):
            return "partial", {"function": thing.func, "args": thing.args, **thing.keywords}
        if isinstance(thing, types.MethodType):
            return "method", {"function": thing.__func__, "self": thing.__self__}
        if isinstance(thing, types.FunctionType):
            self._hint_at_code(label, thing)
            return _function_parts(thing)
        if isinstance(thing, type | types.BuiltinFunctionType | types.ModuleType | np.ufunc):
            return thing.__name__, {}
        arguments = _arguments(thing)
        if not is_ours(type(thing).__module__):
            self._hint_at_object(label, thing, arguments)
        elif isinstance(thing, Problem):  # a problem of ours, whose settings may have been assigned
            assigned = {name: value for name, value in vars(thing).items() if name in _SETTINGS}
            self._hint_at_data(label, assigned, arguments)
        return stored_name(type(thing)), arguments

    def _hint_at_object(self, label: str, thing: Any, arguments: Mapping[str, Any]) -> None:
        for name in _METHODS:
            self._hint_at_code(f"{label}.{name}", getattr(type(thing), name, None))
        held: dict[str, Any] = {}
        for base in reversed(type(thing).__mro__):
            if not is_ours(base.__module__):
                held.update(vars(base))
        self._hint_at_data(label, held | getattr(thing, "__dict__", {}), arguments)

    def _hint_at_code(self, label: str, function: Any) -> None:
        if isinstance(function, types.FunctionType):
            function = inspect.unwrap(function)
        if not isinstance(function, types.FunctionType) or is_ours(function.__module__):
            return
        code, scope = function.__code__, function.__globals__
        digest = _digest(_outline(code).encode() + code.co_code)
        self.hints[f"the code of {label} ({sys.implementation.cache_tag})"] = digest
        read = {name: scope[name] for name in code.co_names if name in scope}
        self._hint_at_data(label, read | _captured(function))

    def _hint_at_data(
        self, label: str, values: Mapping[str, Any], known: Container[str] = ()
    ) -> None:
        for name, value in values.items():
            if not name.startswith("__") and name.lstrip("_") not in known:
                self._hint_at_value(f"{label}.{name}", value, _DEEPEST_HINT)

    def _hint_at_value(self, label: str, value: Any, depth: int) -> None:
        """Note numbers and tables. Texts are left out: most name a folder, a host or a time."""
        if isinstance(value, list | tuple) and all(isinstance(v, numbers.Real) for v in value):
            value = np.array(value)
        is_frame = str(type(value).__module__).startswith("pandas.")  # other tables may be lazy
        if is_frame or isinstance(value, numbers.Real | np.bool_ | np.ndarray):
            if (summary := _summary(value)) is not _COMPOUND:
                self.hints[label] = summary
        elif depth and isinstance(value, list | tuple | dict) and len(value) <= _LONGEST_LIST:
            for key, part in self._parts(label, value)[1].items():
                self._hint_at_value(f"{label}.{key}", part, depth - 1)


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
    return f"lambda {_digest(_outline(function.__code__).encode())}", _captured(function)


def _captured(function: types.FunctionType) -> dict[str, Any]:
    captured = {"defaults": function.__defaults__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            captured[name] = cell.cell_contents
    return captured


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
    arguments = {name.lstrip("_"): getattr(thing, name, None) for name in names}
    return arguments | getattr(kind, "__swarmops_labels__", lambda _: {})(thing)


def _digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
