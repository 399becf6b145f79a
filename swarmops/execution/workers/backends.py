"""The kinds of workers on one machine, behind one interface."""

import concurrent.futures
import contextlib
import os
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Any

from swarmops.execution.workers import in_flight, worker
from swarmops.execution.workers.process import ChildProcess, Send
from swarmops.support.extras import is_installed


class Backend:
    """An executor that the user owns, and which stays open. The other kinds are subclasses.

    Attributes:
        pickler: The module that packs its messages; None if it shares the caller's memory.
    """

    def __init__(self, executor: Any, size: int, pickler: str | None) -> None:
        self._executor: concurrent.futures.Executor = executor
        self._size = self._payloads_due = size
        self.pickler = pickler

    @property
    def size(self) -> int:
        """How many tasks it works on at once."""
        return self._size

    @property
    def planned_size(self) -> int:
        """The size to divide work for, which is larger if it is expected to grow."""
        return self.size

    @property
    def spare_tasks(self) -> int:
        """How many tasks should wait beyond those under way, to hide the time that they travel."""
        return 0

    def start(self, call: worker.Call, payload: bytes | None) -> None:
        """Take what all tasks share. The payload is None if the memory is shared."""
        self._call, self._payload = call, payload

    def submit(self, task: Any, *, again: bool = False) -> Future[Any]:
        """Hand over a task; ``again`` if its worker has asked for the payload."""
        if self._payload is None:
            return self._executor.submit(worker.perform, self._call, task)
        self._payloads_due -= 1
        payload = self._payload if again or self._payloads_due >= 0 else None
        return self._executor.submit(worker.serve, self._call, task, payload)

    def flush(self, *, together: bool = False) -> None:
        """Start the tasks that have been held back. The pool calls this before it waits.

        With ``together``, these are the only open tasks, and their answers may come as one.
        """

    def interrupt(self) -> None:
        """Tell the tasks under way to stop."""
        with contextlib.suppress(OSError), open(self._call.stop_file, "x"):
            pass

    def points_in_flight(self) -> list[str]:
        """Describe the points of the tasks that never ended."""
        return in_flight.collect(self._call.token)

    def close(self, unfinished: Collection[Future[Any]]) -> None:
        """End the call. The stop file stays as long as any task could look for it."""

        def tidy(_: object = None) -> None:
            if all(future.done() for future in unfinished):
                in_flight.collect(self._call.token)
                with contextlib.suppress(OSError):
                    os.unlink(self._call.stop_file)

        for future in unfinished:
            future.cancel()
            future.add_done_callback(tidy)
        tidy()


class Processes(Backend):
    """Processes of our own. One starts whenever a task finds none idle, and all end with the call.

    Each task has a thread in the caller, which talks to its process.
    """

    def __init__(self, size: int) -> None:
        threads = concurrent.futures.ThreadPoolExecutor(size, "swarmops")
        super().__init__(threads, size, "cloudpickle" if is_installed("loky") else "pickle")
        self._idle: list[ChildProcess] = []
        self._closing = threading.Event()

    def submit(self, task: Any, *, again: bool = False) -> Future[Any]:
        return self._executor.submit(self._on_a_process, task)

    def close(self, unfinished: Collection[Future[Any]]) -> None:
        self._closing.set()
        self._executor.shutdown(cancel_futures=True)
        for process in self._idle:
            process.dismiss()
        for process in self._idle:
            process.close()
        super().close(unfinished)

    def _on_a_process(self, task: worker.Message) -> Any:
        try:
            process, payload = self._idle.pop(), None
        except IndexError:
            process, payload = ChildProcess(_serve), self._payload
        process.send((self._call, task, payload))
        reply = process.receive(self._require_open)
        self._idle.append(process)
        return reply

    def _require_open(self) -> None:
        if self._closing.is_set():
            raise concurrent.futures.CancelledError


def _serve(message: tuple[Any, ...], send: Send) -> None:
    send(worker.serve(*message))


class Mapped(Backend):
    """A function like ``Pool.map``, which is given one task for each worker, and blocks."""

    def __init__(self, function: Callable[..., Any], size: int, pickler: str | None) -> None:
        super().__init__(held := _HeldCalls(), size, pickler)
        self._map, self._held = function, held

    def flush(self, *, together: bool = False) -> None:
        held = dict(self._held)
        self._held.clear()
        try:
            replies = list(self._map(_attempt, list(held.values()))) if held else []
            for future, (error, answer) in zip(held, replies, strict=True):
                future.set_result(answer) if error is None else future.set_exception(error)
        except BaseException as error:
            for future in held:
                if not future.done():
                    future.set_exception(error)
            raise


class _HeldCalls(dict[Future[Any], tuple[Any, ...]]):
    def submit(self, *call: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self[future] = call
        return future


def _attempt(call: tuple[Any, ...]) -> tuple[BaseException | None, Any]:
    try:
        return None, call[0](*call[1:])
    except BaseException as error:  # a pool's worker would die of Ctrl-C, and never answer
        return error, None
