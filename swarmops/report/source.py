"""An optimizer written as the Python expression that makes it."""

import contextlib
from collections.abc import Callable
from typing import Any

import attrs


def expression(value: Any, name_of: Callable[[Any], str] = lambda named: named.__name__) -> str:
    """Return a call with the settings that differ from the defaults, and without the problem.

    ``name_of`` says how to refer to a class or a function.

    >>> from swarmops import DE
    >>> expression(DE(population=20))
    'DE(population=20)'
    """
    if isinstance(value, tuple | list):
        items = ", ".join(expression(item, name_of) for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if callable(value) and hasattr(value, "__name__"):
        return name_of(value)
    if not attrs.has(type(value)):
        text = repr(value)
        return f"float('{text}')" if text in ("inf", "-inf", "nan") else text
    settings = [
        f"{field.alias}={expression(_shortest(value, field), name_of)}"
        for field in attrs.fields(type(value))
        if field.init and field.name != "problem" and not _at_default(value, field)
    ]
    return f"{name_of(type(value))}({', '.join(settings)})"


def _shortest(owner: Any, field: Any) -> Any:
    """Return a field's value, or the word for it if the field takes one, like ``"best1"``."""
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
    return (getattr(owner, field.name) == default) is True
