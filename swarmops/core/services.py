"""Where outer packages plug into the core, which imports none of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from swarmops.core.driver import run_job
from swarmops.core.job import Job
from swarmops.core.results import Results


def _execute(
    job: Job, *, seed_given: bool, workers: Any, checkpoint: Any, progress: Any
) -> Results:
    return run_job(job)


execute: Callable[..., Results] = _execute
