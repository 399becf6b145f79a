"""Shares whole runs among workers, in turns of about half a second.

A worker keeps nothing between turns. So the work evens out whatever each run costs, the caller
always has a recent state to save, and a cluster can redo the turn of a worker that it has lost.
"""

import collections
import contextlib
import copy
import functools
import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs

from swarmops.engine.deadline import NEVER, Deadline, OutOfTime
from swarmops.engine.driver import STOP_CHECK, run_job
from swarmops.engine.job import Job
from swarmops.execution.batch_state import BatchState
from swarmops.execution.job_record import JobRecord
from swarmops.execution.supervisor import Supervisor
from swarmops.execution.workers.pool import GRACE, Pool
from swarmops.execution.workers.worker import Task
from swarmops.model.results import Results

TURN_SECONDS = 0.5
_LONGEST_TURN = 5.0
_TURN_PER_WORKER = 0.02  # seconds; more workers need longer turns, as one caller serves them all
_TURN_PER_SETUP = 100  # a turn lasts this many times as long as restoring its state took
_TURN_PER_REPLAY = 20
_OPEN_PER_WORKER = 4  # batches that are begun and not finished, whose states take memory
_LAST_PER_WORKER = 2
_LONGEST_RECORD = 2**18


class _Entry(NamedTuple):
    """A batch of a job, and the function by which a worker advances it for some seconds."""

    job: Job
    state: BatchState
    advance: Callable[[Job, float, BatchState], BatchState]


def share_runs(pool: Pool, record: JobRecord) -> None:
    """Advance a job's batches until each has stopped, and store every newer state."""
    job, advance = record.job, functools.partial(_take_turn, record.is_saved)
    entries = [_Entry(job, state, advance) for state in record.unfinished()]
    # A run with begin_run or end_run cannot be saved midway, so wait twice as long for it.
    is_whole, deadline = job.hooks.keeps_run_state, job.deadline or NEVER
    deadline = deadline.later(max(0.0, deadline.seconds_left)) if is_whole else deadline
    try:
        for _, state in _in_turns(pool, entries, deadline):
            record.store(state)
    except BaseException as error:
        is_late = isinstance(error, OutOfTime)
        patient = is_whole and isinstance(error, KeyboardInterrupt) and not is_late
        for state in pool.stop(math.inf if patient else GRACE):
            record.store(state)
        if not is_late:
            raise


def share_jobs(pool: Pool, jobs: Sequence[Job]) -> Iterator[tuple[int, Results]]:
    """Yield the number and the results of jobs of one batch each, as they finish.

    Only the last few take turns, so that 18 jobs keep 16 workers busy to the end. The others are
    made whole, which is quicker and has them finished sooner.
    """

    def entry(number: int, job: Job) -> _Entry:
        is_last = len(jobs) - number <= _LAST_PER_WORKER * pool.planned_size
        takes_turns = is_last and job.traits.stepwise and not job.hooks.vectorized
        advance = functools.partial(_take_turn, False) if takes_turns else _run_whole
        return _Entry(job, BatchState(job.runs), advance)

    for number, state in _in_turns(pool, list(itertools.starmap(entry, enumerate(jobs))), NEVER):
        if state.is_finished(jobs[number].budget):
            yield number, Results(state.results)


def _in_turns(
    pool: Pool, entries: Sequence[_Entry], deadline: Deadline
) -> Iterator[tuple[int, BatchState]]:
    """Yield the place of an entry and its state after each turn, until all have stopped."""
    unopened = collections.deque(range(len(entries)))
    waiting: list[tuple[int, int, BatchState]] = []
    places: list[int] = []  # by task

    def queue(place: int, state: BatchState) -> None:
        """The batch with the most work left goes first, so that all end together."""
        budget = entries[place].job.budget
        heapq.heappush(waiting, (state.spent(budget) - budget * len(state.runs), place, state))

    def turns() -> Iterator[Task | None]:
        while unopened or waiting or pool.busy:
            if len(places) >= pool.size and entries[0].job.is_late:
                return
            while unopened and len(waiting) + pool.busy < _OPEN_PER_WORKER * pool.planned_size:
                queue(unopened[0], entries[unopened.popleft()].state)
            if not waiting:
                yield None
                continue
            _, place, state = heapq.heappop(waiting)
            places.append(place)
            seconds = min(_LONGEST_TURN, max(TURN_SECONDS, _TURN_PER_WORKER * pool.size))
            yield functools.partial(entries[place].advance, entries[place].job, seconds, state)

    for number, state in pool.completed(turns(), deadline):
        yield places[number], state
        reasons = {result.stop_reason for result in state.results}
        if "interrupted" in reasons:
            raise KeyboardInterrupt
        if "running" in reasons:
            queue(places[number], state)


def _run_whole(job: Job, seconds: float, start: BatchState) -> BatchState:
    return BatchState(start.runs, job.budget, list(run_job(job)))


class _TurnOver(BaseException):
    """Unwinds the loop. ``except Exception`` in a ``search`` method does not catch it."""


class _Turn:
    """Decides when a worker hands its batch back."""

    def __init__(self, job: Job, saving: bool) -> None:
        self.started = time.perf_counter()
        self.seconds = TURN_SECONDS
        self._saving = saving
        self._check = STOP_CHECK.get()
        self._whole = job.hooks.keeps_run_state  # begin_run and end_run come once a run

    def on_pause(self, supervisor: Supervisor) -> None:
        if not supervisor.batch.running:
            return
        if self._check is not None:
            self._check()
        elapsed = time.perf_counter() - self.started
        if (replay := supervisor.replay) is not None:
            if replay.size > _LONGEST_RECORD and not self._saving:
                supervisor.stop_recording()
                self._whole = True
            # The next turn would repeat the method's own work, which must be a small share.
            if elapsed < _TURN_PER_REPLAY * (elapsed - supervisor.scoring_seconds):
                return
        if elapsed >= self.seconds and not self._whole:
            raise _TurnOver


def _take_turn(saving: bool, job: Job, seconds: float, start: BatchState) -> BatchState:
    turn, before = _Turn(job, saving), time.thread_time()
    # A thread would otherwise change the state while the caller saves it.
    own = attrs.evolve(start, state=copy.deepcopy(start.state))
    supervisor = Supervisor(job, own, turn.on_pause)
    setup = 0.0 if start.state is None else time.thread_time() - before  # at first, it is imports
    turn.seconds = max(seconds, min(_LONGEST_TURN, _TURN_PER_SETUP * setup))
    with contextlib.suppress(_TurnOver, KeyboardInterrupt):  # the stop reason tells which
        supervisor.run()
    if (now := supervisor.state()) is None:
        return attrs.evolve(start, results=supervisor.results())
    return now if saving or not now.is_finished(job.budget) else attrs.evolve(now, state=None)
