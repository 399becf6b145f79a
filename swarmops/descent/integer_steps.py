"""Steps of one integer or choice at a time, alone or with the continuous variables following."""

import contextlib

from swarmops.descent.context import Context, Steps
from swarmops.descent.coordinates import Coordinates
from swarmops.descent.finite_differences import FiniteDifferences
from swarmops.descent.quasi_newton import QuasiNewton, Settings
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular


def walk(context: Context, current: Solution) -> Steps[Solution]:
    """Step each integer up and down. A choice has no order, so all of its options are tried."""
    for index in context.rng.permutation(context.integers.tolist()):
        if index not in context.choices:
            for direction in (1, -1):
                current = yield from _stride(context, current, index, direction)
        elif context.span[index]:
            current = best_of([current, *(yield _other_options(context, current, index))])
    return current


def walk_with_descents(context: Context, current: Solution) -> Steps[Solution]:
    """Do the same, but judge each step after a short descent of the continuous variables.

    Along a narrow valley or a constraint, no step gains until they have followed it.
    """
    for index in context.rng.permutation(context.integers.tolist()):
        if index in context.choices:
            for x in _other_options(context, current, index):
                current = yield from _followed(context, x, current)
            continue
        before = current
        for direction in (1, -1):
            while (x := _stepped(context, current, index, direction)) is not None:
                if (found := (yield from _followed(context, x, current))) is current:
                    break
                current = found
            if current is not before:
                break
    return current


def _other_options(context: Context, current: Solution, index: int) -> Array:
    options = context.rng.permutation(int(context.span[index]) + 1)
    x = current.x[None].repeat(len(options) - 1, axis=0)
    x[:, index] = options[options != current.x[index]]
    return x


def _stepped(context: Context, current: Solution, index: int, stride: int) -> Array | None:
    """Return the position after a stride of one integer; None if it is at that bound already."""
    x = current.x.copy()
    x[index] = min(max(x[index] + stride, context.lower[index]), context.upper[index])
    return None if x[index] == current.x[index] else x


def _stride(context: Context, current: Solution, index: int, stride: int) -> Steps[Solution]:
    """Move one integer in strides that double while they gain."""
    while (x := _stepped(context, current, index, stride)) is not None:
        if not (trial := (yield x)).better_than(current):
            break
        current, stride = trial, 2 * stride
    return current


def _followed(context: Context, x: Array, rival: Solution) -> Steps[Solution]:
    """Descend from a position until it beats a rival, or falls too slowly. Return the winner."""
    differences = FiniteDifferences(context, (yield x), Coordinates.of_box(context), 0)
    if (point := differences.best_point()).defined and not point.solution.better_than(rival):
        with contextlib.suppress(Singular):
            slopes = yield from differences.slopes(point)
            descent = QuasiNewton(differences, point, slopes, Settings())
            while not differences.best.better_than(rival):
                if not (yield from descent.step(goal=rival.fitness)):
                    break
    return best_of([rival, differences.best])
