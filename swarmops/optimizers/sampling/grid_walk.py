"""Enumerates the points of a grid, a few at a time."""

import math

import attrs
import numpy as np

from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class GridWalk:
    """The values that each variable takes, and how many points have been visited."""

    axes: list[Array]
    visited: int = 0

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes))

    def next_points(self, most: int) -> Array:
        """Return up to ``most`` unvisited points, as rows. The last variable changes fastest."""
        numbers = np.arange(self.visited, min(self.visited + most, self.size))
        points = np.empty((len(numbers), len(self.axes)))
        for index, axis in reversed(list(enumerate(self.axes))):
            if len(axis) > 1:
                numbers, places = np.divmod(numbers, len(axis))
                points[:, index] = axis[places]
            else:
                points[:, index] = axis[0]
        return points
