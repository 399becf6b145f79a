"""Convex quadratic programs, by the least-distance method of C. Lawson and R. Hanson (1974)."""

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.linalg import solve_nearest


def solve_quadratic(
    root: Array, gradient: Array, normals: Array, room: Array, guess: Array
) -> tuple[Array, Array] | None:
    """Minimize gradient · d + ½ d · B d, subject to normals @ d ≤ room.

    Args:
        root: A matrix for which ``root @ root.T`` is the inverse of B.
        guess: Marks the constraints that are likely to bind. It affects only the speed.

    Returns:
        The step d and the constraints' multipliers, or None if no step meets them all.
    """
    newton = -root @ (gradient @ root)
    excess = normals @ newton - room
    if (excess <= 0).all():
        return newton, np.zeros(len(room))

    # With d = newton + root @ z, the task is to find the shortest z that meets the constraints.
    whitened = normals @ root
    lengths = np.maximum(np.linalg.norm(whitened, axis=1), 1e-150)
    whitened, distances = whitened / lengths[:, None], excess / lengths
    farthest = distances.max()
    columns = np.vstack([-whitened.T, np.maximum(distances / farthest, -1e6)])
    amounts = _nearest_in_cone(columns, guess if guess.any() else excess > 0)
    shortfall = 1 - columns[-1] @ amounts
    if not shortfall > 1e-11:
        return None
    multipliers = amounts * (farthest / shortfall)
    step = newton - root @ (multipliers @ whitened)

    # That difference can lose many digits, so land on the binding constraints once more.
    binding = multipliers > 0
    miss = (normals @ step - room) / lengths
    step -= root @ solve_nearest(whitened[binding], miss[binding])
    return step, multipliers / lengths


def _nearest_in_cone(columns: Array, guess: Array) -> Array:
    """Return the amounts ≥ 0 of the columns whose sum is nearest to (0, ..., 0, 1)."""
    target = np.zeros(len(columns))
    target[-1] = 1
    amounts, used, added = np.zeros(columns.shape[1]), guess.copy(), -1
    for _ in range(3 * len(amounts) + 10):
        amounts = _fit_while_positive(columns, target, amounts, used)
        used = amounts > 0
        pull = np.where(used, 0, (target - columns @ amounts) @ columns)
        strongest = int(pull.argmax())
        if pull[strongest] <= 1e-13 or strongest == added:  # rounding can reject a column at once
            break
        used[strongest], added = True, strongest
    return amounts


def _fit_while_positive(columns: Array, target: Array, amounts: Array, used: Array) -> Array:
    """Move towards the best fit by the used columns, and drop each whose amount reaches 0."""
    used = used.copy()
    while True:
        fit = np.zeros(len(amounts))
        fit[used] = solve_nearest(columns[:, used], target)
        (negative,) = (used & (fit <= 0)).nonzero()
        if not len(negative):
            return fit
        reach = amounts[negative] / np.maximum(amounts[negative] - fit[negative], 1e-300)
        used[negative[reach == reach.min()]] = False
        amounts = np.where(used, amounts + reach.min() * (fit - amounts), 0)
