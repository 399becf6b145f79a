"""Steps of one integer or choice at a time, alone or with the continuous variables following."""

import contextlib

from swarmops.model.solution import Solution
from swarmops.stages.base import Attempt, Steps, best_of
from swarmops.stages.coordinates import Coordinates
from swarmops.stages.finite_differences import FiniteDifferences
from swarmops.stages.qp import Singular
from swarmops.stages.quasi_newton import QuasiNewton, Settings
from swarmops.support.arithmetic import Array


def walk(attempt: Attempt, current: Solution) -> Steps[Solution]:
    """Step each integer up and down. A choice has no order, so all of its options are tried."""
    for index in attempt.rng.permutation(attempt.integers.tolist()):
        if index not in attempt.choices:
            for direction in (1, -1):
                current = yield from _stride(attempt, current, index, direction)
        elif attempt.span[index]:
            current = best_of([current, *(yield _other_options(attempt, current, index))])
    return current


def walk_with_descents(attempt: Attempt, current: Solution) -> Steps[Solution]:
    """Do the same, but judge each step after a short descent of the continuous variables.

    Along a narrow valley or a constraint, no step gains until they have followed it.
    """
    for index in attempt.rng.permutation(attempt.integers.tolist()):
        if index in attempt.choices:
            for x in _other_options(attempt, current, index):
                current = yield from _followed(attempt, x, current)
            continue
        before = current
        for direction in (1, -1):
            while (x := _stepped(attempt, current, index, direction)) is not None:
                if (found := (yield from _followed(attempt, x, current))) is current:
                    break
                current = found
            if current is not before:
                break
    return current


def _other_options(attempt: Attempt, current: Solution, index: int) -> Array:
    options = attempt.rng.permutation(int(attempt.span[index]) + 1)
    x = current.x[None].repeat(len(options) - 1, axis=0)
    x[:, index] = options[options != current.x[index]]
    return x


def _stepped(attempt: Attempt, current: Solution, index: int, stride: int) -> Array | None:
    """Return the position after a stride of one integer; None if it is at that bound already."""
    x = current.x.copy()
    x[index] = min(max(x[index] + stride, attempt.lower[index]), attempt.upper[index])
    return None if x[index] == current.x[index] else x


def _stride(attempt: Attempt, current: Solution, index: int, stride: int) -> Steps[Solution]:
    """Move one integer in strides that double while they gain."""
    while (x := _stepped(attempt, current, index, stride)) is not None:
        if not (trial := (yield x)).better_than(current):
            break
        current, stride = trial, 2 * stride
    return current


def _followed(attempt: Attempt, x: Array, rival: Solution) -> Steps[Solution]:
    """Descend from a position until it beats a rival, or falls too slowly. Return the winner."""
    differences = FiniteDifferences(attempt, (yield x), Coordinates.of_box(attempt), 0)
    if (point := differences.best_point()).defined and not point.solution.better_than(rival):
        with contextlib.suppress(Singular):
            slopes = yield from differences.slopes(point)
            descent = QuasiNewton(differences, point, slopes, Settings())
            while not differences.best.better_than(rival):
                if not (yield from descent.step(goal=rival.fitness)):
                    break
    return best_of([rival, differences.best])
