"""What ``workers=`` may be, each behind the interface of ``concurrent.futures``."""

import concurrent.futures
import importlib
import multiprocessing
import multiprocessing.pool
import numbers
import os
import sys
from collections.abc import Callable
from typing import Any

from swarmops.execution.workers import worker
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

MAX_WORKERS = 4096


class Backend:
    """An executor that the user owns, and which stays open.

    Attributes:
        size: How many tasks it works on at once.
        pickler: The module that packs its messages; None if it shares the caller's memory.
        preloads: Whether ``start`` gives the shared object to each worker.
    """

    preloads = False

    def __init__(self, executor: Any, size: int, pickler: str | None) -> None:
        self._executor = executor
        self.size = size
        self.pickler = pickler

    def start(self, token: str, payload: bytes | None) -> Any:
        """Return the executor, ready for tasks."""
        return self._executor

    def flush(self) -> None:
        """Start the tasks that have been held back. The pool calls this before it waits."""

    def close(self, *, kill: bool) -> None:
        """End the workers if they are ours; with ``kill``, in the middle of their tasks."""


class _StandardProcesses(Backend):
    def start(self, token: str, payload: bytes | None) -> Any:
        # Forking a program with threads can deadlock. The payload is left to the first tasks,
        # since a process that dies before it has read a large one blocks its parent for ever.
        self._executor = concurrent.futures.ProcessPoolExecutor(
            self.size,
            multiprocessing.get_context("spawn"),
            worker.start,
            (os.getpid(), token, None),
        )
        return self._executor

    def close(self, *, kill: bool) -> None:
        if kill:
            # Before Python 3.14, the standard executor has no public way to kill its workers.
            for process in list((self._executor._processes or {}).values()):  # noqa: SLF001
                process.kill()
        self._executor.shutdown()


class _LokyProcesses(Backend):
    preloads = True

    def start(self, token: str, payload: bytes | None) -> Any:
        self._executor = importlib.import_module("loky").ProcessPoolExecutor(
            self.size, initializer=worker.start, initargs=(os.getpid(), token, payload)
        )
        return self._executor

    def close(self, *, kill: bool) -> None:
        self._executor.shutdown(kill_workers=kill)


class _Mapped(Backend):
    """A function like ``Pool.map``, which is given one task for each worker, and blocks."""

    def __init__(self, function: Callable[..., Any], size: int, pickler: str | None) -> None:
        super().__init__(self, size, pickler)
        self._map = function
        self._held: dict[concurrent.futures.Future[Any], tuple[Any, ...]] = {}

    def submit(self, *call: Any) -> concurrent.futures.Future[Any]:
        future: concurrent.futures.Future[Any] = concurrent.futures.Future()
        self._held[future] = call
        return future

    def flush(self) -> None:
        held, self._held = self._held, {}
        try:
            replies = list(self._map(_attempt, list(held.values()))) if held else []
            for future, (error, answer) in zip(held, replies, strict=True):
                future.set_result(answer) if error is None else future.set_exception(error)
        except BaseException as error:
            for future in held:
                if not future.done():
                    future.set_exception(error)
            raise


def _attempt(call: tuple[Any, ...]) -> tuple[BaseException | None, Any]:
    try:
        return None, call[0](*call[1:])
    except BaseException as error:  # a pool's worker would die of Ctrl-C, and never answer
        return error, None


def backend_for(workers: Any) -> Backend | None:
    """Check the ``workers`` option. None stands for the caller's own thread."""
    owner = getattr(workers, "__self__", None)
    if isinstance(owner, concurrent.futures.Executor) or _is_dask_client(owner):
        workers = owner  # given as executor.map
    elif isinstance(workers, multiprocessing.pool.Pool):
        owner, workers = workers, workers.map
    if workers is None or workers is map:
        return None
    if isinstance(workers, concurrent.futures.Executor):
        size = getattr(workers, "_max_workers", None) or _cores()
        threads = isinstance(workers, concurrent.futures.ThreadPoolExecutor)
        return Backend(workers, size, None if threads else _best_pickler())
    if callable(workers) and not isinstance(workers, type):
        size = getattr(owner, "_processes", None) or _cores()
        threads = isinstance(owner, multiprocessing.pool.ThreadPool)
        return _Mapped(workers, size, None if threads else _best_pickler())
    if _is_dask_client(workers):
        size = sum(workers.nthreads().values())
        # A cluster that grows on demand has no workers until it is given tasks.
        return Backend(workers.get_executor(pure=False), size or _cores(), "cloudpickle")
    count = _count(workers)
    if count == 1:
        return None
    if _installed("loky"):
        return _LokyProcesses(None, count, "cloudpickle")
    return _StandardProcesses(None, count, "pickle")


def _best_pickler() -> str:
    return "cloudpickle" if _installed("cloudpickle") else "pickle"


def _is_dask_client(workers: object) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def _count(workers: Any) -> int:
    if isinstance(workers, bool) or not isinstance(workers, numbers.Real):
        raise InputTypeError(
            "workers must be a count, a concurrent.futures.Executor, a Dask Client "
            f"or a pool's map, got {show(workers)}"
        )
    if workers == -1:
        return _cores()
    if workers < 1:
        raise InputError(f"workers must be at least 1, or -1 for all cores, got {show(workers)}")
    return checks.whole("workers", workers, 1, MAX_WORKERS)


def _cores() -> int:
    if _installed("loky"):
        return int(importlib.import_module("loky").cpu_count())  # it knows containers' limits
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _installed(package: str) -> bool:
    try:
        importlib.import_module(package)
    except ImportError:
        return False
    return True
