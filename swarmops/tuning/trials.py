"""Makes the runs of many candidates in as few batches as possible, here or on workers."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.execution.plan import BATCHES_PER_WORKER
from swarmops.execution.progress import Report
from swarmops.execution.resume.evidence import change
from swarmops.execution.scheduler import Scheduler
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Array
from swarmops.surrogates.curvatures import as_row, row_size
from swarmops.tuning.journal import Journal
from swarmops.tuning.memory import probes_job, response_in, shares_of
from swarmops.tuning.merged_batches import batch_key, merged

# A one-point problem gains little from a wider batch, and may be slow: progress and checkpoints
# wait for whole batches.
_MOST_ONE_POINT_RUNS = 16
_RECHECKED = 3  # points of each problem

MOMENTS = np.arange(1, 33) / 32
"""The parts of a run's budget at which its curve is read."""
TRACE_POINTS = 2 * len(MOMENTS)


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
        curves: If asked for, the best fitness at each of ``MOMENTS``; +inf until a success.
        places: If asked for, the best position as shares of the variables' ranges. It is NaN after
            a failure, and on a problem with another number of variables.
        curvatures: If asked for, that of the run's best descent, as a row.
    """

    fitness: Array
    failure: Array
    curves: Array
    places: Array
    curvatures: Array

    @classmethod
    def of(cls, results: Sequence[Result], budgets: Sequence[int]) -> FinalValues:
        """Return one column of runs that have traces, without their places."""
        rows = np.array([[each.fitness, _failure(each)] for each in results])
        return cls(
            rows[:, 0],
            rows[:, 1],
            np.array(list(map(_curve, results, budgets))),
            rows[:, :0],
            rows[:, :0],
        )

    @classmethod
    def join(cls, parts: Sequence[FinalValues], axis: int = 0) -> FinalValues:
        """Return the runs of all the parts in order, or along axis 1 their problems."""
        tables = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
        return cls(*(np.concatenate(each, axis) for each in tables))

    def __getitem__(self, part: Any) -> FinalValues:
        return FinalValues(*(table[part] for table in attrs.astuple(self, recurse=False)))


@attrs.frozen(eq=False)
class Plan:
    """A table of runs, with a column for each problem.

    Attributes:
        owners, streams: For each run, the index of its optimizer and the number of its random
            stream. They broadcast to the table.
        enough: If given, a fitness for each problem at which its runs may stop.
        variables: If above 0, the runs' places are kept, on problems with so many variables.
        curvatures: Whether their curvatures are kept too.
    """

    optimizers: Sequence[Optimizer]
    owners: Array
    streams: Array
    problems: Sequence[Problem]
    enough: Sequence[float] = ()
    variables: int = 0
    curvatures: bool = False

    @property
    def curvature_size(self) -> int:
        """The numbers that are kept of a run's curvature."""
        return row_size(self.variables) * self.curvatures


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
        self.seed, self.is_old = journal.file.seed, journal.is_old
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
        plan = Plan(bare, owners[:, None], streams[:, None], [self.problems[i] for i in chosen])
        request = streams.tolist(), list(chosen)
        outcomes = self._follow(plan, request, max_evaluations=max_evaluations)
        return [outcomes[end - n : end] for n, end in zip(counts, np.cumsum(counts), strict=True)]

    def run_plan(self, plan: Plan, max_evaluations: int | None = None) -> FinalValues:
        """Return the outcomes of a table of runs; with their curves, unless they are cut short."""
        request = (plan.streams.tolist(),)
        points = False if max_evaluations else TRACE_POINTS
        return self._follow(plan, request, max_evaluations=max_evaluations, trace=points)

    def probe(self, problems: Sequence[Problem], shares: Array) -> Array:
        """Return for each problem its fitness at some points, and then its violations."""
        if not (problems and len(shares)):
            return np.empty((len(problems), 0))
        page = self._journal.page([], ["probes"], (len(shares), len(problems), 3))
        self._count(np.nansum(page[..., 2]))
        columns = np.flatnonzero(np.isnan(page[0, :, 2])).tolist()
        jobs = (probes_job(problems[column], shares, self.seed) for column in columns)
        for number, (result,) in self._scheduler.run_each(jobs):
            page[:, columns[number]] = np.c_[
                response_in(result).reshape(2, -1).T, [1] * len(shares)
            ]
            self._count(len(shares))
        return np.hstack([page[..., 0].T, page[..., 1].T])

    def _follow(self, plan: Plan, request: object, **options: Any) -> FinalValues:
        shape = np.broadcast_shapes(plan.owners.shape, plan.streams.shape, (len(plan.problems),))
        end = 3 + len(MOMENTS) * bool(options.get("trace"))
        last = end + plan.variables
        page = self._journal.page(plan.optimizers, request, (*shape, last + plan.curvature_size))
        if self._journal.is_in_doubt:
            self._recheck(plan, page, options)
        self._count(np.nansum(page[..., 2]))
        for evaluations in self._fill(plan, page, np.isnan(page[..., 2]), options):
            self._count(evaluations)
            self._journal.file.update_if_due()
        return FinalValues(
            page[..., 0], page[..., 1], page[..., 3:end], page[..., end:last], page[..., last:]
        )

    def _recheck(self, plan: Plan, page: Array, options: dict[str, Any]) -> None:
        """Make a few runs of the first page again. Each is one evaluation of a random point."""
        wanted = ~np.isnan(page[..., 2])
        wanted[_RECHECKED:] = wanted[:, len(self.problems) :] = False

        def measure(column: int, repeat: int) -> Array:
            fresh, cells = page.copy(), wanted & (np.arange(page.shape[1]) == column)
            list(self._fill(plan, fresh, cells, options))
            values: Array = fresh[cells][:, :2]
            return values

        for column in np.flatnonzero(wanted.any(axis=0)).tolist():
            stored = page[wanted[:, column], column, :2]
            again = functools.partial(measure, column)
            if found := change(stored, again, skips=self._scheduler.skips):
                self._journal.start_over(found)
                break
        self._journal.is_in_doubt = False

    def _fill(self, plan: Plan, page: Array, wanted: Array, options: Any) -> Iterator[int]:
        """Make some of a page's runs, and yield each batch's evaluations once it is entered."""
        owners, streams, _ = np.broadcast_arrays(plan.owners, plan.streams, wanted)
        batches = list(self._batches(plan, owners, wanted))

        def job_of(rows: Array, column: int) -> Job:
            each, problem = (
                [plan.optimizers[o] for o in owners[rows, column]],
                plan.problems[column],
            )
            job = Job.of(each[0].with_problem(problem), seed=self.seed, **options)
            enough = max(job.acceptable_fitness, plan.enough[column] if plan.enough else -math.inf)
            runs = cast(range, tuple(streams[rows, column].tolist()))
            return attrs.evolve(
                job,
                optimizer=merged(each, problem),
                runs=runs,
                acceptable_fitness=enough,
                keeps_curvature=bool(plan.curvature_size),
            )

        for number, results in self._scheduler.run_all(itertools.starmap(job_of, batches)):
            problem = plan.problems[batches[number][1]]
            page[batches[number]] = [_entry(each, problem, plan) for each in results]
            yield sum(result.evaluations for result in results)

    def _count(self, evaluations: float) -> None:
        self.evaluations += int(evaluations)
        if self._on_progress is not None:
            self._on_progress(self.evaluations, None)

    def _batches(self, plan: Plan, owners: Array, missing: Array) -> Iterator[tuple[Array, int]]:
        """Divide the missing runs into rows and a column. No division changes a run's bits."""
        groups: dict[Any, list[int]] = {}
        for number, optimizer in enumerate(plan.optimizers):
            groups.setdefault(batch_key(optimizer) or number, []).append(number)
        workers, cells = self._scheduler.size, len(groups) * len(plan.problems)
        for members in groups.values():
            wanted = np.isin(owners, members) & missing
            for column in np.flatnonzero(wanted.any(axis=0)).tolist():
                rows, count = np.flatnonzero(wanted[:, column]), 1
                if len(rows) > 1:
                    widest, per_worker = _sizes(plan.optimizers[members[0]], plan.problems[column])
                    for_workers = math.ceil(workers * per_worker / cells) if workers > 1 else 1
                    count = min(len(rows), max(for_workers, math.ceil(len(rows) / widest)))
                yield from ((part, column) for part in np.array_split(rows, count))


