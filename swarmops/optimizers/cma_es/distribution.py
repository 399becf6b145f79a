"""The search distribution of CMA-ES, and how it learns.

The formulas are those of N. Hansen, "The CMA Evolution Strategy: A Tutorial" (2016), with negative
weights for the worse half of a generation (the active update). Samples come in mirrored pairs.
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
    """The constants of a run, which follow from the dimensionality and the population.

    Attributes:
        weights: w, from the best sample to the worst.
        mass: μ_eff, the number of samples that the positive weights amount to.
        rank_one, rank_many: c_1 and c_μ, the learning rates of the covariance.
        path, step_path: c_c and c_σ, those of the two evolution paths.
        damping: d_σ.
    """

    weights: Array
    mass: float
    rank_one: float
    rank_many: float
    path: float
    step_path: float
    damping: float

    @classmethod
    def of(cls, n: int, population: int) -> Rates:
        """Return the default rates."""
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
        good, bad = raw[: population // 2], raw[population // 2 :]
        mass, bad_mass = (float(part.sum() ** 2 / (part @ part)) for part in (good, bad))
        one = 2 / ((n + 1.3) ** 2 + mass)
        many = min(1 - one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        negative = min(1 + one / many, 1 + 2 * bad_mass / (mass + 2), (1 - one - many) / (n * many))
        step_path = (mass + 2) / (n + mass + 3)
        return cls(
            weights=np.concatenate([good / good.sum(), -negative * bad / bad.sum()]),
            mass=mass,
            rank_one=one,
            rank_many=many,
            path=(4 + mass / n) / (n + 4 + 2 * mass / n),
            step_path=step_path,
            damping=1 + step_path + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1),
        )


@attrs.define(eq=False)
class Gaussian:
    """The normal distribution N(mean, step² · covariance), over the coordinates of ``box``.

    Attributes:
        axes, lengths: B and D, the principal axes of the covariance as last worked out.
        path, step_path: p_c and p_σ.
        normal: z, the standard normal numbers behind the latest samples.
    """

    box: UnitBox
    mean: Array
    step: float
    rates: Rates
    covariance: Array
    axes: Array
    lengths: Array
    path: Array
    step_path: Array
    normal: Array
    generation: int = 0

    @classmethod
    def around(cls, box: UnitBox, x: Array, step: float, population: int) -> Gaussian:
        """Return a round distribution, centred on the position ``x``."""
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
    def degenerate(self) -> bool:
        """Whether the distribution has become too small, large or thin for float64."""
        shortest, longest = self.lengths[0], self.lengths[-1]
        return not (1e-15 < self.step * longest < 1e3 and shortest > 3e-8 * longest)

    def sample(self, normal: Array) -> Array:
        """Return a generation, as rows of the problem's positions."""
        self.normal = np.concatenate([normal, -normal])[: self.population]
        return self.box.positions(self.mean + self._scale() * self._shaped(self.normal))

    def learn(self, order: Array) -> None:
        """Adapt to the latest samples, given their numbers from best to worst."""
        rates, parents = self.rates, self.population // 2
        z = self.normal[order]
        y = self._shaped(z)
        shift = rates.weights[:parents] @ y[:parents]
        self.mean = self.mean + self._scale() * shift
        self.generation += 1
        steady = self._adapt_step(self.axes @ (rates.weights[:parents] @ z[:parents]))
        self._adapt_covariance(z, y, shift, steady)
        # The covariance changes slowly in many dimensions, where its axes are dear.
        if (
            self.generation % math.ceil(0.5 / (len(shift) * (rates.rank_one + rates.rank_many)))
            == 0
        ):
            variances, self.axes = np.linalg.eigh(self.covariance)
            self.lengths = np.sqrt(np.maximum(variances, 0))

    def _shaped(self, normal: Array) -> Array:
        shaped: Array = (normal * self.lengths) @ self.axes.T
        return shaped

    def _scale(self) -> Array | float:
        """Return the step, stretched along integers so that their neighbours stay in reach."""
        cell = self.box.cell
        if not cell.any():
            return self.step
        spread = _INTEGER_SPREAD * min(1.0, (4 / np.count_nonzero(cell)) ** 0.15)
        return np.fmax(self.step, spread * cell / np.sqrt(self.covariance.diagonal()))

    def _adapt_step(self, whitened_shift: Array) -> bool:
        """Lengthen the step if recent shifts agree. Return h_σ: False while it grows fast."""
        n, rate = len(self.mean), self.rates.step_path
        gain = math.sqrt(rate * (2 - rate) * self.rates.mass)
        self.step_path = (1 - rate) * self.step_path + gain * whitened_shift
        by_chance = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        length = math.sqrt(self.step_path @ self.step_path) / by_chance
        self.step *= math.exp(min(1, rate / self.rates.damping * (length - 1)))
        return length / math.sqrt(1 - (1 - rate) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)

    def _adapt_covariance(self, z: Array, y: Array, shift: Array, steady: bool) -> None:
        rates = self.rates
        share = rates.path * (2 - rates.path)
        self.path = (1 - rates.path) * self.path + steady * math.sqrt(share * rates.mass) * shift
        # Negative weights act on steps of a fixed length, which keeps the covariance positive.
        weights = rates.weights * np.where(rates.weights < 0, len(shift) / (z * z).sum(1), 1)
        lost = rates.rank_one * (1 - share * (not steady)) + rates.rank_many * rates.weights.sum()
        self.covariance *= 1 - lost
        self.covariance += (rates.rank_one * self.path)[:, None] * self.path
        self.covariance += (y.T * (rates.rank_many * weights)) @ y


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
        """Return the range of fitness over the last generations, if their violation is level."""
        recent = [*self.best[-generations:], self.median[-1]]
        low, high = min(recent), max(recent)
        level = len(recent) > generations and high[0] <= low[0]
        return high[1] - low[1] if level else math.inf

    def stalled(self) -> bool:
        """Tell whether the fitness is flat, has converged, or has long stopped improving."""
        if self.best[-3:] == self.median[-3:] == [self.best[-1]] * 3:
            return True
        if self.spread(self.window) <= 1e-13 * abs(self.best[-1][1]) < math.inf:
            return True
        return len(self.best) == 4 * self.window and all(
            self._typical(series, 1) >= self._typical(series, 3)
            for series in (self.best, self.median)
        )

    def _typical(self, series: list[list[float]], windows_ago: int) -> list[float]:
        return sorted(series[-windows_ago * self.window :][: self.window])[self.window // 2]
