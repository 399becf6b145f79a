"""The search distribution of CMA-ES, its update, and the stagnation tests for restarts.

The formulas are those of N. Hansen, "The CMA Evolution Strategy: A Tutorial" (2016), with negative
weights for the worse half of a generation (the active update). Samples come in mirrored pairs.
Two rates differ from the tutorial's, and are as in pycma: c_σ = (μ_eff + 2) / (n + μ_eff + 3), and
c_μ = min(1 − c_1, 2 (μ_eff − 1.75 + 1 / μ_eff) / ((n + 2)² + μ_eff)).
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from swarmops.model.solution import Solution
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.support.arithmetic import Array

_INTEGER_SPREAD = 0.25  # the least standard deviation of an integer variable


def usual_population(dimensionality: int) -> int:
    """Return the tutorial's default size of a generation, λ."""
    return 4 + int(3 * math.log(max(dimensionality, 1)))


@attrs.frozen(eq=False)
class Rates:
    """The strategy parameters of CMA-ES, which follow from the dimensionality and the population.

    Attributes:
        weights: The recombination weights, from the best sample to the worst.
        mu_eff: The effective number of parents, 1 / Σ w² over the positive weights.
        c_1, c_mu: The learning rates of the rank-one and rank-μ updates of the covariance.
        c_c, c_sigma: The learning rates of the evolution paths p_c and p_σ.
        d_sigma: The damping of the step-size update.
    """

    weights: Array
    mu_eff: float
    c_1: float
    c_mu: float
    c_c: float
    c_sigma: float
    d_sigma: float

    @classmethod
    def of(cls, n: int, population: int) -> Rates:
        """Return the default rates."""
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
        good, bad = raw[: population // 2], raw[population // 2 :]
        mu_eff, mu_eff_minus = (float(part.sum() ** 2 / (part @ part)) for part in (good, bad))
        c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        negative = min(
            1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)
        )
        c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
        return cls(
            weights=np.concatenate([good / good.sum(), -negative * bad / bad.sum()]),
            mu_eff=mu_eff,
            c_1=c_1,
            c_mu=c_mu,
            c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),
            c_sigma=c_sigma,
            d_sigma=1 + c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1),
        )


