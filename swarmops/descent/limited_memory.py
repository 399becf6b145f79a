"""Descent for very many variables: BFGS with a limited memory, projected onto the bounds.

Memory and the work for each evaluation grow only as n. Constraints are not followed: the descent
lowers the violation while there is one, and then takes only feasible steps.
"""

import collections
import math
from collections.abc import Sequence

import numpy as np

from swarmops.descent.context import Context, Steps
from swarmops.descent.finite_differences import FiniteDifferences, given_gradient
from swarmops.descent.quasi_newton import Settings, lags
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_PAIRS = 20  # of a step and the change of gradient that it brought
_MOST_IN_REQUEST = 2**20  # numbers
_TRIALS = 20  # in a line search, which costs little beside a gradient
_DIFFERENCE = 1e-9  # as a share of each variable's scale


def downhill(
    context: Context, differences: FiniteDifferences, rival: Solution | None, settings: Settings
) -> Steps[None]:
    """Descend from the best point, until that stalls or lags behind the rival."""
    share = max(_DIFFERENCE, settings.difference, differences.accuracy.step)
    free, scale = differences.coordinates.free, differences.coordinates.scale
    pairs: collections.deque[tuple[Array, Array]] = collections.deque(maxlen=_PAIRS)
    current, last, gains = differences.best, None, []
    while math.isfinite(_level(current, current)):
        if current.feasible and (given := given_gradient(context, current, free)) is not None:
            slopes = given * scale
        else:
            slopes = yield from _slopes(context, current, free, scale, share)
            differences.is_needed = True
        if last is not None and last[0] @ (change := slopes - last[1]) > 0:
            pairs.append((last[0], change))
        x = current.x[free]
        held = np.where(slopes > 0, x <= context.lower[free], x >= context.upper[free])
        direction = -_newton(slopes * ~held, pairs, settings.first_step) * ~held
        move = np.zeros(context.dimensionality)
        move[free] = direction * scale
        reached = yield from _line_search(current, move, float(slopes @ direction))
        if reached is current and not pairs:
            break
        last = (reached.x[free] - x) / scale, slopes
        if reached is current or reached.feasible != current.feasible:
            pairs.clear()
            last = None
        gains.append(_level(current, current) - _level(reached, current))
        current = reached
        is_slow = len(gains) >= 5 and sum(gains[-5:]) < settings.tolerance * abs(current.fitness)
        if current.feasible and (is_slow or lags(gains, current.fitness, rival, settings)):
            break
    differences.best = current


def _level(solution: Solution, base: Solution) -> float:
    """Return what a descent from ``base`` lowers: the violation, or else a feasible fitness."""
    if not base.feasible:
        return float(solution.violation)
    return float(solution.fitness) if solution.feasible else math.inf


def _slopes(
    context: Context, base: Solution, free: Array, scale: Array, share: float
) -> Steps[Array]:
    """Return the gradient by scaled variables, from forward differences; 0 where undefined."""
    x = base.x[free]
    step = np.maximum(share * scale, 1e-13 * abs(x))
    probes = np.where(x + step > context.upper[free], x - step, x + step)
    levels: list[float] = []
    size = max(1, _MOST_IN_REQUEST // context.dimensionality)
    for first in range(0, len(free), size):
        part = slice(first, first + size)
        rows = base.x[None].repeat(len(free[part]), axis=0)
        rows[np.arange(len(rows)), free[part]] = probes[part]
        levels += [_level(each, base) for each in (yield rows)]
    slopes = (np.array(levels) - _level(base, base)) / (probes - x) * scale
    return np.where(np.isfinite(slopes), slopes, 0)


def _newton(slopes: Array, pairs: Sequence[tuple[Array, Array]], first_step: float) -> Array:
    """Multiply a gradient by the inverse of the curvature, in the two-loop recursion."""
    vector, amounts = slopes.copy(), []
    if not pairs:
        return vector * (first_step / (math.hypot(*vector) or 1))
    for step, change in reversed(pairs):
        amounts.append(step @ vector / (step @ change))
        vector -= amounts[-1] * change
    step, change = pairs[-1]
    vector *= (step @ change) / (change @ change)
    for (step, change), amount in zip(pairs, reversed(amounts), strict=True):
        vector += (amount - change @ vector / (step @ change)) * step
    return vector


def _line_search(start: Solution, move: Array, slope: float) -> Steps[Solution]:
    """Move the length of a step to where a parabola puts the minimum, until it settles."""
    best, length, level = start, 1.0, _level(start, start)
    for _ in range(_TRIALS if slope < 0 else 0):
        trial = yield start.x + length * move
        if best is not start and not trial.better_than(best):
            break
        best = best_of([best, trial])
        bend = _level(trial, start) - level - slope * length
        ideal = -slope * length / (2 * bend) if bend > 0 else math.inf
        if best is trial and abs(ideal - 1) < 0.01:
            break
        length *= min(max(ideal, 0.1), 10 if best is trial else 0.5)
    return best
