"""The scheduler, through which every call uses workers and checkpoints its runs."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.deadline import NEVER
from swarmops.engine.driver import run_job
from swarmops.engine.job import Job
from swarmops.execution.failures.policy import FailurePolicy
from swarmops.execution.job_record import JobRecord
from swarmops.execution.nesting import nested_problems
from swarmops.execution.plan import Level, obstacle, plan, warn_of_idle_workers
from swarmops.execution.progress import Progress, Report
from swarmops.execution.share_candidates import CandidateSharing
from swarmops.execution.share_runs import share_jobs, share_runs
from swarmops.execution.supervisor import Supervisor
from swarmops.execution.workers.messages import unique_options
from swarmops.execution.workers.pool import Pool
from swarmops.model.hooks import Hooks
from swarmops.model.problem import Problem
from swarmops.model.results import Interrupted, Results
from swarmops.storage.lock import WriterLock
from swarmops.support.interrupts import origin
from swarmops.support.notices import warn

T = TypeVar("T")

# A user's subclass of MetaFitness may stand between a job and the runs inside its fitness, so the
# scheduler cannot be passed to those as an argument.
_LENT_TO: ContextVar[tuple[Problem, Scheduler] | None] = ContextVar("lent_to", default=None)


class Scheduler(contextlib.AbstractContextManager["Scheduler"]):
    """Runs jobs on workers, or in this thread if there are none. Use it in a ``with`` block.

    Args:
        workers: The user's ``workers`` option.
        problems: Those of all jobs to come. Each worker is sent them once.
        shared: Other large objects that those jobs hold.
        policy: What becomes of an evaluation that fails, in any of those jobs.
    """

    def __init__(
        self,
        workers: Any,
        problems: Sequence[Problem] = (),
        shared: Sequence[object] = (),
        policy: FailurePolicy | None = None,
    ) -> None:
        self._workers = workers
        self._problems = problems
        self._shared = shared
        self._policy = policy
        self._deadline = NEVER  # of the job that this scheduler is lent to
        self._cleanup = contextlib.ExitStack()
        if policy is not None:
            self._cleanup.callback(policy.close)

    @classmethod
    def for_jobs(
        cls, workers: Any, jobs: Collection[Job], policy: FailurePolicy | None
    ) -> Scheduler:
        """Return a scheduler for jobs that are known in advance."""
        parts = [part for job in jobs for part in (job.optimizer, job.space, job.x0)]
        shared = [part for part in parts if part is not None]
        return cls(workers, [job.problem for job in jobs], shared, policy)

    @classmethod
    def inside(cls, problem: Problem) -> Scheduler:
        """Return the scheduler for the runs that a problem's fitness makes."""
        lent = _LENT_TO.get()
        return lent[1] if lent is not None and lent[0] is problem else cls(None)

    def __exit__(self, *details: object) -> None:
        self._cleanup.close()

    @property
    def size(self) -> int:
        """How many workers to divide the jobs of ``run_each`` and ``run_all`` for."""
        return self._pool_for(self._problems).planned_size

    @property
    def skips(self) -> bool:
        """Whether a failed evaluation counts as NaN in the jobs that this runs."""
        return self._policy is not None and self._policy.skips

    def run_each(
        self, jobs: Iterable[Job], *, sparing: bool = False, run: Callable[[Job], Any] = run_job
    ) -> Iterator[tuple[int, Any]]:
        """Give each job whole to one worker, and yield its number and results as it finishes.

        With ``sparing``, a job is drawn only when a worker is free, so that a generator may decide
        by earlier results. ``run`` is what a worker calls with a job.
        """
        tasks = (functools.partial(run, self._with_policy(job)) for job in jobs)
        return self._pool_for(self._problems).completed(tasks, self._deadline, sparing=sparing)

    def run_tasks(self, tasks: Iterable[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Call functions on the workers, and yield each one's number and answer as it finishes."""
        return self._pool.completed(tasks)

    def run_all(self, jobs: Iterable[Job]) -> Iterator[tuple[int, Results]]:
        """Like ``run_each``, for jobs of one batch each, but balance the last among the workers."""
        pool = self._pool_for(self._problems)
        if pool.is_serial:
            return self.run_each(jobs)
        return share_jobs(pool, list(map(self._with_policy, jobs)))

    def run(self, job: Job, checkpoint: Any = None, on_progress: Report | None = None) -> Results:
        """Share one job among all workers, and resume it from its checkpoint if there is one."""
        job = self._with_policy(job)
        if self._workers is None and checkpoint is None and on_progress is None:
            return run_job(job)
        with WriterLock(checkpoint):
            record = JobRecord(job, checkpoint, on_progress)
            pool = self._pool_for([job.problem])
            try:
                is_here = plan(job, [], pool)[0] is Level.SERIAL
                may_go_on = record.recheck(Pool(None) if is_here else pool)
                if not record.is_finished:
                    self._finish(record, pool, may_go_on)
            except KeyboardInterrupt as interrupt:
                raise Interrupted(record.interrupted_results()) from origin(interrupt)
        return record.results()

    def _finish(self, record: JobRecord, pool: Pool, may_go_on: bool) -> None:
        level, states = plan(record.job, record.states, pool)
        if level is Level.SERIAL and not pool.is_serial and (found := obstacle(record.job)):
            warn_of_idle_workers(record.job, *found)
        record.begin(states)
        with record.file:
            if may_go_on and level is Level.RUNS:
                share_runs(pool, record)
            elif may_go_on:
                self._run_in_order(record, level, pool)
            if record.job.is_late:
                _halt_the_rest(record)

    def _with_policy(self, job: Job) -> Job:
        if self._policy is None:
            return job
        return attrs.evolve(job, on_failure=self._policy.on(self._pool))

    def _run_in_order(self, record: JobRecord, level: Level, pool: Pool) -> None:
        """Drive the batches in this thread. Workers get candidates, inner runs or nothing."""
        job = record.job
        sharing = CandidateSharing(job, pool) if level is Level.CANDIDATES else None
        self._deadline = job.deadline or NEVER
        token = _LENT_TO.set((job.problem, self) if level is Level.INNER_RUNS else None)
        try:
            for state in record.unfinished():
                supervisor = Supervisor(
                    job, state, record.watch, sharing=sharing, record=record.is_saved
                )
                record.file.refresh = functools.partial(record.store_current, supervisor)
                try:
                    supervisor.run()
                finally:
                    record.store_last(supervisor)
                if job.is_late:
                    break
        finally:
            _LENT_TO.reset(token)
        if sharing is not None:
            sharing.finish()

    def _pool_for(self, problems: Sequence[Problem]) -> Pool:
        """Return the workers, unless they are threads that one of these problems cannot use."""
        unsafe = any(each is problem for each in self._not_for_threads for problem in problems)
        return Pool(None) if unsafe else self._pool

    @functools.cached_property
    def _pool(self) -> Pool:
        nested = [each for problem in self._problems for each in nested_problems(problem)]
        pool = Pool(self._workers, [*nested, *self._shared], unique_options(nested))
        if pool.planned_size > 1:
            offers = (getattr(each, "__swarmops_on_workers__", lambda: None)() for each in nested)
            pool.watchers += itertools.islice(filter(None, offers), 1)
        return self._cleanup.enter_context(pool)

    @functools.cached_property
    def _not_for_threads(self) -> list[Problem]:
        if self._pool.is_serial or not self._pool.shares_memory:
            return []
        problems = [
            problem
            for problem in self._problems
            if any(Hooks.of(each).keeps_run_state for each in nested_problems(problem))
        ]
        for name in dict.fromkeys(problem.name for problem in problems):
            warn(
                f"workers cannot help: threads would share {name}, which has begin_run or end_run. "
                "Use processes"
            )
        return problems


def _halt_the_rest(record: JobRecord) -> None:
    """Give the stop reason "max_seconds" to the batches that were waiting at the deadline."""
    for state in record.unfinished():
        if any(result.stop_reason == "max_seconds" for result in state.results):
            continue
        results = [
            attrs.evolve(result, stop_reason="max_seconds")
            if result.stop_reason in ("running", "interrupted", "max_evaluations")
            else result
            for result in state.results or Batch(record.job, state.runs).results()
        ]
        record.store(attrs.evolve(state, results=results))


def execute(
    job: Job, workers: Any, checkpoint: Any, progress: bool, timeout: Any, on_error: Any
) -> Results:
    """Run one job with these options of a call."""
    policy = FailurePolicy.of(timeout, on_error)
    bar = Progress(len(job.runs) * job.budget, f"{job.optimizer.name} on {job.problem.name}")
    with Scheduler.for_jobs(workers, [job], policy) as scheduler, bar:
        return scheduler.run(job, checkpoint, bar.update if progress else None)
