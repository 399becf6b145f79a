"""Global search by CMA-ES and L-SHADE, with each attempt's answer polished by local search."""

from collections.abc import Generator, Iterator

import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.model.solution import Solution
from swarmops.optimizers.cma_es.distribution import Gaussian, History, usual_population
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.optimizers.differential_evolution.lshade import LSHADE
from swarmops.optimizers.sizes import LARGEST_GENERATION, SMALLEST_POPULATION
from swarmops.stages.finite_differences import best_of
from swarmops.stages.local import best, settle

_STEP = 0.2
_FIRST_POPULATION = 2  # times the usual one: what is left after a descent is seldom smooth
_GENERATIONS = 150  # a population is kept small enough for the budget to allow it this many
_HOPELESS = 0.01  # an attempt ends when its fitness varies by less of the gap to its rival


def cmaes(run: Run) -> Iterator[None]:
    """Make attempts with a population that doubles, the first one around the best solution."""
    box = UnitBox.of(run)
    usual = usual_population(len(box.free))
    population, centre = _FIRST_POPULATION * usual, best(run).x
    while True:
        largest = min(run.remaining // _GENERATIONS, LARGEST_GENERATION // run.dimensionality)
        population = max(usual, min(population, largest))
        gaussian = Gaussian.around(box, centre, _STEP, population)
        rival = best(run)
        found = yield from _attempt(run, gaussian, rival)
        yield from settle(run, found, rival)
        population, centre = 2 * population, run.random_position()


def lshade(run: Run, evaluations: int) -> Iterator[None]:
    """Make attempts with a budget that doubles. They cannot pause, since they plan by it."""
    while True:
        evaluations = min(evaluations, run.remaining - run.remaining // 20)  # some to polish
        usual = LSHADE().agents(run.dimensionality)
        population = max(5 * SMALLEST_POPULATION, min(usual, evaluations // _GENERATIONS))
        rival = best(run)
        found = run.delegate(LSHADE(population=population), max_evaluations=evaluations)
        yield from settle(run, run.evaluate(found.x), rival)
        yield
        evaluations *= 2


def _attempt(run: Run, gaussian: Gaussian, rival: Solution) -> Generator[None, None, Solution]:
    history, found = History.of(gaussian), None
    while True:
        trials = run.evaluate_many(gaussian.sample(run.rng.standard_normal(gaussian.draws)))
        order = np.lexsort(([each.fitness for each in trials], [each.violation for each in trials]))
        leader = trials[order[0]]
        found = best_of([found or leader, leader])
        gaussian.learn(order)
        history.record(leader, trials[order[len(order) // 2]])
        yield
        gap = found.fitness - rival.fitness if rival.feasible else 0
        hopeless = history.spread(max(10, history.window // 2)) < _HOPELESS * gap
        if hopeless or gaussian.degenerate or history.stalled():
            return found
