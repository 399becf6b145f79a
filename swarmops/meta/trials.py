"""Makes the runs of many candidates in as few batches as possible, here or on workers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import attrs
import numpy as np
from typing_extensions import Self

from swarmops.core.arithmetic import Array
from swarmops.core.driver import run_job
from swarmops.core.job import Job
from swarmops.core.optimizer import Optimizer
from swarmops.core.problem import Problem
from swarmops.core.results import Result
from swarmops.core.vectorized import is_vectorized
from swarmops.execution.pool import Pool
from swarmops.meta.journal import Journal
from swarmops.meta.sharing import batch_key, merged

# A one-point problem gains little from a wider batch, and may be slow: progress and checkpoints
# wait for whole batches.
_MOST_ONE_POINT_RUNS = 16


@attrs.frozen
class Trial:
    """A request for runs of an optimizer on each problem, by the numbers of their streams."""

    optimizer: Optimizer
    streams: range


@attrs.frozen(eq=False)
class Outcomes:
    """How runs ended, ``(runs, problems)``.

    Attributes:
        failure: 0 for a success; else the violation, or +inf if no fitness was valid.
    """

    fitness: Array
    failure: Array

    @classmethod
    def join(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """Return the runs of all the parts, in order."""
        return cls(
            np.concatenate([part.fitness for part in parts]),
            np.concatenate([part.failure for part in parts]),
        )


@attrs.frozen
class _Task:
    """One batch: a problem's number, and an optimizer and a stream for each run."""

    problem: int
    optimizers: tuple[Optimizer, ...]
    streams: tuple[int, ...]
    seed: int
    max_evaluations: int | None


class Runner:
    """Runs trials, and counts what they spend. Use it in a ``with`` block.

    Runs that the journal already has are not made again.

    Attributes:
        costs: The most that a run can spend, by problem.
        watcher: Called with ``evaluations`` whenever that has grown.
    """

    def __init__(self, problems: Sequence[Problem], journal: Journal, workers: Any) -> None:
        self.problems = tuple(problems)
        self.costs = [int(problem.max_evaluations) for problem in problems]
        self.seed = journal.seed
        self.evaluations = 0
        self._journal = journal
        self.watcher: Callable[[int], None] = lambda evaluations: None
        self._pool = Pool(workers, self.problems)

    def __enter__(self) -> Self:
        self._pool.__enter__()
        return self

    def __exit__(self, *details: object) -> None:
        try:
            self._journal.save()
        finally:
            self._pool.__exit__(*details)

    def run(
        self,
        trials: Sequence[Trial],
        problems: Sequence[int] | None = None,
        max_evaluations: int | None = None,
    ) -> list[Outcomes]:
        """Return each trial's outcomes on the numbered problems; by default on all."""
        chosen = range(len(self.problems)) if problems is None else problems
        bare = [trial.optimizer.with_problem(None) for trial in trials]
        counts = [len(trial.streams) for trial in trials]
        owners = np.repeat(np.arange(len(trials)), counts)
        streams = np.concatenate([trial.streams for trial in trials])
        request = [(each.name, each.parameters) for each in bare], streams.tolist(), list(chosen)
        page = self._journal.page(request, len(streams), len(chosen))
        self._count(np.nansum(page[..., 2]))

        places, tasks = [], []
        for rows, column in self._batches(bare, owners, np.isnan(page[..., 2]), chosen):
            optimizers = tuple(bare[owner] for owner in owners[rows])
            numbers = tuple(streams[rows].tolist())
            tasks.append(_Task(chosen[column], optimizers, numbers, self.seed, max_evaluations))
            places.append((rows, column))
        for number, answer in self._pool.completed(_perform, tasks):
            page[places[number]] = answer
            self._count(answer[:, 2].sum())
            self._journal.save(only_if_due=True)
        parts = np.split(page, np.cumsum(counts)[:-1])
        return [Outcomes(part[..., 0], part[..., 1]) for part in parts]

    def _count(self, evaluations: float) -> None:
        self.evaluations += int(evaluations)
        self.watcher(self.evaluations)

    def _batches(
        self, optimizers: Sequence[Optimizer], owners: Array, missing: Array, chosen: Sequence[int]
    ) -> Iterator[tuple[Array, int]]:
        """Divide the missing runs into rows and a column. No division changes a run's bits."""
        groups: dict[Any, list[int]] = {}
        for number, optimizer in enumerate(optimizers):
            groups.setdefault(batch_key(optimizer) or number, []).append(number)
        for_workers = math.ceil(self._pool.size / (len(groups) * len(chosen)))
        for members in groups.values():
            for column, index in enumerate(chosen):
                rows = np.flatnonzero(np.isin(owners, members) & missing[:, column])
                if len(rows):
                    widest = _widest(optimizers[members[0]], self.problems[index])
                    count = min(len(rows), max(for_workers, math.ceil(len(rows) / widest)))
                    yield from ((part, column) for part in np.array_split(rows, count))


def _widest(optimizer: Optimizer, problem: Problem) -> int:
    size = Job.of(optimizer.with_problem(problem), seed=0).batch_size
    if is_vectorized(problem._hook("fitness") or problem.fitness):
        return size
    return min(size, _MOST_ONE_POINT_RUNS)


def _perform(problems: Sequence[Problem], task: _Task) -> Array:
    """Return each run's fitness, failure and evaluations."""
    problem = problems[task.problem]
    first = task.optimizers[0].with_problem(problem)
    job = attrs.evolve(
        Job.of(first, seed=task.seed, max_evaluations=task.max_evaluations),
        optimizer=merged(task.optimizers, problem),
        runs=cast(range, task.streams),
    )
    return np.array([(run.fitness, _failure(run), run.evaluations) for run in run_job(job)], float)


def _failure(result: Result) -> float:
    return 0.0 if result.success else float(result.violation) or math.inf
