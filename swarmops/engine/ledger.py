"""Counts the evaluations of a batch against its budget, and keeps the best solutions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.constraint_log import ConstraintLog
from swarmops.engine.evaluation import ranks
from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.job import Job
from swarmops.engine.remeasure import STAGE, Remeasurement, candidate_count
from swarmops.engine.shortlist import Shortlist
from swarmops.model.history import HistoryRecorder
from swarmops.model.problem import Problem
from swarmops.model.solution import Solutions
from swarmops.model.trace import TraceRecorder
from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class Ledger:
    """What a batch has spent and found. All active runs have used equally many evaluations.

    Attributes:
        best: The first best solution of each run, ``(runs, 1)``.
        active: Which runs have not ended for good.
        reasons, ended_at: Why and after how many evaluations each of the others ended.
        improved_at: When each run last improved; kept only for the patience rule.
        inner_evaluations: What runs inside each run's evaluations have spent.
        improved: Whether any run has improved since the stopping rules were last applied.
        stage, best_stage: The stage that is running, and the one that found the best.
        row_stages: Where stages share a step: the evaluations before it, and each row's stage.
        remeasurement: The last part of a noisy run, once its search is over.
        rescaled: Whether points without a fitness rank by a scaled violation; see ``ranks``.
        failures: The skipped evaluations of each run; None before the first.
        has_admitted, has_adopted: Whether it has taken the evaluations from before the run, and any
            from elsewhere.
    """

    best: Solutions
    active: Array
    reasons: list[str]
    ended_at: Array
    inner_evaluations: Array
    improved_at: Array | None = None
    recorder: TraceRecorder | None = None
    shortlist: Shortlist | None = None
    evaluations: int = 0
    improved: bool = False
    stage: str | None = None
    best_stage: str | None = None
    history: HistoryRecorder | None = None
    constraints: ConstraintLog = attrs.Factory(ConstraintLog)
    remeasurement: Remeasurement | None = None
    rescaled: bool = False
    row_stages: tuple[int, list[str]] | None = None
    failures: Array | None = None
    has_admitted: bool = False
    has_adopted: bool = False

    @classmethod
    def empty(cls, losers: Solutions, job: Job) -> Ledger:
        """Return a new ledger, given placeholder solutions that lose to all others."""
        runs, keep = len(losers.x), job.keep
        if job.noisy:
            keep = max(keep, candidate_count(job.budget - job.search_budget))
        return cls(
            best=losers,
            active=np.ones(runs, bool),
            reasons=[""] * runs,
            ended_at=np.zeros(runs, np.int64),
            inner_evaluations=np.zeros(runs, np.int64),
            improved_at=np.ones((runs, 1), np.int64) if job.patience else None,
            recorder=TraceRecorder.empty(losers, job.trace) if job.trace else None,
            shortlist=Shortlist.empty(losers, keep) if keep else None,
            history=HistoryRecorder.empty(losers.x) if job.history else None,
        )

    @property
    def is_empty(self) -> bool:
        """Whether there is no solution yet."""
        return not (self.evaluations or self.has_adopted)

    def record(self, trial: Solutions) -> None:
        """Count newly evaluated solutions, and update the best, the trace and the shortlist."""
        if self.remeasurement is not None:  # no lucky value may become the best any more
            self.charge(trial.fitness.shape[1])
            return
        if self.shortlist is not None:
            self.shortlist.add(trial)
        if self.recorder is None or self.evaluations + trial.fitness.shape[1] < self.recorder.due:
            self._count(trial)
            return
        while trial.fitness.shape[1]:
            until_due = self.recorder.due - self.evaluations
            self._count(trial[:until_due])
            self.recorder.note(self.evaluations, self.best, self.active)
            trial = trial[until_due:]

    def adopt(self, trial: Solutions, stage: str) -> None:
        """Update a single run's best and shortlist with solutions that it has not paid for."""
        own = self.evaluations, self.stage, self.row_stages
        self.stage, self.row_stages = stage, None
        if self.shortlist is not None:
            self.shortlist.add(trial)
        self._count(trial)
        (self.evaluations, self.stage, self.row_stages), self.has_adopted = own, True
        if self.improved_at is not None:
            np.minimum(self.improved_at, self.evaluations, out=self.improved_at)

    def reconciled(self, scores: Scores, problem: Problem, array: Callable[[Any], Array]) -> Scores:
        """Check constrained scores, and adapt to constraints that only an ``Outcome`` reveals."""
        if self.best.violation is None:
            if np.count_nonzero(self.best.fitness < np.inf):
                self.constraints.counts = [0, 0]  # valid points have come without any
            ranks.add_violations(self, array, np.inf if self.is_empty else ranks.FAILED)
            self.rescaled = True
        self.constraints.note(scores, problem)
        return self.banded(scores, array)

    def banded(self, scores: Scores, array: Callable[[Any], Array]) -> Scores:
        """Return the scores of a constrained problem with the violations by which they rank."""
        if not self.rescaled and scores.violation is not None:
            return scores
        violation = np.zeros(len(scores.fitness)) if scores.violation is None else scores.violation
        if self.rescaled:
            violation = ranks.with_failures(scores.fitness, violation)
        return attrs.evolve(scores, violation=array(violation))

    def as_measured(self, violation: Any) -> Any:
        """Return the violation to report for one by which points rank."""
        return ranks.as_measured(violation) if self.rescaled else violation

    def charge(self, evaluations: int) -> None:
        """Count evaluations that bring no solution."""
        self.evaluations += evaluations
        if self.recorder is not None:
            self.recorder.note(self.evaluations, self.best, self.active)

    def add_failures(self, counts: Array) -> None:
        """Count skipped evaluations, ``(runs,)``."""
        self.failures = counts if self.failures is None else self.failures + counts

    def end(self, where: Array, reason: str) -> None:
        """End the marked runs, unless they have ended already."""
        for run in np.flatnonzero(where & self.active):
            self.active[run] = False
            self.reasons[run] = reason
            self.ended_at[run] = self.evaluations

    def reopen(self, remeasurement: Remeasurement) -> None:
        """Let a single run whose search has ended go on, to measure its best points again."""
        self.remeasurement, self.stage, self.row_stages = remeasurement, STAGE, None
        self.active[0], self.reasons[0] = True, ""

    def stage_of(self, row: int) -> str | None:
        """Return the stage of one of the next evaluations."""
        if self.row_stages is None:
            return self.stage
        before, names = self.row_stages
        return names[self.evaluations - before + row]

    def evaluations_of(self, run: int) -> int:
        """Return how many evaluations a run has used."""
        return self.evaluations if self.active[run] else int(self.ended_at[run])

    def _count(self, trial: Solutions) -> None:
        if self.is_empty:  # there must be a best point even if no fitness is valid
            self.best.x[...] = trial.x[:, :1]
            self.best_stage = self.stage_of(0)
        runs, count = trial.fitness.shape
        if runs == 1 and trial.violation is None:
            self._count_alone(trial)
            return
        place: Array | int = 0
        if count > 1:
            if trial.violation is None and not np.count_nonzero(trial.better_than(self.best)):
                self.evaluations += count
                return
            leader = place = trial.leader()
            trial = trial.take(trial.index(leader))
        better = trial.better_than(self.best)
        if self.best.replace(trial, better):
            self.improved = True
            self.best_stage = self.stage_of(np.ravel(place)[0]) if self.row_stages else self.stage
            if self.improved_at is not None:
                np.copyto(self.improved_at, self.evaluations + place + 1, where=better)
        self.evaluations += count

    def _count_alone(self, trial: Solutions) -> None:
        """Do the same for one run without constraints, whose few numbers are quicker in Python."""
        (values,) = trial.fitness.tolist()
        if (least := min(values)) < self.best.fitness.item():
            place = values.index(least)
            self.best.x[0, 0], self.best.fitness[0, 0] = trial.x[0, place], least
            self.improved, self.best_stage = True, self.stage_of(place)
            if self.improved_at is not None:
                self.improved_at[0, 0] = self.evaluations + place + 1
        self.evaluations += len(values)