def _sizes(optimizer: Optimizer, problem: Problem) -> tuple[int, int]:
    """Return the most runs of one batch, and how many batches to make for each worker."""
    job = Job.of(optimizer.with_problem(problem), seed=0)
    if job.hooks.vectorized:
        return job.batch_size, 1
    return min(job.batch_size, _MOST_ONE_POINT_RUNS), BATCHES_PER_WORKER


def _entry(result: Result, problem: Problem, plan: Plan) -> list[float]:
    """Return what a journal keeps of a run."""
    curve, place = _curve(result, problem.max_evaluations), _place(result, problem, plan.variables)
    matrix = result.curvature if len(result.x) == plan.variables else None
    curvature = as_row(matrix, plan.variables)[: plan.curvature_size]
    return [result.fitness, _failure(result), result.evaluations, *curve, *place, *curvature]


def _place(result: Result, problem: Problem, variables: int) -> list[float]:
    if not result.success or len(result.x) != variables:
        return [math.nan] * variables
    shares: list[float] = shares_of(result, Space.of(problem)).tolist()
    return shares


def _failure(result: Result) -> float:
    return 0.0 if result.success else float(result.violation) or math.inf


def _curve(result: Result, budget: int) -> list[float]:
    if (trace := result.trace) is None:
        return []
    best = np.where(trace.feasible | (not result.require_feasible), trace.fitness, np.inf)
    if result.noisy:  # the values on the way were lucky
        best[:] = best[-1]
    latest = np.searchsorted(trace.evaluations, MOMENTS * budget, side="right") - 1
    curve: list[float] = best[latest.clip(0)].tolist()
    return curve
