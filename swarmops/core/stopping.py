"""The rules that end a run for good. The budget and the deadline only halt it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Array
from swarmops.core.job import Job
from swarmops.core.noise import CALLBACK, SHOULD_CONTINUE, with_noise
from swarmops.core.solution import Solutions

if TYPE_CHECKING:
    from swarmops.core.batch import Batch

_NOISE = {"should_continue": SHOULD_CONTINUE, "callback": CALLBACK}


class Rules:
    """Acceptable fitness, patience, ``should_continue`` and the callback, in that order.

    They look at complete steps only, so that it never matters how a step was shared out.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self.should_continue = job.problem._hook("should_continue")
        self.require_feasible = checks.flag("require_feasible", job.problem.require_feasible)

    def acceptable(self, best: Solutions) -> Array:
        """Return where solutions are good enough to stop at."""
        reached: Array = best.fitness <= self._job.acceptable_fitness
        if best.violation is not None and self.require_feasible:
            reached &= best.violation == 0
        return reached

    def apply(self, batch: Batch) -> None:
        """End the runs that a rule says are over."""
        ledger, job = batch.ledger, self._job
        if ledger.improved:
            ledger.improved = False
            reached = self.acceptable(ledger.best)
            if np.count_nonzero(reached) and np.count_nonzero(reached[:, 0] & ledger.active):
                batch.stop(reached, "acceptable_fitness")
        if ledger.improved_at is not None:
            batch.stop(ledger.evaluations - ledger.improved_at >= job.patience, "patience")
        if (should_continue := self.should_continue) is not None:
            _ask_each(batch, "should_continue", lambda run: _objects(should_continue, batch, run))
        if (callback := job.callback) is not None:
            _ask_each(batch, "callback", lambda run: callback(batch.result(run)))


def _ask_each(batch: Batch, reason: str, wants_to_stop: Callable[[int], object]) -> None:
    ledger = batch.ledger
    took_part = ledger.active | (ledger.ended_at == ledger.evaluations)
    stopping = np.zeros(batch.runs, bool)
    keys, hook = functools.partial(batch.keys, 1), _NOISE[reason]
    for run in np.flatnonzero(took_part).tolist():
        ask = functools.partial(wants_to_stop, run)
        stopping[run] = bool(batch.evaluator.call(with_noise, keys, run, hook, ask))
    batch.stop(stopping, reason)


def _objects(should_continue: Callable[..., Any], batch: Batch, run: int) -> bool:
    best = batch.best.solution(run)
    answer = should_continue(batch.evaluations, best.fitness, best.feasible)
    return not checks.flag("the answer of should_continue", answer)
