"""The population of the stage of differential evolution.

It is L-SHADE (R. Tanabe and A. Fukunaga, 2014) with the limits on weight and crossover rate of jSO
(J. Brest, M. S. Maučec and B. Bošković, 2017). The narrow draws, the small first weight and the
population that shrinks fastest at first are those of ARRDE, in K. F. Muzakka's library Minion. As
in that library's LSRTDE, a successful trial replaces any agent, and the elite is kept apart.
"""

from collections.abc import Callable

import numpy as np

from swarmops.descent.context import Steps
from swarmops.model.ranking import best_of, clearly_better
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array

_GAIN = 1e-4  # the fraction of the fitness that counts as a gain
_OVERTIME = 0.5  # the most by which a run that still gains may exceed its length
_REDRAW_UNTIL = 0.5  # the progress up to which a variable that leaves its bounds is drawn anew
_ELITE = 0.2  # the share of the agents that pull the others
_MEMORY = 6  # entries of the success history
_REDRAWN = 0.1  # the chance that a mutant draws a choice anew
_AGREEMENT = 1e-9  # the fraction of the fitness within which agents are as good as equal
_BROAD_UNTIL, _SHORT_UNTIL = 0.45, 0.55  # the progress up to which rates and weights are limited
_EARLY_LIMIT = 0.7  # the least rate and the largest weight until then
_SPREAD = 0.05  # of the weights and crossover rates around an entry of the memory


