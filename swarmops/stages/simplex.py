"""The stage of J. Nelder and R. Mead's simplex method (1965).

Its coefficients depend on the number of variables, as F. Gao and L. Han (2012) proposed.
"""

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution, rank
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage

_SMALLEST = 1e-14  # the size of a simplex, as a share of the box, at which it has collapsed


@attrs.frozen
class Simplex(Stage):
    """Nelder-Mead, for a few variables and a fitness with kinks or coarse values.

    Attributes:
        size: That of the first simplex, as a share of each variable's range.
        near: The share of attempts that start at the best point, and not the best of a sample.
        abandon: An attempt ends when its values differ by less of their gap to the best than this.
    """

    size: float = parameter(0.1, low=1e-3, high=0.5, minimum=1e-12, maximum=1, log=True)
    near: float = parameter(0.5, low=0.0, high=1.0, minimum=0, maximum=1)
    abandon: float = parameter(0.01, low=1e-4, high=1.0, minimum=0, log=True)

    behaviour = Behaviour(waits=True, noise="misled")

    def search(self, attempt: Attempt) -> Steps[None]:
        free = np.setdiff1d(np.flatnonzero(attempt.span), attempt.integers)
        n, rival, start = len(free), attempt.best, attempt.best
        if start is None or attempt.rng.random() >= self.near:
            start = best_of((yield attempt.random_positions(2 * attempt.dimensionality)))
        x = start.x[None].repeat(n, axis=0)
        edges = self.size * attempt.span[free] * attempt.rng.choice([-1, 1], n)
        outside = (x[0, free] + edges > attempt.upper[free]) | (
            x[0, free] + edges < attempt.lower[free]
        )
        x[np.arange(n), free] += np.where(outside, -edges, edges)
        corners = [start, *(yield x)]
        while True:
            corners.sort(key=lambda corner: rank(corner.violation, corner.fitness))
            best, worst = corners[0], corners[-1]
            gap = best.fitness - rival.fitness if rival and rival.feasible and worst.feasible else 0
            is_flat = (
                not best.better_than(worst) or worst.fitness - best.fitness < self.abandon * gap
            )
            if is_flat or (abs(worst.x - best.x) <= _SMALLEST * attempt.span).all():
                return
            corners = yield from _stepped(corners, max(n, 2))

    def wants(self, attempt: Attempt) -> bool:
        return len(attempt.integers) < attempt.dimensionality <= MOST_FOR_MATRICES and bool(
            np.delete(attempt.span, attempt.integers).any()
        )


def _stepped(corners: list[Solution], n: int) -> Steps[list[Solution]]:
    """Replace the worst of the sorted corners, or else shrink all towards the best."""
    *kept, worst = corners
    centre = np.add.reduce([corner.x for corner in kept]) / len(kept)
    away = centre - worst.x
    reflected = yield centre + away
    if reflected.better_than(kept[0]):
        return [*kept, best_of([reflected, (yield centre + (1 + 2 / n) * away)])]
    if reflected.better_than(kept[-1]):
        return [*kept, reflected]
    side = 1 if reflected.better_than(worst) else -1
    contracted = yield centre + side * (0.75 - 0.5 / n) * away
    if contracted.better_than(best_of([worst, reflected])):
        return [*kept, contracted]
    offsets = np.array([corner.x for corner in corners[1:]]) - kept[0].x
    return [kept[0], *(yield kept[0].x + (1 - 1 / n) * offsets)]
