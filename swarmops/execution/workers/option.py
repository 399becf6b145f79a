"""Reads the ``workers`` option."""

import concurrent.futures
import importlib
import multiprocessing.pool
import os
import sys
from typing import Any

from swarmops.execution.workers.backends import Backend, Mapped, Processes
from swarmops.execution.workers.messages import best_pickler
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.extras import is_installed

MAX_WORKERS = 4096


def backend_for(workers: Any) -> Backend | None:
    """Check the ``workers`` option. None stands for the caller's own thread."""
    owner = getattr(workers, "__self__", None)
    if isinstance(owner, concurrent.futures.Executor) or _is_dask(owner):
        workers = owner  # given as executor.map
    elif isinstance(workers, multiprocessing.pool.Pool):
        owner, workers = workers, workers.map
    if workers is None or workers is map:
        return None
    if _is_dask(workers):
        from swarmops.execution.workers.cluster import Cluster  # which imports Dask

        return Cluster(workers)
    if isinstance(workers, concurrent.futures.Executor):
        size = getattr(workers, "_max_workers", None) or _cores()
        threads = isinstance(workers, concurrent.futures.ThreadPoolExecutor)
        return Backend(workers, size, None if threads else best_pickler())
    if callable(workers) and not isinstance(workers, type):
        size = getattr(owner, "_processes", None) or _cores()
        threads = isinstance(owner, multiprocessing.pool.ThreadPool)
        return Mapped(workers, size, None if threads else best_pickler())
    count = _count(workers)
    return None if count == 1 else Processes(count)


def _is_dask(workers: object) -> bool:
    classes = {"distributed": "Client", "distributed.cfexecutor": "ClientExecutor"}
    return any(
        isinstance(workers, getattr(sys.modules.get(module), name, ()))
        for module, name in classes.items()
    )


def _count(workers: Any) -> int:
    if not checks.is_number(workers):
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
    if is_installed("loky"):
        return int(importlib.import_module("loky").cpu_count())  # it knows containers' limits
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