@attrs.define(eq=False)
class Gaussian:
    """The distribution N(mean, step² · C), with C = ``covariance``, in the coordinates of ``box``.

    Attributes:
        axes, lengths: B and D, from the latest eigendecomposition of the covariance, B D² Bᵀ.
        p_c, p_sigma: The evolution paths of the covariance and of the step size.
        normal: z, the standard normal numbers behind the latest samples.
    """

    box: UnitBox
    mean: Array
    step: float
    rates: Rates
    covariance: Array
    axes: Array
    lengths: Array
    p_c: Array
    p_sigma: Array
    normal: Array
    generation: int = 0

    @classmethod
    def around(cls, box: UnitBox, x: Array, step: float, population: int) -> Gaussian:
        """Return an isotropic distribution, centred on the position ``x``."""
        mean, n = box.point(x), len(box.free)
        shape = np.eye(n), np.eye(n), np.ones(n)
        paths = np.zeros(n), np.zeros(n)
        return cls(box, mean, step, Rates.of(n, population), *shape, *paths, np.empty((0, n)))

    @property
    def population(self) -> int:
        """The number of samples in a generation."""
        return len(self.rates.weights)

    @property
    def draws(self) -> tuple[int, int]:
        """The shape of the standard normal numbers that ``sample`` needs."""
        return (self.population + 1) // 2, len(self.mean)

    @property
    def size(self) -> float:
        """The geometric mean of the standard deviations along the principal axes."""
        return self.step * float(np.exp(np.log(self.lengths).mean()))

    @property
    def degenerate(self) -> bool:
        """Whether the distribution has become too small, large or ill-conditioned for float64."""
        shortest, longest = self.lengths[0], self.lengths[-1]
        return not (1e-15 < self.step * longest < 1e3 and shortest > 3e-8 * longest)

    def sample(self, normal: Array) -> Array:
        """Return a generation, as rows of the problem's positions."""
        self.normal = np.concatenate([normal, -normal])[: self.population]
        return self.box.positions(self.points())

    def points(self) -> Array:
        """Return the latest samples in the coordinates of the box, until ``learn`` is called."""
        points: Array = self.mean + self._scale() * self._shaped(self.normal)
        return points

    def learn(self, order: Array) -> None:
        """Update the mean, step size and covariance, given the samples' indices, best first."""
        rates, parents = self.rates, self.population // 2
        z = self.normal[order]
        y = self._shaped(z)
        shift = rates.weights[:parents] @ y[:parents]
        self.mean = self.mean + self._scale() * shift
        self.generation += 1
        h_sigma = self._adapt_step(self.axes @ (rates.weights[:parents] @ z[:parents]))
        self._adapt_covariance(z, y, shift, h_sigma)
        # Decompose less often in high dimensions, where it is costly and C changes slowly.
        if self.generation % math.ceil(0.5 / (len(shift) * (rates.c_1 + rates.c_mu))) == 0:
            variances, self.axes = np.linalg.eigh(self.covariance)
            self.lengths = np.sqrt(np.maximum(variances, 0))

    def _shaped(self, normal: Array) -> Array:
        shaped: Array = (normal * self.lengths) @ self.axes.T
        return shaped

    def _scale(self) -> Array | float:
        """Return the step size, raised for integer variables so that adjacent values get tried."""
        cell = self.box.cell
        if not (integers := np.count_nonzero(cell)):
            return self.step
        spread = _INTEGER_SPREAD * min(1.0, (4 / integers) ** 0.15)
        return np.fmax(self.step, spread * cell / np.sqrt(self._variances()))

    def _variances(self) -> Array:
        return self.covariance.diagonal()

    def _adapt_step(self, whitened_shift: Array) -> bool:
        """Apply cumulative step-size adaptation. Return h_σ, which is False while p_σ is long."""
        n, rate = len(self.mean), self.rates.c_sigma
        gain = math.sqrt(rate * (2 - rate) * self.rates.mu_eff)
        self.p_sigma = (1 - rate) * self.p_sigma + gain * whitened_shift
        expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        length = math.sqrt(self.p_sigma @ self.p_sigma) / expected_norm
        self.step *= math.exp(min(1, rate / self.rates.d_sigma * (length - 1)))
        return length / math.sqrt(1 - (1 - rate) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)

    def _adapt_covariance(self, z: Array, y: Array, shift: Array, h_sigma: bool) -> None:
        rates = self.rates
        share = rates.c_c * (2 - rates.c_c)
        self.p_c = (1 - rates.c_c) * self.p_c + h_sigma * math.sqrt(share * rates.mu_eff) * shift
        # Negative weights act on steps of a fixed length, which keeps C positive definite.
        weights = rates.weights * np.where(rates.weights < 0, len(shift) / (z * z).sum(1), 1)
        decay = rates.c_1 * (1 - share * (not h_sigma)) + rates.c_mu * rates.weights.sum()
        self.covariance *= 1 - decay
        self.covariance += (rates.c_1 * self.p_c)[:, None] * self.p_c
        self.covariance += (y.T * (rates.c_mu * weights)) @ y


@attrs.define(eq=False)
class History:
    """The best and the median ``[violation, fitness]`` of recent generations, to spot a stall."""

    window: int
    best: list[list[float]] = attrs.Factory(list)
    median: list[list[float]] = attrs.Factory(list)

    @classmethod
    def of(cls, gaussian: Gaussian) -> History:
        """Return an empty history, with a window long enough for the distribution to adapt."""
        return cls(10 + 30 * len(gaussian.mean) // gaussian.population)

    def record(self, best: Solution, median: Solution) -> None:
        """Add a generation."""
        self.best.append([best.violation, best.fitness])
        self.median.append([median.violation, median.fitness])
        del self.best[: -4 * self.window], self.median[: -4 * self.window]

    def spread(self, generations: int) -> float:
        """Return the range of the last generations' best fitness and the latest median fitness.

        It is inf if the history is shorter than ``generations``, or if the violations differ.
        """
        recent = [*self.best[-generations:], self.median[-1]]
        low, high = min(recent), max(recent)
        level = len(recent) > generations and high[0] <= low[0]
        return high[1] - low[1] if level else math.inf

    def stalled(self) -> bool:
        """Tell whether the fitness is flat, has converged, or has long stopped improving."""
        if self.best[-3:] == self.median[-3:] == [self.best[-1]] * 3:
            return True
        flat = 1e-13 * abs(self.best[-1][1])
        if self.spread(1) <= flat and self.spread(self.window) <= flat < math.inf:  # cheapest first
            return True
        return len(self.best) == 4 * self.window and all(
            self._window_median(series, 1) >= self._window_median(series, 3)
            for series in (self.best, self.median)
        )

    def _window_median(self, series: list[list[float]], windows_ago: int) -> list[float]:
        return sorted(series[-windows_ago * self.window :][: self.window])[self.window // 2]
