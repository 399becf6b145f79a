"""Confidence intervals of one fit: of a value by its profile, and of the curve by its slopes."""

import attrs
import numpy as np

from swarmops.descent.lock_step import Quadratic
from swarmops.fitting.data_sets import ONE_ROW, DataSets
from swarmops.fitting.differences import changes, descents_from, probes, scales
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.results.uncertainty import directions
from swarmops.support.arithmetic import Array

_MOST_TRIALS = 60
_STEPS = 100
_PRECISION = 1e-5  # of the end of an interval, as a share of its distance
_GROWTH = 4  # the most by which one trial lies farther out than the last
_FLAT_PART = 1e-4  # of a prediction's slopes, beyond which it depends on what is not determined


def profile(misfit: Misfit, at: Array, index: int, cost: float, rise: float) -> tuple[float, float]:
    """Return the coordinates of a parameter at which the least cost is higher by ``rise``.

    The other parameters are fitted again at each trial. A bound that comes first is the end.
    """
    local = _careful_model(misfit, at)
    free = misfit.model.parameters.free
    root = directions(misfit, ONE_ROW, local)[0][0]
    column, valley = root @ root[place := int(np.searchsorted(free, index))], np.zeros(len(at))
    valley[free], reach = np.nan_to_num(column / column[place]), np.sqrt(column[place] * rise)
    valley[index] = 1
    reach = reach if 0 < reach < misfit.box.width[0, index] else misfit.box.width[0, index] / 100
    low, high = (
        _end(misfit, at, index, side * valley, reach, cost, rise, local.sizes) for side in (-1, 1)
    )
    return low, high


def _careful_model(misfit: Misfit, at: Array) -> Quadratic:
    sizes = descents_from(misfit, ONE_ROW, at[None]).model.sizes
    return descents_from(misfit, ONE_ROW, at[None], sizes, is_careful=True).model


def _end(
    misfit: Misfit,
    at: Array,
    index: int,
    valley: Array,
    distance: float,
    cost: float,
    rise: float,
    sizes: Array,
) -> float:
    """Walk along the valley. The root of the rise grows almost in proportion to the distance."""
    side, box, free = valley[index], misfit.box, misfit.model.parameters.free
    bound = float((box.upper if side > 0 else box.lower)[0, index])
    room, inside = abs(bound - at[index]), at
    (near, near_root), (far, far_root) = (0.0, 0.0), (np.inf, np.inf)
    for number in range(_MOST_TRIALS if room else 0):
        distance = min(distance, room)
        starts = np.array([inside + (distance - near) * valley, inside]).clip(box.lower, box.upper)
        starts[:, index] = bound if distance == room else at[index] + side * distance
        pinned = box.take(ONE_ROW.repeat(2))
        pinned.lower[:, index] = pinned.upper[:, index] = starts[:, index]
        descents = descents_from(
            misfit, ONE_ROW.repeat(2), starts, sizes.repeat(2, 0), is_careful=True, box=pinned
        )
        descents.run(_STEPS, 0, _PRECISION * rise / 10, lambda costs: costs.min().repeat(2), 1e-6)
        root = np.sqrt(max(descents.model.cost.min() - cost, 0) / rise)
        if root < 1:
            if distance == room:
                break
            reached = starts[0]
            reached[free] = descents.at[descents.model.cost.argmin()]
            valley, inside = (reached - inside) / (distance - near), reached
            near, near_root = distance, root
        else:
            far, far_root = distance, root
        if abs(root - 1) < _PRECISION or far - near < _PRECISION * near:
            return float(at[index] + side * distance)
        if far == np.inf:
            distance *= min(1 / max(root, 1e-9), _GROWTH) * (1 + 0.05 * number)
        else:  # halving now and then keeps the false position from creeping
            share = (1 - near_root) / (far_root - near_root) if number % 3 < 2 else 0.5
            distance = near + (far - near) * min(
                max(share, 1e-3 if far_root < np.inf else 0.5), 1 - 1e-6
            )
    return bound if far == np.inf else float(at[index] + side * far)


def curve_errors(misfit: Misfit, at: Array, x: object, shape: tuple[int, ...]) -> Array:
    """Return the standard error of the curve at some x, flat, for residuals of variance 1.

    A complex point has one for its real part, and then one for its imaginary part.
    """
    local = _careful_model(misfit, at)
    root, flat, _ = (each[0] for each in directions(misfit, ONE_ROW, local))
    free, model = misfit.model.parameters.free, misfit.model
    box, z = misfit.box.take(ONE_ROW, free), at[None, free]
    ends = probes(misfit, z, box.lower, box.upper, local.sizes, scales(misfit, ONE_ROW)[1], True)
    blank = np.zeros((1, int(np.prod(shape))), misfit.data.y.dtype)
    elsewhere = Misfit(
        attrs.evolve(model, shape=shape, jacobian=None), DataSets(x, blank), misfit.box
    )
    steps = (ends[0] - z)[0]
    slopes = changes(elsewhere, ONE_ROW, at[None], ends)[0, 1:].T / np.where(steps, steps, np.inf)
    errors, scaled = np.linalg.norm(slopes @ root, axis=1), slopes * local.sizes
    limit = max(_FLAT_PART, 10 * model.noise**0.3) * np.linalg.norm(scaled, axis=1).max(initial=0)
    errors[np.linalg.norm(scaled @ flat, axis=1) > limit] = np.inf
    return np.asarray(errors)
