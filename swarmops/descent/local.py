"""Local search from one start: a descent of the continuous variables, and steps of the integers."""

import functools

from swarmops.descent import accuracy, integer_steps, least_squares, limited_memory, quasi_newton
from swarmops.descent.context import MOST_FOR_MATRICES, Context, Steps
from swarmops.descent.coordinates import Coordinates
from swarmops.descent.finite_differences import FiniteDifferences
from swarmops.descent.quasi_newton import Settings
from swarmops.model.solution import Solution

# With a gradient, a step takes so few evaluations that matrices cost too much sooner.
_MOST_WITH_GRADIENT = 200  # variables


def settle(
    context: Context, start: Solution, rival: Solution | None, settings: Settings
) -> Steps[Solution]:
    """Improve the continuous and the integer variables in turn, until neither moves.

    Where that leads to new best integers, both kinds are then moved together.
    """
    current = yield from descend(context, start, rival, settings)
    while True:
        walked = yield from integer_steps.walk(context, current)
        if walked is current and _deserves_more(context, current, rival):
            walked = yield from integer_steps.walk_with_descents(context, current)
        if walked is current:
            return current
        current = yield from descend(context, walked, rival, settings)


def _deserves_more(context: Context, current: Solution, rival: Solution | None) -> bool:
    """Tell whether a point of a mixed problem is the best so far, with integers of its own."""
    integers = context.integers
    if not (len(integers) and current.feasible) or (context.best or current).better_than(current):
        return False
    is_new = rival is None or bool((rival.x[integers] != current.x[integers]).any())
    return is_new and 0 < len(Coordinates.of_box(context).free) <= MOST_FOR_MATRICES


def descend(
    context: Context, start: Solution, rival: Solution | None, settings: Settings
) -> Steps[Solution]:
    """Go downhill from ``start``, and return the best solution met.

    The descent is given up once it is clearly settling above a feasible ``rival``.
    """
    box = Coordinates.of_box(context)
    natural = box.natural(context, start.x if settings.is_given else None)
    # Natural coordinates are a guess, so those of the box get a turn afterwards.
    for coordinates in (natural, box):
        if coordinates is not None and len(coordinates.free):
            differences = FiniteDifferences(context, start, coordinates, settings.difference)
            downhill = functools.partial(_downhill, context, differences, rival, settings)
            yield from accuracy.adapted(context, differences, downhill)
            start = differences.best
    return start


def _downhill(
    context: Context, differences: FiniteDifferences, rival: Solution | None, settings: Settings
) -> Steps[None]:
    """Descend by the method that suits the problem."""
    n = context.dimensionality
    is_plain = not (context.constrained or len(differences.coordinates.logs))
    if n > MOST_FOR_MATRICES or (n > _MOST_WITH_GRADIENT and context.offers_gradient and is_plain):
        yield from limited_memory.downhill(context, differences, rival, settings)
    # The problem's own gradient takes one call, where a Jacobian of its residuals would take n.
    elif context.offers_gradient or (
        yield from least_squares.downhill(context, differences, rival, settings)
    ):
        yield from quasi_newton.downhill(differences, rival, settings)
