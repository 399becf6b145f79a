"""The covariance of fitted values, and which of them the data does not determine."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmops.descent.lock_step import Quadratic, solve_each
from swarmops.fitting.differences import scales
from swarmops.fitting.misfit import Misfit
from swarmops.support.arithmetic import Array

_MOST_INFLATION = 1e6  # of a variance by correlations, for forward differences to be good enough
_CLEAR = 10  # times the error of the differences, for a direction to have an effect
_MOST_SCATTER = 2  # the median residual over the scale of a loss, for its error bars to hold


class Spread(NamedTuple):
    """How far the free coordinates of each fit can move, if its residuals have a variance of 1.

    Attributes:
        inverse: That of the curvature, without the directions in which the cost is flat.
        is_idle: Marks the coordinates that have no effect.
        is_tied: Marks those that take part in a flat direction together with others.
        is_rough: Marks the fits for which all this needs careful differences.
    """

    inverse: Array
    is_idle: Array
    is_tied: Array
    is_rough: Array

    def put(self, rows: Array, other: Spread) -> None:
        """Overwrite some rows."""
        for part, new in zip(self, other, strict=True):
            part[rows] = new


def from_curvature(curvature: Array, noise: float) -> Spread:
    """Invert normal equations. Where they are nearly singular, the result is NaN and rough."""
    own = curvature.diagonal(axis1=1, axis2=2)
    unit = np.broadcast_to(np.eye(own.shape[1]), curvature.shape)
    inverse = solve_each(curvature * (1 + 1e-14 * unit) + 1e-300 * unit, unit)
    inflation = inverse.diagonal(axis1=1, axis2=2) * own
    is_fine = (inflation > 0.5) & (inflation < min(_MOST_INFLATION, 1e-4 / noise**0.5))
    is_rough = np.asarray(~is_fine.all(axis=1))
    inverse[~((inflation > 0.5) & (inflation < 1e-3 / noise)).all(axis=1)] = np.nan
    return Spread(inverse, np.zeros(own.shape, bool), np.zeros(own.shape, bool), is_rough)


def from_factor(misfit: Misfit, rows: Array, local: Quadratic) -> Spread:
    """Find the flat directions of careful differences, and invert the curvature on the rest."""
    root, flat, is_idle = directions(misfit, rows, local)
    is_tied = np.linalg.norm(flat, axis=2) > _least_effect(misfit, rows) ** 0.4
    return Spread(
        root @ root.swapaxes(1, 2), is_idle, is_tied & ~is_idle, np.zeros(len(rows), bool)
    )


def directions(misfit: Misfit, rows: Array, local: Quadratic) -> tuple[Array, Array, Array]:
    """Return a root of the inverse curvature, the flat directions, and the idle coordinates.

    The directions are columns, in units of the sizes. In those units and the data's, every column
    of the Jacobian has the same error, so one limit tells what is flat.
    """
    signal = np.sqrt(scales(misfit, rows)[0] + local.cost[:, None] + 1e-300)
    least = _least_effect(misfit, rows)
    scaled = np.asarray(local.factor)[:, :-1, :-1] * (local.sizes / signal)[:, None]
    is_idle = np.linalg.norm(scaled, axis=1) <= least
    if not scaled.size:
        return scaled, scaled, is_idle
    _, effects, axes = np.linalg.svd(np.where(is_idle[:, None], 0, np.nan_to_num(scaled)))
    axes, is_flat = axes.swapaxes(1, 2), (effects <= least)[:, None]
    root = np.where(is_flat, 0, axes / effects[:, None]) * (local.sizes / signal)[..., None]
    return root, np.where(is_flat, axes, 0), is_idle


def _least_effect(misfit: Misfit, rows: Array) -> Array:
    return np.asarray(np.minimum(_CLEAR * scales(misfit, rows)[1] ** (2 / 3), 0.01))


def variances(misfit: Misfit, at: Array, costs: Array, absolute_sigma: bool) -> tuple[Array, Array]:
    """Return the rise of each cost at one standard error, and the factor of its inverse curvature.

    For plain squares, both are the variance of a residual. For a robust loss they follow from the
    variance of an M-estimate, mean(ψ²) / mean(ψ')², where ψ is half the slope of the loss. Both are
    infinite if the loss takes most points for outliers, since too few are left to tell ψ'.
    """
    data = misfit.data
    freedom = freedom_of(misfit)
    rises = np.ones(len(at)) if absolute_sigma else np.where(freedom > 0, costs / freedom, np.inf)
    factors, (rows,) = rises.copy(), (costs < np.inf).nonzero()
    if misfit.loss is None or not len(rows):
        return rises, factors
    residuals = misfit.columns(rows, misfit.curve_of_each(rows, at[rows]))[:, 0]
    _, weights, bends = misfit.loss(residuals)
    _, at_zero, _ = misfit.loss(np.zeros(1))
    left_out = at_zero * (residuals.shape[1] - data.counts[rows])
    weight, bend = ((each.sum(axis=1) - left_out) / data.counts[rows] for each in (weights, bends))
    bend = np.maximum(bend, 0)
    if not absolute_sigma:
        robust = ((weights * residuals) ** 2).sum(axis=1) / np.maximum(freedom[rows], 0) / bend
        rises[rows] = robust
    factors[rows] = rises[rows] * weight / bend
    outliers = (abs(residuals) > _MOST_SCATTER * misfit.loss.scale).sum(axis=1)
    unknown = rows[2 * outliers > data.counts[rows]]
    rises[unknown] = factors[unknown] = np.inf
    return rises, factors


def freedom_of(misfit: Misfit) -> Array:
    """Return each data set's count of numbers, less the parameters that are fitted to it."""
    return np.asarray(misfit.data.counts - (misfit.box.lower < misfit.box.upper).sum(axis=1))
