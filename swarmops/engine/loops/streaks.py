"""Lets a single run take several steps of one candidate for the price of one.

Most candidates lose to their rival, and in some methods a loser changes nothing. Such a method can
make its next candidates all at once, on the assumption that each will lose. A *streak* evaluates
them in turn up to the first winner, and drops the rest unseen. The problem gets the same points in
the same order as it would step by step.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import attrs

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.evaluation.scores import Hurdles
from swarmops.model.solution import Solutions

# Candidates that are dropped must cost little beside a step.
_MOST_CANDIDATES = 24
_MOST_NUMBERS = 384

_STEPS_PER_STREAK = 2.5  # what one costs, beside the fitness
_MOST_CREDIT = 16
_STEPS_PER_CREDIT = 16


class Foresight(NamedTuple):
    """What a method offers if its losers change nothing, and no rival is better than its best.

    Attributes:
        propose: Given the state, the batch and a count, proposes up to so many steps' candidates.
        pass_over: Given the state and a count of losers, makes ``update`` expect the one after.
    """

    propose: Callable[[Any, Batch, int], Proposal]
    pass_over: Callable[[Any, int], None]


@attrs.define(eq=False)
class Streaks:
    """Plays streaks on a batch of one run.

    Attributes:
        credit: The steps that recent streaks have saved. Below zero, too many candidates have won
            for streaks to pay, and ordinary steps slowly earn another try.
    """

    batch: Batch
    foresight: Foresight
    longest: int
    credit: float = _MOST_CREDIT

    @classmethod
    def of(cls, batch: Batch) -> Streaks | None:
        """Return the streaks of a batch, or None if anything depends on its single steps."""
        job, foresight = batch.job, batch.job.traits.foresight
        options = job.callback, job.patience, job.deadline, job.precision, job.on_failure
        hooks = batch.should_continue, job.hooks.fitness_within, job.hooks.enforce_constraints
        if job.noisy or batch.prior or any(each is not None for each in (*options, *hooks)):
            return None
        # The splitter is the scorer only for a one-point fitness that is evaluated right here.
        if foresight is None or batch.runs > 1 or batch.scorer is not batch.splitter:
            return None
        return cls(batch, foresight, min(_MOST_CANDIDATES, _MOST_NUMBERS // batch.dimensionality))

    def room(self) -> int:
        """Return how long the next streak may be. Below 2, an ordinary step is due."""
        batch = self.batch
        if self.credit < 0 or batch.constrained or batch.watchers:
            self.credit += 1 / _STEPS_PER_CREDIT
            return 0
        return min(self.longest, batch.remaining, batch.portion())

    def play(self, state: Any, length: int) -> Solutions:
        """Evaluate a streak, and return its last candidate for the method's ``update``."""
        batch = self.batch
        proposal = self.foresight.propose(state, batch, length)
        hurdles = Hurdles(cast(Solutions, proposal.rival).fitness[0])
        trial = batch.evaluate(Proposal(batch.repair(proposal.x)), hurdles)
        losers = trial.fitness.shape[1] - 1
        self.foresight.pass_over(state, losers)
        self.credit = min(self.credit + losers + 1 - _STEPS_PER_STREAK, _MOST_CREDIT)
        return trial[losers:]
