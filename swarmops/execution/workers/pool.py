"""Sends tasks to workers, and brings their answers or raises their exceptions in the caller."""

from __future__ import annotations

import contextlib
import itertools
import os
import queue
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, NamedTuple

import numpy as np

from swarmops.execution.workers import worker
from swarmops.execution.workers.backends import backend_for
from swarmops.execution.workers.exceptions import PackedException, unpack
from swarmops.support.checks import InputError
from swarmops.support.interrupts import InterruptGuard

GRACE = 0.4  # seconds that the workers get to stop by themselves
_SECONDS_PER_WAIT = 0.1  # an endless wait is deaf to Ctrl-C on Windows


class _Sent(NamedTuple):
    number: int
    message: Any  # the task, pickled unless the memory is shared


class Pool:
    """Runs tasks, which are functions without arguments, on workers. Use it in a ``with`` block.

    Processes start with the first task and end with the block. With ``workers=None`` the caller's
    own thread does the work.

    Args:
        shared: Large objects that tasks refer to. Each worker is sent them only once.
        unique: Objects that code may know by identity. Where one is a global of a module, a
            worker takes its own module's.

    Attributes:
        size: How many tasks are worked on at once.
    """

    def __init__(
        self, workers: Any, shared: Sequence[object] = (), unique: Sequence[object] = ()
    ) -> None:
        self._shared = [*shared, *unique]
        self._known = {id(each): index for index, each in enumerate(self._shared)}
        self._backend = backend = backend_for(workers)
        self.size = backend.size if backend else 1
        token = os.urandom(16).hex()
        stop_file = os.path.join(tempfile.gettempdir(), f"swarmops-stop-{token}")
        pickler = backend.pickler if backend else None
        self._call = worker.Call(token, stop_file, pickler or "", dict(np.geterr()))
        self._payload = self._packed(self._shared, _as_globals(unique)) if pickler else None
        self._payloads_due = 0 if backend and backend.preloads else self.size
        self._executor: Any = None
        self._running: dict[Future[Any], _Sent] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._stopping = False

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *details: object) -> None:
        if self._backend is None or self._executor is None:
            return
        with InterruptGuard():
            try:
                if not self._stopping:
                    self.stop()
            finally:
                self._backend.close(kill=bool(self._running))
                self._remove_stop_file()

    @property
    def is_serial(self) -> bool:
        """Whether the caller's own thread does the work."""
        return self._backend is None

    @property
    def shares_memory(self) -> bool:
        """Whether tasks get the caller's own objects, not copies."""
        return self._payload is None

    @property
    def busy(self) -> int:
        """The number of tasks whose answers have not been yielded yet."""
        return len(self._running)

    def completed(self, tasks: Iterable[worker.Task | None]) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and answer as it finishes, or raise what the task raised.

        A task is drawn only when a worker is free, so a generator may decide by earlier answers.
        It may also give None, to wait for one more answer.
        """
        if self.is_serial:
            yield from enumerate(task() for task in tasks if task is not None)
            return
        while self.busy:  # left by a call that raised; its answers must not pass for these
            with contextlib.suppress(Exception):
                self._next_answer()
        numbers = itertools.count()
        for task in tasks:
            if task is not None:
                message = task if self.shares_memory else self._packed(task, self._known)
                self._payloads_due -= 1
                self._send(_Sent(next(numbers), message), with_payload=self._payloads_due >= 0)
            if task is None or self.busy >= self.size:
                yield self._next_answer()
        while self.busy:
            yield self._next_answer()

    def stop(self, seconds: float = GRACE) -> list[Any]:
        """Interrupt the tasks under way, for good. Return the answers that come in time."""
        self._stopping = True
        if self._running:
            with contextlib.suppress(OSError), open(self._call.stop_file, "x"):
                pass
        replies = []
        deadline = time.monotonic() + seconds
        while self._unanswered() and (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(BrokenExecutor):
                replies.append(self._receive(min(left, _SECONDS_PER_WAIT)))
        # A task that fails now has most likely failed of the interruption itself.
        return [reply[1] for reply in replies if reply is not None and reply[2] is None]

    def _next_answer(self) -> tuple[int, Any]:
        while (reply := self._receive(_SECONDS_PER_WAIT)) is None:
            pass
        number, answer, error = reply
        if error is not None:
            raise error
        return number, answer

    def _receive(self, seconds: float) -> tuple[Any, Any, BaseException | None] | None:
        """Return the next task's number, answer and exception, or None if none has come."""
        if self._backend is not None and self._finished.empty():
            self._backend.flush()
        try:
            future = self._finished.get(timeout=seconds)
        except queue.Empty:
            return None
        task = self._running.pop(future)
        with _reporting_deaths():
            error = future.exception()
            if isinstance(error, BrokenExecutor):
                raise error
        if error is not None or self.shares_memory:
            return task.number, None if error else future.result(), error
        if future.result() is None:
            if not self._stopping:
                self._send(task, with_payload=True)
            return None
        answer = unpack(future.result())
        if isinstance(answer, PackedException):
            return task.number, None, answer.exception()
        return task.number, answer, None

    def _unanswered(self) -> bool:
        return not self._finished.empty() or not all(future.done() for future in self._running)

    def _send(self, task: _Sent, *, with_payload: bool) -> None:
        with InterruptGuard(), _reporting_deaths():
            if self._executor is None and self._backend is not None:
                self._executor = self._backend.start(self._call.token, self._payload)
            arguments: tuple[Any, ...]
            if self.shares_memory:
                arguments = (worker.perform, self._call, task.message)
            else:
                payload = self._payload if with_payload else None
                arguments = (worker.serve, self._call, task.message, payload)
            future = self._executor.submit(*arguments)
            self._running[future] = task
            future.add_done_callback(self._finished.put)

    def _packed(self, message: Any, known: dict[int, Any]) -> bytes:
        try:
            return self._call.pack(message, known)
        except Exception as error:
            remedy = "create what cannot be pickled on first use, inside the fitness"
            if self._call.pickler == "pickle":
                remedy = (
                    "run `pip install loky`, which sends lambdas and local classes too, "
                    "or define them at the top level of a module"
                )
            raise InputError(
                f"the problem or the optimizer cannot be sent to workers ({error}): {remedy}; "
                "threads, as in workers=ThreadPoolExecutor(4), need nothing sent"
            ) from error

    def _remove_stop_file(self) -> None:
        """Remove the file once the last task that could look for it has ended."""

        def remove(_: object = None) -> None:
            if all(future.done() for future in self._running):
                with contextlib.suppress(OSError):
                    os.unlink(self._call.stop_file)

        for future in self._running:
            future.cancel()
            future.add_done_callback(remove)
        remove()


def _as_globals(objects: Sequence[object]) -> dict[int, Any]:
    """Return the module and the name of each object that an importable module holds, by its id."""
    wanted = set(map(id, objects))
    return {
        id(value): (name, key)
        for name, module in list(sys.modules.items() if wanted else ())
        if getattr(module, "__dict__", {}).get("__spec__") and not name.endswith("_main__")
        for key, value in list(vars(module).items())
        if id(value) in wanted
    }


@contextlib.contextmanager
def _reporting_deaths() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise BrokenExecutor(
            "a worker died: the fitness may have crashed, or used up the memory. Without loky, "
            'a script must also keep its work under `if __name__ == "__main__":`'
        ) from error
    except CancelledError as error:
        raise BrokenExecutor("the workers were shut down before their work was done") from error
