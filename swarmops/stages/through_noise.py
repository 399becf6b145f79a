"""CMA-ES on a noisy problem: steps and generations grow when the noise drowns their differences.

One point of a generation is evaluated twice, and the two values are compared with the spread of
all. The estimate of the optimum is the recent centre of the distribution, which averages over many
evaluations, and not the point with the luckiest value.

Long steps also average over the ripples of a fitness, and so never enter a dip. A search that has
stalled in the second half of the run therefore tries short steps, and keeps them if they gain.
"""

import copy

import numpy as np

from swarmops.descent.context import Steps
from swarmops.model.ranking import level_of, order_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.cma_es.distribution import Gaussian, Rates
from swarmops.optimizers.sizes import LARGEST_GENERATION
from swarmops.stages.option_odds import OptionOdds
from swarmops.support.arithmetic import Array
from swarmops.surrogates.trend import Trend

_SMOOTHING, _SMOOTHING_IF_STALLED = 0.3, 0.08  # the weight of a new mean in the centre
_WINDOW = 12  # generations whose noise is judged together
_GENERATIONS = 50  # that the budget must pay for; that of a noisy run never changes
_BLURRED, _DROWNED = 0.25, 0.5  # the noise as a share of the interquartile range; at most about 0.7
_WIDENING = 0.7  # of the log of the step size, for each generation and unit of that share
_WIDEST = 0.03  # a share of the box; beyond it, ruggedness may be what blurs the values
_RECENT = 5  # generations that are compared with as many before them
_NARROWING = 4  # what the short steps are divided by
_TRIAL = 10  # the generations in which they must gain


def follow_through_noise(attempt: Attempt, gaussian: Gaussian) -> Steps[None]:
    """Adapt the distribution until it collapses, or the fitness is flat."""
    search, rates = _Search(attempt, gaussian, OptionOdds(attempt)), gaussian.rates
    has_tried = is_narrow = False
    while (yield from search.generation()):
        search.recommend()
        is_late = 2 * attempt.evaluations > attempt.budget
        if is_late and not has_tried and search.noise.has_stalled and search.noise.blurs:
            narrow, has_tried = search.narrowed(rates), True
            if is_narrow := (yield from narrow.gains()):
                search = narrow
        elif not is_narrow:
            search.outgrow_noise()
        search.trend.extrapolate(attempt.rng)
    attempt.memory["level"] = min(search.level, attempt.memory.get("level", search.level))


class _Search:
    """A distribution, with what its generations have shown.

    Attributes:
        level: The violation and the fitness of the latest generation's median.
    """

    def __init__(self, attempt: Attempt, gaussian: Gaussian, options: OptionOdds) -> None:
        self._attempt, self._gaussian, self._options = attempt, gaussian, options
        self._centre, self.level = gaussian.mean, (np.inf, np.inf)
        self.noise, self.trend = _Noise(), Trend(gaussian)

    def generation(self) -> Steps[list[Solution]]:
        """Evaluate one, learn from it, and return it. It is empty if there is nothing to learn."""
        gaussian = self._gaussian
        if gaussian.degenerate:
            return []
        # Noise would choose both of a mirrored pair, which cancel, and the step would dwindle.
        normal = self._attempt.rng.standard_normal((gaussian.population, len(gaussian.mean)))
        x = self._options.drawn(gaussian.sample(normal))
        *trials, again = yield np.concatenate([x, x[:1]])
        self.trend.add(trials, self.noise.recent)
        gaussian.learn(order := order_of(trials))
        self._options.learn(x[order])
        best, low, median, high, worst = (
            trials[order[(len(order) - 1) * quarter // 4]] for quarter in range(5)
        )
        smoothing = _SMOOTHING_IF_STALLED if self.noise.has_stalled else _SMOOTHING
        self._centre = self._centre + smoothing * (gaussian.mean - self._centre)
        self.level = median.violation, median.fitness
        self.noise.record(abs(again.fitness - trials[0].fitness), low, median, high)
        return trials if best.better_than(worst) else []

    def recommend(self) -> None:
        """Offer the centre as the answer, unless a finished attempt has reached a lower level."""
        if self.level <= self._attempt.memory.get("level", self.level):
            x = self._gaussian.box.positions(self._centre[None])[0]
            self._attempt.recommend(self._options.likeliest(x))

    def outgrow_noise(self) -> None:
        """Once progress stops, enlarge the generations and the steps so that differences show."""
        gaussian, noise, n = self._gaussian, self.noise, len(self._centre)
        if not noise.has_stalled:
            return
        doubled = 2 * gaussian.population
        is_affordable = doubled * _GENERATIONS < self._attempt.budget
        if noise.drowns and is_affordable and doubled * n <= LARGEST_GENERATION:
            gaussian.rates = Rates.of(n, doubled)
            noise.shares.clear()
        if len(noise.shares) >= _RECENT and noise.recent > _BLURRED and 0 < gaussian.size < _WIDEST:
            widening = np.exp(_WIDENING * (min(noise.recent, 0.7) - _BLURRED))
            gaussian.step *= min(widening, _WIDEST / gaussian.size)

    def narrowed(self, rates: Rates) -> "_Search":
        """Return a search around the centre, with short steps and other rates."""
        gaussian = copy.deepcopy(self._gaussian)
        gaussian.mean, gaussian.rates = self._centre, rates
        gaussian.step /= _NARROWING
        return _Search(self._attempt, gaussian, self._options)

    def gains(self) -> Steps[bool]:
        """Make some generations, and tell whether the last ones are clearly below the first."""
        values = []
        for _ in range(_TRIAL):
            if not (trials := (yield from self.generation())):
                return False
            values.append([level_of(each) for each in trials])
            self.trend.extrapolate(self._attempt.rng)
        return _share_below(np.ravel(values[-3:]), np.ravel(values[:2])) > 2 / 3


class _Noise:
    """The noise of the latest generations, and the course of their median fitness.

    Attributes:
        shares: For each generation, the noise as a share of its spread.
        recent: The median of the last few of those.
        has_stalled: Whether the last few generations are not clearly below those before them.
    """

    def __init__(self) -> None:
        self.shares: list[float] = []
        self.recent, self.has_stalled = 0.0, False
        self._medians: list[float] = []

    def record(self, error: float, low: Solution, median: Solution, high: Solution) -> None:
        """Add a generation, given the gap between two values of one point, and its quartiles."""
        spread = abs(high.fitness - low.fitness)
        self.shares.append(error / spread if 0 < spread < np.inf and error < np.inf else 0)
        self._medians.append(median.fitness)
        del self.shares[:-_WINDOW], self._medians[: -2 * _RECENT]
        self.recent = float(np.median(self.shares[-_RECENT:]))
        if len(self._medians) == 2 * _RECENT:
            before, now = np.reshape(self._medians, (2, _RECENT))
            self.has_stalled = _share_below(now, before) <= 0.75

    @property
    def blurs(self) -> bool:
        """Whether luck has a part in the order of a generation."""
        return bool(np.median(self.shares) > _BLURRED)

    @property
    def drowns(self) -> bool:
        """Whether that order has long been mostly luck."""
        return len(self.shares) == _WINDOW and bool(np.median(self.shares) > _DROWNED)


def _share_below(values: Array, others: Array) -> float:
    """Return the share of all pairs in which the first is lower."""
    return float(np.searchsorted(np.sort(values), others).mean() / len(values))
