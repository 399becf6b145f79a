"""Convex quadratic programs, by the least-distance method of C. Lawson and R. Hanson (1974)."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from swarmops.support.arithmetic import Array

T = TypeVar("T")


class Singular(Exception):
    """Rounding or overflow has ruined a matrix. A problem's own LinAlgError is not this."""


def all_finite(values: Array) -> bool:
    """Tell whether an array has no NaN or infinity. On small ones, this is faster than ``all``."""
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def inverse_root(matrix: Array) -> Array:
    """Return R such that R @ R.T is the inverse of a positive definite matrix."""
    return _guarded(lambda a: np.linalg.inv(np.linalg.cholesky(a)).T, matrix)


def solve_linear(matrix: Array, target: Array) -> Array:
    """Return x such that matrix @ x = target."""
    return _guarded(np.linalg.solve, matrix, target)


def eigen(matrix: Array) -> tuple[Array, Array]:
    """Return the rising eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
    return _guarded(np.linalg.eigh, matrix)


def decompose(matrix: Array) -> tuple[Array, Array]:
    """Return the singular values of a matrix, and its right singular vectors as columns."""
    _, values, rows = _guarded(lambda a: np.linalg.svd(a, full_matrices=False), matrix)
    return values, rows.T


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
    step -= root @ _least_squares(whitened[binding], miss[binding])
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
        fit[used] = _least_squares(columns[:, used], target)
        (negative,) = (used & (fit <= 0)).nonzero()
        if not len(negative):
            return fit
        reach = amounts[negative] / np.maximum(amounts[negative] - fit[negative], 1e-300)
        used[negative[reach == reach.min()]] = False
        amounts = np.where(used, amounts + reach.min() * (fit - amounts), 0)


def _least_squares(matrix: Array, target: Array) -> Array:
    return _guarded(lambda a, b: np.linalg.lstsq(a, b, rcond=None)[0], matrix, target)


def _guarded(routine: Callable[..., T], *arrays: Array) -> T:
    # Given NaN or infinity, LAPACK may print a complaint or never return.
    if not all(map(all_finite, arrays)):
        raise Singular
    try:
        return routine(*arrays)
    except np.linalg.LinAlgError:
        raise Singular from None
