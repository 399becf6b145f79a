"""Bound handling for CMA-ES: scales each variable to [0, 1], and maps any point into the bounds."""

from __future__ import annotations

import attrs
import numpy as np

from swarmops.model.space.box import HasBounds
from swarmops.support.arithmetic import Array

_BEND = 0.05  # the map is quadratic within this distance of 0 and of 1


@attrs.frozen(eq=False)
class UnitBox:
    """A smooth map from unbounded coordinates onto the box of the variables with lower < upper.

    Coordinates are mirrored at the bounds, and a parabola smooths each kink, so an optimum on a
    bound looks like an interior one. An integer's range is widened by a half at each end, so that
    all of its values get an equal share.

    Attributes:
        free: The indices of the variables that can move.
        lower: The lower bounds of all variables.
        corner, width: The box of the free variables.
        cell: The distance between an integer's values in unit coordinates; 0 for other variables.
    """

    free: Array
    lower: Array
    corner: Array
    width: Array
    cell: Array

    @classmethod
    def of(cls, space: HasBounds) -> UnitBox:
        """Return the map for a problem's bounds."""
        free = np.flatnonzero(space.lower < space.upper)
        if not len(free):  # a method needs some coordinate to work on, though it changes nothing
            free = np.zeros(1, np.intp)
        is_integer = np.isin(free, space.integers)
        width = (space.upper - space.lower)[free] + is_integer
        return cls(
            free,
            space.lower.copy(),
            space.lower[free] - is_integer / 2,
            width,
            is_integer / np.fmax(width, 1),
        )

    def positions(self, points: Array) -> Array:
        """Return the problem's positions for rows of unit coordinates."""
        if np.count_nonzero(points < _BEND) or np.count_nonzero(points > 1 - _BEND):
            points = _fold(points)
        if len(self.free) == len(self.lower):
            return np.asarray(self.corner + self.width * points)
        x = np.empty((len(points), len(self.lower)))
        x[:] = self.lower
        x[:, self.free] = self.corner + self.width * points
        return x

    def point(self, x: Array) -> Array:
        """Return unit coordinates that lead to the position ``x``."""
        unit = np.nan_to_num((x[self.free] - self.corner) / self.width).clip(0, 1)
        gap = np.minimum(unit, 1 - unit)
        gap = np.where(gap < _BEND, np.sqrt(4 * _BEND * gap) - _BEND, gap)
        point: Array = np.where(unit < 0.5, gap, 1 - gap)
        return point


def _fold(points: Array) -> Array:
    length = 1 + 2 * _BEND
    along: Array = (points + _BEND) % (2 * length)
    along = np.minimum(along, 2 * length - along)
    gap = np.minimum(along, length - along)
    gap = np.where(gap < 2 * _BEND, gap * gap / (4 * _BEND), gap - _BEND)
    folded: Array = np.where(along < length / 2, gap, 1 - gap)
    return folded
