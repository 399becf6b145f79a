"""A Gaussian process over noisy scores, so that neighbouring candidates share their evidence.

The formulas are those of C. E. Rasmussen and C. K. I. Williams (2006), with a Matérn 5/2 kernel.
"""

from typing import Any

import numpy as np

from swarmops.model.problem import Problem
from swarmops.optimizers.single_agent.lus import LUS
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread

_MOST_POINTS = 200
_LEADERS = 10
_VALLEY = 30  # how many of the best points estimate the correlation between parameters
_JITTER = 1e-6
_LEAST_SPREAD = 1e-3
_LEAST_UNIT = 1e-4
_LOG_LIMITS = (-7.0, 3.0)
_LOG_STEP = 0.5
_FIRST_REFINEMENTS = 3


class ScoreModel:
    """Predicts the mean score at any point of a unit cube, and how uncertain that is.

    Its hyperparameters, a length per axis, the noise of one run and the variance of the signal,
    are refined in each ``fit`` that brings new runs.
    """

    def __init__(self, dimensionality: int) -> None:
        self._logs = np.log([*[0.3] * dimensionality, 0.1, 1.0])
        self._fits = 0
        self._runs = 0

    @one_thread
    def fit(self, points: Array, means: Array, runs: Array, background: float, seed: int) -> Array:
        """Learn from the mean score and the number of runs at each point, and estimate them.

        Far from the points, the prediction is ``background``: the score of a blind guess.
        """
        best = np.argsort(means, kind="stable")
        expected = self.estimates(points) if self._fits else means
        self._shear = _decorrelation(points[best[:_VALLEY]])
        kept = self._relevant(points @ self._shear, means, expected)
        self._points = points[kept] @ self._shear
        self._warp = _Warp(means[kept], background)
        values = self._warp.apply(means[kept])
        likelihood = _Likelihood(self._points, values, runs[kept])
        has_news, self._runs = runs.sum() > self._runs, runs.sum()
        for _ in range(int(has_news) if self._fits else _FIRST_REFINEMENTS):
            self._logs = likelihood.refine(self._logs, seed + self._fits)
            self._fits += 1
        self._whiten = np.linalg.inv(np.linalg.cholesky(likelihood.covariance(self._logs)))
        self._weights = self._whiten @ values
        estimates = self.estimates(points)
        # A point that was left out of the fit is never rated better than its own mean.
        return np.where(kept, estimates, np.maximum(estimates, means))

    @one_thread
    def estimates(self, points: Array, optimism: float = 0.0) -> Array:
        """Return the predicted scores, less ``optimism`` standard deviations."""
        explained = self._whiten @ _kernel(self._points, points @ self._shear, self._logs)
        variance = np.maximum(np.exp(self._logs[-1]) - (explained**2).sum(axis=0), 0)
        return self._warp.undo(self._weights @ explained - optimism * np.sqrt(variance))

    def _relevant(self, points: Array, means: Array, expected: Array) -> Array:
        """Choose the points to fit, at cubic cost: the best by mean or estimate, and those near."""
        leaders = points[_ranks(expected) < _LEADERS]
        offsets = (points[:, None] - leaders) / np.exp(self._logs[:-2])
        distances = (offsets**2).sum(axis=2).min(axis=1)
        ranks = np.min([2 * _ranks(means), _ranks(expected), _ranks(distances)], axis=0)
        return _ranks(ranks) < _MOST_POINTS


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(values, kind="stable"))


def _decorrelation(points: Array) -> Array:
    """Return the matrix that removes most of the points' correlation, and keeps their spread."""
    count, dimensionality = points.shape
    spread = points.std(axis=0) + _LEAST_SPREAD
    standard = (points - points.mean(axis=0)) / spread
    correlation = standard.T @ standard / (count + dimensionality)  # few points count for less
    np.fill_diagonal(correlation, 1)
    variances, axes = np.linalg.eigh(correlation)
    matrix: Array = (axes / np.sqrt(variances)) @ axes.T * spread / spread[:, None]
    return matrix


class _Warp:
    """Output warping: maps good scores to −2 and the background to 0, and compresses bad ones."""

    def __init__(self, scores: Array, background: float) -> None:
        self._good = np.quantile(scores, 0.1)
        self._unit = max(background - self._good, np.median(scores) - self._good)
        if self._unit < _LEAST_UNIT:
            self._unit = max(np.ptp(scores), _LEAST_UNIT)

    def apply(self, scores: Array) -> Array:
        above = (scores - self._good) / self._unit
        values: Array = (np.minimum(above, 0) + np.log1p(np.maximum(above, 0))) * 2 / np.log(2) - 2
        return values

    def undo(self, values: Array) -> Array:
        warped = (values + 2) * np.log(2) / 2
        above = np.minimum(warped, 0) + np.expm1(warped.clip(0, 100))
        scores: Array = self._good + self._unit * above
        return scores


class _Likelihood(Problem):
    """The negative log marginal likelihood, as a problem in the logs of the hyperparameters."""

    def __init__(self, points: Array, values: Array, runs: Array) -> None:
        self._points, self._values, self._runs = points, values, runs

    def refine(self, logs: Array, seed: int) -> Array:
        """Return better hyperparameters nearby. The step is limited, against overfitting."""
        self.lower_bound = np.maximum(logs - _LOG_STEP, _LOG_LIMITS[0])
        self.upper_bound = np.minimum(logs + _LOG_STEP, _LOG_LIMITS[1])
        return LUS(self).optimize(x0=logs, max_evaluations=3 * len(logs), seed=seed).x

    def covariance(self, logs: Array) -> Array:
        covariance = _kernel(self._points, self._points, logs)
        covariance[np.diag_indices(len(covariance))] += np.exp(logs[-2]) / self._runs + _JITTER
        return covariance

    def fitness(self, x: Any) -> float:
        # NumPy has no triangular solve, but with y as a last row, the factor's last row is L⁻¹y.
        count = len(self._values)
        bordered = np.full((count + 1, count + 1), 1e30)
        bordered[:count, :count] = self.covariance(x)
        bordered[count, :count] = bordered[:count, count] = self._values
        factor = np.linalg.cholesky(bordered)
        return float(
            (factor[count, :count] ** 2).sum() / 2 + np.log(factor.diagonal()[:count]).sum()
        )


def _kernel(first: Array, second: Array, logs: Array) -> Array:
    first, second = (points * (np.sqrt(5) / np.exp(logs[:-2])) for points in (first, second))
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    distance = np.sqrt(np.maximum(squares, 0))
    kernel: Array = (1 + distance + distance**2 / 3) * np.exp(logs[-1] - distance)
    return kernel
