"""Tunable fields of optimizers and of the strategies inside them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs

from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError

T = TypeVar("T")

_RANGE = "swarmops.range"
OPAQUE = {"swarmops.opaque": True}
"""Field metadata that keeps a field's own parameters out of the tunable vector."""


def parameter(
    default: float,
    *,
    low: float,
    high: float,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    alternative: type | None = None,
) -> Any:
    """Declare a keyword-only field that can be tuned between ``low`` and ``high``.

    A field annotated ``int`` takes whole numbers. Any finite value from ``minimum`` to
    ``maximum`` is valid, inside the tuning range or not. An instance of ``alternative`` may stand
    in for the number, and brings its own parameters.

    >>> @attrs.frozen
    ... class Settings:
    ...     step: float = parameter(0.1, low=0.0, high=1.0, minimum=0.0)
    >>> Settings(step=-1)
    Traceback (most recent call last):
    swarmops.support.checks.InputError: step must be at least 0.0, got -1
    """
    low = checks.finite("low", low, minimum, maximum)
    high = checks.finite("high", high, low, maximum)

    def validate(instance: object, field: attrs.Attribute[Any], value: Any) -> None:
        if alternative is None or not isinstance(value, alternative):
            check = checks.whole if _is_integer(field) else checks.finite
            object.__setattr__(instance, field.name, check(field.name, value, minimum, maximum))

    return attrs.field(
        default=default, kw_only=True, validator=validate, metadata={_RANGE: (low, high)}
    )


def switch(default: bool) -> Any:
    """Declare a keyword-only field that is True or False."""

    def validate(instance: object, field: attrs.Attribute[Any], value: Any) -> None:
        object.__setattr__(instance, field.name, checks.flag(field.name, value))

    return attrs.field(default=default, kw_only=True, validator=validate)


def whole_field(name: str, minimum: int = 1, maximum: float = math.inf, **options: Any) -> Any:
    """Declare a whole-number field that is not tuned. The options are those of ``attrs.field``."""
    return attrs.field(converter=lambda v: checks.whole(name, v, minimum, maximum), **options)


@attrs.frozen
class Parameter:
    """One entry of the tunable vector. A strategy's entries are named ``field.parameter``."""

    name: str
    value: float
    low: float
    high: float
    integer: bool


def parameters_of(owner: Any, prefix: str = "") -> Iterator[Parameter]:
    """Yield the parameters of an attrs object and of those that it holds, in field order."""
    require_decorated(type(owner))
    for field in attrs.fields(type(owner)):
        value = getattr(owner, field.name)
        if field.metadata == OPAQUE or not field.init:
            continue
        if attrs.has(type(value)):
            yield from parameters_of(value, f"{prefix}{field.name}.")
        elif _RANGE in field.metadata and isinstance(value, int | float):
            low, high = field.metadata[_RANGE]
            yield Parameter(prefix + field.name, value, low, high, _is_integer(field))
        else:
            require_decorated(type(value))


def with_values(owner: T, values: Mapping[str, Any]) -> T:
    """Return a copy of an attrs object with the named parameters changed."""
    changes, nested = split_dotted(values)
    for head, inner in nested.items():
        changes[head] = with_values(getattr(owner, head), inner)
    return attrs.evolve(owner, **changes)  # type: ignore[misc]


def split_dotted(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Separate the entries with plain names from those like ``part.name``, grouped by part."""
    nested: dict[str, dict[str, Any]] = {}
    for name in filter(lambda name: "." in name, values):
        part, _, rest = name.partition(".")
        nested.setdefault(part, {})[rest] = values[name]
    return {name: value for name, value in values.items() if "." not in name}, nested


def named_values(known: list[Parameter], values: Any) -> dict[str, Any]:
    """Check a vector or a dict against the known parameters. A vector's integers are rounded."""
    names = [entry.name for entry in known]
    if isinstance(values, Mapping):
        return {checks.one_of("parameter", name, names): value for name, value in values.items()}
    if not hasattr(values, "__len__") or len(values) != len(known):
        raise InputError(
            f"expected a dict or {len(known)} values ({', '.join(names)}), "
            f"got {checks.show(values)}"
        )
    return {
        entry.name: round(checks.finite(entry.name, value)) if entry.integer else value
        for entry, value in zip(known, values, strict=True)
    }


def require_decorated(cls: type) -> None:
    """Refuse a class whose ``parameter`` fields were never collected by attrs."""
    for base in cls.__mro__:
        for name, value in vars(base).items():
            if isinstance(value, _UNCOLLECTED):
                raise InputTypeError(
                    f"{base.__name__} declares {name}, so it needs the @attrs.frozen decorator"
                )


_UNCOLLECTED: type = type(attrs.field())


def _is_integer(field: attrs.Attribute[Any]) -> bool:
    if field.type is None:
        return isinstance(field.default, int)
    return field.type in (int, "int")
