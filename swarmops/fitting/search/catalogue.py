"""Curves that serve all data sets, since those share their x. A matrix product compares them."""

from collections.abc import Iterator

import numpy as np

from swarmops.fitting.data_sets import ONE_ROW
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.search.screening import base_of, stencil
from swarmops.support.arithmetic import Array

_SCORES_AT_ONCE = 2**17
_REMEMBERED = 12  # starts of each data set, which it is not given again
_TYPICAL = 32  # data sets that tell the scale of all
_INDEPENDENT = 1e-16  # of its squares must be left of a column, after the others are taken out


class Library:
    """Whole curves with their coordinates, above all those that were fitted to other data sets.

    Attributes:
        size: How many it holds.
    """

    def __init__(self, misfit: Misfit, capacity: int) -> None:
        self._data = data = misfit.data.evened
        self.size, self._at = 0, np.empty((capacity, len(misfit.model.parameters)))
        y = data.weighed(data.y[:, None].copy(), np.arange(len(data)))[:, 0]
        # Around a typical data set and in its units, float32 is enough, and twice as fast.
        some = y[:: 1 + len(y) // _TYPICAL]
        self._centre = np.median(some, axis=0)
        self._unit = np.median(abs(some - self._centre).max(axis=1)) or abs(some).max() or 1.0
        self._y = self._extended(y, 1)
        self._curves = np.empty((capacity, self._y.shape[1]), np.float32)
        self._used = np.full((len(y), _REMEMBERED), capacity)

    def add(self, at: Array, curves: Array, owners: Array | None = None) -> None:
        """Enter curves while there is room. A data set does not get its own as a start."""
        count = min(len(at), len(self._at) - self.size)
        entries = self._extended(self._data.weighed(curves[:count, None].copy(), ONE_ROW)[:, 0], 0)
        squares = np.einsum("km,km->k", entries, entries)
        entries[~np.isfinite(squares)] = 0
        entries[:, -1] = -np.fmin(squares, 1e38) / 2  # so the nearest has the largest product
        places = np.arange(self.size, self.size + count)
        self._at[places], self._curves[places], self.size = at[:count], entries, self.size + count
        if owners is not None:
            self._use(owners[:count], places)

    def nearest(self, rows: Array, counts: Array, most: int) -> Array:
        """Return so many coordinates for each row: the nearest of the ``most`` first, but new."""
        size = min(self.size, most)
        found, firsts = np.empty(counts.sum(), np.intp), np.cumsum(counts) - counts
        for part in _parts(len(rows), size):
            own, lines = rows[part], np.arange(len(rows[part]))
            scores = self._y[own] @ self._curves[:size].T
            users, places = (self._used[own] < size).nonzero()
            scores[users, self._used[own[users], places]] = -np.inf
            for number in range(counts[part].max()):
                best, is_wanted = scores.argmax(axis=1), counts[part] > number
                scores[lines, best] = -np.inf
                found[firsts[part][is_wanted] + number] = best[is_wanted]
                self._use(own[is_wanted], best[is_wanted])
        return np.asarray(self._at[found])

    def _use(self, rows: Array, places: Array) -> None:
        self._used[rows] = np.column_stack([places, self._used[rows, :-1]])

    def _extended(self, weighed: Array, last: float) -> Array:
        rows = np.empty((len(weighed), weighed.shape[1] + 1), np.float32)
        rows[:, :-1], rows[:, -1] = (weighed - self._centre) / self._unit, last
        return rows


def best_shapes(
    misfit: Misfit, candidates: Array, linear: Array, targets: Array, groups: int
) -> Array:
    """Return, for each target curve, the index of the best candidate in each of some groups.

    A candidate is judged with some linear parameters at their best. Only the last of them keeps to
    its bounds, which is enough to tell a peak from a dip.
    """
    data, size = misfit.data.evened, len(candidates) // groups
    box = misfit.model.parameters.box(1).take(ONE_ROW, linear)
    base, steps = base_of(box)
    columns = misfit.shared_curves(stencil(candidates[: size * groups], linear, base, steps))
    columns[:, 1:] -= columns[:, :1].copy()
    columns = data.weighed(columns, ONE_ROW)
    is_valid = np.einsum("kcm,kcm->k", columns, columns) < np.inf
    columns[~is_valid] = 0
    fixed, lengths = columns[:, 0].copy(), _orthonormalize(columns)
    squares = np.where(is_valid, lengths[0] ** 2, np.inf)
    if len(linear):
        ends = (np.array([box.lower[0, -1], box.upper[0, -1]]) - base[0, -1]) / (steps[0, -1] or 1)
        least, most = np.einsum("km,km->k", fixed, columns[:, -1]) + np.outer(
            np.sort(ends), lengths[-1]
        )
    axes, best = columns.swapaxes(0, 1).reshape(-1, columns.shape[2]).T, []
    y = data.weighed(targets[:, None].copy(), ONE_ROW)[:, 0]
    for part in _parts(len(y), axes.shape[1]):
        products = (y[part] @ axes).reshape(-1, len(linear) + 1, size * groups)
        scores = np.einsum("kcp,kcp->kp", products[:, 1:], products[:, 1:])
        scores += 2 * products[:, 0] - squares
        if len(linear):
            scores -= (products[:, -1] - products[:, -1].clip(least, most)) ** 2
        best.append(scores.reshape(-1, groups, size).argmax(axis=2))
    return np.asarray(np.concatenate(best) + size * np.arange(groups))


def _orthonormalize(columns: Array) -> Array:
    """Make all columns but the first orthonormal, and take them out of the first (Gram-Schmidt).

    Returns:
        The length that was left of each column, ``(columns, candidates)``.
    """
    lengths = np.empty(columns.shape[1::-1])
    for index in [*range(1, columns.shape[1]), 0]:
        column, others = columns[:, index], columns[:, 1 : index or None]
        before = np.einsum("km,km->k", column, column)
        column -= np.einsum("kc,kcm->km", np.einsum("kcm,km->kc", others, column), others)
        left = np.einsum("km,km->k", column, column)
        lengths[index] = np.sqrt(left)
        if index:
            column *= np.where(left > _INDEPENDENT * before, 1 / lengths[index], 0)[:, None]
    return lengths


def _parts(rows: int, width: int) -> Iterator[slice]:
    step = max(64, _SCORES_AT_ONCE // width)
    return (slice(first, first + step) for first in range(0, rows, step))
