"""How a tuning spends its budget: an opening, rounds led by a surrogate, and a final race.

Work is counted in *samples*. A sample of a candidate's score is one run on each problem.
"""

import collections
import math
from collections.abc import Mapping, Sequence

import numpy as np

from swarmops.tuning.parameter_space import ParameterSpace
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
    """Finds the best candidate in some parameter spaces. Its course depends on the seed alone."""

    def __init__(
        self, spaces: Sequence[ParameterSpace], runner: TrialRunner, weights: Sequence[float]
    ) -> None:
        rng = np.random.default_rng(runner.seed)
        self._proposers = [Proposer(space, rng) for space in spaces]
        self._runner = runner
        self._columns = [index for index, weight in enumerate(weights) if weight]
        self._weights = np.array(weights)[self._columns]
        self._sample_cost = sum(runner.costs[index] for index in self._columns)
        self._scales: list[ErrorScale] = []
        self._limit = 0
        self._streams = 0
        self.leader = spaces[0].build(spaces[0].start[0]) or spaces[0].optimizer

    def run(self, scales: Sequence[ErrorScale], limit: int) -> None:
        """Race until the runner has spent at most ``limit`` evaluations in all."""
        self._scales = [scales[index] for index in self._columns]
        self._limit = limit
        samples = self._samples_left()
        self._open(max(int(_OPENING * samples), _FEWEST_OPENERS * sum(map(_size, self._proposers))))
        final = int(_FINAL * samples)
        rounds = min(_ROUNDS, math.isqrt(samples) // 2)
        for number in range(rounds):
            self._round((self._samples_left() - final) // (rounds - number), number / rounds)
        self._final()

    def effects(self) -> dict[str, float]:
        """Estimate how much worse the leader would score with each parameter at its default."""
        for proposer in self._proposers:
            for candidate in proposer.ranking:
                if candidate.optimizer is self.leader:
                    return proposer.effects(candidate)
        return {}

    def _samples_left(self) -> int:
        return (self._limit - self._runner.evaluations) // self._sample_cost

    def _open(self, samples: int) -> None:
        plan: dict[Candidate, int] = {}
        for proposer, share in _shares(self._proposers, samples):
            runs = math.ceil(share / (_OPENERS * _size(proposer)))
            plan |= dict.fromkeys(proposer.opening(share // runs), runs)
        self._run_apart(plan)

    def _round(self, samples: int, progress: float) -> None:
        """Run new candidates of each remaining optimizer. Later rounds drop the weaker ones."""
        ranked = sorted(self._proposers, key=lambda proposer: proposer.ranking[0].estimate)
        plan: collections.Counter[Candidate] = collections.Counter()
        for proposer, share in _shares(ranked[: math.ceil(len(ranked) * (1 - progress))], samples):
            runs = max(1, round(share / (_PICKS * _size(proposer))))
            for candidate in proposer.propose(share // runs, progress):
                plan[candidate] += runs
        self._run_apart(plan)

    def _final(self) -> None:
        """Run the best candidates on the same streams, drop the worse half, and repeat."""
        finalists = self._finalists()
        while len(finalists) > 1:
            runs = self._samples_left() // math.ceil(math.log2(len(finalists))) // len(finalists)
            if runs:
                self._run(dict.fromkeys(finalists, self._fresh(runs)))
            finalists.sort(key=lambda candidate: candidate.estimate)
            del finalists[(len(finalists) + 1) // 2 :]
        self.leader = finalists[0].optimizer

    def _finalists(self) -> list[Candidate]:
        """Return the best candidates, with at least one from each optimizer."""
        leaders = [proposer.ranking[0] for proposer in self._proposers]
        others = [each for proposer in self._proposers for each in proposer.ranking[1:]]
        others.sort(key=lambda candidate: candidate.estimate)
        return leaders + others[: max(0, min(_FINALISTS, self._samples_left() // 3) - len(leaders))]

    def _run_apart(self, plan: Mapping[Candidate, int]) -> None:
        """Give candidates some runs, each on streams of its own.

        On a few shared streams, similar candidates would share their luck, and the surrogate
        would take it for quality.
        """
        self._run({candidate: self._fresh(runs) for candidate, runs in plan.items()})

    def _fresh(self, runs: int) -> range:
        self._streams += runs
        return range(self._streams - runs, self._streams)

    def _run(self, plan: Mapping[Candidate, range]) -> None:
        """Run candidates on the given random streams, and update every candidate's score."""
        trials = [Trial(candidate.optimizer, streams) for candidate, streams in plan.items()]
        if not trials:
            return
        for candidate, outcomes in zip(plan, self._runner.run(trials, self._columns), strict=True):
            candidate.outcomes.append(outcomes)
            candidate.runs += len(outcomes.fitness)
        everyone = [candidate for proposer in self._proposers for candidate in proposer.ranking]
        outcomes = FinalValues.join([part for candidate in everyone for part in candidate.outcomes])
        scores = (score_table(self._scales, outcomes) * self._weights).sum(axis=1)
        ends = np.cumsum([candidate.runs for candidate in everyone])
        for candidate, own in zip(everyone, np.split(scores, ends[:-1]), strict=True):
            candidate.mean = float(own.mean())
        for proposer in self._proposers:
            proposer.learn()
        self.leader = min(everyone, key=lambda candidate: candidate.estimate).optimizer


def _size(proposer: Proposer) -> int:
    return max(1, proposer.space.dimensionality)


def _shares(proposers: Sequence[Proposer], samples: int) -> list[tuple[Proposer, int]]:
    """Divide samples in proportion to the free parameters, and omit shares of 0."""
    total = sum(map(_size, proposers))
    shares = [(proposer, samples * _size(proposer) // total) for proposer in proposers]
    return [(proposer, share) for proposer, share in shares if share > 0]
