"""Hands the curvature that one descent has learnt to a descent of a like problem.

Learning it takes most of the steps of a smooth, ill-conditioned descent. A curvature is kept as a
row: its lower triangle, scaled to a trace of 1. NaN pads it, since only continuous variables count.
"""

import math

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread

_MOST_VARIABLES = 20
_FLATTEST = 1e-10
_POWER = 0.8  # of a neighbour's curvature, which is right only in part
_FEWEST = 4  # to judge by
_HELPS = 0.75  # the share of the ill-conditioning that a neighbour's curvature may leave


def row_size(dimensionality: int) -> int:
    """Return the length of a row; 0 if it would take too much room."""
    return dimensionality * (dimensionality + 1) // 2 * (dimensionality <= _MOST_VARIABLES)


def as_row(matrix: Array | None, dimensionality: int) -> Array:
    """Return a curvature as a row, which is all NaN if there is none."""
    row = np.full(row_size(dimensionality), np.nan)
    if matrix is not None and len(row) and np.isfinite(matrix).all():
        triangle = matrix[np.tril_indices(len(matrix))] / matrix.trace()
        row[: len(triangle)] = triangle
    return row


def to_begin_with(row: Array) -> Array:
    """Return the matrix that a descent near the place of a row should begin with."""
    (values,), (axes,) = _decomposed(row[None])
    matrix: Array = axes * values**_POWER @ axes.T
    return matrix


@one_thread
def are_alike(points: Array, rows: Array) -> bool:
    """Tell whether the curvature at a point is much like that at the nearest other point.

    Where kinks meet, it is that of the last few that a descent has crossed, and only misleads.
    """
    if len(rows) < _FEWEST or np.ptp(np.isfinite(rows).sum(axis=1)):
        return False
    distances = ((points[:, None] - points) ** 2).sum(axis=2)
    np.fill_diagonal(distances, np.inf)
    (values, axes), nearest = _decomposed(rows), distances.argmin(axis=1)
    whitening = (axes * values[:, None] ** (-_POWER / 2))[nearest].transpose(0, 2, 1)
    left = np.linalg.svd(whitening @ (axes * values[:, None] ** 0.5), compute_uv=False) ** 2
    before, after = (np.median(np.log(each).std(axis=1)) for each in (values, left))
    return bool(after < _HELPS * before)


def _decomposed(rows: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of rows with equally many numbers."""
    size = math.isqrt(2 * int(np.isfinite(rows[0]).sum()))
    below = np.tril_indices(size)
    matrices = np.zeros((len(rows), size, size))
    matrices[:, below[0], below[1]] = np.nan_to_num(rows[:, : len(below[0])])
    values, axes = np.linalg.eigh(matrices)
    return values.clip(_FLATTEST), axes
