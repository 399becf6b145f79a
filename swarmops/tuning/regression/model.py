"""A Bayesian linear model of scores: a smooth effect for each axis, and a few interactions.

How much each axis matters is estimated by D. J. C. MacKay's evidence updates (1992), so that the
few that do are learnt quickly among many. Scores are in units of their own noise.
"""

import itertools

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.tuning.regression.grid import Axis, LevelGrid

_WAVES = np.arange(1, 5)  # an effect is a sum of cosines, of which the faster are smaller
_TYPICAL = 0.15**2  # the variance of an effect, before any run
_INTERACTING = 6  # axes
_UPDATES = 4
_SWEEPS = 3


class Model:
    """Learns from blocks of runs, and proposes levels by Thompson sampling.

    The runs of a block share their problem and their seed, so only their differences count.
    """

    def __init__(self, grid: LevelGrid) -> None:
        self._grid = grid
        self._bases = [_basis(axis) for axis in grid.axes]
        self._lines = [basis[:, 0] for basis in self._bases]
        self._variances = np.full(len(grid.axes), _TYPICAL)
        self._pairs: list[tuple[int, int]] = []
        self._groups = np.repeat(range(len(grid.axes)), [basis.shape[1] for basis in self._bases])
        self._mean = np.zeros(len(self._groups))
        self._root = np.sqrt(_TYPICAL) * np.eye(len(self._mean))
        self._unit = 1.0

    @one_thread
    def fit(self, levels: Array, scores: Array, weights: Array) -> None:
        """Learn from ``(blocks, runs, axes)`` levels, their scores, and a weight for each block."""
        scores = scores - scores.mean(axis=1, keepdims=True)
        blocks, runs = scores.shape
        self._unit = float(np.sqrt(weights @ (scores**2).sum(1) / (weights.sum() * (runs - 1))))
        if not self._unit:
            return
        rows = levels.reshape(blocks * runs, -1)
        self._centre(rows, weights.repeat(runs))
        ordered = [i for i, axis in enumerate(self._grid.axes) if axis.places is not None]
        strongest = sorted(ordered, key=lambda i: -self._variances[i])[:_INTERACTING]
        self._pairs = list(itertools.combinations(strongest, 2))
        x = self._features(rows).reshape(blocks, runs, -1)
        root = np.sqrt(weights)[:, None]
        x = ((x - x.mean(axis=1, keepdims=True)) * root[..., None]).reshape(blocks * runs, -1)
        self._solve(x, (scores * root).ravel() / self._unit, weights.sum() * (runs - 1))

    @one_thread
    def sample(self, rng: np.random.Generator, count: int, caution: float) -> Array:
        """Return the best levels under each of ``count`` samples of the posterior."""
        noise = rng.standard_normal((count, len(self._mean)))
        return self._best(self._mean + noise @ self._root.T, caution)

    @one_thread
    def best(self, caution: float) -> Array:
        """Return the best levels under the posterior mean."""
        levels: Array = self._best(self._mean[None], caution)[0]
        return levels

    @one_thread
    def predict(self, rows: Array) -> Array:
        """Return the score of each row of levels, less a constant."""
        scores: Array = self._unit * self._features(rows) @ self._mean
        return scores

    @one_thread
    def sure_losses(self, rows: Array, base: Array) -> Array:
        """Return how much worse than ``base`` each row scores, less two standard deviations."""
        changes = self._unit * (self._features(rows) - self._features(base[None]))
        losses: Array = changes @ self._mean - 2 * np.linalg.norm(changes @ self._root, axis=1)
        return losses.clip(0)

    def _centre(self, rows: Array, weights: Array) -> None:
        """Centre each effect on the runs so far, so that a stage is judged at its usual levels."""
        counted = self._grid.active(rows) * weights[:, None]
        for index, basis in enumerate(self._bases):
            if total := counted[:, index].sum():
                basis -= counted[:, index] @ basis[rows[:, index]] / total

    def _features(self, rows: Array) -> Array:
        active = self._grid.active(rows)
        parts = [basis[rows[:, i]] * active[:, [i]] for i, basis in enumerate(self._bases)]
        return np.column_stack([*parts, *(parts[a][:, 0] * parts[b][:, 0] for a, b in self._pairs)])

    def _solve(self, x: Array, y: Array, freedom: float) -> None:
        gram, moments, main, noise = x.T @ x, x.T @ y, len(self._groups), 1.0
        for _ in range(_UPDATES):
            shared = [np.sqrt(self._variances[a] * self._variances[b]) / 2 for a, b in self._pairs]
            prior = np.concatenate([self._variances[self._groups], shared])
            self._root = np.linalg.inv(np.linalg.cholesky(gram / noise + np.diag(1 / prior))).T
            self._mean = self._root @ (moments @ self._root) / noise
            determined = 1 - (self._root**2).sum(axis=1) / prior
            # One pseudo-observation of the typical size keeps an axis's variance from reaching 0.
            squares = np.bincount(self._groups, self._mean[:main] ** 2) + _TYPICAL
            self._variances = squares / (np.bincount(self._groups, determined[:main]) + 1)
            noise = (((y - x @ self._mean) ** 2).sum() + 1) / (
                max(freedom - determined.sum(), 0) + 1
            )

    def _best(self, coefficients: Array, caution: float) -> Array:
        """Minimize each model one axis at a time. Leaving the default costs up to ``caution``."""
        costs = []
        for index, (axis, basis) in enumerate(zip(self._grid.axes, self._bases, strict=True)):
            moved = np.arange(len(basis)) != axis.default
            far = moved if axis.places is None else abs(axis.places - axis.places[axis.default])
            effects = coefficients[:, np.flatnonzero(self._groups == index)] @ basis.T
            costs.append(effects + caution * (moved + 2 * far) / 3)
        levels = np.column_stack([cost.argmin(axis=1) for cost in costs])
        joint = dict(zip(self._pairs, coefficients[:, len(self._groups) :].T, strict=True))
        for index in sorted({*itertools.chain(*joint)}) * _SWEEPS:
            active, slope = self._grid.active(levels), np.zeros(len(levels))
            for pair, strength in joint.items():
                if index in pair:
                    other = sum(pair) - index
                    slope += strength * self._lines[other][levels[:, other]] * active[:, other]
            levels[:, index] = (costs[index] + np.outer(slope, self._lines[index])).argmin(axis=1)
        return levels


def _basis(axis: Axis) -> Array:
    """Return a row of features for each level."""
    if axis.places is None:
        return 2 * np.eye(len(axis.values))
    waves: Array = np.sqrt(2) * np.cos(np.pi * axis.places[:, None] * _WAVES) / _WAVES**1.5
    return waves
