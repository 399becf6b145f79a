"""The first points of a search by models, before these can choose any."""

import numpy as np

from swarmops.descent.coordinates import Coordinates, sizes_of
from swarmops.model.ranking import best_of
from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array
from swarmops.surrogates.known import Known

_LEAST_IN_NOISE = 0.1  # of the box around x0, since noise may hide all differences nearer to it
_STARTS = 30  # to choose among, for a further attempt


def fits_box(attempt: Attempt) -> bool:
    """Tell whether the box gives the scale, and does not dwarf the user's start."""
    if not attempt.starts:
        return True
    box = Coordinates.of_box(attempt)
    usual, given = (box.natural(attempt, x0) or box for x0 in (None, attempt.starts[0].x))
    return np.array_equal(usual.scale, given.scale)


def _first_box(attempt: Attempt) -> tuple[Array, Array]:
    """Return the corners of the first points. Given x0, they are about its size away from it."""
    if not attempt.starts:
        return attempt.focus or attempt.starting_box
    x0 = best_of(attempt.starts).x
    shares = sizes_of(x0) / np.maximum(attempt.span, 1e-300)
    least = _LEAST_IN_NOISE if attempt.noisy else 0
    reach = attempt.span * min(max(np.median(shares), least), 1 / 4)
    reach[attempt.integers] = np.maximum(reach[attempt.integers], 1)
    reach[attempt.choices] = attempt.span[attempt.choices]
    return np.maximum(x0 - reach, attempt.lower), np.minimum(x0 + reach, attempt.upper)


def first_design(attempt: Attempt, known: Known) -> Array:
    """Return a Latin hypercube clear of a box's faces. With nothing known, it has the centre."""
    shape = (max(int(np.count_nonzero(attempt.span)) + 2, attempt.width), attempt.dimensionality)
    shares = (np.argsort(attempt.rng.random(shape), axis=0) + attempt.rng.random(shape)) / shape[0]
    if not attempt.number and not attempt.starts:
        shares[0] = 0.5
    continuous = np.isin(np.arange(shape[1]), attempt.integers, invert=True)
    shares = np.where(continuous, 0.1 + 0.8 * shares, shares)
    return _within(attempt, known, _first_box(attempt), shares)


def far_start(attempt: Attempt, known: Known) -> Array:
    """Return a row of the random position that is farthest from all known ones."""
    shares = attempt.rng.random((_STARTS, attempt.dimensionality))
    x, chart = _within(attempt, known, attempt.starting_box, shares), known.charts[0]
    distances = np.linalg.norm(chart.points(x)[:, None] - chart.points(known.x), axis=2)
    return x[[distances.min(axis=1).argmax()]]


def _within(attempt: Attempt, known: Known, box: tuple[Array, Array], shares: Array) -> Array:
    """Return the positions at some shares of a box, in logarithms where bounds span decades."""
    (low, high), chart = box, known.charts[0]
    x = low + (high - low) * shares
    logs = chart.ordered[chart.logs]
    x[:, logs] = low[logs] * (high[logs] / low[logs]) ** shares[:, logs]
    x[:, attempt.integers] = x[:, attempt.integers].round()
    inside: Array = x.clip(attempt.lower, attempt.upper)
    return inside
