"""The stage of adaptive differential evolution.

It is L-SHADE (R. Tanabe and A. Fukunaga, 2014) with the limits on weight and crossover rate of jSO
(J. Brest, M. S. Maučec and B. Bošković, 2017). The narrow draws, the small first weight and the
population that shrinks fastest at first are those of ARRDE, in K. F. Muzakka's library Minion.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of, clearly_better
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.sizes import LARGEST_GENERATION
from swarmops.stages.base import Account, Behaviour, Stage
from swarmops.stages.method import doubled
from swarmops.support.arithmetic import Array

_LONGEST_FIRST = 40_000
_INTEGER = 0.05  # what an integer counts for in the length of a run, since it settles sooner
_LEAST_COUNT = 0.15  # what the variables count for on average, even if all are integers
_MANY = 40  # the variables beyond which the other stages need more than in proportion
_FIRST_SIZES = (20, 100)  # the least, and the most for so many variables that memory counts
_SOUND_DESCENT = (8, 100)  # evaluations per variable; fewer mean plateaus, and more mean kinks
_OVERTIME = 0.5  # the most by which a run that still gains may exceed its length
_GAIN = 1e-4  # the fraction of the fitness that counts as a gain
_PATIENCE = 30  # generations without one
_AGENTS = 18  # the most for each variable, as in L-SHADE
_ELITE = 0.11  # the share of the agents that pull the others, as in L-SHADE
_MEMORY = 6  # entries of the success history
_REDRAWN = 0.1  # the chance that a mutant draws a choice anew
_AGREEMENT = 1e-9  # the fraction of the fitness within which agents are as good as equal
_BROAD_UNTIL, _SHORT_UNTIL = 0.45, 0.55  # the progress up to which rates and weights are limited
_EARLY_LIMIT = 0.7  # the least rate and the largest weight until then
_SPREAD = 0.05  # of the weights and crossover rates around an entry of the memory


@attrs.frozen
class Evolution(Stage):
    """Differential evolution for rugged problems, in runs that double in length.

    Each run explores with a large population, which shrinks until the run ends in a descent.
    Descents stall at kinks, so a run that is still gaining goes on, for up to half its length.

    Attributes:
        wait: The evaluations per continuous variable that other stages get before it joins.
        length: The evaluations per continuous variable of the first run.
        generations: The first population is the length of a run divided by this.
        delay: A further wait, as a multiple of the first, where descents work well: they neither
            end at once nor crawl, and no variable is an integer.
    """

    wait: float = parameter(1500.0, low=1.0, high=3000.0, minimum=0, maximum=1e9, log=True)
    length: float = parameter(300.0, low=20.0, high=3000.0, minimum=1, maximum=1e9, log=True)
    generations: float = parameter(150.0, low=15.0, high=500.0, minimum=1, log=True)
    delay: float = parameter(0.0, low=0.0, high=5.0, minimum=0, maximum=1e9)

    name = "lshade"
    behaviour = Behaviour(waits=True, pays_late=True, noise="misled", population=_FIRST_SIZES[1])

    def search(self, attempt: Attempt) -> Steps[None]:
        n, rival = attempt.dimensionality, attempt.best
        first = self.length * max(n - (1 - _INTEGER) * len(attempt.integers), _LEAST_COUNT * n)
        length = doubled(min(round(first), _LONGEST_FIRST), attempt)
        most = (
            min(_AGENTS * n, LARGEST_GENERATION // n) if n <= MOST_FOR_MATRICES else _FIRST_SIZES[1]
        )
        size = max(min(round(length / self.generations), most), _FIRST_SIZES[0])
        last = min(max(5, n // 2), size)
        x = attempt.random_positions(size)
        agents = _Agents(attempt, x, (yield x))
        while (progress := attempt.spent / length) < 1 + _OVERTIME * (agents.idle < _PATIENCE):
            agents.shrink(round(last + (size - last) * max(1 - progress, 0) ** 2))
            if agents.agree:
                break
            agents.select((yield agents.breed(progress)))
        yield from attempt.polish(agents.best, rival)

    def head_start(self, dimensionality: int, integers: int) -> float:
        return -self.wait * (dimensionality - integers) * max(1, dimensionality / _MANY)

    def further_wait(self, attempt: Attempt, accounts: Sequence[Account]) -> float:
        n, (least, most) = attempt.dimensionality, _SOUND_DESCENT
        works = any(
            least < each.evaluations / (n * max(each.attempts, 1)) < most
            for each in accounts
            if each.stage.behaviour.local
        )
        return -self.delay * self.head_start(n, 0) if works and not len(attempt.integers) else 0


class _Agents:
    """The population, an archive of the agents that it has replaced, and the success history.

    Agents keep the fractions of integer variables, or their differences would soon vanish.

    Attributes:
        idle: The generations since ``best`` last made a clear gain.
    """

    def __init__(self, attempt: Attempt, x: Array, solutions: list[Solution]) -> None:
        self._rng, self._choices = attempt.rng, attempt.choices
        self._is_integer = np.isin(np.arange(x.shape[1]), attempt.integers)
        margin = 0.4999 * self._is_integer
        self._lower, self._upper = attempt.lower - margin, attempt.upper + margin
        self._x, self._ranks = self._repaired(x, solutions), _ranks(solutions)
        self.best, self._archive = best_of(solutions), x[:0]
        self._memory = np.array([[0.3], [0.8]]).repeat(_MEMORY, axis=1)  # weights, crossover rates
        self._successes = 0
        self.idle, self._milestone = 0, self.best

    @property
    def agree(self) -> bool:
        """Whether the best and the worst of the sorted agents are as good as equal."""
        best, worst = self._ranks[:, 0], self._ranks[:, -1]
        return bool(((worst == best) | (abs(worst - best) <= _AGREEMENT * abs(best))).all())

    def shrink(self, size: int) -> None:
        """Sort the agents, and keep the best."""
        order = np.lexsort(self._ranks[::-1])[:size]
        self._x, self._ranks = self._x[order], self._ranks[:, order]
        self._archive = self._archive[self._rng.permutation(len(self._archive))[:size]]

    def breed(self, progress: float) -> Array:
        """Cross each agent x with x + F · (elite − x + a − b), where b may be from the archive.

        The chance of an agent to be a falls linearly with its rank, so a − b tends downhill.
        """
        rng, x, (size, n) = self._rng, self._x, self._x.shape
        pool = np.concatenate([x, self._archive])
        counts = [[_MEMORY], [max(2, round(_ELITE * size))], [size], [len(pool) - 1], [n]]
        shares = rng.random((5, size))
        shares[2] = 1 - np.sqrt(1 - shares[2])
        slot, elite, a, b, certain = (shares * counts).astype(int)
        weight, crossover = self._settings = self._drawn(self._memory[:, slot], progress)
        mutant = x + weight[:, None] * (x[elite] - x + x[a] - pool[b + (b >= a)])
        if len(choices := self._choices):  # they have no order, so they are copied or drawn anew
            anew = rng.uniform(self._lower[choices], self._upper[choices], (size, len(choices)))
            is_redrawn = rng.random(anew.shape) < _REDRAWN
            mutant[:, choices] = np.where(is_redrawn, anew, x[a][:, choices])
        crossed = rng.random((size, n)) < crossover[:, None]
        crossed[np.arange(size), certain] = True
        trials = np.where(crossed, mutant, x)
        inside = self._inside(trials)
        self._trials = self._inside(inside + (inside - trials) * rng.random((size, n)))
        return self._trials

    def select(self, solutions: list[Solution]) -> None:
        """Let each trial replace an agent that is no better."""
        ranks = _ranks(solutions)
        drops = np.where(ranks == self._ranks, 0, self._ranks - ranks)
        gains = np.where(drops[0] != 0, drops[0], drops[1])  # in violation, or else in fitness
        if (won := gains > 0).any():
            self._learn(self._settings[:, won], np.fmin(gains[won] / gains.max(), 1))
            self._archive = np.concatenate([self._archive, self._x[won]])
        kept = gains >= 0
        self._x = np.where(kept[:, None], self._repaired(self._trials, solutions), self._x)
        self._ranks = np.where(kept, ranks, self._ranks)
        self.best = best_of([self.best, solutions[np.lexsort(ranks[::-1])[0]]])
        self.idle += 1
        if clearly_better(self.best, self._milestone, _GAIN):
            self.idle, self._milestone = 0, self.best

    def _drawn(self, centres: Array, progress: float) -> Array:
        """Draw weights (Cauchy, above 0) and rates (normal). Early moves are short and broad."""
        least = np.arctan(-centres[0] / _SPREAD)
        angles = least + (np.pi / 2 - least) * self._rng.random(len(least))
        weight = centres[0] + _SPREAD * np.tan(angles)
        crossover = centres[1] + _SPREAD * self._rng.standard_normal(len(least))
        floor = _EARLY_LIMIT if progress < _BROAD_UNTIL else 0
        ceiling = _EARLY_LIMIT if progress < _SHORT_UNTIL else 1
        return np.array([np.minimum(weight, ceiling), crossover.clip(floor, 1)])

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
        return np.where(self._is_integer & (evaluated == x.round()), x, evaluated)


def _ranks(solutions: list[Solution]) -> Array:
    return np.array([[each.violation for each in solutions], [each.fitness for each in solutions]])
