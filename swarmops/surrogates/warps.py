"""Rising maps of the fitness and the constraints, among which a model picks the likeliest."""

from typing import NamedTuple

import numpy as np

from swarmops.support.arithmetic import Array

_KNEES = np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 1e6])  # where a warp turns logarithmic
_FARTHEST = 1e8  # from the least value. Both are in units of the median distance from that


class Warps(NamedTuple):
    """Each warp of each output. NaN stays NaN.

    Attributes:
        values: ``(outputs, warps, points)``.
        limits: The least and the greatest value that is allowed, ``(outputs, warps, 2)``.
        log_slopes: The logarithm of each warp's slope at each value.
    """

    values: Array
    limits: Array
    log_slopes: Array

    @classmethod
    def of(cls, values: Array, limits: Array) -> "Warps":
        """Return logarithms of the distance from beyond the lowest value, or beyond the highest.

        Args:
            values: A row for each output, the fitness first.
            limits: A row of two for each, with NaN where there is none.
        """
        (outputs, count), both = values.shape, np.hstack([values, limits])
        signs = np.array([1, -1])[:, None, None]
        least = np.fmin.reduce(signs * both, axis=2, keepdims=True)
        excess = signs * both - least
        ordered = np.sort(excess[..., :count])
        median = ordered[:, np.arange(outputs), (values == values).sum(axis=1) // 2, None]
        widest = np.fmax.reduce(excess, axis=2, keepdims=True)
        unit = np.where(median > 0, median, np.where(widest > 0, widest, 1))
        excess = np.minimum(excess / unit, _FARTHEST)[:, :, None]

        # One more is the logarithm of a cost, or of the ratio in a constraint "ratio - 1".
        natural = (least + (np.arange(outputs) > 0)[:, None]) / unit
        natural = np.where(natural > 0, natural.clip(1e-9, _KNEES[-1]), _KNEES[-1])
        knees = np.dstack([np.broadcast_to(_KNEES, (2, outputs, len(_KNEES))), natural])[..., None]

        # At the end itself a sharp knee has a huge slope, which would always make it likeliest.
        floored = np.fmax(excess[..., :count], (ordered[..., 1:2] / unit)[..., None].clip(0, 1))
        warped = np.hstack(list(signs[..., None] * np.log1p(excess / knees)))
        log_slopes = -np.hstack(list(np.log(floored + knees) + np.log(unit)[..., None]))
        return cls(warped[..., :count], warped[..., count:], log_slopes)
