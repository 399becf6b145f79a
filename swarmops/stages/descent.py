"""The stage of local descents, from one start after another."""

import functools

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.descent.coordinates import spans_decades
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage
from swarmops.support.arithmetic import Array

_DECADES = 3  # how far below the bounds the magnitudes of a sample reach
_DEEP_DECADES, _DEEP_SAMPLE = 12, 24  # and the size of the sample, if the scale is in doubt
_TINY = 1e-5  # a share of a variable's range
_BRIEF = 20  # evaluations per variable, for a descent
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
        is_near = rival is not None and bool(attempt.number) and turn < self.near
        is_small = bool(attempt.number) and turn < self.near + (1 - self.near) * self.small
        is_deep = is_small and _scale_is_in_doubt(attempt)
        if is_deep:
            start = best_of((yield _at_all_scales(attempt, rival if is_near else None)))
        elif rival is not None and is_near:
            start = yield self._neighbour(attempt, rival.x)
        else:
            start = yield from self._sampled(attempt, is_small)
        yield from polish(start, rival, is_given=is_deep)
        attempt.memory["spent"] = attempt.memory.get("spent", 0) + attempt.spent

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


def _has_zero(attempt: Attempt) -> Array:
    """Mark the continuous variables whose range reaches 0, and so does not tell their scale."""
    marked: Array = (attempt.lower <= 0) & (attempt.upper >= 0) & (attempt.span > 0)
    marked[attempt.integers] = False
    return marked


def _scale_is_in_doubt(attempt: Attempt) -> bool:
    """Tell whether descents end at once, as on plateaus, or the best point has a tiny variable."""
    n, best, has_zero = attempt.dimensionality, attempt.best, _has_zero(attempt)
    if best is None or not has_zero.any() or n > MOST_FOR_MATRICES:
        return False
    is_brief = attempt.number > 3 and attempt.memory.get("spent", 0) < _BRIEF * n * attempt.number
    shares = abs(best.x[has_zero]) / attempt.span[has_zero]
    return bool(is_brief or ((shares > 10.0**-_DEEP_DECADES) & (shares < _TINY)).any())


def _at_all_scales(attempt: Attempt, base: Solution | None) -> Array:
    """Return copies of a point, or random ones, in which a few variables have any magnitude."""
    rng, x = attempt.rng, attempt.random_positions(_DEEP_SAMPLE)
    (candidates,) = _has_zero(attempt).nonzero()
    is_drawn = np.zeros(x.shape, bool)
    is_drawn[:, candidates] = rng.random((len(x), len(candidates))) < 0.5 / len(candidates)
    is_drawn[np.arange(len(x)), rng.choice(candidates, len(x))] = True
    # Some keep their full size, since a variable that is tiny for no reason must get back too.
    drawn = x * 10 ** np.minimum(rng.uniform(-_DEEP_DECADES, _DECADES, x.shape), 0)
    return np.where(is_drawn, drawn, x if base is None else base.x)
