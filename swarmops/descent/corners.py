"""Steps to the corner in which the kinks of a fitness meet.

A sum of absolute errors, or the largest of them, has its minimum in a corner, which a quasi-Newton
descent nears by a fixed share in each step. But the gradients on the way give planes that all pass
through that corner, so n + 1 of them determine it.
"""

import collections

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.linalg import solve_nearest

_PLANES = 1.5  # for each variable
_MISFIT = 0.1  # of the planes at their corner, as a share of the gain that it promises


class Planes:
    """The latest points of a descent, each with its fitness and its gradient."""

    def __init__(self, dimensionality: int) -> None:
        most = max(int(_PLANES * dimensionality) + 1, dimensionality + 2)
        self._planes = collections.deque[tuple[Array, float, Array]](maxlen=most)

    def add(self, at: Array, fitness: float, gradient: Array) -> None:
        """Take the newest point."""
        self._planes.append((at, fitness, gradient))

    def corner(self) -> tuple[Array, float] | None:
        """Return where the planes meet and the gain there; None unless they do, below the point."""
        at, fitness, _ = self._planes[-1]
        if len(self._planes) < len(at) + 2:
            return None
        points, values, gradients = map(np.array, zip(*self._planes, strict=True))
        heights = values - fitness + ((at - points) * gradients).sum(axis=1)
        # The sides of a kink are curved, so a plane holds less far from its point.
        distances = np.linalg.norm(points - at, axis=1)
        weights = 1 / (distances + distances[-3])
        rows = np.column_stack([gradients, np.ones(len(points))]) * weights[:, None]
        if not np.isfinite(rows).all():
            return None
        solution = solve_nearest(rows, -heights * weights)
        misfit = np.linalg.norm(rows @ solution + heights * weights) / np.linalg.norm(weights)
        gain = float(solution[-1])
        return (at + solution[:-1], gain) if misfit < _MISFIT * gain else None
