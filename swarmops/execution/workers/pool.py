"""Sends tasks to workers, and brings their answers or raises their exceptions in the caller."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import os
import pickle
import queue
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, NamedTuple, cast

import numpy as np

from swarmops.engine.deadline import NEVER, Deadline
from swarmops.execution.resume.waits import waits
from swarmops.execution.workers import worker
from swarmops.execution.workers.backends import Backend
from swarmops.execution.workers.exceptions import PackedException, unpack
from swarmops.execution.workers.in_flight import crash_error
from swarmops.execution.workers.messages import as_globals, pack_work
from swarmops.execution.workers.option import backend_for
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import warn

GRACE = 0.4  # seconds that the workers get to stop by themselves
OVERTIME = 1.0  # seconds after a deadline, in which the tasks under way may still end
_SECONDS_PER_WAIT = 0.1  # an endless wait is deaf to Ctrl-C on Windows


class _Sent(NamedTuple):
    number: int
    message: Any  # the task, pickled unless the memory is shared


class Pool(contextlib.AbstractContextManager["Pool"]):
    """Runs tasks, which are functions without arguments, on workers. Use it in a ``with`` block.

    Processes start as tasks need them, and end with the block. With ``workers=None`` the caller's
    own thread does the work.

    Args:
        shared: Large objects that tasks refer to. Each worker is sent them only once.
        unique: Objects that code may know by identity. Where one is a global of a module, a
            worker takes its own module's.

    Attributes:
        is_serial: Whether the caller's own thread does the work.
        shares_memory: Whether tasks get the caller's own objects, not copies.
        watchers: Are called whenever a worker has answered.
    """

    def __init__(
        self, workers: Any, shared: Sequence[object] = (), unique: Sequence[object] = ()
    ) -> None:
        self._shared = [*shared, *unique]
        self._prepared: dict[Any, bytes] = {}
        self._known = {id(each): index for index, each in enumerate(self._shared)}
        backend = backend_for(workers)
        self._backend = backend or Backend(None, 1, None)
        self._pickler = pickler = self._backend.pickler or ""
        self.is_serial, self.shares_memory = backend is None, not pickler
        token = os.urandom(16).hex()
        stop_file = os.path.join(tempfile.gettempdir(), f"swarmops-stop-{token}")
        payload = pack_work(pickler, self._shared, as_globals(unique)) if pickler else None
        self._backend.start(worker.Call(token, stop_file, pickler, dict(np.geterr())), payload)
        self._running: dict[Future[Any], _Sent] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._last_answers: list[Any] = []
        self._crash: BrokenExecutor | None = None
        self._sent = 0
        self.watchers: list[Callable[[], None]] = []
        self._stopping = self._has_warned = False

    def __exit__(self, *details: object) -> None:
        if not self._sent:
            return
        with InterruptGuard():
            try:
                if not self._stopping:
                    self.stop()
            finally:
                self._backend.close(list(self._running))

    @property
    def size(self) -> int:
        """How many tasks are worked on at once. That of a cluster may change."""
        return self._backend.size

    @property
    def planned_size(self) -> int:
        """The size to divide work for, which is larger for a cluster that grows on demand."""
        return self._backend.planned_size

    @property
    def busy(self) -> int:
        """The number of tasks whose answers have not been yielded yet."""
        return len(self._running)

    def prepare(self, function: Callable[..., Any]) -> None:
        """Pickle a function now, of which many small tasks will be a ``functools.partial``.

        Their arguments and answers must suit the standard ``pickle``, which is much quicker.
        """
        if not self.shares_memory:
            self._prepared[function] = pack_work(self._pickler, function, self._known)

    def completed(
        self,
        tasks: Iterable[worker.Task | None],
        deadline: Deadline = NEVER,
        *,
        sparing: bool = False,
        brief: bool = False,
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and answer as it finishes, or raise what the task raised.

        A task is drawn only when there is room for it, so a generator may decide by earlier
        answers. It may also give None, to wait for one more answer.

        Args:
            deadline: Waiting for longer than ``OVERTIME`` beyond it raises ``OutOfTime``.
            sparing: Whether to draw no task ahead, since answers may make later ones needless.
            brief: Whether all tasks are short, and their answers of use only together.
        """
        if self.is_serial:
            yield from enumerate(_performed(task) for task in tasks if task is not None)
            return
        if self._crash is not None:  # a search method has caught it
            raise self._crash
        limit = deadline.later(OVERTIME)
        while self.busy:  # left by a call that raised; its answers must not pass for these
            with contextlib.suppress(Exception):
                list(self._answers(limit))
        numbers, before = itertools.count(), self._sent
        for task in tasks:
            if task is not None:
                self._send(next(numbers), task)
            awaited = self.busy if task is None else math.inf
            while self.busy >= min(awaited, self._room(sparing)):
                yield from self._answers(limit)
        if brief and self.busy == self._sent - before:
            with self._reporting_deaths():
                self._backend.flush(together=True)
        while self.busy:
            yield from self._answers(limit)

    def stop(self, seconds: float = GRACE) -> list[Any]:
        """Interrupt the tasks under way, for good. Return the answers that have come since."""
        if self._running and not self._stopping:
            self._backend.interrupt()
        self._stopping = True
        deadline = time.monotonic() + seconds
        while self._unanswered() and (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(BrokenExecutor, CancelledError):
                reply = self._receive(min(left, _SECONDS_PER_WAIT))
                # A task that fails now has most likely failed of the interruption itself.
                if reply is not None and reply[2] is None:
                    self._last_answers.append(reply[1])
        return self._last_answers

    def _room(self, sparing: bool) -> int:
        """Return how many tasks may be out at once."""
        return max(self.planned_size, self.size + (0 if sparing else self._backend.spare_tasks))

    def _answers(self, limit: Deadline) -> Iterator[tuple[int, Any]]:
        """Wait for a moment, and yield the number and the answer of a task if one has come."""
        with self._reporting_deaths(), waits():
            reply = self._receive(_SECONDS_PER_WAIT)
        if reply is None:
            limit.check()
            return
        number, answer, error = reply
        if error is not None:
            raise error
        for watcher in self.watchers:
            watcher()
        yield number, answer

    def _receive(self, seconds: float) -> tuple[Any, Any, BaseException | None] | None:
        """Return the next task's number, answer and exception, or None if none has come."""
        if self._finished.empty():
            self._backend.flush()
        try:
            future = self._finished.get(timeout=seconds)
        except queue.Empty:
            return None
        task = self._running.pop(future)
        error = future.exception()
        if isinstance(error, BrokenExecutor):
            raise error
        if error is not None or self.shares_memory:
            return task.number, None if error else future.result(), error
        if future.result() is None:
            if not self._stopping:
                self._submit(task, again=True)
            return None
        answer, has_drawn = cast(worker.Reply, unpack(future.result()))
        if isinstance(answer, PackedException):
            return task.number, None, answer.exception()
        if has_drawn and not self._has_warned:
            self._has_warned = True
            warn(
                "the problem draws from a random generator of its own. Each worker has a copy of "
                "that, so the numbers may repeat, and the seed does not fix them. Make it a "
                "Problem that draws from self.rng"
            )
        return task.number, answer, None

    def _unanswered(self) -> bool:
        return not self._finished.empty() or not all(future.done() for future in self._running)

    def _send(self, number: int, task: worker.Task) -> None:
        message = task if self.shares_memory else self._packed(task)
        self._sent += 1
        with self._reporting_deaths():
            self._submit(_Sent(number, message), again=False)

    def _packed(self, task: worker.Task) -> worker.Message:
        if isinstance(task, functools.partial) and task.func in self._prepared:
            return self._prepared[task.func], pickle.dumps(task.args, 4)
        return pack_work(self._pickler, task, self._known)

    def _submit(self, task: _Sent, *, again: bool) -> None:
        with InterruptGuard():
            future = self._backend.submit(task.message, again=again)
            self._running[future] = task
            future.add_done_callback(self._finished.put)

    @contextlib.contextmanager
    def _reporting_deaths(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor as error:
            self.stop()  # the other tasks end, and withdraw their points
            self._crash = crash_error(self._backend.points_in_flight())
            raise self._crash from error
        except CancelledError as error:
            raise BrokenExecutor("the workers were shut down before their work was done") from error


def _performed(task: worker.Task) -> Any:
    with waits():
        return task()
