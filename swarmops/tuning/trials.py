"""Makes the runs of many candidates in as few batches as possible, here or on workers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.execution.progress import Report
from swarmops.execution.scheduler import Scheduler
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Array
from swarmops.tuning.journal import Journal
from swarmops.tuning.merged_batches import batch_key, merged

# A one-point problem gains little from a wider batch, and may be slow: progress and checkpoints
# wait for whole batches.
_MOST_ONE_POINT_RUNS = 16


@attrs.frozen
class Trial:
    """A request for runs of an optimizer on each problem, by the numbers of their streams."""

    optimizer: Optimizer
    streams: range


@attrs.frozen(eq=False)
class FinalValues:
    """How runs ended, ``(runs, problems)``.

    Attributes:
        failure: 0 for a success; else the violation, or +inf if no fitness was valid.
    """

    fitness: Array
    failure: Array

    @classmethod
    def join(cls, parts: Sequence[FinalValues]) -> FinalValues:
        """Return the runs of all the parts, in order."""
        return cls(
            np.concatenate([part.fitness for part in parts]),
            np.concatenate([part.failure for part in parts]),
        )


class TrialRunner:
    """Turns trials into jobs for a scheduler, and counts their evaluations.

    Runs that the journal already has are not made again.

    Attributes:
        costs: The most that a run can spend, by problem.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        journal: Journal,
        scheduler: Scheduler,
        on_progress: Report | None = None,
    ) -> None:
        self.problems = tuple(problems)
        self.costs = [int(problem.max_evaluations) for problem in problems]
        self.seed = journal.file.seed
        self.evaluations = 0
        self._journal = journal
        self._scheduler = scheduler
        self._on_progress = on_progress

    def run(
        self,
        trials: Sequence[Trial],
        problems: Sequence[int] | None = None,
        max_evaluations: int | None = None,
    ) -> list[FinalValues]:
        """Return each trial's outcomes on the numbered problems; by default on all."""
        chosen = range(len(self.problems)) if problems is None else problems
        bare = [trial.optimizer.with_problem(None) for trial in trials]
        counts = [len(trial.streams) for trial in trials]
        owners = np.repeat(np.arange(len(trials)), counts)
        streams = np.concatenate([trial.streams for trial in trials])
        request = [(each.name, each.parameters) for each in bare], streams.tolist(), list(chosen)
        page = self._journal.page(request, len(streams), len(chosen))
        self._count(np.nansum(page[..., 2]))

        batches = list(self._batches(bare, owners, np.isnan(page[..., 2]), chosen))
        jobs = (
            self._job(
                [bare[o] for o in owners[rows]], streams[rows], chosen[column], max_evaluations
            )
            for rows, column in batches
        )
        for number, results in self._scheduler.run_each(jobs):
            page[batches[number]] = [(r.fitness, _failure(r), r.evaluations) for r in results]
            self._count(sum(result.evaluations for result in results))
            self._journal.file.update_if_due()
        parts = np.split(page, np.cumsum(counts)[:-1])
        return [FinalValues(part[..., 0], part[..., 1]) for part in parts]

    def _count(self, evaluations: float) -> None:
        self.evaluations += int(evaluations)
        if self._on_progress is not None:
            self._on_progress(self.evaluations, None)

    def _job(self, each: list[Optimizer], streams: Array, index: int, budget: int | None) -> Job:
        """Return the job of one batch, given an optimizer and a stream for each of its runs."""
        problem = self.problems[index]
        job = Job.of(each[0].with_problem(problem), seed=self.seed, max_evaluations=budget)
        runs = cast(range, tuple(streams.tolist()))
        return attrs.evolve(job, optimizer=merged(each, problem), runs=runs)

    def _batches(
        self, optimizers: Sequence[Optimizer], owners: Array, missing: Array, chosen: Sequence[int]
    ) -> Iterator[tuple[Array, int]]:
        """Divide the missing runs into rows and a column. No division changes a run's bits."""
        groups: dict[Any, list[int]] = {}
        for number, optimizer in enumerate(optimizers):
            groups.setdefault(batch_key(optimizer) or number, []).append(number)
        for_workers = math.ceil(self._scheduler.size / (len(groups) * len(chosen)))
        for members in groups.values():
            for column, index in enumerate(chosen):
                rows = np.flatnonzero(np.isin(owners, members) & missing[:, column])
                if len(rows):
                    widest = _widest(optimizers[members[0]], self.problems[index])
                    count = min(len(rows), max(for_workers, math.ceil(len(rows) / widest)))
                    yield from ((part, column) for part in np.array_split(rows, count))


def _widest(optimizer: Optimizer, problem: Problem) -> int:
    job = Job.of(optimizer.with_problem(problem), seed=0)
    return job.batch_size if job.hooks.vectorized else min(job.batch_size, _MOST_ONE_POINT_RUNS)


def _failure(result: Result) -> float:
    return 0.0 if result.success else float(result.violation) or math.inf
