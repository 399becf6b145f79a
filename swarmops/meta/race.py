"""How a tuning spends its budget: an opening, rounds led by a surrogate, and a final race.

The unit of account is the *lap*: one run on each problem.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence

import numpy as np

from swarmops.meta.cube import Cube
from swarmops.meta.family import Candidate, Family
from swarmops.meta.scores import Yardstick, score_table
from swarmops.meta.trials import Outcomes, Runner, Trial

_OPENING = 0.2  # shares of the budget
_FINAL = 0.12
_ROUNDS = 12
_OPENERS = 75  # candidates per free parameter, at most
_PICKS = 8  # the same in a round
_FINALISTS = 8
_OPTIMISM = (2.0, 1.0)  # standard deviations, from the first round to the last
BY_MEAN = False


class Race:
    """Finds the best of the optimizers in some cubes. Its course depends on the seed alone."""

    def __init__(self, cubes: Sequence[Cube], runner: Runner, weights: Sequence[float]) -> None:
        rng = np.random.default_rng(runner.seed)
        self._families = [Family(cube, rng) for cube in cubes]
        self._runner = runner
        self._columns = [index for index, weight in enumerate(weights) if weight]
        self._weights = np.array(weights)[self._columns]
        self._lap = sum(runner.costs[index] for index in self._columns)
        self._yardsticks: list[Yardstick] = []
        self._limit = 0
        self.leader = cubes[0].build(cubes[0].start[0]) or cubes[0].optimizer

    def run(self, yardsticks: Sequence[Yardstick], limit: int) -> None:
        """Race until the runner has spent at most ``limit`` evaluations in all."""
        self._yardsticks = [yardsticks[index] for index in self._columns]
        self._limit = limit
        laps = self._laps_left()
        self._open(int(_OPENING * laps))
        final = int(_FINAL * laps)
        rounds = min(_ROUNDS, math.isqrt(laps) // 2)
        for number in range(rounds):
            self._round((self._laps_left() - final) // (rounds - number), number / rounds)
        self._final()

    def _laps_left(self) -> int:
        return (self._limit - self._runner.evaluations) // self._lap

    def _open(self, laps: int) -> None:
        plan: dict[Candidate, int] = {}
        for family, share in _shares(self._families, laps):
            runs = math.ceil(share / (_OPENERS * _size(family)))
            plan |= dict.fromkeys(family.opening(share // runs), runs)
        self._give(plan)

    def _round(self, laps: int, progress: float) -> None:
        """Let each optimizer that is still in try what is promising. The weaker drop out."""
        ranked = sorted(self._families, key=lambda family: family.ranking[0].estimate)
        optimism = float(np.interp(progress, (0, 1), _OPTIMISM))
        plan: collections.Counter[Candidate] = collections.Counter()
        for family, share in _shares(ranked[: math.ceil(len(ranked) * (1 - progress))], laps):
            runs = max(1, round(share / (_PICKS * _size(family))))
            for candidate in family.propose(share // runs, runs, optimism):
                plan[candidate] += runs
        self._give(plan)

    def _final(self) -> None:
        """Bring the best candidates to the same runs, drop the worse half, and repeat."""
        field = self._finalists()
        while len(field) > 1:
            laps = self._laps_left() // math.ceil(math.log2(len(field)))
            level = _level([candidate.runs for candidate in field], laps)
            self._give({each: level - each.runs for each in field if each.runs < level})
            field.sort(key=lambda candidate: candidate.mean if BY_MEAN else candidate.estimate)
            del field[(len(field) + 1) // 2 :]
        self.leader = field[0].optimizer

    def _finalists(self) -> list[Candidate]:
        """Return the best candidates, with at least one from each optimizer."""
        leaders = [family.ranking[0] for family in self._families]
        others = [each for family in self._families for each in family.ranking[1:]]
        others.sort(key=lambda candidate: candidate.estimate)
        return leaders + others[: max(0, min(_FINALISTS, self._laps_left() // 3) - len(leaders))]

    def _give(self, plan: Mapping[Candidate, int]) -> None:
        """Give candidates their next runs, and judge everyone anew."""
        if not plan:
            return
        trials = [Trial(c.optimizer, range(c.runs, c.runs + runs)) for c, runs in plan.items()]
        for candidate, outcomes in zip(plan, self._runner.run(trials, self._columns), strict=True):
            candidate.outcomes.append(outcomes)
            candidate.runs += plan[candidate]
        everyone = [candidate for family in self._families for candidate in family.ranking]
        outcomes = Outcomes.join([part for candidate in everyone for part in candidate.outcomes])
        scores = (score_table(self._yardsticks, outcomes) * self._weights).sum(axis=1)
        ends = np.cumsum([candidate.runs for candidate in everyone])
        for candidate, own in zip(everyone, np.split(scores, ends[:-1]), strict=True):
            candidate.mean = float(own.mean())
        for family in self._families:
            family.learn()
        self.leader = min(everyone, key=lambda candidate: candidate.estimate).optimizer


def _size(family: Family) -> int:
    return max(1, family.cube.dimensionality)


def _shares(families: Sequence[Family], laps: int) -> list[tuple[Family, int]]:
    """Divide laps by the number of free parameters, and leave out whoever gets none."""
    total = sum(map(_size, families))
    shares = [(family, laps * _size(family) // total) for family in families]
    return [(family, share) for family, share in shares if share > 0]


def _level(runs: Sequence[int], laps: int) -> int:
    """Return the highest count that all ``runs`` can be brought up to with ``laps`` more."""
    ordered = sorted(runs)
    return min((laps + sum(ordered[:count])) // count for count in range(1, len(runs) + 1))
