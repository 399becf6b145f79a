"""Shares the candidates of each step among workers."""

import functools
import math
import time
from collections.abc import Iterator

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.engine.deadline import OutOfTime
from swarmops.engine.evaluation import splitter
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.evaluation.splitter import Piece, Request, Splitter
from swarmops.engine.job import Job
from swarmops.execution.plan import warn_of_idle_workers
from swarmops.execution.workers.pool import Pool
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn

_FIRST_PIECES_PER_WORKER = 16  # while the cost of a row is unknown
_BRIEF_SECONDS = 2.0  # shorter tasks are bundled on a cluster, since losing them costs little
_FED_UNASKED = 2  # the workers that a portfolio keeps mostly busy when its width is None
_PATIENCE = 100  # requests of one row, before a search method is taken to make no others


class CandidateSharing:
    """The workers of a job, and a warning if its method asks for only one point at a time.

    Attributes:
        score_on_worker: Scores a request on a worker. Callback and deadline stay with the caller.
        has_given_up: Whether that warning has been given.
    """

    def __init__(self, job: Job, pool: Pool) -> None:
        self.job, self.pool = job, pool
        self.score_on_worker = _WorkerScorer(attrs.evolve(job, callback=None, deadline=None))
        pool.prepare(self.score_on_worker)
        self.has_given_up = False
        self._stepwise = job.traits.stepwise
        self._requests = 0
        self._may_be_idle = job.traits.widened_by is None
        if (setting := job.traits.widened_by) is not None:
            name, width = job.optimizer.name, getattr(job.optimizer, setting)
            if pool.size > (width or _FED_UNASKED):
                warn(
                    f"{name} with {setting}={width} cannot keep {pool.size} workers busy. "
                    f"Give it {setting}={pool.size}, which changes the result"
                )

    def count_request(self, rows: int) -> None:
        """Note a request. The first positions of a stepwise method say nothing of its steps."""
        self._requests += 1
        if rows > 1 and (self._requests > 1 or not self._stepwise):
            self._may_be_idle = False
        if self._requests >= (3 if self._stepwise else _PATIENCE):
            self._warn_if_idle()

    def finish(self) -> None:
        """Warn if a ``search`` method's short run left the workers idle."""
        if not self._stepwise and self._requests > 1:
            self._warn_if_idle()

    def _warn_if_idle(self) -> None:
        if self._may_be_idle:
            self._may_be_idle, self.has_given_up = False, True
            cause = f"{self.job.optimizer.name} has asked for one point at a time"
            remedy = "a method that asks for many, such as DE(synchronous=True), or "
            warn_of_idle_workers(self.job, cause, remedy)


class WorkerSplitter(Splitter):
    """A splitter that sends the pieces of a request to workers."""

    def __init__(self, batch: Batch, sharing: CandidateSharing) -> None:
        super().__init__(batch.evaluator, sharing.job.deadline)
        self._arithmetic, self._sharing, self._pool = batch.arithmetic, sharing, sharing.pool

    def portion(self, runs: int) -> int:
        return self._sharing.job.budget  # a whole step keeps the workers busiest

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        self._sharing.count_request(len(x))
        if self._is_one_piece(len(x)):
            return super().score(x, keys, rival)
        return self._score_in_pieces(Request(x, keys(), rival))

    def _is_one_piece(self, rows: int) -> bool:
        """Keep a single point here, unless a worker would guard against its crash or hang."""
        is_as_safe = self._pool.shares_memory and self._sharing.job.deadline is None
        return rows == 1 and (is_as_safe or self._sharing.has_given_up)

    def _pieces(self, request: Request, rows: Array) -> Iterator[Piece]:
        if not len(rows):
            return
        score, shares = self._sharing.score_on_worker, self._shares(rows)
        tasks = (
            functools.partial(score, self._arithmetic.bits, request.take(some))
            for number, some in enumerate(shares)
            if not number or not self._deadline.has_passed
        )
        left, brief = len(shares), len(shares[0]) * self._seconds_per_row < _BRIEF_SECONDS
        for number, (scores, seconds) in self._pool.completed(tasks, self._deadline, brief=brief):
            self._learn(len(shares[number]), seconds)
            left -= 1
            yield shares[number], scores
        if left:
            raise OutOfTime

    def _shares(self, rows: Array) -> list[Array]:
        """Split rows into a multiple of the number of workers, so that they finish together."""
        workers = self._pool.size
        if self._evaluator.vectorized:
            rounds = 1
        elif math.isinf(self._seconds_per_row):
            rounds = _FIRST_PIECES_PER_WORKER
        else:
            seconds = len(rows) * self._seconds_per_row / workers
            rounds = math.ceil(seconds / splitter.SECONDS_PER_PIECE)
        return np.array_split(rows, min(len(rows), rounds * workers))


@attrs.frozen(eq=False)
class _WorkerScorer:
    job: Job

    def __call__(self, bits: int, request: Request) -> tuple[Scores, float]:
        """Return the scores of a request, and the seconds that they took."""
        arithmetic = self.job.new_arithmetic()
        with arithmetic.active():
            arithmetic.bits = bits  # adaptive precision grows as the run goes on
            evaluator = self.job.new_evaluator(arithmetic)
            with np.errstate(all="ignore"):
                started = time.perf_counter()
                scores = evaluator.score(request.x, request.keys.copy, request.rival)
                return scores, time.perf_counter() - started
