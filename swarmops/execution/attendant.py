"""Drives one part, and knows at which moments its state may be saved."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from swarmops.core.batch import Batch
from swarmops.core.driver import drive
from swarmops.core.interrupts import Guard
from swarmops.core.job import Job
from swarmops.core.results import Result
from swarmops.core.search import Search, computing
from swarmops.execution.parts import Part
from swarmops.execution.pool import Pool
from swarmops.execution.replay import Replay
from swarmops.execution.scorer import OutOfTime, Scorer


class Attendant:
    """Stands by while the driver works on a part.

    A stepwise method's state is sound between steps and during an evaluation, and Ctrl-C is held
    back everywhere else. The record of a ``search`` method is always sound.

    Args:
        at_rest: Called often, and only when ``part`` gives a state that can be resumed.
        pool: Workers for the candidates.
        on_request: Told the number of rows of each request.
        record: Whether a ``search`` method is to be resumable, at some memory per evaluation.
    """

    def __init__(
        self,
        job: Job,
        part: Part,
        at_rest: Callable[[Attendant], None],
        *,
        pool: Pool | None = None,
        on_request: Callable[[int], None] | None = None,
        record: bool = True,
    ) -> None:
        self._start = part
        self._at_rest = at_rest
        self._on_request = on_request
        self._guard = Guard()
        self._sound = True
        self._callback = job.callback
        if job.callback is not None:
            job = attrs.evolve(job, callback=self._call_back)
        self.batch = batch = Batch(job, part.runs)
        self._driver = job.optimizer._driver(batch)
        self._search = self._driver if isinstance(self._driver, Search) else None
        batch.evaluator = self._scorer = Scorer(batch, self, pool, list(part.scored))
        batch.watchers.append(self._rest)
        self.replay: Replay | None = None
        if self._search is None and record:
            batch.evaluator = self.replay = Replay(self._scorer, job.optimizer.name, part.state)
        elif self._search is not None and part.state is not None:
            with computing(batch):
                self._search.restore(part.state)

    @property
    def scoring_seconds(self) -> float:
        """The time that the problem has taken."""
        return self._scorer.seconds

    def run(self) -> None:
        """Work until every run has stopped. ``part`` may be asked for after any exception."""
        try:
            with self._guard:
                self._leave_rest()
                drive(self._driver)
                self._sound = True
        except OutOfTime:
            self.batch.halted = "max_seconds"
        except KeyboardInterrupt:
            self.batch.halted = "interrupted"
            raise
        if self.replay is not None:
            self.replay.require_used_up()

    def forget(self) -> None:
        """Stop recording a ``search`` method, which can then only start over."""
        self.batch.evaluator, self.replay = self._scorer, None

    def part(self) -> Part | None:
        """Return the part as it stands, not copied, or None if that is in no state to resume."""
        if not self._sound or self._replaying:
            return None
        state = self._search.snapshot() if self._search else self.replay and self.replay.saved()
        batch = self.batch
        return Part(batch.numbers, batch.budget, self.results(), state, self._scorer.scored)

    def results(self) -> list[Result]:
        """Return the results so far."""
        if self._replaying:
            reason = self.batch.halted or "running"
            return [attrs.evolve(result, stop_reason=reason) for result in self._start.results]
        return self.batch.results()

    def before_scoring(self, rows: int) -> bool:
        """Let Ctrl-C through. Adaptive precision also asks from inside a step, off its course."""
        self._sound = self._search is None or self._search.pending is not None
        if self._on_request is not None:
            self._on_request(rows)
        self._guard.open()
        return self._sound

    def between_pieces(self) -> None:
        """Rest inside a slow request."""
        if self._sound:
            self._at_rest(self)

    def after_scoring(self) -> None:
        """Hold Ctrl-C back while the ledger and the method take the scores in."""
        self._leave_rest()

    @property
    def _replaying(self) -> bool:
        return self.replay is not None and self.replay.replaying

    def _rest(self) -> None:
        self._sound = True
        self._guard.open()
        if self.replay is None or self.replay.has_news:
            self._at_rest(self)
        elif self.batch.halted == "max_seconds":
            self.batch.halted = None  # a short time limit must not undo earlier work
        self._leave_rest()

    def _leave_rest(self) -> None:
        self._guard.is_open = self._sound = self._search is None

    def _call_back(self, result: Result) -> object:
        if self._callback is None or self._replaying:
            return False  # it has seen this step, and let the run go on
        try:
            return self._callback(result)
        except KeyboardInterrupt:
            self._guard.postpone()
            return False
