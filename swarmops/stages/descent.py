"""The stage of local descents, from one start after another."""

import functools

import attrs
import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.coordinates import spans_decades
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage
from swarmops.support.arithmetic import Array

_DECADES = 3  # how far below the bounds the magnitudes of a sample reach
_GOLDEN = 0.6180339887498949
_PHASE = 0.1  # of the sequence that picks the kind of start
_LEAD_PER_VARIABLE = 30
_MOVE_DECADES = 1.7  # between the longest and the shortest move to a neighbour
_MOST_IN_SAMPLE = 2_000_000  # numbers


@attrs.frozen
class Descent(Stage):
    """Quasi-Newton descents that follow bounds and constraints, with steps of the integers.

    The first starts from ``x0`` or a sample. Others start from new samples or near the best point.
    Beyond 1,000 variables, a descent has a limited memory and does not follow constraints.

    Attributes:
        sample: The points of a sample, whose best is the start; without a gradient, at least
            two for each variable.
        near: The share of starts that are the best point with some variables moved.
        radius: The longest such move, as a share of each variable's range.
        small: The share of samples that favour small magnitudes, since bounds are often too wide.
        lead: The evaluations for which the first descent goes alone, and 30 per variable more.
        first_step: The length of a descent's first step, as a share of the box.
        difference: The least step of a finite difference, as a share of the box. A descent
            lengthens it by itself where the fitness proves to be rounded.
        tolerance: A descent ends when five steps gain less than this fraction of the fitness.
        abandon: It also ends when three steps close less of its gap to the best than this.
    """

    sample: int = parameter(4, low=4, high=1000, minimum=1, maximum=1_000_000, log=True)
    near: float = parameter(1 / 3, low=0.0, high=1.0, minimum=0, maximum=1)
    radius: float = parameter(0.5, low=0.02, high=1.0, minimum=0, maximum=10, log=True)
    small: float = parameter(0.5, low=0.0, high=1.0, minimum=0, maximum=1)
    lead: int = parameter(1500, low=10, high=5000, minimum=0, log=True)
    first_step: float = parameter(0.1, low=3e-3, high=0.5, minimum=1e-12, maximum=10, log=True)
    difference: float = parameter(1e-13, low=1e-13, high=0.03, minimum=0, maximum=0.25, log=True)
    tolerance: float = parameter(1e-13, low=1e-13, high=0.3, minimum=0, maximum=1, log=True)
    abandon: float = parameter(0.001, low=1e-5, high=1.0, minimum=0, log=True)

    name = "local"
    behaviour = Behaviour(waits=True, local=True, noise="misled")

    def search(self, attempt: Attempt) -> Steps[None]:
        rival = attempt.best
        polish = functools.partial(
            attempt.polish,
            first_step=self.first_step,
            difference=self.difference,
            tolerance=self.tolerance,
            abandon=self.abandon,
        )
        if rival is not None and not attempt.number:
            yield from polish(rival, is_given=True)
            if attempt.spent:  # else the fitness is undefined there
                return
        # Multiples of the golden ratio give each kind of start its share, even in a few attempts.
        turn = (attempt.number * _GOLDEN - _PHASE) % 1
        if rival is not None and attempt.number and turn < self.near:
            start = yield self._neighbour(attempt, rival.x)
        else:
            is_small = bool(attempt.number) and turn < self.near + (1 - self.near) * self.small
            start = yield from self._sampled(attempt, is_small)
        yield from polish(start, rival)

    def head_start(self, dimensionality: int, integers: int) -> float:
        return self.lead + _LEAD_PER_VARIABLE * dimensionality

    def _sampled(self, attempt: Attempt, is_small: bool) -> Steps[Solution]:
        n = attempt.dimensionality
        size = self.sample if attempt.offers_gradient else max(self.sample, 2 * n)
        x = attempt.random_positions(min(size, _MOST_IN_SAMPLE // n + 1))
        if is_small:
            least = np.zeros(n).clip(*attempt.starting_box)
            shrunk = least + (x - least) * 10 ** attempt.rng.uniform(-_DECADES, 0, x.shape)
            shrunk[:, attempt.choices] = x[:, attempt.choices]
            x = shrunk
        if (wide := spans_decades(attempt)).any():  # every other point is uniform in their logs
            low, high = (np.log(corner[wide]) for corner in attempt.starting_box)
            x[::2, wide] = np.exp(attempt.rng.uniform(low, high, (len(x[::2]), len(low))))
        return best_of((yield x))

    def _neighbour(self, attempt: Attempt, x: Array) -> Array:
        """Move some variables on a random scale: an integer by at least 1, a choice anywhere."""
        rng, n = attempt.rng, attempt.dimensionality
        move = (
            attempt.span
            * self.radius
            * 10 ** rng.uniform(-_MOVE_DECADES, 0)
            * rng.standard_normal(n)
        )
        move[attempt.integers] += np.sign(move[attempt.integers]) / 2
        for index in attempt.choices:
            count = attempt.span[index] + 1
            move[index] = (x[index] + rng.integers(1, max(count, 2))) % count - x[index]
        move[rng.permutation(n)[round(n ** rng.random()) :]] = 0
        outside = (x + move < attempt.lower) | (x + move > attempt.upper)
        moved: Array = np.where(outside, x - move, x + move)
        return moved
