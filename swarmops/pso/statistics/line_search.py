"""The distance from a point to the nearest minimum along each axis, found as HiPPSO finds it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.support.arithmetic import Array

Line = Callable[[Any], Any]

_FIRST_STRIDE = 0.001
_ROUNDS_PER_BIT = 3
_FLAT_ROUNDS = 10


def distances_to_optimum(
    function: Callable[[Array], Array], x: Array, lower: Array, upper: Array, bits: int
) -> Array:
    """Return how far each coordinate of ``x`` is from a minimum, with the others held fixed.

    ``function`` takes one point per row. The answer has about ``bits / 2`` correct fractional bits.
    For a coordinate outside the bounds it is the distance to them.

    >>> bowl = lambda rows: ((rows - 3) ** 2).sum(axis=1)
    >>> distances_to_optimum(bowl, np.array([1.0, 12.0]), np.zeros(2), np.full(2, 10), 53).round(6)
    array([2., 2.])
    """

    def along(axis: int, t: Any) -> Any:
        rows = x[None].copy()
        rows[0, axis] = t
        return function(rows)[0]

    found = np.minimum(np.maximum(x, lower), upper)
    for axis in np.flatnonzero(found == x).tolist():
        line = functools.partial(along, axis)
        found[axis] = _narrow(line, *_bracket(line, x[axis], lower[axis], upper[axis]), bits)
    distances: Array = abs(x - found)
    return distances


def _bracket(line: Line, middle: Any, lower: Any, upper: Any) -> tuple[Any, Any, Any]:
    """Bracket a minimum by stepping downhill in growing strides; return left, middle and right."""
    ends: dict[int, Any] = {}  # by side, -1 or 1
    value, stride, growth = line(middle), _FIRST_STRIDE, 1
    while len(ends) < 2:
        side = -1 if 1 in ends else 1
        probe = middle + side * stride
        if not lower <= probe <= upper:
            ends[side] = upper if side == 1 else lower
        elif (probed := line(probe)) < value:
            ends[-side], middle, value = middle, probe, probed
            stride *= growth
        else:
            ends[side] = probe
        growth = 2
    return ends[-1], middle, ends[1]


def _narrow(line: Line, left: Any, middle: Any, right: Any, bits: int) -> Any:
    value, flat = line(middle), 0
    for _ in range(_ROUNDS_PER_BIT * bits):
        probe = left + (right - left) * (0.4 if middle > (left + right) / 2 else 0.6)
        probed = line(probe)
        flat = flat + 1 if probed == value else 0
        if probed <= value:
            probe, middle, value = middle, probe, probed
        left, right = (probe, right) if probe < middle else (left, probe)
        if flat == _FLAT_ROUNDS:
            break
    return middle
