"""Constraints as ``minimize`` takes them. SciPy's are known by their attributes."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops._minimize.function_problem import Function, with_arguments
from swarmops.engine.evaluation.calls import as_table
from swarmops.engine.evaluation.named_values import as_columns
from swarmops.model.vectorized import as_rows, is_vectorized, vectorized
from swarmops.support import checks
from swarmops.support.arithmetic import Array, real_array, refuse_booleans
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.table import distinct


def read_constraints(
    constraints: Any, equalities: Any, dimensionality: int, keep_feasible: bool
) -> dict[str, Function | None]:
    """Return one function each for the kept inequalities, the other ones and the equalities."""
    ranges = [
        _range(name, item, dimensionality) for name, item in _items("constraints", constraints)
    ]
    for name, item in _items("equalities", equalities):
        if not callable(item):
            raise InputTypeError(
                f"{name} must be a function, got {show(item)}; SciPy's forms go in constraints="
            )
        ranges.append(_Range(name, item, np.zeros(1), np.zeros(1), may_name=True))
    kept = [part for each in ranges if (part := each.part(each.kept | keep_feasible))]
    others = [part for each in ranges if (part := each.part(~(each.kept | keep_feasible)))]
    return {
        "kept_function": _joined(kept, equal=False),
        "constraint_function": _joined(others, equal=False),
        "equality_function": _joined(ranges, equal=True),
    }


class _Rows(NamedTuple):
    """Points as a vectorized function takes them: an array, or a dict of columns."""

    points: Any
    size: int


@attrs.frozen(eq=False)
class _Range:
    """The demand that lower ≤ function(x) ≤ upper, of which equal ends make an equality."""

    name: str
    function: Function
    lower: Array
    upper: Array
    kept: Array = attrs.Factory(lambda: np.zeros(1, bool))
    is_plain: bool = False  # whether the values are the inequalities, met at or below 0
    may_name: bool = False  # whether the function may return a dict

    def part(self, wanted: Array) -> _Range | None:
        """Return the demand on the marked values alone; None if none is marked."""
        if wanted.all() or not wanted.any():
            return self if wanted.all() else None
        lower, upper = np.where(wanted, self.lower, -np.inf), np.where(wanted, self.upper, np.inf)
        return attrs.evolve(self, lower=lower, upper=upper)

    def excess(self, x: Any, equal: bool) -> tuple[tuple[str, ...], Array]:
        """Return any names of the equalities or the inequalities, and a row for each point."""
        names, values = self._values(x)
        if len(self.lower) not in (1, values.shape[1]):
            raise InputError(
                f"{self.name} has {len(self.lower)} pairs of limits, "
                f"but its function returned {values.shape[1]} values"
            )
        if self.is_plain and not equal:
            return names, values
        pinned = self.lower == self.upper
        if equal:
            return names, _beyond(values, self.upper, pinned)
        above = _beyond(values, self.upper, ~pinned & (self.upper < np.inf))
        below = _beyond(-values, -self.lower, ~pinned & (self.lower > -np.inf))
        return (), np.concatenate([above, below], axis=1)

    def _values(self, x: Any) -> tuple[tuple[str, ...], Array]:
        """Call the function on ``_Rows``, or on one point."""
        if not isinstance(x, _Rows):
            if is_vectorized(self.function):
                return self._values(_Rows(as_rows(x), 1))
            names, values = self._numbers(self.function(x.copy()), by_rows=False)
            return names, values.reshape(1, -1)
        own = (
            x.points.copy()
            if isinstance(x.points, np.ndarray)
            else {k: v.copy() for k, v in x.points.items()}
        )
        names, values = self._numbers(self.function(own), by_rows=True)
        return names, as_table(values, self.name, x.size)

    def _numbers(self, answer: Any, *, by_rows: bool) -> tuple[tuple[str, ...], Array]:
        names: tuple[str, ...] = ()
        if self.may_name and isinstance(answer, Mapping) and answer:
            names, answer = as_columns(answer, self.name, by_rows=by_rows)
        values = real_array(answer, self.name, None)
        refuse_booleans(answer, self.name)
        return names, values if values.dtype == object else values.astype(float, copy=False)


def _beyond(values: Array, limits: Array, wanted: Array) -> Array:
    if len(limits) == 1:
        return values - limits if wanted[0] else values[:, :0]
    excess: Array = values[:, wanted] - limits[wanted]
    return excess


@attrs.frozen(eq=False)
class _Joined:
    ranges: tuple[_Range, ...]
    equal: bool
    is_vectorized: bool

    def __call__(self, x: Any) -> Any:
        is_rows = self.is_vectorized
        given = (
            _Rows(x, len(next(iter(x.values())) if isinstance(x, dict) else x)) if is_rows else x
        )
        parts = [each.excess(given, self.equal) for each in self.ranges]
        table = np.concatenate([values for _, values in parts], axis=1)
        if not any(names for names, _ in parts):
            return table if is_rows else table[0]
        keys = [
            names[column] if names else f"{each.name}[{column}]"
            for each, (names, values) in zip(self.ranges, parts, strict=True)
            for column in range(values.shape[1])
        ]
        return dict(zip(distinct(keys), table.T if is_rows else table[0], strict=True))


@attrs.frozen(eq=False)
class _Named:
    name: str
    function: Function

    def __call__(self, x: Any) -> dict[str, Any]:
        return {self.name: self.function(x)}


@attrs.frozen(eq=False)
class _Product:
    matrix: Array

    def __call__(self, x: Any) -> Any:
        return self.matrix @ _as_vector(x)


def positive(x: Any) -> Any:
    """Return the variables themselves. Checkpoints know this function by its name."""
    return _as_vector(x)


def _as_vector(x: Any) -> Any:
    if not isinstance(x, dict):
        return x
    for name, value in x.items():
        if not isinstance(value, numbers.Real):
            raise InputTypeError(
                f"a linear constraint needs numbers, but variable {name!r} is {show(value)}; "
                "write the constraint as a function"
            )
    return np.array(list(x.values()))


def _joined(ranges: list[_Range], equal: bool) -> Function | None:
    chosen = tuple(each for each in ranges if ((each.lower == each.upper) == equal).any())
    if not chosen:
        return None
    # Point by point is best for plain functions: noise and error notes then belong to one point.
    joined = _Joined(chosen, equal, all(is_vectorized(each.function) for each in chosen))
    return vectorized(joined) if joined.is_vectorized else joined


def _items(name: str, given: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(given, list | tuple):
        yield from ((f"{name}[{index}]", item) for index, item in enumerate(given))
    elif isinstance(given, Mapping) and given and _are_named_functions(given):
        for key, function in given.items():
            named = _Named(key, function)
            yield f"{name}[{key!r}]", vectorized(named) if is_vectorized(function) else named
    elif given is not None:
        yield name, given


def _are_named_functions(given: Mapping[Any, Any]) -> bool:
    """Tell a dict of functions by name from SciPy's dict for one constraint."""
    return "fun" not in given and all(map(callable, given.values()))


def _has_ends(item: Any) -> bool:
    return hasattr(item, "lb") and hasattr(item, "ub")


def _range(name: str, item: Any, dimensionality: int) -> _Range:
    if isinstance(item, Mapping):
        return _from_dict(name, item)
    if _has_ends(item):
        lower, upper = _limits(name, item)
        kept = _kept(name, item, lower == upper)
        return _Range(name, _function_of(name, item, dimensionality), lower, upper, kept)
    if callable(item):
        return _Range(name, item, np.full(1, -np.inf), np.zeros(1), is_plain=True, may_name=True)
    raise InputTypeError(
        f"{name} must be a function whose values are ≤ 0 when met, or one of SciPy's "
        f"constraints, got {show(item)}"
    )


def _kept(name: str, item: Any, is_equality: Array) -> Array:
    kept = np.ravel(getattr(item, "keep_feasible", False)).astype(bool)
    if 1 not in (len(kept), len(is_equality)) and len(kept) != len(is_equality):
        raise InputError(f"keep_feasible of {name} must have one entry per limit, got {show(kept)}")
    return kept  # as in SciPy, it has no effect on an equality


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
        return positive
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
