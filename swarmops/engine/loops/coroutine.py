"""Turns any optimizer into a generator of points, so that it can pause and take turns."""

import contextvars
import queue
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.job import Job
from swarmops.engine.loops.delegation import DelegatedBatch
from swarmops.engine.loops.search import Requests, SearchLoop
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array


class _Unanswered(BaseException):
    """Leaves a step where it needs solutions. Taken up again, the step asks for the same."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows


def requests_of(job: Job, outer: Batch) -> Requests:
    """Yield the points of a delegated job's run, and take their solutions."""
    return _by_steps(job, outer) if job.traits.stepwise else _by_thread(job, outer)


def _by_steps(job: Job, outer: Batch) -> Requests:
    answers: list[list[Solution]] = []

    def submit(proposal: Proposal) -> list[Solution]:
        if not answers:
            raise _Unanswered(proposal.x[0])
        return answers.pop()

    loop: StepwiseLoop[Any] = StepwiseLoop(DelegatedBatch(job, outer, submit))
    while True:
        try:
            return loop.run()
        except _Unanswered as question:
            rows = question.rows
        answers.append((yield rows))


def _by_thread(job: Job, outer: Batch) -> Requests:
    """A ``search`` has its own call stack, so it gets a thread. Only one of the two ever runs."""
    questions: queue.SimpleQueue[Any] = queue.SimpleQueue()
    answers: queue.SimpleQueue[list[Solution] | None] = queue.SimpleQueue()

    def submit(proposal: Proposal) -> list[Solution]:
        questions.put(proposal.x[0])
        if (solutions := answers.get()) is None:
            batch.halted = "finished"
            raise Finished(batch)
        return solutions

    def search() -> None:
        try:
            with np.errstate(all="ignore"):
                SearchLoop(batch).run()
            questions.put(None)
        except BaseException as error:
            questions.put(error)

    batch = DelegatedBatch(job, outer, submit)
    start: Callable[..., None] = contextvars.copy_context().run
    threading.Thread(target=start, args=(search,), daemon=True).start()
    try:
        while (question := questions.get()) is not None:
            if isinstance(question, BaseException):
                raise question
            answers.put((yield question))
    finally:
        answers.put(None)  # unwinds a search that still waits
