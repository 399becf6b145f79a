"""Local search from one start: a descent of the continuous variables, and steps of the integers."""

import functools

from swarmops.model.solution import Solution
from swarmops.stages import accuracy, integer_steps, least_squares, limited_memory, quasi_newton
from swarmops.stages.base import MOST_FOR_MATRICES, Attempt, Steps
from swarmops.stages.coordinates import Coordinates
from swarmops.stages.finite_differences import FiniteDifferences
from swarmops.stages.quasi_newton import Settings

_USUAL = Settings()
# With a gradient, a step takes so few evaluations that matrices cost too much sooner.
_MOST_WITH_GRADIENT = 200  # variables


def settle(
    attempt: Attempt, start: Solution, rival: Solution | None = None, settings: Settings = _USUAL
) -> Steps[None]:
    """Improve the continuous and the integer variables in turn, until neither moves.

    Where that leads to new best integers, both kinds are then moved together.
    """
    current = yield from descend(attempt, start, rival, settings)
    while True:
        walked = yield from integer_steps.walk(attempt, current)
        if walked is current and _deserves_more(attempt, current, rival):
            walked = yield from integer_steps.walk_with_descents(attempt, current)
        if walked is current:
            return
        current = yield from descend(attempt, walked, rival, settings)


def _deserves_more(attempt: Attempt, current: Solution, rival: Solution | None) -> bool:
    """Tell whether a point of a mixed problem is the best so far, with integers of its own."""
    integers = attempt.integers
    if not (len(integers) and current.feasible) or (attempt.best or current).better_than(current):
        return False
    is_new = rival is None or bool((rival.x[integers] != current.x[integers]).any())
    return is_new and 0 < len(Coordinates.of_box(attempt).free) <= MOST_FOR_MATRICES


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
