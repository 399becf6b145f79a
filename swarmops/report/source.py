"""An optimizer written as the Python expression that makes it."""

import contextlib
import functools
import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.portfolio.base import Portfolio
from swarmops.storage.classes import is_ours

_LONGEST = 88
_INFINITE = (math.inf, -math.inf)


def expression(
    value: Any,
    name_of: Callable[[Any], str] = lambda named: named.__name__,
    indent: str | None = None,
    *,
    restore: str | None = None,
) -> str:
    """Return a call with the settings that differ from the defaults, and without the problem.

    ``name_of`` says how to refer to a class or a function. With an ``indent``, a long call gets
    a line for each setting. A portfolio's recall, which may hold a megabyte, is written only then.

    An object that its own class would not make again from its attributes is written as
    ``Name(...)``, or as a call of the function named ``restore`` with the class and the attributes.

    >>> from swarmops import DE
    >>> expression(DE(population=20))
    'DE(population=20)'
    """
    again = functools.partial(expression, name_of=name_of, restore=restore)
    has_recall = indent is not None and isinstance(value, Portfolio) and value.recall is not None
    if indent is not None and not has_recall and len(again(value, indent=None)) < _LONGEST:
        indent = None
    inner = None if indent is None else indent + "    "
    if isinstance(value, tuple | list):
        items = _joined([again(item, indent=inner) for item in value], indent)
        comma = "," * (len(value) == 1 and indent is None)
        return f"[{items}]" if isinstance(value, list) else f"({items}{comma})"
    if callable(value) and hasattr(value, "__name__"):
        return name_of(value)
    if type(value) is dict:
        pairs = [f"{again(key)}: {again(item, indent=inner)}" for key, item in value.items()]
        return f"{{{_joined(pairs, indent)}}}"
    if type(value).__module__ == "builtins":
        return repr(value) if value == value and value not in _INFINITE else f"float('{value}')"
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return f"[{_joined([expression(row) for row in value], indent)}]"
    if isinstance(value, np.ndarray | np.generic):
        return expression(value.tolist(), name_of)
    if not _comes_again(value):
        if restore is None:
            return f"{name_of(type(value))}(...)"
        state = _joined([name_of(type(value)), again(_state(value), indent=inner)], indent)
        return f"{restore}({state})"
    settings = [
        f"{name}={again(item, indent=inner)}"
        for name, item in _settings(value).items()
        if has_recall or not (name == "recall" and isinstance(value, Portfolio))
    ]
    return f"{name_of(type(value))}({_joined(settings, indent)})"


def _joined(items: list[str], indent: str | None) -> str:
    if indent is None:
        return ", ".join(items)
    return "".join(f"\n{indent}    {item}," for item in items) + f"\n{indent}"


def _settings(value: Any) -> dict[str, Any]:
    """Return the arguments that would make an object again."""
    if not attrs.has(type(value)):
        with contextlib.suppress(ValueError):  # a class written in C may have no signature
            taken = inspect.signature(type(value)).parameters
            held = ((name, key) for name in taken for key in (f"_{name}", name))
            return {name: getattr(value, key) for name, key in held if hasattr(value, key)}
        return {}
    return {
        field.alias: _shortest(value, field)
        for field in attrs.fields(type(value))
        if field.init and field.name != "problem" and not _at_default(value, field)
    }


def _comes_again(value: Any) -> bool:
    """Make a user's object from its settings, and tell whether that has the same attributes."""
    if is_ours(type(value).__module__) or not _state(value):
        return True
    with contextlib.suppress(Exception):  # the user's own
        return _is_same(type(value)(**_settings(value)), value)
    return False


def _state(value: Any) -> dict[str, Any]:
    if attrs.has(type(value)):
        return {k: v for k, v in attrs.asdict(value, recurse=False).items() if k != "problem"}
    return dict(getattr(value, "__dict__", {}))


def _is_same(first: Any, second: Any) -> bool:
    """Compare all that can be seen, and take the rest on trust."""
    if first is second:
        return True
    if isinstance(first, np.ndarray | numbers.Number | str) or first is None:
        return bool(np.array_equal(np.asarray(first), second))
    if type(first) is not type(second):
        return False
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_is_same, first, second))
    old, new = (each if isinstance(each, dict) else _state(each) for each in (first, second))
    return old.keys() == new.keys() and all(_is_same(old[key], new[key]) for key in old)


def _shortest(owner: Any, field: Any) -> Any:
    """Return a field's value, or its string shorthand if there is one, like ``"best1"``."""
    value = getattr(owner, field.name)
    if callable(field.converter) and attrs.has(type(value)):
        word = type(value).__name__.lower()
        with contextlib.suppress(ValueError, TypeError):
            if field.converter(word) == value:
                return word
    return value


def _at_default(owner: Any, field: Any) -> bool:
    default = field.default
    if hasattr(default, "factory"):
        default = default.factory(owner) if default.takes_self else default.factory()
    value = getattr(owner, field.name)
    return not value.size if isinstance(value, np.ndarray) else (value == default) is True
