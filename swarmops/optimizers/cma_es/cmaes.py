"""CMA-ES, restarted with a growing population (IPOP: A. Auger and N. Hansen, 2005)."""

from typing import ClassVar

import attrs

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.cma_es.distribution import Gaussian, History, usual_population
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.optimizers.sizes import LARGEST_GENERATION, SMALLEST_POPULATION, optional_population
from swarmops.optimizers.stepwise import StepwiseOptimizer
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread


@attrs.define(eq=False)
class Restart:
    """The state of CMA-ES since its latest restart: the distribution and the fitness history."""

    gaussian: Gaussian
    history: History


@attrs.frozen
class CMAES(StepwiseOptimizer[Restart]):
    """Covariance matrix adaptation: sample a normal distribution that learns the problem's shape.

    It suits ill-conditioned, rugged and noisy problems of up to a few hundred variables. When it
    stalls, it starts again from a random point with a larger population.

    >>> from swarmops.problems import Rosenbrock
    >>> CMAES(Rosenbrock(3)).optimize(max_evaluations=4_000, seed=1).fitness < 1e-9
    True

    Attributes:
        step: The first standard deviation, as a share of each variable's range.
        population_factor: The first population is this times 4 + ⌊3 ln n⌋.
        growth: What each restart multiplies the population by.
        population: An exact first population, in place of ``population_factor``.
    """

    step: float = parameter(0.2, low=0.01, high=0.5, minimum=1e-12, maximum=10)
    population_factor: float = parameter(1.0, low=0.5, high=10.0, minimum=0, maximum=10_000)
    growth: float = parameter(2.0, low=1.0, high=4.0, minimum=1, maximum=100)
    population: int | None = optional_population()

    lock_step: ClassVar[bool] = False

    def start(self, batch: Batch, first: Solutions) -> Restart:
        box = UnitBox.of(batch)
        population = self._step_size(len(box.free))
        return Restart(*self._begin(box, first.x[0, 0], population))

    def propose(self, state: Restart, batch: Batch) -> Proposal:
        normal = batch.random.normal(*state.gaussian.draws)[0]
        with one_thread:
            return Proposal(state.gaussian.sample(normal)[None])

    def update(self, state: Restart, batch: Batch, trial: Solutions) -> None:
        order = trial.order()[0]
        with one_thread:
            state.gaussian.learn(order)
        state.history.record(trial.solution(0, order[0]), trial.solution(0, order[len(order) // 2]))
        if state.gaussian.degenerate or state.history.stalled():
            largest = max(len(order), LARGEST_GENERATION // batch.dimensionality)
            population = min(round(self.growth * len(order)), largest)
            centre = batch.random_positions(1)[0, 0]
            state.gaussian, state.history = self._begin(state.gaussian.box, centre, population)

    def _begin(self, box: UnitBox, centre: Array, population: int) -> tuple[Gaussian, History]:
        gaussian = Gaussian.around(box, centre, self.step, population)
        return gaussian, History.of(gaussian)

    def _step_size(self, dimensionality: int) -> int:
        usual = usual_population(dimensionality)
        return self.population or max(SMALLEST_POPULATION, round(self.population_factor * usual))

    def _check(self, job: Job) -> None:
        n = job.space.dimensionality
        checks.population("the size of the covariance, dimensionality²", n * n)
        checks.population("population × dimensionality", self._step_size(n) * n)
