"""The batch behind ``Run.delegate``, in which one optimizer spends part of another's budget."""

import functools

import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.evaluation.scores import Keys, Scores, padded
from swarmops.engine.job import Job
from swarmops.engine.loops.submitter import Submitter
from swarmops.model.solution import Solutions
from swarmops.support.arithmetic import Array


class DelegatedBatch(Batch):
    """Has a budget of its own, and is its own scorer: it submits all points to the outer run."""

    def __init__(self, job: Job, outer: Submitter) -> None:
        super().__init__(job)
        self.evaluator, self.scorer = outer.batch.evaluator, self
        self.should_continue = None  # the outer run asks
        self._outer = outer

    def portion(self) -> int:
        return self.budget  # the outer run splits slow steps

    def repair(self, x: Array) -> Array:
        return self._outer.batch.repair(x)

    def gradient(self, x: Array) -> Array:
        gradient = super().gradient(x)
        self._outer.batch.ledger.charge(self._gradient_cost)
        return gradient

    def evaluate(self, proposal: Proposal) -> Solutions:
        trial, outer = super().evaluate(proposal), self._outer.batch
        if proposal.wanted is not None and outer.searching:  # unwanted candidates count there too
            outer.ledger.charge(int(np.count_nonzero(~proposal.wanted)))
            outer.end_search()
            outer.pause()
        return trial

    def pause(self) -> None:
        super().pause()
        if not self._outer.batch.searching:
            self.halted = self._outer.batch.halted or "finished"

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        rivals = None
        if rival is not None:
            violation = None if rival.violation is None else rival.violation[None]
            rivals = Solutions(x[None], rival.fitness[None], violation)
        solutions = self._outer.submit(Proposal(x[None], rivals))
        fitness = np.array([solution.fitness for solution in solutions], x.dtype)
        if not self._outer.batch.constrained:
            return Scores(fitness)
        as_numbers = functools.partial(np.array, dtype=x.dtype)
        return Scores(
            fitness,
            as_numbers([solution.violation for solution in solutions]),
            padded([solution.constraints for solution in solutions], as_numbers),
            padded([solution.equalities for solution in solutions], as_numbers),
        )
