"""Bounds and constraints as ``minimize`` takes them. SciPy's are known by their attributes."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from swarmops._minimize.function_problem import Function, with_arguments
from swarmops.model.space import corners
from swarmops.model.vectorized import is_vectorized, vectorized
from swarmops.support import checks
from swarmops.support.arithmetic import Array, real_array, refuse_booleans
from swarmops.support.checks import InputError, InputTypeError, show


def read_bounds(bounds: Any, x0: Any = None) -> tuple[Any, Any]:
    """Return the lower and the upper corner, from pairs or an object with ``lb`` and ``ub``."""
    if _has_ends(bounds):
        lower, upper = np.atleast_1d(bounds.lb, bounds.ub)
        if lower.size == upper.size == 1 and x0 is not None:  # one range for all variables
            count = np.atleast_1d(np.array(x0, dtype=object)).shape[-1]
            return lower.repeat(count), upper.repeat(count)
        return lower, upper
    lows, highs = corners(bounds, hint="; a starting point goes in x0=")
    for index, pair in enumerate(zip(lows, highs, strict=True)):
        if any(end is None for end in pair):
            raise InputError(f"bounds[{index}] must have two finite ends, got {show(pair)}")
    return lows, highs


def as_arguments(args: Any) -> tuple[Any, ...]:
    """Return extra arguments as a tuple. As in SciPy, anything else is a single argument."""
    return args if isinstance(args, tuple) else (args,)


def read_constraints(
    constraints: Any, equalities: Any, dimensionality: int
) -> tuple[Function | None, Function | None]:
    """Return one function for all inequalities and one for all equalities, or None for either."""
    ranges = [
        _range(name, item, dimensionality) for name, item in _items("constraints", constraints)
    ]
    for name, item in _items("equalities", equalities):
        if not callable(item):
            raise InputTypeError(
                f"{name} must be a function, got {show(item)}; SciPy's forms go in constraints="
            )
        ranges.append(_Range(name, item, np.zeros(1), np.zeros(1)))
    return _joined(ranges, equal=False), _joined(ranges, equal=True)


@attrs.frozen(eq=False)
class _Range:
    """The demand that lower ≤ function(x) ≤ upper, of which equal ends make an equality."""

    name: str
    function: Function
    lower: Array
    upper: Array

    def excess(self, x: Array, equal: bool) -> Array:
        """Return the equalities or the inequalities at rows of points, as rows."""
        values = self._values(x)
        if len(self.lower) not in (1, values.shape[1]):
            raise InputError(
                f"{self.name} has {len(self.lower)} pairs of limits, "
                f"but its function returned {values.shape[1]} values"
            )
        pinned = self.lower == self.upper
        if equal:
            return _beyond(values, self.upper, pinned)
        above = _beyond(values, self.upper, ~pinned & (self.upper < np.inf))
        below = _beyond(-values, -self.lower, ~pinned & (self.lower > -np.inf))
        return np.concatenate([above, below], axis=1)

    def _values(self, x: Array) -> Array:
        if not is_vectorized(self.function):
            return np.array([self._numbers(self.function(row.copy())).ravel() for row in x])
        values = self._numbers(self.function(x.copy()))
        if values.shape[:1] != (len(x),):
            raise InputError(
                f"{self.name} is vectorized and must return one row per point, "
                f"got shape {values.shape} for {len(x)} points"
            )
        return values.reshape(len(x), values[0].size)

    def _numbers(self, answer: Any) -> Array:
        values = real_array(answer, self.name, None)
        refuse_booleans(answer, self.name)
        return values if values.dtype == object else values.astype(float, copy=False)


def _beyond(values: Array, limits: Array, wanted: Array) -> Array:
    if len(limits) == 1:
        return values - limits if wanted[0] else values[:, :0]
    excess: Array = values[:, wanted] - limits[wanted]
    return excess


@attrs.frozen(eq=False)
class _Joined:
    ranges: tuple[_Range, ...]
    equal: bool

    def __call__(self, x: Array) -> Array:
        rows = np.atleast_2d(x)
        table = np.concatenate([each.excess(rows, self.equal) for each in self.ranges], axis=1)
        return table if x.ndim == 2 else table[0]


@attrs.frozen(eq=False)
class _Product:
    matrix: Array

    def __call__(self, x: Array) -> Any:
        return self.matrix @ x


def _joined(ranges: list[_Range], equal: bool) -> Function | None:
    chosen = tuple(each for each in ranges if ((each.lower == each.upper) == equal).any())
    if not chosen:
        return None
    joined = _Joined(chosen, equal)
    # Point by point is best for plain functions: noise and error notes then belong to one point.
    return vectorized(joined) if all(is_vectorized(each.function) for each in chosen) else joined


def _items(name: str, given: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(given, list | tuple):
        yield from ((f"{name}[{index}]", item) for index, item in enumerate(given))
    elif given is not None:
        yield name, given


def _has_ends(item: Any) -> bool:
    return hasattr(item, "lb") and hasattr(item, "ub")


def _range(name: str, item: Any, dimensionality: int) -> _Range:
    if isinstance(item, Mapping):
        return _from_dict(name, item)
    if _has_ends(item):
        if np.any(getattr(item, "keep_feasible", False)):
            raise InputError(
                f"{name} has keep_feasible=True, which cannot be honoured: "
                "only the bounds hold for every point that is evaluated"
            )
        return _Range(name, _function_of(name, item, dimensionality), *_limits(name, item))
    if callable(item):
        return _Range(name, item, np.full(1, -np.inf), np.zeros(1))
    raise InputTypeError(
        f"{name} must be a function whose values are ≤ 0 when met, or one of SciPy's "
        f"constraints, got {show(item)}"
    )


def _from_dict(name: str, item: Mapping[str, Any]) -> _Range:
    """Read SciPy's older form, in which an inequality is met at or above 0."""
    for key in item:
        checks.one_of(f"key of {name}", key, ["type", "fun", "args", "jac"])
    kind = checks.one_of(f"type of {name}", str(item.get("type")).lower(), ["eq", "ineq"])
    if not callable(item.get("fun")):
        raise InputTypeError(f"{name}['fun'] must be a function, got {show(item.get('fun'))}")
    function = with_arguments(item["fun"], tuple(item.get("args", ())))
    return _Range(name, function, np.zeros(1), np.full(1, 0.0 if kind == "eq" else np.inf))


def _function_of(name: str, item: Any, dimensionality: int) -> Function:
    if hasattr(item, "fun"):
        if not callable(item.fun):
            raise InputTypeError(f"{name}.fun must be a function, got {show(item.fun)}")
        function: Function = item.fun
        return function
    if not hasattr(item, "A"):  # Bounds, used as a constraint
        return np.positive
    matrix = np.atleast_2d(np.array(item.A.toarray() if hasattr(item.A, "toarray") else item.A))
    if matrix.shape[1:] != (dimensionality,):
        raise InputError(
            f"{name}.A must have {dimensionality} columns, one per variable, "
            f"got shape {matrix.shape}"
        )
    return _Product(matrix)


def _limits(name: str, item: Any) -> tuple[Array, Array]:
    try:
        lower, upper = np.array(np.broadcast_arrays(np.ravel(item.lb), np.ravel(item.ub)), float)
        valid = ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all()
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"{name} needs numbers lb ≤ ub of the same length that a finite value can meet, "
            f"got {show(item.lb)} and {show(item.ub)}"
        )
    return lower, upper
