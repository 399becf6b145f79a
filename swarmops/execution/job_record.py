"""How far a job has come: read from its checkpoint, saved to it, and shown as progress."""

import functools
import math
import time
from typing import Any

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.deadline import NEVER, OutOfTime
from swarmops.engine.job import Job
from swarmops.execution.batch_state import BatchState, from_content, to_content
from swarmops.execution.progress import REDRAW_SECONDS, Report
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.evidence import change_at, witnesses_in
from swarmops.execution.resume.identity import Identity
from swarmops.execution.resume.inheritance import (
    handed_down,
    is_outdated,
    warn_of_change,
    without_values,
)
from swarmops.execution.supervisor import Supervisor
from swarmops.execution.workers.pool import Pool
from swarmops.model.result import to_records
from swarmops.model.results import Results
from swarmops.model.solution import rank
from swarmops.storage import files
from swarmops.support.checks import InputError
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import warn


class JobRecord:
    """Holds the latest state of each batch of a job.

    Args:
        on_progress: Gets the evaluations of all runs so far, and the best fitness among them.

    Attributes:
        job: The job, with the checkpoint's seed if it resumes one.
        file: Its checkpoint.
    """

    def __init__(self, job: Job, checkpoint: Any, on_progress: Report | None) -> None:
        self.job = job
        self.file = Checkpoint(
            checkpoint, "checkpoint", lambda: Identity.of(job), self._content, job.seed
        )
        self.is_saved = checkpoint is not None
        self._states: dict[int, BatchState] = {}  # by first run, in order
        self._resumable = True  # False if the batch under way broke off in an inconsistent state
        self._on_progress = on_progress
        self._spent: dict[int, int] = {}
        self._total_spent = 0
        self._best: tuple[Any, Any] = (math.inf, math.inf)
        self._next_report = 0.0
        self._has_warned = False
        if content := self.file.load(job.seed_given):
            self._resume(content)

    @property
    def states(self) -> list[BatchState]:
        """The states of the batches: those in the checkpoint, until ``begin`` adds the others."""
        return list(self._states.values())

    @property
    def is_finished(self) -> bool:
        """Whether every run of the job has stopped."""
        done = (state for state in self.states if state.is_finished(self.job.budget))
        return sum(len(state.runs) for state in done) == len(self.job.runs)

    def unfinished(self) -> list[BatchState]:
        """Return the batches that have work left."""
        return [state for state in self.states if not state.is_finished(self.job.budget)]

    def recheck(self, pool: Pool) -> bool:
        """Have a few stored points evaluated again, and drop every value if they have changed.

        Return False if the time was up before a worker had answered.
        """
        job = self.job
        found = [(r, state) for state in self.states for r in state.results if state.has_values(r)]
        if not found or not job.recheck:
            return True
        best, state = min(found, key=lambda each: rank(each[0].violation, each[0].fitness))
        if state.witnesses is None and job.known is not None:
            return True
        witnesses = witnesses_in(job, best) if state.witnesses is None else state.witnesses
        check = functools.partial(change_at, attrs.evolve(job, callback=None), best.run, witnesses)
        try:
            ((_, change),) = pool.completed([check], job.deadline or NEVER)
        except OutOfTime:
            warn(
                f"the time was up before the values in {self.file.path} were checked against the "
                "fitness, so they are returned as stored. Raise max_seconds, or use recheck=False"
            )
            return False
        if change and job.noisy:  # its budget is planned to the end, so it cannot measure anew
            warn(
                f"the problem seems to have changed since {self.file.path} was saved: {change}, "
                "which its noise does not explain. The stored values are still used; to start "
                "afresh, use another path"
            )
        elif change:
            self.file.set_aside(change, "The work goes on from the stored solutions, measured anew")
            renewed = [without_values(job, r) for state in self.states for r in state.results]
            self._states = {
                r.run: BatchState(range(r.run, r.run + 1), job.budget, [r], record)
                for r, record in renewed
            }
        return True

    def begin(self, states: list[BatchState]) -> None:
        """Take the job's division into batches, and write the checkpoint for the first time."""
        self._states = {state.runs.start: state for state in states}
        for state in states:
            self._report(state)
        self.file.save()

    def store(self, state: BatchState) -> None:
        """Take a newer state of one batch."""
        self._states[state.runs.start] = state if self.is_saved else attrs.evolve(state, state=None)
        self._report(state)
        if state.has_strayed:
            self._warn_of_change(is_revised=False)
        self.file.update_if_due()

    def watch(self, supervisor: Supervisor) -> None:
        """Report on a batch under way and save it, seldom enough to cost it next to nothing."""
        if self._on_progress is not None and (started := time.monotonic()) >= self._next_report:
            self._report(BatchState(supervisor.batch.numbers, results=supervisor.results()))
            self._next_report = started + max(REDRAW_SECONDS, 50 * (time.monotonic() - started))
        if self.file.note_progress():
            self.store_current(supervisor)

    def store_current(self, supervisor: Supervisor) -> None:
        """Take the state of a batch under way, if it could be resumed."""
        if state := supervisor.state():
            self.store(state)

    def store_last(self, supervisor: Supervisor) -> None:
        """Take the state that a batch ended in, or only its results if it cannot be resumed."""
        with InterruptGuard():
            state = supervisor.state()
            self._resumable = state is not None
            self.store(state or BatchState(supervisor.batch.numbers, results=supervisor.results()))

    def results(self) -> Results:
        """Return the results of the runs that are begun."""
        results = (result for state in self.states for result in state.results)
        naming = self.job.space.naming  # with the caller's own options, not copies or labels
        return Results(attrs.evolve(result, naming=naming) for result in results)

    def interrupted_results(self) -> Results:
        """Return the results after Ctrl-C; at least one, even if nothing was evaluated."""
        return Results(
            attrs.evolve(result, stop_reason="interrupted")
            if result.stop_reason == "running"
            else result
            for result in self.results() or Batch(self.job, self.job.batches()[0]).results()
        )

    def _resume(self, content: dict[str, Any]) -> None:
        file, job = self.file, self.job
        with files.reading(file.path):
            states = from_content(content)
            runs = max((state.runs.stop for state in states), default=0)
            file.require_budget(
                job, max((state.budget for state in states), default=0) or job.budget
            )
        if runs > len(job.runs):
            raise InputError(
                f"{file.path} holds {runs} runs: it can go on with as many or more, "
                f"got {len(job.runs)}"
            )
        self.job = attrs.evolve(job, seed=file.seed)
        self._states = {
            s.runs.start: attrs.evolve(s, is_elsewhere=file.is_elsewhere) for s in states
        }
        outdated = [state for state in self.unfinished() if is_outdated(job, state.state)]
        for state in outdated:
            with files.reading(file.path):
                record = handed_down(job, state.state, state.results[0])
            self._states[state.runs.start] = attrs.evolve(state, state=record, scored=[])
        if outdated:
            self._warn_of_change(is_revised=True)

    def _warn_of_change(self, *, is_revised: bool) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn_of_change(self.job, self.file.path, self.file.novelties, is_revised)

    def _content(self) -> dict[str, Any] | None:
        if not self._resumable:
            return None
        content = to_content(self.states)
        if not content["results"] and len(self.job.runs) == 1:  # for Result.load
            content["results"] = to_records(Batch(self.job).results())
        return content

    def _report(self, state: BatchState) -> None:
        if self._on_progress is None:
            return
        spent = state.spent(self.job.budget)
        self._total_spent += spent - self._spent.get(state.runs.start, 0)
        self._spent[state.runs.start] = spent
        self._best = min([self._best, *(rank(r.violation, r.fitness) for r in state.results)])
        self._on_progress(self._total_spent, self._best[1] if self._best[1] < math.inf else None)
