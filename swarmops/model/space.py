"""A problem's bounds, read once and checked."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sized
from typing import Any, Protocol

import attrs
import numpy as np

from swarmops.model.problem import Problem
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show


class HasBounds(Protocol):
    """A ``Space``, a ``Batch`` or a ``Run``."""

    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    @property
    def integers(self) -> Array: ...


@attrs.frozen(eq=False)
class Space:
    """The search box, the starting box and the integer variables, as read-only ``(n,)`` arrays."""

    lower: Array
    upper: Array
    lower_init: Array
    upper_init: Array
    integers: Array

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """Read a problem's bounds, or say which coordinate is wrong."""
        lower, upper = _box(problem, "lower_bound", "upper_bound")
        if problem.dimensionality != len(lower):
            raise InputError(
                f"dimensionality is {show(problem.dimensionality)}, "
                f"but the bounds have {len(lower)} coordinates"
            )
        lower_init, upper_init = _box(problem, "lower_init", "upper_init")
        _require_ordered("lower_bound", lower, "lower_init", lower_init)
        _require_ordered("upper_init", upper_init, "upper_bound", upper)
        integers = _integers(problem.integers, len(lower))
        for index in integers:
            if np.ceil(lower[index]) > upper[index]:
                raise InputError(
                    f"variable {index} is an integer, but there is none "
                    f"between its bounds {lower[index]} and {upper[index]}"
                )
        lower[integers] = np.ceil(lower[integers])
        upper[integers] = np.floor(upper[integers])
        arrays = (lower, upper, lower_init.clip(lower, upper), upper_init.clip(lower, upper))
        for array in (*arrays, integers):
            array.setflags(write=False)
        return cls(*arrays, integers)

    @property
    def dimensionality(self) -> int:
        """The number of variables."""
        return len(self.lower)

    def starting_box(self) -> tuple[Array, Array]:
        """Return the corners to draw from, widened so that an integer's ends get their share."""
        margin = np.zeros(self.dimensionality)
        margin[self.integers] = 0.5
        return self.lower_init - margin, self.upper_init + margin

    def points(self, name: str, value: Any) -> Array:
        """Check one point or several, and return them as rows. Arbitrary precision is kept."""
        rows = np.atleast_2d(_floats(name, value))
        if rows.ndim != 2 or rows.shape[1] != self.dimensionality or not len(rows):
            raise InputError(
                f"{name} must be one point or rows of {self.dimensionality} coordinates, "
                f"got shape {np.shape(value)}"
            )
        for row, index in np.argwhere(~((self.lower <= rows) & (rows <= self.upper)))[:1]:
            raise InputError(
                f"coordinate {index} of {name} must be within the bounds "
                f"{self.lower[index]} and {self.upper[index]}, got {rows[row, index]}"
            )
        for row, index in np.argwhere(rows[:, self.integers] % 1 != 0)[:1]:
            column = self.integers[index]
            raise InputError(
                f"coordinate {column} of {name} must be a whole number, got {rows[row, column]}"
            )
        given = np.array(value)
        return given.reshape(rows.shape) if given.dtype == object else rows


class BoundsOnly(Problem):
    """A problem that has bounds and no fitness, as its values are measured elsewhere."""

    def __init__(self, bounds: Any, integers: Any) -> None:
        self.integers = integers
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
            self.lower_bound, self.upper_bound = np.broadcast_arrays(bounds.lb, bounds.ub)
        else:
            self.lower_bound, self.upper_bound = corners(bounds)

    def fitness(self, x: Any) -> Any:
        raise InputError("this problem has only bounds: its values come from tell()")


def corners(
    bounds: Any, rule: str = "one (low, high) pair per variable", hint: str = ""
) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Split pairs into the lower and the upper corner. ``rule`` and ``hint`` word the error."""
    if isinstance(bounds, Sized) and getattr(bounds, "shape", None) != ():
        checks.whole("the length of bounds", len(bounds), 0, checks.MAX_DIMENSIONS)
    if not isinstance(bounds, Mapping):
        with contextlib.suppress(TypeError, ValueError):
            lower, upper = zip(*bounds, strict=True)
            return lower, upper
    raise InputError(f"bounds must list {rule}, got {show(bounds)}{hint}")


def _box(problem: Problem, low_name: str, high_name: str) -> tuple[Array, Array]:
    low, high = _corner(problem, low_name), _corner(problem, high_name)
    _require_ordered(low_name, low, high_name, high)
    with np.errstate(over="ignore"):
        for index in np.flatnonzero(np.isinf(high - low))[:1]:
            raise InputError(
                f"the distance from {low_name}[{index}] = {low[index]} "
                f"to {high_name}[{index}] = {high[index]} overflows a float"
            )
    return low, high


def _corner(problem: Problem, name: str) -> Array:
    if not hasattr(type(problem), name) and name not in vars(problem):
        raise InputError(f"{type(problem).__name__} needs a {name}: one number per variable")
    value = getattr(problem, name)
    if hasattr(value, "__len__") and getattr(value, "shape", None) != ():
        checks.whole(f"the length of {name}", len(value), 0, checks.MAX_DIMENSIONS)
    corner = _floats(name, value)
    if corner.ndim != 1 or not corner.size:
        raise InputError(f"{name} must list one number per variable, got {show(value)}")
    for index in np.flatnonzero(~np.isfinite(corner))[:1]:
        raise InputError(f"{name}[{index}] must be finite, got {corner[index]}")
    return corner


def _floats(name: str, value: Any) -> Array:
    try:
        if np.asarray(value).dtype.kind in "fiubO":
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputTypeError(f"{name} must hold real numbers, got {show(value)}")


def _require_ordered(low_name: str, low: Array, high_name: str, high: Array) -> None:
    if len(low) != len(high):
        raise InputError(
            f"{low_name} and {high_name} must have the same length, got {len(low)} and {len(high)}"
        )
    for index in np.flatnonzero(low > high)[:1]:
        raise InputError(
            f"{low_name}[{index}] must not exceed {high_name}[{index}], "
            f"got {low[index]} and {high[index]}"
        )


def _integers(indices: Any, dimensionality: int) -> Array:
    try:
        listed = [] if indices is None else list(indices)
    except TypeError:
        raise InputTypeError(f"integers must list indices, got {show(indices)}") from None
    checked = {checks.whole("an index in integers", i, 0, dimensionality - 1) for i in listed}
    return np.array(sorted(checked), dtype=np.intp)
