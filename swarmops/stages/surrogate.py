"""The stage for small budgets: a trust region in which a model chooses each point."""

import math

import attrs
import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.least_squares import suits
from swarmops.model.parameters import parameter
from swarmops.model.problem import derived
from swarmops.model.ranking import order_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage
from swarmops.stages.race import has_few_points, race
from swarmops.support.linalg import Singular
from swarmops.surrogates.designs import far_start, first_points, fits_box
from swarmops.surrogates.known import Known
from swarmops.surrogates.region import Region

_MOST_VARIABLES = 48
_NEGLIGIBLE = 1e-4  # a gain, as a share of the fitness
_PATIENCE = 3  # steps that gain no more than that
_MOST_JUMPS = 12  # after those: one for each integer, and for each other option of a choice
_SEARCH = 4  # further points for each variable, while all have failed
_SAME_VALLEY = 0.05  # a distance, where a variable's whole range is 1


@attrs.frozen
class Surrogate(Stage):
    """Chooses each point by Gaussian processes, and needs no finite differences.

    It models the fitness, the constraints and where evaluations fail. That takes some milliseconds
    for each point, so it joins only runs with a small budget, and the beginning of noisy ones. It
    leaves out those with more than 48 variables, counting each option of a choice as one. Without
    constraints, descents do better with residuals or a gradient.

    If a noisy problem has so few points that each can be evaluated six times, it races them all.

    Attributes:
        neighbours: The search reaches just beyond this many of the nearest points per variable.
            So it narrows while points fail, and widens as they lead away. With noise it
            reaches at least half of the points.
        lead: The evaluations per variable for which it goes alone. With noise it goes alone
            throughout a small budget, and for twice as many in a larger one.
        reach: The largest budget that counts as small, in evaluations per variable.
    """

    neighbours: float = parameter(0.5, low=0.2, high=2.0, minimum=0, maximum=10, log=True)
    lead: float = parameter(16.0, low=3.0, high=60.0, minimum=0, maximum=1e9, log=True)
    reach: float = parameter(50.0, low=10.0, high=60.0, minimum=0, maximum=1e9)

    @derived
    def behaviour(self) -> Behaviour:
        """It models noise, and joins runs within its ``reach``."""
        return Behaviour(waits=True, noise="models", reach=self.reach)

    def wants(self, attempt: Attempt) -> bool:
        n, best = attempt.dimensionality, attempt.best
        is_small = max(attempt.first_budget, attempt.evaluations + 1) <= self.reach * n
        is_early = attempt.noisy and attempt.evaluations < min(2 * self.lead, self.reach) * n
        if not (is_small or is_early):
            return has_few_points(attempt)
        suits_descents = not attempt.constrained and (
            attempt.offers_gradient or (best and suits(best))
        )
        features = n + attempt.span[attempt.choices].sum()
        is_suited = features <= _MOST_VARIABLES and not suits_descents and fits_box(attempt)
        return is_suited or has_few_points(attempt)

    def head_start(self, dimensionality: int, integers: int) -> float:
        return self.lead * dimensionality

    def search(self, attempt: Attempt) -> Steps[None]:
        if has_few_points(attempt):
            return (yield from race(attempt))
        known = attempt.memory["known"] = attempt.memory.get("known") or Known(attempt)
        own = known.add([] if attempt.number else attempt.starts)
        if attempt.number and known.solutions:
            own += known.add((yield far_start(attempt, known)))
        else:
            own += (earlier := known.catch_up())
            own += known.add((yield from first_points(attempt, known, len(set(earlier)))))
        for _ in range(_SEARCH * attempt.dimensionality):
            if any(each.fitness < np.inf for each in known.solutions) or not self.wants(attempt):
                break
            own += known.add((yield far_start(attempt, known)))
        first = order_of([known.solutions[number] for number in own])[0]
        end = yield from self._descend(attempt, known, own, own[first])
        attempt.memory.setdefault("ends", []).append(end)
        if not attempt.spent:  # the known points have left nothing to gain near the best
            known.add((yield far_start(attempt, known)))

    def _descend(self, attempt: Attempt, known: Known, own: list[int], centre: int) -> Steps[int]:
        """Step until little is left to gain, or an earlier attempt is met. Return the centre."""
        n, shared, latest = int(np.count_nonzero(attempt.span)), attempt.best, own[-1:]
        count, progress = max(1 + n // 12, attempt.width), _Progress(attempt, known.solutions)
        while self.wants(attempt):
            own += known.catch_up() * (not attempt.number)
            if attempt.best is not shared and attempt.best is not None:  # perhaps another stage's
                own += known.add([shared := attempt.best])
            try:
                region = Region(attempt, known, [centre, *latest], own, self.neighbours * n)
                best = known.solutions[centre := region.centre]
                if not attempt.number or best is attempt.best:
                    attempt.recommend(region.estimate())
                progress.note(best, known.solutions[latest[0]])
                if progress.is_over or _has_met_end(attempt, known, centre):
                    break
                x = region.chosen(count, progress.misses, progress.has_settled)
            except Singular:
                break
            if not len(x):
                break
            own += (latest := known.add((yield x)))
        return centre


class _Progress:
    """Tells when an attempt has nothing more to gain.

    Attributes:
        misses: How many of the latest steps, in a row, should have met the limits and did not.
        has_settled: Whether several steps have gained nothing, so that only a jump of an integer or
            a choice could.
        is_over: Whether such jumps have failed too, or the limits are out of reach.
    """

    def __init__(self, attempt: Attempt, solutions: list[Solution]) -> None:
        self._noisy, options = attempt.noisy, int(attempt.span[attempt.choices].sum())
        self._most_misses = 3 * int(np.count_nonzero(attempt.span)) + 20
        self._jumps = min(len(attempt.integers) + options, _MOST_JUMPS)
        self._usual = sorted(float(each.fitness) for each in solutions)[len(solutions) // 2]
        self._level, self._idle, self._outside = math.inf, 0, 0
        self.misses, self.has_settled, self.is_over = 0, False, False

    def note(self, centre: Solution, latest: Solution) -> None:
        """Take the region's centre, and the point of the latest step."""
        fitness = float(centre.fitness)
        negligible = _NEGLIGIBLE * min(abs(fitness), abs(self._usual - fitness))
        if abs(fitness - self._level) > negligible:
            self._level, self._idle = fitness, 0
        elif self.has_settled or abs(float(latest.fitness) - self._level) <= negligible:
            self._idle += not self._noisy and (centre.feasible or latest.feasible)
        self._outside = 0 if latest.feasible else self._outside + 1
        self.misses = max(self._outside - centre.feasible, 0)
        self.has_settled = self._idle >= _PATIENCE
        self.is_over = self._idle >= _PATIENCE + self._jumps or self.misses > self._most_misses


def _has_met_end(attempt: Attempt, known: Known, centre: int) -> bool:
    """Tell whether a point is near one at which an earlier attempt ended, and no better."""
    solutions = known.solutions
    ends = [
        i for i in attempt.memory.get("ends", ()) if not solutions[centre].better_than(solutions[i])
    ]
    if not ends:
        return False
    here, *others = known.charts[0].points(known.x[[centre, *ends]])
    return bool(np.linalg.norm(others - here, axis=1).min() < _SAME_VALLEY)
