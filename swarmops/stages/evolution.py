"""The stage of adaptive differential evolution: when it runs, and for how long."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.model.parameters import parameter
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.sizes import LARGEST_GENERATION
from swarmops.stages.agents import Agents
from swarmops.stages.base import Account, Behaviour, Stage
from swarmops.stages.method import doubled

_LONGEST_FIRST = 40_000
_INTEGER = 0.05  # what an integer counts for in the length of a run, since it settles sooner
_LEAST_COUNT = 0.15  # what the variables count for on average, even if all are integers
_MANY = 40  # the variables beyond which the other stages need more than in proportion
_FIRST_SIZES = (20, 100)  # the least, and the most for so many variables that memory counts
_SOUND_DESCENT = (8, 100)  # evaluations per variable; fewer mean plateaus, and more mean kinks
_PATIENCE = 30  # generations without a gain
_EARLY = 0.4  # the share of the wait after which a run that fits the budget begins
_FITTED = (0.7, 3)  # the least and most times its length to which a run is fitted to the budget
_FOR_DESCENT = 0.02  # the share of such a run that is left for the descent at its end
_AGENTS = 18  # the most for each variable, as in L-SHADE


@attrs.frozen
class Evolution(Stage):
    """Differential evolution for rugged problems, in runs that double in length.

    Each run explores with a large population, which shrinks until the run ends in a descent.
    Descents stall at kinks, so a run that is still gaining goes on, for up to half its length.

    One long run beats two short ones. So if a first run would then fit the budget, it begins after
    0.4 of the wait and without a delay, unless descents work well and have made every gain.

    Attributes:
        wait: The evaluations per continuous variable that other stages get before it joins.
        length: The evaluations per continuous variable of the first run. If 0.7 to 3 times as
            many are left of the budget, it is fitted to end with that.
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
        n, rival, begun = attempt.dimensionality, attempt.best, attempt.evaluations
        length = doubled(self._first_length(attempt), attempt)
        most = (
            min(_AGENTS * n, LARGEST_GENERATION // n) if n <= MOST_FOR_MATRICES else _FIRST_SIZES[1]
        )
        size = max(min(round(length / self.generations), most), _FIRST_SIZES[0])
        if is_fitted := not attempt.number and self._fits_budget(attempt):
            length = math.ceil((1 - _FOR_DESCENT) * (attempt.first_budget - begun))
        x = attempt.random_positions(size)
        agents = Agents(attempt, x, (yield x), np.arange(n))
        yield from agents.evolve(
            lambda: (attempt.evaluations - begun if is_fitted else attempt.spent) / length,
            _PATIENCE,
        )
        yield from attempt.polish(agents.best, rival)

    def head_start(self, dimensionality: int, integers: int) -> float:
        return -_EARLY * self._wait(dimensionality, integers)

    def further_wait(self, attempt: Attempt, accounts: Sequence[Account]) -> float:
        n, integers, (least, most) = attempt.dimensionality, len(attempt.integers), _SOUND_DESCENT
        local = [each for each in accounts if each.stage.behaviour.local]
        works = not integers and any(
            least < each.evaluations / (n * max(each.attempts, 1)) < most for each in local
        )
        are_enough = works and not any(each.improvements for each in accounts if each not in local)
        if self._fits_budget(attempt) and not are_enough:
            return 0
        return (1 - _EARLY + self.delay * works) * self._wait(n, integers)

    def _wait(self, dimensionality: int, integers: int) -> float:
        return self.wait * (dimensionality - integers) * max(1, dimensionality / _MANY)

    def _fits_budget(self, attempt: Attempt) -> bool:
        """Tell whether to fit a run to the rest. With integers, two short runs do better."""
        runs = (attempt.first_budget - attempt.evaluations) / self._first_length(attempt)
        return _FITTED[0] <= runs <= _FITTED[1] and not len(attempt.integers)

    def _first_length(self, attempt: Attempt) -> int:
        n = attempt.dimensionality
        count = max(n - (1 - _INTEGER) * len(attempt.integers), _LEAST_COUNT * n)
        return max(min(round(self.length * count), _LONGEST_FIRST), 1)
