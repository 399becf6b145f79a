"""The distinct minima that a portfolio has found, for the ``keep`` option."""

from collections.abc import Sequence

import numpy as np

from swarmops.model.solution import Solution, rank
from swarmops.support.arithmetic import Array

_APART = 0.01  # the share of some variable's range by which two minima differ at least


class Minima:
    """The best few points at which attempts have ended, of which no two are close.

    The best points of a run all lie in one valley, and only a search knows where another ends.
    """

    def __init__(self, size: int, span: Array, integers: Array) -> None:
        self._size, self._apart = size, _APART * span
        self._apart[integers] = 0
        self._listed: list[Solution] = []

    def add(self, solution: Solution) -> None:
        """Take the best point of a finished attempt."""
        if solution.fitness < np.inf:
            self._listed = self._with(Solution(solution.x, solution.fitness, solution.violation))

    def among(self, best: Sequence[Solution]) -> tuple[Solution, ...]:
        """Put the minima in place of as many of a run's best points, but for the first."""
        if not (best and self._listed):
            return tuple(best)
        minima = [each for each in self._with(best[0]) if each.feasible or each is best[0]]
        others = [each for each in best if each not in minima]
        return tuple(sorted([*minima, *others][: self._size], key=_rank))

    def _with(self, new: Solution) -> list[Solution]:
        is_near = [bool((abs(each.x - new.x) <= self._apart).all()) for each in self._listed]
        pairs = list(zip(self._listed, is_near, strict=True))
        if any(near and each.better_than(new) for each, near in pairs):
            return self._listed
        return sorted([new, *(each for each, near in pairs if not near)], key=_rank)[: self._size]


def _rank(solution: Solution) -> tuple[float, float]:
    return rank(solution.violation, solution.fitness)
