"""Data sets of one length, as flat arrays with a row for each, and the weighing of their points."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.problems.fit_input import Observations, bridged, whiteners
from swarmops.support.arithmetic import Array

ONE_ROW = np.zeros(1, np.intp)
"""The rows of a lone data set."""

_OUTLYING = 0.1  # the share of the points at each end that may be outliers


class OwnX(NamedTuple):
    """Predictors that differ between the data sets.

    Attributes:
        values: Shape ``(data sets, ...)``, where the rest is what the model gets for one of them.
        lengths: If the data sets differ in length, that of each. The rest of its row is padding.
    """

    values: Array
    lengths: Array | None = None

    def take(self, rows: Array | slice) -> OwnX:
        """Return those of some data sets."""
        return OwnX(self.values[rows], None if self.lengths is None else self.lengths[rows])

    def of_one(self, row: int, shape: tuple[int, ...]) -> tuple[Array, tuple[int, ...]]:
        """Return those of one data set without padding, and the shape of its curve."""
        if self.lengths is None:
            return self.values[row], shape
        return self.values[row, ..., : self.lengths[row]], (int(self.lengths[row]),)


@attrs.frozen(eq=False, slots=False)
class DataSets:
    """The data of some fits.

    Attributes:
        x: What the model gets for all of them, or an ``OwnX``.
        y: Real or complex, ``(data sets, points)``; 0 where a point is left out.
        sigma: A row for each data set or one for all, with inf where a point is left out; or None.
        covariance: That of the points of any one data set, or None.
        has_outliers: Whether a robust loss expects some.
    """

    x: Any
    y: Array
    sigma: Array | None = None
    covariance: Array | None = None
    has_outliers: bool = False

    @classmethod
    def of_one(cls, given: Observations) -> DataSets:
        """Return a single data set."""
        sigma = None if given.sigma is None else given.sigma.reshape(1, -1)
        return cls(given.x, given.y.reshape(1, -1), sigma, given.covariance)

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Array) -> DataSets:
        """Return some of the data sets."""
        sigma = None if self.sigma is None else of_rows(self.sigma, rows)
        return attrs.evolve(self, x=self.x_of(rows), y=self.y[rows], sigma=sigma)

    def x_of(self, rows: Array) -> Any:
        """Return the predictors for a curve of each of some data sets."""
        return self.x.take(rows) if isinstance(self.x, OwnX) else self.x

    @functools.cached_property
    def gaps(self) -> Array | None:
        """Marks the points that are left out, in the shape of ``sigma``; None if there are none."""
        gaps = None if self.sigma is None else np.isinf(self.sigma)
        return gaps if gaps is not None and gaps.any() else None

    @property
    def left_out(self) -> Array:
        """How many points of each data set are, apart from padding."""
        gaps = np.zeros(len(self), int) + (0 if self.gaps is None else self.gaps.sum(axis=1))
        lengths = self.x.lengths if isinstance(self.x, OwnX) else None
        return np.asarray(gaps if lengths is None else gaps - (self.y.shape[1] - lengths))

    @functools.cached_property
    def counts(self) -> Array:
        """How many real numbers each data set has. A complex point counts as two."""
        left_out = 0 if self.gaps is None else self.gaps.sum(axis=1)
        points: Array = np.full(len(self), self.y.shape[1]) - left_out
        return points * (2 if self.y.dtype.kind == "c" else 1)

    @functools.cached_property
    def squares(self) -> Array:
        """Each data set's weighted sum of squares about 0, and about its mean: ``(2, sets)``."""
        y = self.y
        if self.has_outliers:
            y = self.blanked(np.arange(len(self)), self._smoothed[:, None])[:, 0]
        mean = y.sum(axis=1) * (2 if y.dtype.kind == "c" else 1) / self.counts
        both = np.stack([y, y - mean[:, None]], axis=1)
        weighed = self.weighed(both, np.arange(len(self)))
        squares: Array = np.einsum("kcm,kcm->ck", weighed, weighed)
        return squares

    @functools.cached_property
    def order(self) -> Array | None:
        """Sorts the points by their one predictor, in a row for each or all; None if needless."""
        x = self.x.values if isinstance(self.x, OwnX) else self.x
        axes = 1 + isinstance(self.x, OwnX)
        if not isinstance(x, np.ndarray) or x.ndim != axes or x.shape[-1] != self.y.shape[1]:
            return None
        is_sorted = self.covariance is not None or (np.diff(x) >= 0).all()
        return None if is_sorted else np.argsort(np.atleast_2d(x), axis=1, kind="stable")

    def blanked(self, rows: Array, curves: Array) -> Array:
        """Return ``(rows, c, points)`` curves with 0 at the points that are left out."""
        gaps = self.gaps
        return curves if gaps is None else np.where(of_rows(gaps, rows)[:, None], 0, curves)

    def weighed(self, values: Array, rows: Array) -> Array:
        """Return values ``(rows, c, points)`` in units of their noise, as real numbers.

        The values may be overwritten. Points that are left out become 0, even if they were NaN.
        """
        if self.sigma is not None:
            values /= of_rows(self.sigma, rows)[:, None]
        if self.gaps is not None:
            np.copyto(values, 0, where=of_rows(self.gaps, rows)[:, None])
        if self.covariance is not None:
            values = values @ of_rows(self._whiteners, rows)
        return values.view(np.float64)

    @functools.cached_property
    def evened(self) -> DataSets:
        """A rough copy in which all weigh their points alike, without own gaps or wild outliers."""
        if self.sigma is None or len(self.sigma) == 1:
            return attrs.evolve(self, y=self._smoothed) if self.has_outliers else self
        weights = 1 / self.sigma
        weights = (weights / weights.max(axis=1, keepdims=True)).mean(axis=0, keepdims=True)
        return DataSets(self.x, self._smoothed, 1 / weights, self.covariance)

    @functools.cached_property
    def _smoothed(self) -> Array:
        """The data with its gaps bridged, and any outliers drawn in to near the other points."""
        y = self.y if self.gaps is None else bridged(self.y, self.gaps)
        if not self.has_outliers:
            return y
        parts = y.view(float).reshape(*y.shape, -1)  # the real and any imaginary ones
        low, high = np.quantile(parts, [_OUTLYING, 1 - _OUTLYING], axis=1, keepdims=True)
        return np.asarray(parts.clip(2 * low - high, 2 * high - low).view(y.dtype)[..., 0])

    @functools.cached_property
    def _whiteners(self) -> Array:
        gaps = np.zeros((1, self.y.shape[1]), bool) if self.gaps is None else self.gaps
        return whiteners(np.asarray(self.covariance), gaps)


def of_rows(table: Array, rows: Array) -> Array:
    """Return some rows of a table, or its only row if all data sets share it."""
    return table if len(table) == 1 else table[rows]
