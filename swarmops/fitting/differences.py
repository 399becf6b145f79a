"""Models the cost of fits around their points, by finite differences or the user's Jacobian.

The *size* of a parameter is the move that would change the curve by as much as the data varies.
Each Jacobian tells the sizes, and those give the steps of the next, whatever the bounds say.

*Careful* differences are central, and come with a triangular factor in place of normal equations.
They take twice the curves, and resolve a problem with twice as many digits of ill-conditioning.
"""

import numpy as np

from swarmops.descent.lock_step import Descents, Quadratic
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.parameters import Box
from swarmops.support.arithmetic import Array

_FIRST_SIZE = 1e-3  # of the width, for a parameter that is nearly 0
_MOST_GROWTH = 1e4  # of a size from one step to the next, since bounds may be absurdly wide
_LINEAR_STEP = 1e-4  # any step is exact for a linear parameter, and a long one rounds less
_MOST_NOISE = 1e-2
_ROUNDING = 2e-16


def descents_from(
    misfit: Misfit,
    rows: Array,
    starts: Array,
    sizes: Array | None = None,
    *,
    is_careful: bool = False,
    box: Box | None = None,
) -> Descents:
    """Return lanes for the free parameters, from a start for each row, in its box or in another."""
    free = misfit.model.parameters.free
    own = misfit.box.take(rows, free) if box is None else box.take(np.arange(len(rows)), free)
    lower, upper, width = own.lower, own.upper, own.width
    signal, noise = scales(misfit, rows)

    def linearize(lanes: Array, z: Array, sizes: Array | None) -> Quadratic:
        at, widths, magnitudes = z, width[lanes], abs(z)
        if len(free) < starts.shape[1]:
            at = starts[lanes]
            at[:, free] = z
        if sizes is None:
            sizes = np.minimum(np.maximum(magnitudes, np.minimum(_FIRST_SIZE * widths, 1)), widths)
        ends = probes(misfit, z, lower[lanes], upper[lanes], sizes, noise[lanes], is_careful)
        reach = np.minimum(widths, _MOST_GROWTH * np.maximum(sizes, 1))
        local = _quadratic(misfit, rows[lanes], at, ends, signal[lanes], is_careful)
        np.fmin(local.sizes, np.maximum(reach, magnitudes), out=local.sizes)
        return local

    return Descents(linearize, starts[:, free], lower, upper, width, sizes)


def scales(misfit: Misfit, rows: Array) -> tuple[Array, Array]:
    """Return the squares by which each data set varies, and the model's noise as a share of that.

    Both are columns. A large offset adds nothing to the first, but much rounding to the second.
    """
    (whole, varying), noise = misfit.data.squares[:, rows, None], misfit.model.noise
    contrast = np.minimum(np.maximum(varying / whole, (noise / _MOST_NOISE) ** 2), 1)
    contrast = np.where(varying > 1e-28 * whole, contrast, 1)
    return np.where(whole > 0, contrast * whole, 1), noise / np.sqrt(contrast)


def probes(
    misfit: Misfit,
    z: Array,
    lower: Array,
    upper: Array,
    sizes: Array,
    noise: Array,
    is_careful: bool,
) -> Array:
    """Return ``(1 or 2, rows, free)`` coordinates, at which each free parameter is probed."""
    model, rounding = misfit.model, _ROUNDING * abs(z)
    noise = np.fmin(np.maximum(noise, rounding / sizes), _MOST_NOISE)
    steps = np.maximum(sizes * (np.cbrt if is_careful else np.sqrt)(noise), 4 * rounding)
    if len(model.linear):
        linear = np.searchsorted(model.parameters.free, model.linear)
        steps[:, linear] = np.maximum(steps, _LINEAR_STEP * np.maximum(sizes, abs(z)))[:, linear]
    above = upper - z
    steps = np.minimum(steps, np.maximum(above, z - lower) / 2)
    first = np.where(above < steps, z - steps, z + steps)
    if not is_careful:
        return np.asarray(first[None])
    opposite, half = 2 * z - first, (z + first) / 2
    return np.array([first, np.where((lower <= opposite) & (opposite <= upper), opposite, half)])


def changes(misfit: Misfit, rows: Array, at: Array, ends: Array) -> Array:
    """Return the residuals, and then their slope along each free parameter times its first step."""
    model, free = misfit.model, misfit.model.parameters.free
    n = len(free)
    if model.jacobian is not None:
        slopes = misfit.curves(rows, at[:, None], model.jacobian)[:, 0].swapaxes(1, 2)
        rates = model.parameters.slopes(model.parameters.values(at))
        steps = rates[:, free] * (ends[0] - at[:, free])
        slopes = misfit.data.weighed(np.ascontiguousarray(slopes[:, free] * steps[..., None]), rows)
        return np.concatenate([misfit.columns(rows, misfit.curves(rows, at[:, None])), slopes], 1)
    points = at[:, None].repeat(1 + n * len(ends), axis=1)
    for number, end in enumerate(ends):
        points[:, 1 + n * number + np.arange(n), free] = end
    columns = misfit.columns(rows, misfit.curves(rows, points))
    if len(ends) == 1:
        return columns
    # The slope of the parabola through the three values, or of a line if one is undefined.
    near, far = (ends - at[:, free])[..., None]
    first, second = columns[:, 1 : n + 1], columns[:, n + 1 :]
    both = (first * far - second * (near * near / far)) / (far - near)
    if not np.isfinite(both).all():
        either = np.where(np.isfinite(first), first, second * near / far)
        both = np.where(np.isfinite(both), both, either)
    return np.concatenate([columns[:, :1], both], axis=1)


def _quadratic(
    misfit: Misfit, rows: Array, at: Array, ends: Array, signal: Array, is_careful: bool
) -> Quadratic:
    _, count, n = ends.shape
    products, losses = np.empty((count, n + 1, n + 1)), np.empty(count)
    factor = np.zeros_like(products) if is_careful else None
    for part in misfit.parts(count, 1 + n * len(ends)):
        columns = changes(misfit, rows[part], at[part], ends[:, part])
        if misfit.loss is not None:
            costs, weights, _ = misfit.loss(columns[:, 0])
            losses[part] = costs.sum(axis=1)
            columns *= np.sqrt(weights)[:, None]
        own = np.matmul(columns, columns.swapaxes(1, 2), out=products[part])
        if not np.isfinite(own).all():  # a slope that is undefined counts as 0
            is_lost = ~np.isfinite(own.diagonal(axis1=1, axis2=2))
            columns[is_lost] = 0
            np.matmul(columns, columns.swapaxes(1, 2), out=own)
            own[is_lost[:, 0], 0, 0] = losses[part][is_lost[:, 0]] = np.inf
        if factor is not None:
            found = np.asarray(np.linalg.qr(np.roll(columns, -1, axis=1).swapaxes(1, 2), "r"))
            factor[part, : found.shape[1]] = found
    steps = ends[0] - at[:, misfit.model.parameters.free]
    inverse, squares = np.where(steps != 0, 1 / steps, 0), products[:, 0, 0]
    curvature = products[:, 1:, 1:] * inverse[:, :, None] * inverse[:, None, :]
    if factor is not None:
        factor[:, :, :n] *= inverse[:, None]
    sizes = np.sqrt((signal + squares[:, None]) / curvature.diagonal(axis1=1, axis2=2))
    cost = squares.copy() if misfit.loss is None else losses
    return Quadratic(cost, products[:, 0, 1:] * inverse, curvature, sizes, factor)
