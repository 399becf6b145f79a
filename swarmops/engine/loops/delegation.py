"""The batch behind ``Run.delegate``, in which one optimizer spends part of another's budget."""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.evaluation.scores import Hurdles, Keys, Scores, padded, separately
from swarmops.engine.job import Job, Runnable, checked_precision
from swarmops.model.solution import Solution, Solutions, unread_residuals
from swarmops.support import checks
from swarmops.support.arithmetic import Array


def delegated_job(
    outer: Batch, optimizer: Runnable, seed: int, budget: int, x0: Any, patience: int | None
) -> Job:
    """Return the job of one optimizer inside another's run, in the coordinates of its box."""
    job, space = outer.job, outer.job.space.unscaled()
    inner = attrs.evolve(
        job,
        optimizer=optimizer,
        space=space,
        runs=range(1),
        seed=seed,
        budget=checks.whole("max_evaluations", budget),
        x0=None if x0 is None else space.points("x0", x0),
        patience=None if patience is None else checks.whole("patience", patience),
        known=None,
        deadline=None,
        on_failure=None,  # the outer run evaluates
        callback=None,
        trace=0,
        keep=0,
        history=False,
        noisy=False,
        acceptable_fitness=-math.inf if job.noisy else job.acceptable_fitness,
        precision=checked_precision(optimizer, job.precision),
    )
    inner.traits.check(inner)
    return inner


class DelegatedBatch(Batch):
    """Has a budget of its own, and is its own scorer: it submits all points to the outer run."""

    def __init__(
        self, job: Job, outer: Batch, submit: Callable[[Proposal], list[Solution]]
    ) -> None:
        super().__init__(job)
        self.evaluator, self.scorer = outer.evaluator, self
        self._submit = submit
        self.should_continue = None  # the outer run asks
        self.outer = outer
        self.digest = lambda *given: outer.digest(*given)  # late-bound: it may be replaced

    def portion(self) -> int:
        return self.budget  # the outer run splits slow steps

    def repair(self, x: Array) -> Array:
        return self.outer.repair(x)

    def charge_gradient(self, x: Array) -> None:
        super().charge_gradient(x)
        self.outer.charge_gradient(x)

    def affords_gradient(self) -> bool:
        if self.outer.searching and self.outer.affords_gradient():
            return super().affords_gradient()
        self.halted = self.outer.halted or "finished"
        return False

    def evaluate(self, proposal: Proposal, hurdles: Hurdles | None = None) -> Solutions:
        trial, outer = super().evaluate(proposal, hurdles), self.outer
        if proposal.wanted is not None and outer.searching:  # unwanted candidates count there too
            outer.ledger.charge(int(np.count_nonzero(~proposal.wanted)))
            outer.end_search()
            outer.pause()
        return trial

    def pause(self) -> None:
        super().pause()
        if not self.outer.searching:
            self.halted = self.outer.halted or "finished"

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        rivals = None
        if rival is not None:
            violation = None if rival.violation is None else rival.violation[None]
            rivals = Solutions(x[None], rival.fitness[None], violation)
        solutions = self._submit(Proposal(x[None], rivals))
        fitness = np.array([solution.fitness for solution in solutions], x.dtype)
        residuals = None
        if self.job.hooks.keeps_residuals:
            residuals = separately(list(map(unread_residuals, solutions)))
        if not self.outer.constrained:
            return Scores(fitness, residuals=residuals)
        as_numbers = functools.partial(np.array, dtype=x.dtype)
        return Scores(
            fitness,
            as_numbers([solution.violation for solution in solutions]),
            padded([solution.constraints for solution in solutions], as_numbers),
            padded([solution.equalities for solution in solutions], as_numbers),
            residuals=residuals,
        )
