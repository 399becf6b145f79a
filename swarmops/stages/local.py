"""Local search from one start after another."""

from collections.abc import Generator, Iterator

import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.model.solution import Solution
from swarmops.stages.descent import descend
from swarmops.stages.finite_differences import best_of
from swarmops.support.arithmetic import Array

_DECADES = 3  # how far below the bounds the magnitudes of a sample reach


def settle(run: Run, start: Solution, rival: Solution | None = None) -> Iterator[None]:
    """Improve the continuous and the integer variables in turn, until neither moves."""
    current = yield from descend(run, start, rival)
    while (walked := (yield from _walk(run, current))) is not current:
        current = yield from descend(run, walked, rival)


def restarts(run: Run) -> Iterator[None]:
    """Restart local search from a log-uniform sample, a uniform one and near the best, in turn."""
    while True:
        for choose in (_small, _uniform, _neighbour):
            rival = best(run)
            yield from settle(run, choose(run), rival)
            yield


def best(run: Run) -> Solution:
    """Return the best solution, which is a sample's if nothing has been evaluated yet."""
    return run.best or _uniform(run)


def _sample(run: Run) -> Array:
    return run.random_positions(2 * run.dimensionality)


def _uniform(run: Run) -> Solution:
    return best_of(run.evaluate_many(_sample(run)))


def _small(run: Run) -> Solution:
    """Sample over orders of magnitude, since bounds are often far wider than the answer."""
    x = _sample(run)
    low, high = run.starting_box
    least = np.zeros(run.dimensionality).clip(low, high)
    return best_of(
        run.evaluate_many(least + (x - least) * 10 ** run.rng.uniform(-_DECADES, 0, x.shape))
    )


def _neighbour(run: Run) -> Solution:
    """Move some variables of the best solution, on a random scale. An integer moves at least 1.

    A choice goes to any of its other options.
    """
    rng, n = run.rng, run.dimensionality
    move = run.span * 10 ** rng.uniform(-2, -0.3) * rng.standard_normal(n)
    move[run.integers] += np.sign(move[run.integers]) / 2
    x = best(run).x
    for index in run.choices:
        move[index] = (x[index] + rng.integers(1, max(run.span[index], 1) + 1)) % (
            run.span[index] + 1
        ) - x[index]
    move[rng.permutation(n)[round(n ** rng.random()) :]] = 0
    outside = (x + move < run.lower) | (x + move > run.upper)
    return run.evaluate(np.where(outside, x - move, x + move))


def _walk(run: Run, current: Solution) -> Generator[None, None, Solution]:
    """Step each integer up and down, in strides that double while they gain.

    A choice has no up or down, so all of its other options are tried.
    """
    for index in run.rng.permutation(run.integers.tolist()):
        if index in run.choices:
            current = _best_option(run, current, index)
        for stride in () if index in run.choices else (1, -1):
            while True:
                x = current.x.copy()
                x[index] = min(max(x[index] + stride, run.lower[index]), run.upper[index])
                if x[index] == current.x[index]:
                    break
                trial = run.evaluate(x, rival=current)
                if not trial.better_than(current):
                    break
                current, stride = trial, 2 * stride
        yield
    return current


def _best_option(run: Run, current: Solution, index: int) -> Solution:
    options = run.rng.permutation(int(run.span[index]) + 1)
    x = current.x[None].repeat(len(options) - 1, axis=0)
    x[:, index] = options[options != current.x[index]]
    return best_of([current, *run.evaluate_many(x)])
