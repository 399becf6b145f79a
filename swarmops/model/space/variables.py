"""The kinds of variable: ``Real``, ``Integer`` and ``Choice``."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from swarmops.storage.classes import gains_fields
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, is_number, show

_LARGEST_WHOLE = 2**53
_MOST_STEPS = 1e12


def _shown(variable: Any) -> str:
    """Write a range without the settings that it does not use."""
    settings = attrs.asdict(variable, recurse=False)
    shown = [f"{k}={v!r}" for k, v in settings.items() if v or k in ("low", "high")]
    return f"{type(variable).__name__}({', '.join(shown)})"


@gains_fields
@attrs.frozen(repr=False)
class Real:
    """A real variable from ``low`` to ``high``.

    With ``log``, each factor of ten gets the same share of the search:

    >>> from swarmops import minimize
    >>> rate = {"rate": Real(1e-12, 1, log=True)}
    >>> result = minimize(lambda p: math.log(p["rate"] / 3e-9) ** 2, rate, seed=1)
    >>> f"{result.values['rate']:.3g}"
    '3e-09'

    Attributes:
        low, high: The bounds. An end that is None or infinite is open.
        log: Search on a logarithmic scale, for which ``low`` must be above 0.
        step: Take only ``low``, ``low + step`` and so on, written with as few decimals as those.
        when: The variable exists only if earlier ones have certain values, as in
            ``{"kernel": "rbf"}`` or ``{"layers": [2, 3]}``. Otherwise a point lacks its name.
    """

    low: float | None = None
    high: float | None = None
    log: bool = attrs.field(default=False, kw_only=True)
    step: float | None = attrs.field(default=None, kw_only=True)
    when: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True, hash=False)

    __repr__ = _shown


@gains_fields
@attrs.frozen(repr=False)
class Integer:
    """A whole number from ``low`` to ``high``.

    Attributes:
        low, high: The bounds, both included. An end that is None is open.
        log, when: As in ``Real``.
    """

    low: float | None = None
    high: float | None = None
    log: bool = attrs.field(default=False, kw_only=True)
    when: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True, hash=False)

    __repr__ = _shown


@gains_fields
@attrs.frozen(init=False, repr=False)
class Choice:
    """A categorical variable: one of some options, which have no order.

    >>> from swarmops import minimize
    >>> density = {"steel": 7.8, "titanium": 4.5, "brass": 8.5}
    >>> minimize(lambda p: density[p["alloy"]], {"alloy": Choice(*density)}, seed=1).values
    {'alloy': 'titanium'}

    Attributes:
        options: Any objects. The fitness gets the very object that was chosen.
        when: As in ``Real``.
    """

    options: tuple[Any, ...]
    when: Mapping[str, Any] | None = attrs.field(default=None, hash=False)

    def __init__(self, *options: Any, when: Mapping[str, Any] | None = None) -> None:
        object.__setattr__(self, "options", options)
        object.__setattr__(self, "when", when)

    def __repr__(self) -> str:
        condition = f", when={self.when!r}" if self.when else ""
        return f"Choice({', '.join(map(repr, self.options))}{condition})"


Variable = Real | Integer | Choice


def as_variable(name: str, given: Any) -> Variable:
    """Check one variable, or the pair that stands for a ``Real``. Open ends become infinite.

    The checks are made here, and not by the classes, so that an error can name the variable.
    """
    if isinstance(given, Choice):
        _check_options(name, given.options)
        return given
    if not isinstance(given, Real | Integer):
        given = _from_pair(name, given)
    low = -math.inf if given.low is None else checks.real(f"the lower end of {name}", given.low)
    high = math.inf if given.high is None else checks.real(f"the upper end of {name}", given.high)
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(f"{name} must range from low to high, got {low} and {high}; swap the ends")
    if checks.flag(f"log of {name}", given.log) and low <= 0:
        raise InputError(
            f"{name} is a log variable, so it cannot reach 0, got a lower end of {low}; "
            "give it a small positive one, or drop log=True"
        )
    if isinstance(given, Integer):
        if any(_LARGEST_WHOLE < abs(end) < math.inf for end in (low, high)):
            raise InputError(
                f"{name} must stay within ±2^53, which a float holds exactly; narrow it"
            )
        return Integer(low, high, log=bool(given.log), when=given.when)
    step = None if given.step is None else _checked_step(name, given, high - low)
    return Real(low, high, log=bool(given.log), step=step, when=given.when)


def _checked_step(name: str, given: Real, span: float) -> float:
    step = checks.finite(f"the step of {name}", given.step)
    if given.log or span == math.inf:
        raise InputError(f"{name} has a step, so it needs two finite ends and no log=True")
    if not (step > 0 and span <= _MOST_STEPS * step and not 0 < span * (1 + 1e-9) < step):
        raise InputError(
            f"the step of {name} must be above 0, and go into its range of {span:g} "
            f"between 1 and {_MOST_STEPS:.0e} times, got {step}"
        )
    return step


def same_option(first: Any, second: Any) -> bool:
    """Tell whether two values stand for the same option. True and False are not 1 and 0."""
    if first is second:
        return True
    if isinstance(first, bool | np.bool_) != isinstance(second, bool | np.bool_):
        return False
    try:
        equal = first == second
    except (TypeError, ValueError):  # as between arrays of different shapes
        return False
    return isinstance(equal, bool | np.bool_) and bool(equal)


def _from_pair(name: str, given: Any) -> Real:
    is_listed = isinstance(given, list | tuple) or np.ndim(given) == 1
    ends = list(given) if is_listed and not isinstance(given, range) else []
    ends = [end.item() if getattr(end, "shape", None) == () else end for end in ends]
    if len(ends) == 2 and all(end is None or is_number(end) for end in ends):
        return Real(*ends)
    hint = "; to choose among values, write Choice(*values)"
    if isinstance(given, range):
        hint = "; for whole numbers, write Integer(low, high)"
    elif len(ends) == 3 and all(map(is_number, ends[:2])) and isinstance(ends[2], str):
        hint = "; write Real(low, high, log=True) or Integer(low, high)"
    elif is_number(given):
        hint = f"; to hold it fixed, write ({given}, {given}); a starting value goes in x0"
    raise InputTypeError(
        f"{name} must be (low, high), a Real, an Integer or a Choice, got {show(given)}{hint}"
    )


def _check_options(name: str, options: tuple[Any, ...]) -> None:
    if not options:
        raise InputError(f"{name} is a Choice with no options; list them, as in Choice('a', 'b')")
    only = options[0]
    if len(options) == 1 and isinstance(only, Iterable) and not isinstance(only, str | bytes):
        unpacked = "*options.values()" if isinstance(only, Mapping) else "*options"
        raise InputError(
            f"{name} is a Choice with the single option {show(only)}; "
            f"to choose among its items, write Choice({unpacked})"
        )
    earlier: dict[object, list[Any]] = {}  # by hash, so that long lists are checked quickly
    for option in options:
        rivals = earlier.setdefault(_hash_of(option), [])
        if any(same_option(option, other) for other in rivals):
            raise InputError(f"{name} lists the option {show(option)} twice; remove one")
        rivals.append(option)


def _hash_of(value: object) -> int:
    """Return a number that equal options share, also if they are dicts, lists or arrays."""
    if isinstance(value, Mapping):
        return hash(frozenset(zip(value, map(_hash_of, value.values()), strict=True)))
    if isinstance(value, list | tuple):
        return hash(tuple(map(_hash_of, value)))
    if isinstance(value, set):
        return hash(frozenset(value))
    if isinstance(value, np.ndarray):  # only the very same one counts as equal
        return id(value) if value.ndim else _hash_of(value.item())
    try:
        return hash(value)
    except TypeError:  # as for a dataclass, which compares its fields
        plain = {k: v for k, v in getattr(value, "__dict__", {}).items() if np.isscalar(v)}
        return _hash_of(plain)
