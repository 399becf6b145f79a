"""Local search from one start: a descent of the continuous variables, and steps of the integers."""

import functools

from swarmops.model.solution import Solution
from swarmops.stages import accuracy, least_squares, limited_memory, quasi_newton
from swarmops.stages.base import MOST_FOR_MATRICES, Attempt, Steps, best_of
from swarmops.stages.coordinates import Coordinates
from swarmops.stages.finite_differences import FiniteDifferences
from swarmops.stages.quasi_newton import Settings

_USUAL = Settings()
# With a gradient, a step takes so few evaluations that matrices cost too much sooner.
_MOST_WITH_GRADIENT = 200  # variables


def settle(
    attempt: Attempt, start: Solution, rival: Solution | None = None, settings: Settings = _USUAL
) -> Steps[None]:
    """Improve the continuous and the integer variables in turn, until neither moves."""
    current = yield from descend(attempt, start, rival, settings)
    while (walked := (yield from _walk(attempt, current))) is not current:
        current = yield from descend(attempt, walked, rival, settings)


def descend(
    attempt: Attempt, start: Solution, rival: Solution | None, settings: Settings
) -> Steps[Solution]:
    """Go downhill from ``start``, and return the best solution met.

    The descent is given up once it is clearly settling above a feasible ``rival``.
    """
    box = Coordinates.of_box(attempt)
    natural = box.natural(attempt, start.x if settings.is_given else None)
    # Natural coordinates are a guess, so those of the box get a turn afterwards.
    for coordinates in (natural, box):
        if coordinates is not None and len(coordinates.free):
            differences = FiniteDifferences(attempt, start, coordinates, settings.difference)
            downhill = functools.partial(_downhill, attempt, differences, rival, settings)
            yield from accuracy.adapted(attempt, differences, downhill)
            start = differences.best
    return start


def _downhill(
    attempt: Attempt, differences: FiniteDifferences, rival: Solution | None, settings: Settings
) -> Steps[None]:
    """Descend by the method that suits the problem."""
    n, run = attempt.dimensionality, attempt.run
    is_plain = not (run.batch.constrained or len(differences.coordinates.logs))
    if n > MOST_FOR_MATRICES or (n > _MOST_WITH_GRADIENT and run.offers_gradient and is_plain):
        yield from limited_memory.downhill(attempt, differences, rival, settings)
    elif (yield from least_squares.downhill(attempt, differences, rival, settings)):
        yield from quasi_newton.downhill(differences, rival, settings)


def _walk(attempt: Attempt, current: Solution) -> Steps[Solution]:
    """Step each integer up and down. A choice has no order, so all of its options are tried."""
    for index in attempt.rng.permutation(attempt.integers.tolist()):
        if index not in attempt.choices:
            for direction in (1, -1):
                current = yield from _stride(attempt, current, index, direction)
        elif attempt.span[index]:
            options = attempt.rng.permutation(int(attempt.span[index]) + 1)
            x = current.x[None].repeat(len(options) - 1, axis=0)
            x[:, index] = options[options != current.x[index]]
            current = best_of([current, *(yield x)])
    return current


def _stride(attempt: Attempt, current: Solution, index: int, stride: int) -> Steps[Solution]:
    """Move one integer in strides that double while they gain."""
    while True:
        x = current.x.copy()
        x[index] = min(max(x[index] + stride, attempt.lower[index]), attempt.upper[index])
        if x[index] == current.x[index] or not (trial := (yield x)).better_than(current):
            return current
        current, stride = trial, 2 * stride
