"""Where outer packages plug into the core, which imports none of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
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
