"""Reads the points that a user gives, such as ``x0``, in any of their forms."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmops.model.space.columns import HISTORY_COLUMNS, Columns
from swarmops.model.space.domain import Domain, floats, require_room
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.table import Table

MOST_FROM_HISTORY = 100
_ROUNDING = 1e-12  # a value that misses a bound or a whole number by this share is moved onto it


def read_points(domain: Domain, name: str, given: Any, most: int = MOST_FROM_HISTORY) -> Array:
    """Check one point or several, and return them as rows. Arbitrary precision is kept.

    Of a table with a fitness column, such as a history, the ``most`` best rows within the
    bounds are taken, or all for 0.
    """
    require_room(name, given)
    value = _as_numbers(domain, name, given, most)
    rows, size = np.atleast_2d(floats(name, value)), len(domain.lower)
    if rows.ndim != 2 or rows.shape[1] != size or not len(rows):
        raise InputError(
            f"{name} must be one point or rows of {size} coordinates, got shape {np.shape(value)}"
        )

    def refuse(wrong: Array, rule: str) -> None:
        for row, index in np.argwhere(wrong)[:1]:
            which = domain.describe(index) if domain.naming.keyed else f"coordinate {index}"
            words = rule.format(domain.lower[index], domain.upper[index])
            raise InputError(f"{which} of {name} must be {words}, got {rows[row, index]}")

    rows = with_absent_filled(domain, rows)
    refuse(~np.isfinite(rows), "finite, and within the bounds {} and {}")
    nearest, is_outside, is_between = nearest_points(domain, rows)
    refuse(is_outside, "within the bounds {} and {}")
    refuse(is_between & np.isin(np.arange(size), domain.integers), "a whole number")
    refuse(is_between, "a whole number of steps from {}")
    exact = np.array(value).reshape(rows.shape)
    return np.where(nearest == rows, exact, nearest) if exact.dtype == object else nearest


def with_absent_filled(domain: Domain, rows: Array) -> Array:
    """Return rows with some value within the bounds in place of each NaN of an absent variable."""
    if not domain.naming.conditions:
        return rows
    low, high = np.nan_to_num([domain.lower, domain.upper], posinf=1.0, neginf=-1.0)
    middle = low / 2 + high / 2
    middle[domain.logs] = np.sqrt(low[domain.logs]) * np.sqrt(high[domain.logs])
    middle = nearest_points(domain, middle[None])[0]
    return np.where((rows != rows) & domain.naming.absent(rows), middle, rows)


def nearest_points(domain: Domain, rows: Array) -> tuple[Array, Array, Array]:
    """Return the nearest allowed values, and mark those beyond the bounds or between two steps."""
    inside = rows.clip(domain.lower, domain.upper)
    nearest = inside.copy()
    nearest[:, domain.integers] = np.rint(inside[:, domain.integers]) + 0.0
    for index, grid in domain.grids.items():
        nearest[:, index] = grid.value(grid.number(inside[:, index]))
    with np.errstate(all="ignore"):
        span = np.nan_to_num(domain.upper - domain.lower, posinf=1.0)
        span[domain.logs] = 0
        slack = _ROUNDING * np.maximum(abs(inside), np.minimum(span, 1))
        return nearest, abs(rows - inside) > slack, abs(inside - nearest) > slack


def are_allowed(domain: Domain, rows: Array) -> Array:
    """Mark the rows that a search could have chosen."""
    _, is_outside, is_between = nearest_points(domain, rows.astype(float))
    return np.asarray(~(is_outside | is_between).any(axis=1))


def _as_numbers(domain: Domain, name: str, given: Any, most: int) -> Any:
    """Put points that are given by name into the order of the variables."""
    naming = domain.naming.with_names(len(domain.lower))
    if hasattr(given, "stop_reason"):
        raise InputTypeError(f"{name} must hold points, got a Result; pass its x or its history")
    is_frame = hasattr(given, "itertuples") and _is_by_name(naming.keyed, given.columns)
    if is_frame or isinstance(given, Table | str | os.PathLike):
        return _best_points(domain, Columns.of(given, name, naming), most)
    if hasattr(given, "to_dict") and np.ndim(given) == 1:
        given = given.to_dict() if _is_by_name(naming.keyed, given.index) else given
    points = [given] if isinstance(given, Mapping) else given
    if isinstance(points, list | tuple) and points and all(isinstance(p, Mapping) for p in points):
        is_history = all(each in points[0] for each in HISTORY_COLUMNS)  # with any constraints
        extra = {*HISTORY_COLUMNS, *(points[0] if is_history else ())} - set(naming.names)
        rows = [naming.row({k: p[k] for k in p if k not in extra}, name) for p in points]
        for variable, column in zip(naming.names, zip(*rows, strict=True), strict=True):
            for value in column:
                if value is None or np.ndim(floats(f"{variable!r} in {name}", value)):
                    raise InputTypeError(
                        f"{variable!r} in {name} must be a number, got {show(value)}"
                    )
        return rows
    if naming.keyed and np.asarray(given, object).ndim and not _is_numeric(given):
        raise InputTypeError(f"{name} must be a dict by name, or a list of them, got {show(given)}")
    for index, options in naming.options.items() if isinstance(given, list | tuple) else ():
        if any(isinstance(option, numbers.Real) for option in options):
            raise InputError(
                f"a number for {naming.names[index]!r} in a list could be its option or the index "
                f"of one; give {name} as a dict by name"
            )
    return given


def _is_numeric(given: Any) -> bool:
    try:
        floats("", given)
    except InputTypeError:
        return False
    return True


def _is_by_name(keyed: bool, labels: Any) -> bool:
    """Tell whether to go by the labels of a pandas object, or else by their order."""
    return "fitness" in list(labels) or (keyed and any(isinstance(each, str) for each in labels))


def _best_points(domain: Domain, table: Columns, most: int) -> Array:
    x, strangers = table.points(domain.naming)
    *_, fitness, violation = table.places
    if fitness is None or not most:
        for stranger in strangers[:1]:
            raise InputError(f"{table.source} has {stranger}, which is not one of the options")
        return x
    x = with_absent_filled(domain, x)
    allowed = are_allowed(domain, x)
    if len(x) and not allowed.any():
        raise InputError(
            f"no row of {table.source} lies within the bounds; widen them, or leave it out"
        )
    keys = np.array([table.numbers(fitness), table.numbers(violation)], float)
    distinct: dict[str, int] = {}
    for row in np.lexsort(keys).tolist():
        if allowed[row] and len(distinct) < most:
            distinct.setdefault(repr(x[row].tolist()), row)
    return x[sorted(distinct.values())]
