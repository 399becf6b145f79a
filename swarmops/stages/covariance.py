"""The stage of CMA-ES, restarted with a growing population."""

import attrs

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of, order_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.cma_es.diagonal import DiagonalGaussian
from swarmops.optimizers.cma_es.distribution import Gaussian, History, usual_population
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.optimizers.sizes import LARGEST_GENERATION, SMALLEST_POPULATION
from swarmops.stages.base import Behaviour, Stage
from swarmops.stages.through_noise import follow_through_noise

_GENERATIONS = 20  # a population grows no further than the run so far could pay for this many
_MORE_IN_NOISE = 4 / 3  # times the first population
_DESCENT = 10  # the gradients that a descent is expected to cost


@attrs.frozen
class Covariance(Stage):
    """CMA-ES, for noise, kinks, plateaus and many minima in one large bowl.

    Beyond 1,000 variables it learns their scales, but not their correlations. On a ``noisy``
    problem, the population is a third larger and doubles when noise hides the differences, and no
    descents are made.

    Attributes:
        step: The first standard deviation, as a share of each variable's range.
        population: The first population, as a multiple of 4 + ⌊3 ln n⌋.
        growth: What each further attempt multiplies it by.
        near: The share of further attempts that start at the best point, as the first does.
        abandon: An attempt ends when its fitness varies by less of its gap to the best than this.
        polish: A descent starts from an attempt's best point at its end, and meanwhile as often as
            this part of its evaluations pays for. 0 turns all of them off.
    """

    step: float = parameter(0.15, low=0.003, high=0.5, minimum=1e-12, maximum=10, log=True)
    population: float = parameter(1.5, low=0.5, high=10.0, minimum=0, maximum=1e4, log=True)
    growth: float = parameter(2.0, low=1.0, high=3.0, minimum=1, maximum=100)
    near: float = parameter(0.5, low=0.0, high=1.0, minimum=0, maximum=1)
    abandon: float = parameter(0.01, low=1e-3, high=10.0, minimum=0, log=True)
    polish: float = parameter(0.03, low=0.0, high=1.0, minimum=0)

    name = "cmaes"
    behaviour = Behaviour(waits=True, noise="averages")

    def search(self, attempt: Attempt) -> Steps[None]:
        box, rival = UnitBox.of(attempt), attempt.best
        is_near = int((attempt.number + 1) * self.near) > int(attempt.number * self.near)
        centre = rival.x if rival and (is_near or not attempt.number) else attempt.random_position()
        if attempt.noisy and not attempt.number:  # the best value is mostly luck
            centre = next(iter(attempt.recommendations.values()), centre)
        kind = Gaussian if attempt.dimensionality <= MOST_FOR_MATRICES else DiagonalGaussian
        gaussian = kind.around(box, centre, self.step, self._size(attempt, len(box.free)))
        yield from (follow_through_noise if attempt.noisy else self._follow)(attempt, gaussian)

    def _follow(self, attempt: Attempt, gaussian: Gaussian) -> Steps[None]:
        history, found, rival = History.of(gaussian), None, attempt.best
        polished, credit, cost = None, 0.0, _DESCENT * (len(gaussian.mean) + 1)
        while True:
            trials = yield gaussian.sample(attempt.rng.standard_normal(gaussian.draws))
            order = order_of(trials)
            leader = trials[order[0]]
            found = best_of([found or leader, leader])
            gaussian.learn(order)
            history.record(leader, trials[order[len(order) // 2]])
            is_over = gaussian.degenerate or history.stalled() or self._lags(found, rival, history)
            credit += self.polish * len(trials)
            is_due = credit > cost and (rival is None or found.better_than(rival))
            if self.polish and found is not polished and (is_over or is_due):
                before = attempt.spent
                yield from attempt.polish(found, attempt.best if is_due else rival)
                polished, credit, cost = found, 0, attempt.spent - before
            if is_over:
                return

    def _size(self, attempt: Attempt, free: int) -> int:
        multiple = self.population * (_MORE_IN_NOISE if attempt.noisy else 1)
        first = max(SMALLEST_POPULATION, round(multiple * usual_population(free)))
        grown = min(
            first * self.growth ** min(attempt.number, 30), attempt.evaluations / _GENERATIONS
        )
        largest = max(SMALLEST_POPULATION, LARGEST_GENERATION // attempt.dimensionality)
        return min(max(first, round(grown), attempt.width // 2), largest)

    def _lags(self, found: Solution, rival: Solution | None, history: History) -> bool:
        gap = found.fitness - rival.fitness if rival is not None and rival.feasible else 0
        return bool(gap > 0 and history.spread(max(10, history.window // 2)) < self.abandon * gap)
