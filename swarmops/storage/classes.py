"""Finds the attrs class that a file names, among those that the program has already defined.

Nothing is imported, and no constructor, converter or validator runs. A class may gain fields with
defaults. A user's class may move to another module. One of ours may move or be renamed through
the table in ``swarmops._moved``.
"""

import sys
from collections.abc import Iterator
from typing import Any, TypeVar

import attrs

from swarmops._moved import present_modules, present_name

T = TypeVar("T")


class UnknownClassError(Exception):
    """No class of this program has the stored name and fields."""


def find(name: str, module: str, fields: set[str]) -> type:
    """Return the class that a stored name and module stand for, if it can take these fields."""
    for home in present_modules(module):
        # A module's own __getattr__ could import, so only its dictionary is read.
        cls = getattr(sys.modules.get(home), "__dict__", {}).get(present_name(module, name))
        if isinstance(cls, type) and _fits(cls, fields):
            return cls
    found = [
        cls
        for cls in (() if is_ours(module) else _all_classes())
        if cls.__qualname__ == name and not is_ours(cls.__module__) and _fits(cls, fields)
    ]
    if not found:
        raise UnknownClassError(
            f"it holds a {name} with the fields {', '.join(sorted(fields))}, "
            "and this program defines no such attrs class"
        )
    # Among equals the latest wins, as when a notebook's cell is run again.
    return max(reversed(found), key=lambda cls: cls.__module__ == module)


def build(cls: type, values: dict[str, Any]) -> Any:
    """Return an instance with these fields, and defaults for the rest."""
    return fill(object.__new__(cls), values)


def gains_fields(cls: type[T]) -> type[T]:
    """Let an attrs class with slots load the pickles from before it gained fields with defaults."""
    cls.__setstate__ = fill  # type: ignore[attr-defined]
    return cls


def fill(instance: Any, values: dict[str, Any]) -> Any:
    """Set the fields of a blank instance, to their defaults where the values lack them."""
    for field in attrs.fields(type(instance)):
        value = values.get(field.name, field.default)
        if isinstance(value, attrs.Factory):  # type: ignore[arg-type]
            value = value.factory(instance) if value.takes_self else value.factory()
        object.__setattr__(instance, field.name, value)
    return instance


def is_ours(module: object) -> bool:
    """Tell whether a module's name is one of this package."""
    return str(module).partition(".")[0] == "swarmops"


def _fits(cls: type, stored: set[str]) -> bool:
    if not attrs.has(cls) or hasattr(cls, "__del__"):
        return False
    required = {field.name for field in attrs.fields(cls) if field.default is attrs.NOTHING}
    return required <= stored <= set(attrs.fields_dict(cls))


def _all_classes() -> Iterator[type]:
    waiting: list[type] = [object]
    seen: set[int] = set()
    cls: type
    while waiting:
        for cls in type.__subclasses__(waiting.pop()):
            if id(cls) not in seen:
                seen.add(id(cls))
                waiting.append(cls)
                yield cls
