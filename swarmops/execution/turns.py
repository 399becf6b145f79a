"""Shares whole runs among workers, in turns of about half a second.

A worker keeps nothing between turns. So the work evens out whatever each run costs, the caller
always has a recent state to save, and a cluster can redo the turn of a worker that it has lost.
"""

from __future__ import annotations

import collections
import contextlib
import copy
import heapq
import math
import time
from collections.abc import Callable

import attrs

from swarmops.core.driver import STOP_CHECK
from swarmops.core.job import Job
from swarmops.execution.attendant import Attendant
from swarmops.execution.levels import has_run_hooks
from swarmops.execution.parts import Part
from swarmops.execution.pool import GRACE, Pool

TURN_SECONDS = 0.5
_LONGEST_TURN = 5.0
_TURN_PER_WORKER = 0.02  # one caller and one scheduler serve them all
_TURN_PER_SETUP = 100  # a large state is worth keeping for longer
_TURN_PER_REPLAY = 20
_OPEN_PER_WORKER = 4  # parts that are begun and not finished, whose states take memory
_LONGEST_RECORD = 2**18


def take_turns(pool: Pool, parts: list[Part], saving: bool, store: Callable[[Part], None]) -> None:
    """Advance the parts until each has stopped, passing every newer state to ``store``."""
    job: Job = pool.shared
    unopened = collections.deque(parts)
    waiting: list[tuple[float, int, Part]] = []
    seconds = min(_LONGEST_TURN, max(TURN_SECONDS, _TURN_PER_WORKER * pool.size))

    def queue(part: Part) -> None:
        """The part that is furthest behind goes first, so that all end together."""
        heapq.heappush(waiting, (part.spent(job.budget) / len(part.runs), part.runs.start, part))

    try:
        while unopened or waiting or pool.busy:
            while unopened and len(waiting) + pool.busy < _OPEN_PER_WORKER * pool.size:
                queue(unopened.popleft())
            while waiting and pool.busy < pool.size:
                pool.submit(None, _turn, (heapq.heappop(waiting)[2], saving, seconds))
            part = pool.take()[1]
            store(part)
            reasons = {result.stop_reason for result in part.results}
            if "interrupted" in reasons:
                raise KeyboardInterrupt
            if "running" in reasons:
                queue(part)
    except BaseException as error:
        # A run that takes no turns is lost with its worker, so its evaluation is waited for.
        patient = isinstance(error, KeyboardInterrupt) and has_run_hooks(job.problem)
        for _, part in pool.stop(math.inf if patient else GRACE):
            store(part)
        raise


class _TurnOver(BaseException):
    """Unwinds the driver. ``except Exception`` in a ``search`` method does not catch it."""


class _Turn:
    """Decides when a worker hands its part back."""

    def __init__(self, job: Job, saving: bool) -> None:
        self.started = time.perf_counter()
        self.seconds = TURN_SECONDS
        self._saving = saving
        self._check = STOP_CHECK.get()
        self._whole = has_run_hooks(job.problem)  # begin_run and end_run come once a run

    def at_rest(self, attendant: Attendant) -> None:
        if not attendant.batch.running:
            return
        if self._check is not None:
            self._check()
        elapsed = time.perf_counter() - self.started
        if (replay := attendant.replay) is not None:
            if replay.size > _LONGEST_RECORD and not self._saving:
                attendant.forget()
                self._whole = True
            # The next turn would repeat the method's own work, which must be a small share.
            if elapsed < _TURN_PER_REPLAY * (elapsed - attendant.scoring_seconds):
                return
        if elapsed >= self.seconds and not self._whole:
            raise _TurnOver


def _turn(job: Job, task: tuple[Part, bool, float]) -> Part:
    part, saving, seconds = task
    turn, before = _Turn(job, saving), time.thread_time()
    attendant = Attendant(job, _own_copy(part), turn.at_rest)
    setup = 0.0 if part.state is None else time.thread_time() - before  # at first, it is imports
    turn.seconds = max(seconds, min(_LONGEST_TURN, _TURN_PER_SETUP * setup))
    with contextlib.suppress(_TurnOver, KeyboardInterrupt):  # the stop reason tells which
        attendant.run()
    if (now := attendant.part()) is None:
        return attrs.evolve(part, results=attendant.results())
    return now if saving or not now.is_finished(job.budget) else attrs.evolve(now, state=None)


def _own_copy(part: Part) -> Part:
    """Copy the state, which a thread would otherwise change while the caller saves it."""
    return attrs.evolve(part, state=copy.deepcopy(part.state))
