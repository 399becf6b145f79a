"""Steps down the mean of fitted models: by Newton's method, or within the models' limits."""

import math
from typing import NamedTuple

import numpy as np

from swarmops.descent.qp import solve_quadratic
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import eigen, inverse
from swarmops.surrogates.gaussian_process import Models

_DAMPINGS = np.array([1e-6, 0.01, 0.1, 0.3, 1, 3])[:, None]
_LENGTHS = np.array([1, 0.5, 0.2, 0.05])[:, None]  # of a step, as tried in turn
_LEAST_BEND = 0.01  # as a share of the fitness's slope across the box
_STRICTNESS = 1e3  # the cost of an excess that cannot be avoided, likewise
_SETTLED = 1e-4  # a step, as a share of the box


def newton_steps(models: Models, point: Array, matrix: Array, radius: float) -> Array:
    """Return steps that are more and more damped, and within a radius once times a matrix."""
    (gradient,), hessian = models.derivatives(point, np.empty(0))
    back = inverse(matrix)
    gradient, (bends, axes) = back @ gradient, eigen(back @ hessian @ back.T)
    bends = bends - min(bends[0], 0) + _DAMPINGS * math.hypot(*gradient) / radius
    steps = -(gradient @ axes / np.maximum(bends, 1e-300)) @ axes.T
    shortened: Array = steps * np.fmin(1, radius / np.linalg.norm(steps, axis=1))[:, None] @ back
    return shortened


class Minimum(NamedTuple):
    """A point, the multipliers of the excesses there, and whether all limits could be met."""

    point: Array
    multipliers: Array
    is_met: bool


def minimum_within(
    models: Models, start: Minimum, box: Array, margins: Array, steps: int
) -> Minimum:
    """Go down by sequential quadratic programming, and keep some margins from the limits.

    Args:
        box: The lower and the upper corner. A coordinate in which they are equal is fixed.
        steps: The most to take.
    """
    (free,), (point, multipliers, is_met) = (box[0] < box[1]).nonzero(), start
    point, width, count = point.clip(*box), (box[1] - box[0])[free], len(margins)
    levels, shifts = models.mean(point[None])[0], np.append(0, margins)
    penalties, binding = np.zeros(count), np.append(multipliers > 0, np.zeros(2 * len(free), bool))
    for _ in range(steps if len(free) else 0):
        gradients, hessian = models.derivatives(point, multipliers * is_met)
        walls = np.concatenate([(box[1] - point)[free] / width, (point - box[0])[free] / width])
        room = np.concatenate([-levels[1:] - margins, walls])
        hessian = hessian[free][:, free] * width * width[:, None]
        if (answer := _step(gradients[:, free] * width, hessian, room, binding)) is None:
            return Minimum(point, multipliers, False)
        step, prices, is_met = answer
        multipliers, binding = prices[:count], prices > 0
        needed = 1.5 * multipliers
        penalties = np.maximum(needed, (penalties + needed) / 2) if is_met else needed
        trials = point[None].repeat(len(_LENGTHS), axis=0)
        trials[:, free] += _LENGTHS * step * width
        found = models.mean(trials := trials.clip(*box))
        now, *later = merits(np.vstack([levels, found]) + shifts, penalties)
        if not later[best := 0 if later[0] < now else int(np.argmin(later))] < now:
            break
        point, levels = trials[best], found[best]
        if abs(step).max() < _SETTLED:
            break
    return Minimum(point, multipliers, is_met)


def merits(levels: Array, penalties: Array) -> Array:
    """Return the fitness plus the weighted excesses, for rows of levels. NaN ranks last."""
    sums: Array = levels[:, 0] + np.maximum(levels[:, 1:], 0) @ penalties
    return np.fmin(sums, np.inf)


def _step(
    gradients: Array, hessian: Array, room: Array, binding: Array
) -> tuple[Array, Array, bool] | None:
    """Return a step, its multipliers, and whether it meets the limits or only nears them."""
    (count, n), slope = gradients[1:].shape, math.hypot(*gradients[0]) + 1e-9
    bends, axes = eigen(hessian)
    root = axes / np.sqrt(np.maximum(np.maximum(bends, -bends / 10), _LEAST_BEND * slope))
    normals = np.vstack([gradients[1:], np.eye(n), -np.eye(n)])
    if (answer := solve_quadratic(root, gradients[0], normals, room, binding)) is not None:
        return *answer, True
    # Each limit gets a slack variable, which costs far more than a step.
    sizes = np.linalg.norm(gradients[1:], axis=1) + 1e-3 * abs(room[:count]) + 1e-12
    wider = np.diag(np.append(np.zeros(n), sizes / math.sqrt(_STRICTNESS * slope)))
    wider[:n, :n] = root
    normals = np.hstack([normals, -np.eye(len(normals), count)])
    gradient = np.append(gradients[0], np.zeros(count))
    answer = solve_quadratic(wider, gradient, normals, room, room < 0)
    return None if answer is None else (answer[0][:n], answer[1], False)