class Agents:
    """The population, its elite, an archive of agents that were beaten, and the success history.

    A trial that beats its agent takes the place of a random one. So good lines spread, yet no agent
    stays for ever in a poor valley. The elite holds the best points, lest they be lost that way.

    Agents keep the fractions of integer variables, or their differences would soon vanish.

    Args:
        free: The indices of the variables to search. In the others, all agents must be equal.

    Attributes:
        best: The best solution that any agent has had.
    """

    def __init__(self, attempt: Attempt, x: Array, solutions: list[Solution], free: Array) -> None:
        self._rng, self._free = attempt.rng, free
        self._choices = np.intersect1d(attempt.choices, free)
        self._is_integer = np.isin(np.arange(x.shape[1]), attempt.integers)
        margin = 0.4999 * self._is_integer
        self._lower, self._upper = attempt.lower - margin, attempt.upper + margin
        self._x, self._ranks = self._repaired(x, solutions), _ranks(solutions)
        self.best, self._archive = best_of(solutions), x[:0]
        self._elite, self._elite_ranks = self._x, self._ranks
        self._memory = np.array([[0.3], [0.8]]).repeat(_MEMORY, axis=1)  # weights, crossover rates
        self._successes = 0
        self._idle, self._milestone = 0, self.best

    def evolve(self, progress: Callable[[], float], patience: int) -> Steps[None]:
        """Breed fewer and fewer agents, until they agree or the progress has gone from 0 to 1.

        Args:
            patience: The run goes into overtime, until so many generations make no clear gain.
        """
        first = len(self._x)
        last = min(max(5, len(self._free) // 2), first)
        while True:
            self._shrink(round(last + (first - last) * max(1 - (done := progress()), 0) ** 2))
            if self._agree() or done >= 1 + _OVERTIME * (self._idle < patience):
                return
            self._select((yield self._bred(done)))

    def _agree(self) -> bool:
        """Tell whether the best and the worst of the sorted agents are as good as equal."""
        ends = zip(self._ranks[:, 0].tolist(), self._ranks[:, -1].tolist(), strict=True)
        return all(low == high or abs(high - low) <= _AGREEMENT * abs(low) for low, high in ends)

    def _shrink(self, size: int) -> None:
        """Sort the agents and the elite, and keep the best."""
        self._x, self._ranks = _best(self._x, self._ranks, size)
        count = max(2, round(_ELITE * size))
        self._elite, self._elite_ranks = _best(self._elite, self._elite_ranks, count)
        self._archive = self._archive.take(self._rng.permutation(len(self._archive))[:size], 0)

    def _bred(self, progress: float) -> Array:
        """Cross each agent x with x + F · (elite − x + a − b), where b may be from the archive.

        The chance of an agent to be a falls linearly with its rank, so a − b tends downhill.
        """
        rng, x, (size, n) = self._rng, self._x, self._x.shape
        pool = np.concatenate([x, self._archive])
        counts = [[_MEMORY], [len(self._elite)], [size], [len(pool) - 1], [len(self._free)]]
        shares = rng.random((5, size))
        shares[2] = 1 - np.sqrt(1 - shares[2])
        slot, elite, a, b, certain = (shares * counts).astype(int)
        weight, crossover = self._settings = self._drawn(self._memory[:, slot], progress)
        pull = self._elite.take(elite, 0) - x + x.take(a, 0) - pool.take(b + (b >= a), 0)
        mutant = x + weight[:, None] * pull
        if len(choices := self._choices):  # they have no order, so they are copied or drawn anew
            anew = rng.uniform(self._lower[choices], self._upper[choices], (size, len(choices)))
            is_redrawn = rng.random(anew.shape) < _REDRAWN
            mutant[:, choices] = np.where(is_redrawn, anew, x[a][:, choices])
        crossed = rng.random((size, n)) < crossover[:, None]
        crossed[np.arange(size), self._free[certain]] = True
        trials = np.where(crossed, mutant, x)
        inside, shares = self._inside(trials), rng.random((size, n))
        if progress < _REDRAW_UNTIL:
            anywhere = self._lower + (self._upper - self._lower) * shares
            self._trials = np.where(inside == trials, trials, anywhere)
        else:
            self._trials = self._inside(inside + (inside - trials) * shares)
        return self._trials

    def _select(self, solutions: list[Solution]) -> None:
        """Let each better trial replace a random agent, and each equal one its own."""
        ranks = _ranks(solutions)
        drops = np.where(ranks == self._ranks, 0, self._ranks - ranks)
        gains = np.where(drops[0] != 0, drops[0], drops[1])  # in violation, or else in fitness
        trials = self._repaired(self._trials, solutions)
        if np.count_nonzero(tied := gains == 0):
            self._x[tied] = trials[tied]
        if wins := np.count_nonzero(won := gains > 0):
            self._learn(self._settings[:, won], np.fmin(gains[won] / gains.max(), 1))
            self._archive = np.concatenate([self._archive, self._x[won]])
            self._elite = np.concatenate([self._elite, trials[won]])
            self._elite_ranks = np.concatenate([self._elite_ranks, ranks[:, won]], axis=1)
            places = self._rng.permutation(len(won))[:wins]
            self._x[places], self._ranks[:, places] = trials[won], ranks[:, won]
        self.best = best_of([self.best, solutions[np.lexsort(ranks[::-1])[0]]])
        self._idle += 1
        if clearly_better(self.best, self._milestone, _GAIN):
            self._idle, self._milestone = 0, self.best

    def _drawn(self, centres: Array, progress: float) -> Array:
        """Draw weights (Cauchy, above 0) and rates (normal). Early moves are short and broad."""
        least = np.arctan(-centres[0] / _SPREAD)
        angles = least + (np.pi / 2 - least) * self._rng.random(len(least))
        weight = centres[0] + _SPREAD * np.tan(angles)
        crossover = centres[1] + _SPREAD * self._rng.standard_normal(len(least))
        floor = _EARLY_LIMIT if progress < _BROAD_UNTIL else 0
        ceiling = _EARLY_LIMIT if progress < _SHORT_UNTIL else 1
        return np.array([np.minimum(weight, ceiling), np.minimum(np.maximum(crossover, floor), 1)])

    def _learn(self, settings: Array, shares: Array) -> None:
        """Move an entry of the memory halfway to the Lehmer means. The last entry stays bold."""
        means = (settings**2 @ shares) / np.maximum(settings @ shares, 1e-300)
        slot, self._successes = self._successes % _MEMORY, self._successes + 1
        self._memory[:, slot] = 0.9 if slot == _MEMORY - 1 else (self._memory[:, slot] + means) / 2

    def _inside(self, x: Array) -> Array:
        inside: Array = np.fmin(np.fmax(x, self._lower), self._upper)
        return inside

    def _repaired(self, x: Array, solutions: list[Solution]) -> Array:
        """Return the positions that were evaluated, but for the rounding of integers."""
        evaluated = np.array([each.x for each in solutions])
        if not np.count_nonzero(self._is_integer):
            return evaluated
        return np.where(self._is_integer & (evaluated == x.round()), x, evaluated)


def _best(x: Array, ranks: Array, count: int) -> tuple[Array, Array]:
    order = np.lexsort(ranks[::-1])[:count]
    return x.take(order, 0), ranks.take(order, 1)


def _ranks(solutions: list[Solution]) -> Array:
    return np.array([[each.violation for each in solutions], [each.fitness for each in solutions]])
