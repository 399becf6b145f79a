"""Carries out a job in this process, one batch after another."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Protocol

from swarmops.core import checks, services
from swarmops.core.batch import Batch
from swarmops.core.interrupts import LedgerGuard
from swarmops.core.job import Job
from swarmops.core.noise import BEGIN_RUN, END_RUN, with_noise
from swarmops.core.results import Interrupted, Result, Results
from swarmops.core.search import computing

STOP_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("stop_check", default=None)
"""On a worker, which gets no Ctrl-C: raises ``KeyboardInterrupt`` once its caller has given up."""


class Driver(Protocol):
    """A method at work on a batch: a ``Search`` or a ``Run``."""

    batch: Batch

    def run(self) -> None:
        """Work until every run of the batch has stopped."""


def execute(
    job: Job, *, seed_given: bool, workers: Any, checkpoint: Any, progress: bool
) -> Results:
    """Make a job's runs, by the shortest way that its options allow."""
    progress = checks.flag("progress", progress)
    if workers is None and checkpoint is None and not progress:
        return run_job(job)
    return services.executor(
        job, seed_given=seed_given, workers=workers, checkpoint=checkpoint, progress=progress
    )


def run_job(job: Job, prepare: Callable[[Driver], None] | None = None) -> Results:
    """Make a job's runs. ``prepare`` may watch or restore each driver before it starts."""
    results: list[Result] = []
    for numbers in job.batches():
        batch = Batch(job, numbers)
        driver = job.optimizer._driver(batch)
        if (check := STOP_CHECK.get()) is not None:
            batch.watchers.append(check)
        try:
            if prepare is not None:
                prepare(driver)
            with LedgerGuard(batch.watchers):
                drive(driver)
        except KeyboardInterrupt as interrupt:
            batch.halted = "interrupted"
            raise Interrupted(Results(results + batch.results())) from origin(interrupt)
        results += batch.results()
    return Results(results)


def drive(driver: Driver) -> None:
    """Run a driver between the problem's ``begin_run`` and ``end_run``."""
    batch = driver.batch
    if not batch.running:
        return
    keys = batch.random.noise_keys  # of the run as a whole, so that a resumed one draws the same
    with_noise(keys, 0, BEGIN_RUN, batch.problem.begin_run)
    try:
        with computing(batch):
            driver.run()
    except RuntimeError as error:
        # A generator of ours makes this of the user's StopIteration, which has our note.
        if isinstance(error.__cause__, StopIteration) and hasattr(error.__cause__, "__notes__"):
            raise error.__cause__ from error.__cause__.__cause__
        raise
    finally:
        with_noise(keys, 0, END_RUN, batch.problem.end_run)


def origin(interrupt: BaseException) -> BaseException:
    """Return the Ctrl-C behind the interrupts that were raised from it."""
    while isinstance(interrupt.__cause__, KeyboardInterrupt):
        interrupt = interrupt.__cause__
    return interrupt
