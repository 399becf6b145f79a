"""Runs one batch, and knows at which moments its state can be saved."""

from __future__ import annotations

import time
from collections.abc import Callable

import attrs

from swarmops.engine.batch import Batch, computing
from swarmops.engine.deadline import reason_for
from swarmops.engine.driver import drive
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.job import Job
from swarmops.engine.loops.search import loop_for
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.execution.batch_state import BatchState
from swarmops.execution.resume.evidence import Witnesses
from swarmops.execution.resume.inheritance import handed_down, inherit, is_excused
from swarmops.execution.resume.replay import Diverged, Replay
from swarmops.execution.resume.waits import waits
from swarmops.execution.share_candidates import CandidateSharing, WorkerSplitter
from swarmops.model.result import Result
from swarmops.support.arithmetic import Array
from swarmops.support.interrupts import InterruptGuard


class Supervisor:
    """Drives a batch from a saved state, and offers its newer states.

    A stepwise method can be resumed from between two steps and from inside an evaluation, so
    Ctrl-C is delayed everywhere else. A ``search`` method can always be resumed, by a replay.

    Args:
        on_pause: Called often, and only at moments from which the batch can be resumed.
        sharing: Workers to share each step's candidates among.
        record: Whether to record a ``search`` method for a replay, at some memory per evaluation.
    """

    def __init__(
        self,
        job: Job,
        start: BatchState,
        on_pause: Callable[[Supervisor], None],
        *,
        sharing: CandidateSharing | None = None,
        record: bool = True,
    ) -> None:
        self.scoring_seconds = 0.0
        self._on_pause, self._sharing, self._record = on_pause, sharing, record
        self._guard, self._waits = InterruptGuard(), waits()
        self._callback = job.callback
        self._job = job if job.callback is None else attrs.evolve(job, callback=self._call_back)
        self._open(start)

    def _open(self, start: BatchState) -> None:
        self._start, self._resumable = start, True
        self._witnesses = Witnesses(start.witnesses)
        self._request: tuple[Array, Keys] | None = None  # the one under way
        self.batch = batch = Batch(self._job, start.runs)
        self._loop = loop_for(batch)
        self._stepwise = self._loop if isinstance(self._loop, StepwiseLoop) else None
        if self._sharing is not None:
            batch.splitter = WorkerSplitter(batch, self._sharing)
        batch.splitter.finished = list(start.scored)
        batch.splitter.piece_rows = max(batch.splitter.piece_rows, start.piece_rows)
        batch.splitter.between_pieces = self._between_pieces
        batch.scorer = self
        batch.watchers.append(self._between_steps)
        self.replay: Replay | None = None
        self._plain_digest = batch.digest
        with computing(batch):
            if self._stepwise is None:
                if self._record:
                    batch.scorer = self.replay = Replay(batch, start.state)
            elif isinstance(start.state, dict):
                inherit(batch, start.state["legacy"])
            elif start.state is not None:
                self._stepwise.restore(start.state)

    def run(self) -> None:
        """Work until every run has stopped. ``state`` may be asked for after any exception."""
        try:
            self._drive()
        except Diverged:
            start = self._start
            if not is_excused(self._job, start.is_elsewhere):
                raise
            record = handed_down(self._job, start.state, start.results[0])
            self._open(attrs.evolve(start, state=record, scored=[], has_strayed=True))
            self._drive()

    def _drive(self) -> None:
        try:
            with self._guard:
                self._enter_method()
                drive(self._loop)
                self._resumable = True
        except KeyboardInterrupt as interrupt:
            self.batch.halted = reason_for(interrupt)
            if self.batch.halted == "interrupted":
                raise
        if self.replay is not None:
            self.replay.require_used_up()

    def stop_recording(self) -> None:
        """Drop the record of a ``search`` method, which can then only start over."""
        self.batch.scorer, self.replay = self, None
        self.batch.digest = self._plain_digest

    def state(self) -> BatchState | None:
        """Return the present state, not copied, or None if it could not be resumed."""
        if not self._resumable or self._replaying:
            return None
        batch, start = self.batch, self._start
        if self._request is not None and batch.evaluations >= self._witnesses.due:
            x, keys = self._request
            for rows, scores in batch.splitter.recall(keys()):
                self._witnesses.note(x[rows], scores, batch.evaluations)
        state = self._stepwise.snapshot() if self._stepwise else self.replay and self.replay.saved()
        return BatchState(
            batch.numbers,
            batch.job.budget,
            self.results(),
            state,
            batch.splitter.finished,
            self._witnesses.after_best(batch) if self._record else None,
            has_strayed=start.has_strayed,
            piece_rows=batch.splitter.piece_rows,
        )

    def results(self) -> list[Result]:
        """Return the results so far."""
        if self._replaying:
            reason = self.batch.halted or "running"
            return [attrs.evolve(result, stop_reason=reason) for result in self._start.results]
        return self.batch.results()

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score points with Ctrl-C let through."""
        # Adaptive precision evaluates with no step pending, when it makes its run again.
        self._resumable = self._stepwise is None or self._stepwise.pending is not None
        self._guard.open()
        started = time.perf_counter()
        self._request = x, keys
        self._waits.begin()
        try:
            scores = self.batch.splitter.score(x, keys, rival)
        finally:
            self._waits.end()
        self._request = None
        self._enter_method()
        self.scoring_seconds += time.perf_counter() - started
        if self.batch.ledger.evaluations >= self._witnesses.due:
            self._witnesses.note(x, scores, self.batch.evaluations)
        return scores

    @property
    def _replaying(self) -> bool:
        return self.replay is not None and self.replay.replaying

    def _between_pieces(self) -> None:
        self._waits.end()
        try:
            if self._resumable:
                self._on_pause(self)
        finally:
            self._waits.begin()

    def _between_steps(self) -> None:
        self._resumable = True
        self._guard.open()
        if self.replay is None or self.replay.has_advanced:
            self._on_pause(self)
        elif self.batch.halted == "max_seconds":
            self.batch.halted = None  # a short time limit must not undo earlier work
        self._enter_method()

    def _enter_method(self) -> None:
        """Delay Ctrl-C while a stepwise method and the ledger change their state."""
        self._guard.is_open = self._resumable = self._stepwise is None

    def _call_back(self, result: Result) -> object:
        if self._callback is None or self._replaying:
            return False  # it has seen this step, and let the run go on
        try:
            return self._callback(result)
        except KeyboardInterrupt:
            self._guard.postpone()
            return False
