"""Lets any method pause where it needs values, as ask/tell and the stages of a portfolio require.

The batch's scorer raises ``Unanswered``. Once the values are there, the loop is run again, and
asks for the same points.
"""

import contextlib
import contextvars
import queue
import threading
from collections.abc import Callable, Generator
from typing import Any, cast

from swarmops.engine.batch import Batch, Finished, Proposal, computing
from swarmops.engine.job import Job
from swarmops.engine.loops.delegation import DelegatedBatch
from swarmops.engine.loops.search import Requests, Run, SearchLoop
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_Proposals = Generator[Proposal, list[Solution], None]


class Unanswered(BaseException):
    """Leaves a step at the point where it needs the values of some rows."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows


class PausingLoop(SearchLoop):
    """Drives a ``search`` method so that ``run`` can be called again after a scorer has raised."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._proposals: _Proposals | None = None
        self._waiting: Proposal | None = None
        self._solutions: Any = None

    def _search(self, run: Run) -> None:
        if self._proposals is None:
            own = self.batch.job.traits.requests
            self._proposals = _in_thread(run) if own is None else _repaired(own(run), self.batch)
        while run.active:
            if self._waiting is None:
                try:
                    self._waiting = self._proposals.send(self._solutions)
                except StopIteration:
                    return
            self._solutions, self._waiting = self._submitter.submit(self._waiting), None


def requests_of(job: Job, outer: Batch) -> Requests:
    """Yield the points of a delegated job's run, and take their solutions."""
    answers: list[list[Solution]] = []

    def submit(proposal: Proposal) -> list[Solution]:
        if not answers:
            raise Unanswered(proposal.x[0])
        return answers.pop()

    batch = DelegatedBatch(job, outer, submit)
    loop = StepwiseLoop[Any](batch) if job.traits.stepwise else PausingLoop(batch)
    while True:
        try:
            return loop.run()
        except Unanswered as question:
            rows = question.rows
        answers.append((yield rows))


def _repaired(requests: Requests, batch: Batch) -> _Proposals:
    solutions: Any = None
    with contextlib.closing(requests), contextlib.suppress(StopIteration):
        while True:
            solutions = yield Proposal(batch.repair(requests.send(solutions)[None]))


def _in_thread(run: Run) -> _Proposals:
    """A ``search`` has its own call stack, so it gets a thread. Only one of the two ever runs."""
    questions: queue.SimpleQueue[Proposal | BaseException | None] = queue.SimpleQueue()
    answers: queue.SimpleQueue[list[Solution] | None] = queue.SimpleQueue()

    def submit(proposal: Proposal) -> list[Solution]:
        questions.put(proposal)
        if (solutions := answers.get()) is None:
            answers.put(None)  # for a search that catches this and asks again
            raise Finished(run.batch)
        return solutions

    def search() -> None:
        try:
            with computing(run.batch):
                cast(Any, run.batch.job.optimizer).search(run)
            questions.put(None)
        except BaseException as error:
            questions.put(error)

    run.__swarmops_submit__ = submit
    start: Callable[..., None] = contextvars.copy_context().run
    threading.Thread(target=start, args=(search,), daemon=True).start()
    try:
        while (question := questions.get()) is not None:
            if isinstance(question, BaseException):
                raise question
            answers.put((yield question))
    finally:
        answers.put(None)  # unwinds a search that still waits
