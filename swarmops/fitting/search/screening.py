"""Picks good starts among many candidates, for the price of a few curves each.

A random candidate is mostly wrong in its heights and offsets, which hides whether its shape is
right. So the parameters in which the model is linear are fitted before a candidate is judged. That
takes one curve with those at a base value, and one more for each of them.
"""

import numpy as np

from swarmops.descent.lock_step import solve_each
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.parameters import Box
from swarmops.support.arithmetic import Array

_RIDGE = 1e-12
_INSIDE = 0.02  # of the width: how far from a bound a fitted parameter starts at most
_REWEIGHINGS = 3


def best_of_each(misfit: Misfit, rows: Array, candidates: Array) -> Array:
    """Return the best of ``(rows, count, n)`` candidates for each row, with fitted heights."""
    _, count, n = candidates.shape
    each, flat, linear = rows.repeat(count), candidates.reshape(-1, n).copy(), misfit.model.linear
    box = misfit.box.take(each, linear)
    base, steps = base_of(box)
    products = np.concatenate(
        [
            _products(misfit, each[part], stencil(flat[part], linear, base[part], steps[part]))
            for part in misfit.parts(len(each), len(linear) + 1)
        ]
    )
    wanted = base + np.nan_to_num(_amounts(products)) * steps
    allowed = np.minimum(np.maximum(wanted, box.lower), box.upper)
    amounts = np.where(steps != 0, (allowed - base) / steps, 0)
    changes = 2 * products[:, 0, 1:] + np.einsum("kij,kj->ki", products[:, 1:, 1:], amounts)
    costs = np.fmin(products[:, 0, 0] + np.einsum("ki,ki->k", amounts, changes), np.inf)
    # On a bound of 0, a height would take all effect from the rest of its term.
    margin = _INSIDE * (box.high - box.low)
    flat[:, linear] = allowed + np.minimum(np.maximum(allowed - wanted, -margin), margin)
    best: Array = flat[costs.reshape(-1, count).argmin(axis=1) + count * np.arange(len(rows))]
    return best


def base_of(box: Box) -> tuple[Array, Array]:
    """Return base values of linear parameters, and a step from each that stays in the box.

    The base is near 0, or a large term would round the others away.
    """
    base = np.clip(0, box.low, box.high)
    return base, (np.where(box.high - base >= base - box.low, box.high, box.low) - base) / 2


def stencil(candidates: Array, linear: Array, base: Array, steps: Array) -> Array:
    """Return each candidate with some linear parameters at their base, and after each step."""
    points = candidates[:, None].repeat(len(linear) + 1, axis=1)
    points[:, :, linear] = base[:, None]
    points[:, 1 + np.arange(len(linear)), linear] += steps
    return points


def _products(misfit: Misfit, rows: Array, points: Array) -> Array:
    """Return the scalar products of the residuals and their changes. A loss makes them robust."""
    columns = misfit.columns(rows, misfit.curves(rows, points))
    products: Array = columns @ columns.swapaxes(1, 2)
    if misfit.loss is not None:
        for _ in range(_REWEIGHINGS):
            residuals = columns[:, 0] + np.einsum("kc,kcm->km", _amounts(products), columns[:, 1:])
            losses, weights, _ = misfit.loss(residuals)
            products = (columns * weights[:, None]) @ columns.swapaxes(1, 2)
        products[:, 0, 0] += (losses - weights * residuals**2).sum(axis=1)
    return products


def _amounts(products: Array) -> Array:
    """Return the multiples of the changes that leave the least residuals."""
    matrix = products[:, 1:, 1:].copy()
    count, size, _ = matrix.shape
    diagonal = matrix.reshape(count, size * size)[:, :: size + 1]
    diagonal += _RIDGE * diagonal + 1e-300
    return -solve_each(matrix, products[:, 1:, :1])[..., 0]
