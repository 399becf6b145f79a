"""What the strategy families share: their base class and their kinds of field."""

from __future__ import annotations

import abc
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from swarmops.model.parameters import require_decorated
from swarmops.support import checks


class Strategy(abc.ABC):  # noqa: B024  (each family declares its own method)
    """One exchangeable part of a PSO. It holds settings only, since many runs share it.

    A subclass may be a plain class. With ``@attrs.frozen``, its ``parameter`` fields can be tuned.
    """

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"


def positional(cls: type, fields: list[Any]) -> list[Any]:
    """Let a strategy's parameters be given by position, as in ``DeterministicBack(0.5)``."""
    return [field.evolve(kw_only=False) for field in fields]


def strategy(default: Strategy, family: type) -> Any:
    """Declare a keyword-only field that holds a strategy of one family."""

    def validate(instance: object, field: attrs.Attribute[Any], value: Any) -> None:
        if not isinstance(value, family):
            raise checks.InputTypeError(
                f"{field.name} must be an instance of pso.{family.__name__}, "
                f"such as {_suggestion(value, family, default)}(), got {checks.show(value)}"
            )
        require_decorated(type(value))

    return attrs.field(default=default, kw_only=True, validator=validate)


def _suggestion(value: Any, family: type, default: Strategy) -> str:
    """Name the strategy to suggest for a wrong value: the one it names, or else the default."""
    if isinstance(value, type) and issubclass(value, family):
        return value.__name__
    word = value.replace("_", "").lower() if isinstance(value, str) else None
    built_in = (cls.__name__ for cls in _descendants(family) if cls.__module__ == family.__module__)
    return "pso." + next(
        (name for name in built_in if name.lower() == word), type(default).__name__
    )


def _descendants(cls: type) -> Iterator[type]:
    child: type
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)


def choice(default: str, choices: Iterable[str], *, kw_only: bool = True) -> Any:
    """Declare a field that holds one of the strings in ``choices``."""

    def validate(instance: object, field: attrs.Attribute[Any], value: Any) -> None:
        checks.one_of(field.name, value, choices)

    return attrs.field(default=default, kw_only=kw_only, validator=validate)
