"""Describes users' objects in labelled plain values on which any two processes agree."""

import contextlib
import functools
import hashlib
import numbers
import os
import types
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from swarmops._moved import stored_name

_DEEPEST = 8
_LONGEST_LIST = 32
_MOST_PARTS = 1000
_COMPOUND = object()  # the summary of an object that has to be described part by part


class Fingerprint:
    """A description of some named objects, taken at one moment.

    Attributes:
        labels: Their classes and the arguments that they were made with: an object's attrs
            fields, or the attributes named like the parameters of its ``__init__``.
    """

    def __init__(self, things: Mapping[str, Any]) -> None:
        self.labels: dict[str, Any] = {}
        for name, thing in things.items():
            self._describe(name, thing, ())

    def _describe(self, label: str, thing: Any, above: tuple[int, ...]) -> None:
        if (summary := _summary(thing)) is not _COMPOUND:
            self.labels[label] = summary
            return
        self.labels[label], parts = _parts(thing)
        if len(above) < _DEEPEST and id(thing) not in above:
            for key, part in parts.items():
                self._describe(f"{label}.{key}", part, (*above, id(thing)))


def mark_of(option: Any) -> str:
    """Return a digest that tells an object from its like, by its attributes or by its code."""
    facts = {"option": option, "attributes": dict(getattr(option, "__dict__", {}))}
    facts["slots"] = [getattr(option, name, None) for name in getattr(option, "__slots__", ())]
    if isinstance(option, types.FunctionType):
        code = option.__code__
        facts["code"] = code.co_code.hex(), code.co_consts, code.co_names, _captured(option)
    return _digest(ascii(Fingerprint(facts).labels).encode())


def _parts(thing: Any) -> tuple[str, Mapping[Any, Any]]:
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
        # A lambda has no name to go by, so what it has captured stands in.
        is_lambda = thing.__name__ == "<lambda>"
        return ("lambda", _captured(thing)) if is_lambda else (thing.__name__, {})
    if isinstance(thing, type | types.BuiltinFunctionType | types.ModuleType | np.ufunc):
        return thing.__name__, {}
    return stored_name(type(thing)), _arguments(thing)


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


def _captured(function: types.FunctionType) -> dict[str, Any]:
    captured = {"defaults": function.__defaults__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            captured[name] = cell.cell_contents
    return captured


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
