"""How suspect a fit looks: by a pattern in its residuals, and by its values."""

import numpy as np

from swarmops.descent.lock_step import Quadratic, solve_each
from swarmops.fitting.data_sets import of_rows
from swarmops.fitting.misfit import Misfit
from swarmops.support.arithmetic import Array

EXACT, SOUND, UNCLEAR, WEAK, PATTERNED, POOR = GRADES = range(6)
"""The residuals are only rounding; they look like noise; they may have a pattern, or a value is
ill determined; a value is at a bound, or a term could be left out; they have a pattern; they have
one and much of the data is not explained, or most of it is not and the fit is an odd one."""

_LAGS = (1, 2, 3)
_HINT, _PATTERN = 1.8, 3.2  # standard deviations of the residuals' correlations at those lags
_UNEXPLAINED, _HARDLY_EXPLAINED = 0.1, 0.5  # of the data's squares about its mean
_ROUNDING = 1e-24  # of the data's squares
_AT_BOUND = 0.1  # standard errors
_VAGUE = 0.1  # a standard error, as a share of the parameter's size
_STRONG = 5  # standard errors, for the height of a term


def by_residuals(
    misfit: Misfit, rows: Array, residuals: Array, is_odd: Array
) -> tuple[Array, Array]:
    """Return each fit's grade, and how clearly its residuals have a pattern, in deviations.

    Args:
        is_odd: Marks the fits whose residuals are much larger than those of most others; or,
            where there are no others to compare with, those that are weak.
    """
    data = misfit.data
    if misfit.loss is not None:
        residuals = residuals * misfit.loss(residuals)[1]
    points = residuals.view(data.y.dtype)
    if data.order is not None:
        order = np.broadcast_to(of_rows(data.order, rows), points.shape)
        points = np.take_along_axis(points, order, axis=1)
    squares, (whole, varying) = np.einsum("km,km->k", residuals, residuals), data.squares[:, rows]
    links = [np.einsum("km,km->k", points[:, lag:], points[:, :-lag].conj()).real for lag in _LAGS]
    # Fitting leaves neighbouring residuals a little opposed, so that is no sign of a pattern.
    expected = -len(misfit.model.parameters.free) / data.counts[rows]
    scores = np.sqrt(data.counts[rows]) * (np.array(links) / squares - expected)
    pattern = np.maximum(scores.sum(axis=0) / len(_LAGS) ** 0.5, abs(scores).max(axis=0) - 1)
    is_poor = ~(squares < _UNEXPLAINED * varying)
    grades = np.where(is_poor | (pattern > _HINT), UNCLEAR, SOUND)
    grades = np.where(pattern < _PATTERN, grades, np.where(is_poor, POOR, PATTERNED))
    grades[is_odd & (squares > _HARDLY_EXPLAINED * varying)] = POOR
    is_exact = squares <= max(_ROUNDING, misfit.model.noise**2) * whole
    return np.where(is_exact, EXACT, grades), np.where(is_exact, 0, pattern)


def by_values(
    misfit: Misfit, rows: Array, at: Array, local: Quadratic, variance: Array
) -> tuple[Array, Array, Array]:
    """Return each fit's grade, the doubt in each of its values, and whether one is near a bound."""
    model, parameters = misfit.model, misfit.model.parameters
    free, box = parameters.free, misfit.box.take(rows, parameters.free)
    z, moves = at[:, free], box.lower < box.upper
    errors = np.sqrt(abs(inverse_diagonals(local.curvature)) * variance[:, None])
    is_at_bound = (np.minimum(z - box.lower, box.upper - z) < _AT_BOUND * errors) & moves
    vagueness = np.fmin(errors / local.sizes, 1) * moves
    doubts = np.zeros_like(at)
    relative = vagueness / vagueness.max(axis=1, keepdims=True, initial=1e-300)
    doubts[:, free] = (0.1 + is_at_bound + relative) * moves
    doubts[:, parameters.integers], doubts[:, model.linear] = 1, 0
    is_weak = is_at_bound.any(axis=1) | bool(len(parameters.integers))
    strengths = np.zeros_like(at)
    strengths[:, free] = np.where(moves, np.fmax(abs(z) / errors, 0), np.inf)
    for term in model.terms:
        if len(heights := model.linear[term[model.linear]]):
            strength = strengths[:, heights].max(axis=1)
            is_weak |= strength < _STRONG
            doubts[:, term] *= (0.2 + _STRONG / (1 + strength))[:, None]
    grades = np.where(is_weak, WEAK, np.where((vagueness > _VAGUE).any(axis=1), UNCLEAR, SOUND))
    return grades, doubts, (is_at_bound & (box.lower < z) & (z < box.upper)).any(axis=1)


def inverse_diagonals(curvature: Array) -> Array:
    """Return the diagonal of each matrix's inverse, which is huge where there is none."""
    unit = np.broadcast_to(np.eye(curvature.shape[1]), curvature.shape)
    inverse = solve_each(curvature * (1 + 1e-13 * unit) + 1e-300 * unit, unit)
    return inverse.diagonal(axis1=1, axis2=2)
