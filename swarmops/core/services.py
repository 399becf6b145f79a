"""Where outer packages plug into the core, which imports none of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, Protocol

from swarmops.core import checks
from swarmops.core.driver import run_job
from swarmops.core.job import Job
from swarmops.core.results import Results


class Executor(Protocol):
    """Carries out a job with workers, a checkpoint or progress."""

    def __call__(
        self, job: Job, *, seed_given: bool, workers: Any, checkpoint: Any, progress: bool
    ) -> Results: ...


class Workers(Protocol):
    """Processes or threads, each of which holds the job ``shared``."""

    size: int
    shared: Any

    def completed(
        self, function: Callable[[Any, Any], Any], tasks: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and ``function(shared, task)``, as they finish."""


executor: Executor
"""Set by ``swarmops.execution``."""

INNER_WORKERS: ContextVar[Workers | None] = ContextVar("inner_workers", default=None)
"""The workers that a job's problem may use for the runs inside its fitness."""


def execute(
    job: Job, *, seed_given: bool, workers: Any, checkpoint: Any, progress: bool
) -> Results:
    """Make a job's runs, by the shortest way that its options allow."""
    progress = checks.flag("progress", progress)
    if workers is None and checkpoint is None and not progress:
        return run_job(job)
    return executor(  # noqa: F821
        job, seed_given=seed_given, workers=workers, checkpoint=checkpoint, progress=progress
    )
