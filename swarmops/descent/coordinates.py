"""The coordinates in which a descent works, so that each variable has a fitting scale."""

from __future__ import annotations

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Context
from swarmops.support.arithmetic import Array

_WIDE = 1e4  # a ratio of two bounds, or of a range to a start, at which the range misleads
_REACH = 8  # the scale of a variable, as a multiple of the size of its start


@attrs.frozen(eq=False)
class Coordinates:
    """Divides each continuous variable, or its logarithm, by a power of two.

    Attributes:
        free: The indices of those variables.
        logs: The places among them of the ones whose logarithm is taken.
    """

    free: Array
    scale: Array
    logs: Array

    @classmethod
    def of_box(cls, context: Context) -> Coordinates:
        """Return those in which each range is between 1 and 2 long."""
        moves = context.span > 0
        moves[context.integers] = False
        free = np.flatnonzero(moves)
        return cls(free, _power_of_two(context.span[free]), free[:0])

    def natural(self, context: Context, x0: Array | None) -> Coordinates | None:
        """Return others, if bounds span decades or are far wider than the user's start."""
        scale, logs = self.scale.copy(), np.flatnonzero(spans_decades(context)[self.free])
        if context.dimensionality > MOST_FOR_MATRICES:  # a limited memory takes no logarithms
            logs = logs[:0]
        if x0 is not None and len(scale):
            size = sizes_of(x0[self.free])
            scale = np.where(scale > _WIDE * size, _power_of_two(_REACH * size), scale)
        scale[logs] = _REACH
        is_same = not len(logs) and np.array_equal(scale, self.scale)
        return None if is_same else Coordinates(self.free, scale, logs)

    def of(self, x: Array) -> Array:
        """Return the coordinates of a whole position."""
        values = x[self.free]
        values[self.logs] = np.log(values[self.logs])
        at: Array = values / self.scale
        return at

    def slopes(self, x: Array) -> Array:
        """Return how fast each continuous variable changes with its coordinate, at a position."""
        slopes = self.scale.copy()
        slopes[self.logs] *= x[self.free[self.logs]]
        return slopes

    def values(self, rows: Array) -> Array:
        """Return the values of the continuous variables at coordinates, or at rows of them."""
        values: Array = rows * self.scale
        if len(self.logs):
            values[..., self.logs] = np.exp(values[..., self.logs])
        return values


def sizes_of(x0: Array) -> Array:
    """Return the size of each variable of a start. One that is 0 is taken to be like the others."""
    sizes: Array = abs(x0)
    sizes[sizes == 0] = np.median(sizes) or 1
    return sizes


def spans_decades(context: Context) -> Array:
    """Mark the continuous variables whose bounds are positive, and many decades apart."""
    marked: Array = (context.lower > 0) & (context.upper >= _WIDE * context.lower)
    marked[context.integers] = False
    return marked


def _power_of_two(lengths: Array) -> Array:
    powers: Array = 2.0 ** np.floor(np.log2(lengths))  # division by these loses no digits
    return powers
