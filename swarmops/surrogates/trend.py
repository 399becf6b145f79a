"""A quadratic through the recent samples of CMA-ES, which ranks further generations for free."""

import numpy as np

from swarmops.model.ranking import level_of
from swarmops.model.solution import Solution
from swarmops.optimizers.cma_es.distribution import Gaussian
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular, solve_linear

_MOST_VARIABLES = 12  # since the time of a fit grows as their sixth power
_POINTS_PER_TERM = 4
_TRUSTED = 0.3  # the least correlation of predicted and measured ranks
_MOST_FREE = 6  # generations after each measured one
_LOW = 0.15  # of the way from a generation's best value to its median, if there is no noise


class Trend:
    """The quadratic of one distribution, and how well it has predicted new generations."""

    def __init__(self, gaussian: Gaussian) -> None:
        self._gaussian, n = gaussian, len(gaussian.mean)
        self._pairs = np.triu_indices(n + 1 if n <= _MOST_VARIABLES else 0)
        self._points, self._values = np.empty((0, n)), np.empty(0)
        self._coefficients: Array | None = None
        self._skill = 0.0

    def add(self, trials: list[Solution], blur: float) -> None:
        """Take the latest samples' solutions and their noise, as a share of their spread; refit."""
        values = np.array([level_of(each) for each in trials])
        if not len(self._pairs[0]) or not np.isfinite(values).all():
            self._skill = 0
            return
        gaussian, points = self._gaussian, self._gaussian.points()
        if self._coefficients is not None:
            ranks = np.argsort(np.argsort([self._terms(points) @ self._coefficients, values]))
            self._skill += (np.corrcoef(*ranks).item(1) - self._skill) / 2
        kept = max(_POINTS_PER_TERM * len(self._pairs[0]), 2 * len(points))
        self._points = np.concatenate([points, self._points])[:kept]
        self._values = np.concatenate([values, self._values])[:kept]
        self._frame = gaussian.mean, gaussian.axes / (gaussian.step * gaussian.lengths)
        terms = self._terms(self._points)
        excess = (self._values - values.min()) / (np.median(values) - values.min() or 1)
        # Far points count less, and so do high ones, as far as the noise lets them be told apart.
        low = min(1, _LOW + 2 * blur)
        weights = 1 / (1 + (terms * terms).mean(axis=1) + (excess / low) ** 2)
        matrix = (terms.T * weights) @ terms + 1e-3 * low**2 * np.eye(terms.shape[1])
        try:
            self._coefficients = solve_linear(matrix, weights * excess @ terms)
        except Singular:
            self._coefficients, self._skill = None, 0

    def extrapolate(self, rng: np.random.Generator) -> None:
        """Adapt the distribution to the quadratic, for more generations the better it predicts."""
        gaussian = self._gaussian
        for _ in range(round(_MOST_FREE * (self._skill - _TRUSTED) / (1 - _TRUSTED))):
            centre, whitening = self._frame
            is_near = np.mean(((gaussian.mean - centre) @ whitening) ** 2) < 2
            if is_near and not gaussian.degenerate:
                gaussian.sample(rng.standard_normal(gaussian.draws))
                gaussian.learn(np.argsort(self._terms(gaussian.points()) @ self._coefficients))

    def _terms(self, points: Array) -> Array:
        centre, whitening = self._frame
        z = np.column_stack([np.ones(len(points)), (points - centre) @ whitening])
        terms: Array = z[:, self._pairs[0]] * z[:, self._pairs[1]]
        return terms
