"""A Gaussian process over noisy scores, so that neighbouring candidates share their evidence.

The formulas are those of C. E. Rasmussen and C. K. I. Williams (2006), with a Matérn 3/2 kernel.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.problem import Problem
from swarmops.optimizers.lus import LUS

_MOST_POINTS = 200
_LEADERS = 10
_JITTER = 1e-6
_LOG_LIMITS = (-7.0, 3.0)
_LOG_STEP = 0.5


class Surrogate:
    """Predicts the mean score at any point of a unit cube, and how uncertain that is.

    Its hyperparameters, a length per axis, the noise of one run and the variance of the signal,
    are refined in each ``fit``. Predictions are on an inner scale that keeps the scores' order.
    """

    def __init__(self, dimensionality: int) -> None:
        self._logs = np.log([*[0.3] * dimensionality, 0.1, 1.0])
        self._fits = 0

    def fit(self, points: Array, means: Array, runs: Array, seed: int) -> None:
        """Learn from the mean score and the number of runs at each point."""
        kept = self._relevant(points, means)
        self._points, runs = points[kept], runs[kept]
        self._warp = _Warp(means[kept])
        likelihood = _Likelihood(self._points, self._warp.values, runs)
        for _ in range(1 if self._fits else 3):
            self._logs = likelihood.refine(self._logs, seed + self._fits)
            self._fits += 1
        self._whiten = np.linalg.inv(np.linalg.cholesky(likelihood.covariance(self._logs)))
        self._weights = self._whiten @ self._warp.values

    def estimates(self, points: Array, caution: float = 0.0) -> Array:
        """Return the predicted scores, plus ``caution`` standard deviations."""
        mean, variance, _ = self._predict(points)
        return self._warp.undo(mean + caution * np.sqrt(variance))

    def promising(self, points: Array, runs: int, optimism: float) -> Iterator[int]:
        """Yield, for ever, the point whose score could be lowest.

        Each one counts as if it had been given ``runs`` runs, so that the picks spread out
        (T. Desautels, A. Krause and J. Burdick, 2014). A close contender may come up repeatedly.
        """
        mean, variance, explained = self._predict(points)
        noise = np.exp(self._logs[-2]) / runs + _JITTER
        planned = np.empty((0, len(points)))
        while True:
            pick = int(np.argmin(mean - optimism * np.sqrt(variance)))
            yield pick
            shared = _kernel(points[pick : pick + 1], points, self._logs)[0]
            shared -= explained[:, pick] @ explained + planned[:, pick] @ planned
            planned = np.vstack([planned, shared / np.sqrt(variance[pick] + noise)])
            variance = np.maximum(variance - planned[-1] ** 2, 0)

    def _predict(self, points: Array) -> tuple[Array, Array, Array]:
        explained = self._whiten @ _kernel(self._points, points, self._logs)
        variance = np.maximum(np.exp(self._logs[-1]) - (explained**2).sum(axis=0), 0)
        return self._weights @ explained, variance, explained

    def _relevant(self, points: Array, means: Array) -> Array:
        """Pick the best points and the neighbours of the very best, since the cost is cubic."""
        order = np.argsort(means, kind="stable")
        offsets = (points[:, None] - points[order[:_LEADERS]]) / np.exp(self._logs[:-2])
        nearest = np.argsort((offsets**2).sum(axis=2).min(axis=1), kind="stable")
        ranks = np.minimum(np.argsort(order), np.argsort(nearest))
        return np.argsort(ranks, kind="stable")[:_MOST_POINTS]


class _Warp:
    """Standardizes scores, and compresses the poor ones lest their cliffs shape the model."""

    def __init__(self, scores: Array) -> None:
        self._knee = np.quantile(scores, 0.1)
        self._unit = (np.median(scores) - self._knee) or np.ptp(scores) or 1.0
        above = (scores - self._knee) / self._unit
        warped = np.minimum(above, 0) + np.log1p(np.maximum(above, 0))
        self._mean, self._deviation = warped.mean(), warped.std() or 1.0
        self.values = (warped - self._mean) / self._deviation

    def undo(self, values: Array) -> Array:
        warped = values * self._deviation + self._mean
        above = np.minimum(warped, 0) + np.expm1(warped.clip(0, 100))
        scores: Array = self._knee + self._unit * above
        return scores


class _Likelihood(Problem):
    """The negative log marginal likelihood, as a problem in the logs of the hyperparameters."""

    def __init__(self, points: Array, values: Array, runs: Array) -> None:
        self._points, self._values, self._runs = points, values, runs

    def refine(self, logs: Array, seed: int) -> Array:
        """Return better hyperparameters nearby. Small steps keep a few points from misleading."""
        self.lower_bound = np.maximum(logs - _LOG_STEP, _LOG_LIMITS[0])
        self.upper_bound = np.minimum(logs + _LOG_STEP, _LOG_LIMITS[1])
        return LUS(self).optimize(x0=logs, max_evaluations=3 * len(logs), seed=seed).x

    def covariance(self, logs: Array) -> Array:
        covariance = _kernel(self._points, self._points, logs)
        covariance[np.diag_indices(len(covariance))] += np.exp(logs[-2]) / self._runs + _JITTER
        return covariance

    def fitness(self, x: Any) -> float:
        # With the values as a last row, the factor's last row is L⁻¹y: NumPy has no triangular solve.
        count = len(self._values)
        bordered = np.full((count + 1, count + 1), 1e12)
        bordered[:count, :count] = self.covariance(x)
        bordered[count, :count] = bordered[:count, count] = self._values
        factor = np.linalg.cholesky(bordered)
        return float(
            (factor[count, :count] ** 2).sum() / 2 + np.log(factor.diagonal()[:count]).sum()
        )


def _kernel(first: Array, second: Array, logs: Array) -> Array:
    first, second = (points * (np.sqrt(3) / np.exp(logs[:-2])) for points in (first, second))
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    distance = np.sqrt(np.maximum(squares, 0))
    kernel: Array = (1 + distance) * np.exp(logs[-1] - distance)
    return kernel
