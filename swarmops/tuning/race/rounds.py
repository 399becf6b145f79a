"""How a tuning spends its budget: an opening, rounds led by a surrogate, and a final race.

The unit of account is the *lap*: one run on each problem.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence

import numpy as np

from swarmops.tuning.race.parameter_space import ParameterSpace
from swarmops.tuning.race.proposals import Candidate, Proposer
from swarmops.tuning.scores import ErrorScale, score_table
from swarmops.tuning.trials import FinalValues, Trial, TrialRunner

_OPENING = 0.15  # shares of the budget
_FINAL = 0.12
_ROUNDS = 14
_OPENERS = 100  # candidates per free parameter: at most in the opening, at least, and in a round
_FEWEST_OPENERS = 3
_PICKS = 6
_FINALISTS = 8


class Race:
    """Finds the best of the optimizers in some cubes. Its course depends on the seed alone."""

    def __init__(
        self, cubes: Sequence[ParameterSpace], runner: TrialRunner, weights: Sequence[float]
    ) -> None:
        rng = np.random.default_rng(runner.seed)
        self._families = [Proposer(cube, rng) for cube in cubes]
        self._runner = runner
        self._columns = [index for index, weight in enumerate(weights) if weight]
        self._weights = np.array(weights)[self._columns]
        self._lap = sum(runner.costs[index] for index in self._columns)
        self._yardsticks: list[ErrorScale] = []
        self._limit = 0
        self._streams = 0
        self.leader = cubes[0].build(cubes[0].start[0]) or cubes[0].optimizer

    def run(self, yardsticks: Sequence[ErrorScale], limit: int) -> None:
        """Race until the runner has spent at most ``limit`` evaluations in all."""
        self._yardsticks = [yardsticks[index] for index in self._columns]
        self._limit = limit
        laps = self._laps_left()
        self._open(max(int(_OPENING * laps), _FEWEST_OPENERS * sum(map(_size, self._families))))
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
        self._scout(plan)

    def _round(self, laps: int, progress: float) -> None:
        """Let each optimizer that is still in try what is promising. The weaker drop out."""
        ranked = sorted(self._families, key=lambda family: family.ranking[0].estimate)
        plan: collections.Counter[Candidate] = collections.Counter()
        for family, share in _shares(ranked[: math.ceil(len(ranked) * (1 - progress))], laps):
            runs = max(1, round(share / (_PICKS * _size(family))))
            for candidate in family.propose(share // runs, progress):
                plan[candidate] += runs
        self._scout(plan)

    def _final(self) -> None:
        """Run the best candidates on the same streams, drop the worse half, and repeat."""
        field = self._finalists()
        while len(field) > 1:
            runs = self._laps_left() // math.ceil(math.log2(len(field))) // len(field)
            if runs:
                self._give(dict.fromkeys(field, self._fresh(runs)))
            field.sort(key=lambda candidate: candidate.estimate)
            del field[(len(field) + 1) // 2 :]
        self.leader = field[0].optimizer

    def _finalists(self) -> list[Candidate]:
        """Return the best candidates, with at least one from each optimizer."""
        leaders = [family.ranking[0] for family in self._families]
        others = [each for family in self._families for each in family.ranking[1:]]
        others.sort(key=lambda candidate: candidate.estimate)
        return leaders + others[: max(0, min(_FINALISTS, self._laps_left() // 3) - len(leaders))]

    def _scout(self, plan: Mapping[Candidate, int]) -> None:
        """Give candidates some runs, each on streams of its own.

        On a few shared streams, similar candidates would share their luck, and the surrogate
        would take it for quality.
        """
        self._give({candidate: self._fresh(runs) for candidate, runs in plan.items()})

    def _fresh(self, runs: int) -> range:
        self._streams += runs
        return range(self._streams - runs, self._streams)

    def _give(self, plan: Mapping[Candidate, range]) -> None:
        """Run candidates on the given streams, and judge everyone anew."""
        trials = [Trial(candidate.optimizer, streams) for candidate, streams in plan.items()]
        if not trials:
            return
        for candidate, outcomes in zip(plan, self._runner.run(trials, self._columns), strict=True):
            candidate.outcomes.append(outcomes)
            candidate.runs += len(outcomes.fitness)
        everyone = [candidate for family in self._families for candidate in family.ranking]
        outcomes = FinalValues.join([part for candidate in everyone for part in candidate.outcomes])
        scores = (score_table(self._yardsticks, outcomes) * self._weights).sum(axis=1)
        ends = np.cumsum([candidate.runs for candidate in everyone])
        for candidate, own in zip(everyone, np.split(scores, ends[:-1]), strict=True):
            candidate.mean = float(own.mean())
        for family in self._families:
            family.learn()
        self.leader = min(everyone, key=lambda candidate: candidate.estimate).optimizer


def _size(family: Proposer) -> int:
    return max(1, family.cube.dimensionality)


def _shares(families: Sequence[Proposer], laps: int) -> list[tuple[Proposer, int]]:
    """Divide laps by the number of free parameters, and leave out whoever gets none."""
    total = sum(map(_size, families))
    shares = [(family, laps * _size(family) // total) for family in families]
    return [(family, share) for family, share in shares if share > 0]
