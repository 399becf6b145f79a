"""NumPy's linear algebra, guarded: a matrix that cannot be used raises ``Singular``."""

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


def inverse(matrices: Array) -> Array:
    """Return the inverse of a matrix, or of each of a stack."""
    return _guarded(np.linalg.inv, matrices)


def solve_linear(matrix: Array, target: Array) -> Array:
    """Return x such that matrix @ x = target."""
    return _guarded(np.linalg.solve, matrix, target)


def eigen(matrix: Array) -> tuple[Array, Array]:
    """Return the rising eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
    return _guarded(np.linalg.eigh, matrix)


def triangular_factor(matrix: Array) -> Array:
    """Return the R of a QR decomposition."""
    return _guarded(lambda a: np.asarray(np.linalg.qr(a, "r")), matrix)


def solve_nearest(matrix: Array, target: Array) -> Array:
    """Return the shortest x for which matrix @ x is nearest to the target."""
    return _guarded(lambda a, b: np.linalg.lstsq(a, b, rcond=None)[0], matrix, target)


def _guarded(routine: Callable[..., T], *arrays: Array) -> T:
    # Given NaN or infinity, LAPACK may print a complaint or never return.
    if not all(map(all_finite, arrays)):
        raise Singular
    try:
        return routine(*arrays)
    except np.linalg.LinAlgError:
        raise Singular from None
