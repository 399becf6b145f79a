"""CMA-ES on a noisy problem: steps and generations grow when the noise drowns their differences.

One point of a generation is evaluated twice, and the two values are compared with the spread of
all. The estimate of the optimum is the recent centre of the distribution, which averages over many
evaluations, and not the point with the luckiest value. While a quadratic that was fitted to recent
points predicts a new generation well, it also ranks some further ones, which cost no evaluations.
"""

import numpy as np

from swarmops.model.solution import Solution
from swarmops.optimizers.cma_es.distribution import Gaussian, Rates
from swarmops.optimizers.sizes import LARGEST_GENERATION
from swarmops.stages.base import Attempt, Steps, order_of
from swarmops.stages.option_odds import OptionOdds
from swarmops.stages.qp import Singular, solve_linear
from swarmops.support.arithmetic import Array

_SMOOTHING = 0.3
_WINDOW = 12  # generations whose noise is judged together
_GENERATIONS = 50  # that the budget must pay for; that of a noisy run never changes
_BLURRED, _DROWNED = 0.25, 0.5  # the noise as a share of the interquartile range; at most about 0.7
_WIDENING = 0.7  # of the log of the step size, for each generation and unit of that share
_WIDEST = 0.03  # a share of the box; beyond it, ruggedness may be what blurs the values
_RECENT = 5  # generations that are compared with as many before them
_MOST_FOR_TREND = 12  # variables, since the time of a fit grows as their sixth power
_POINTS_PER_TERM = 4
_TRUSTED = 0.6  # the least correlation of predicted and measured ranks
_MOST_FREE = 6  # generations after each measured one


def follow_through_noise(attempt: Attempt, gaussian: Gaussian) -> Steps[None]:
    """Adapt the distribution until it collapses, or the fitness is flat."""
    centre, level, noise = gaussian.mean, (np.inf, np.inf), _Noise()
    trend, options = _Trend(gaussian), OptionOdds(attempt)
    while not gaussian.degenerate:
        # Noise would choose both of a mirrored pair, which cancel, and the step would dwindle.
        normal = attempt.rng.standard_normal((gaussian.population, len(centre)))
        x = options.drawn(gaussian.sample(normal))
        *trials, again = yield np.concatenate([x, x[:1]])
        trend.add(trials)
        gaussian.learn(order := order_of(trials))
        options.learn(x[order])
        best, low, median, high, worst = (
            trials[order[(len(order) - 1) * quarter // 4]] for quarter in range(5)
        )
        centre = centre + _SMOOTHING * (gaussian.mean - centre)
        level = median.violation, median.fitness
        if level <= attempt.memory.get("level", level):  # that of the best finished attempt
            attempt.run.batch.recommended = options.likeliest(
                gaussian.box.positions(centre[None])[0]
            )
        if not best.better_than(worst):
            break
        noise.record(abs(again.fitness - trials[0].fitness), low, median, high)
        can_grow = (
            2 * x.size <= LARGEST_GENERATION and 2 * len(x) * _GENERATIONS < attempt.run.budget
        )
        if noise.drowns and can_grow:
            gaussian.rates = Rates.of(len(centre), 2 * len(x))
            noise.shares.clear()
        if (widening := noise.widening()) > 1 and 0 < gaussian.size < _WIDEST:
            gaussian.step *= min(widening, _WIDEST / gaussian.size)
        trend.extrapolate(attempt.rng)
    attempt.memory["level"] = min(level, attempt.memory.get("level", level))


class _Noise:
    """The noise of the latest generations, as shares of their spread, and their median fitness."""

    def __init__(self) -> None:
        self.shares: list[float] = []
        self._medians: list[float] = []

    def record(self, error: float, low: Solution, median: Solution, high: Solution) -> None:
        """Add a generation, given the gap between two values of one point, and its quartiles."""
        spread = abs(high.fitness - low.fitness)
        self.shares.append(error / spread if 0 < spread < np.inf and error < np.inf else 0)
        self._medians.append(median.fitness)
        del self.shares[:-_WINDOW], self._medians[: -2 * _RECENT]

    @property
    def drowns(self) -> bool:
        """Whether the order of a generation has long been mostly luck."""
        return len(self.shares) == _WINDOW and bool(np.median(self.shares) > _DROWNED)

    def widening(self) -> float:
        """Return a factor for the step size, so that differences show again once progress stops."""
        if len(self.shares) < _RECENT or len(self._medians) < 2 * _RECENT:
            return 1
        before, now = np.reshape(self._medians, (2, _RECENT))
        if (now[:, None] < before).mean() > 0.75:
            return 1
        excess = min(np.median(self.shares[-_RECENT:]), 0.7) - _BLURRED
        return float(np.exp(_WIDENING * excess))


class _Trend:
    """A quadratic through the latest samples of a distribution, and how well it has predicted."""

    def __init__(self, gaussian: Gaussian) -> None:
        self._gaussian, n = gaussian, len(gaussian.mean)
        self._pairs = np.triu_indices(n + 1 if n <= _MOST_FOR_TREND else 0)
        self._points, self._values = np.empty((0, n)), np.empty(0)
        self._coefficients: Array | None = None
        self._skill = 0.0

    def add(self, trials: list[Solution]) -> None:
        """Take the solutions of the distribution's latest samples, and fit anew."""
        values = np.array([each.fitness if each.feasible else np.inf for each in trials])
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
        weights = 1 / (
            1 + (terms * terms).mean(axis=1) + excess**2
        )  # far or high points count less
        matrix = (terms.T * weights) @ terms + 1e-3 * np.eye(terms.shape[1])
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
