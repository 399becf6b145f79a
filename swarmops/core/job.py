"""A request for runs, with every option checked."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Array, PrecisionSetting
from swarmops.core.checks import InputError, InputTypeError, show
from swarmops.core.problem import Problem
from swarmops.core.results import Result
from swarmops.core.space import Space
from swarmops.core.streams import new_seed

if TYPE_CHECKING:
    from swarmops.core.optimizer import Optimizer

_TRACE_POINTS = 256
_MAX_KEPT = 1000


@attrs.frozen(eq=False, kw_only=True)
class Job:
    """Everything that decides the results of some runs, and nothing about where they are made.

    Attributes:
        runs: The numbers of the streams to run.
        deadline: When to stop, as a value of ``time.time()``.
        trace, keep: The most points in a trace and solutions in ``Result.top``; 0 for none.
    """

    optimizer: Optimizer
    problem: Problem
    space: Space
    runs: range
    seed: int
    budget: int
    acceptable_fitness: float
    x0: Array | None = None
    deadline: float | None = None
    patience: int | None = None
    callback: Callable[[Result], object] | None = None
    trace: int = 0
    keep: int = 0
    precision: PrecisionSetting | None = None

    @classmethod
    def of(
        cls,
        optimizer: Optimizer,
        runs: int = 1,
        *,
        max_evaluations: int | None = None,
        seed: int | None = None,
        x0: Any = None,
        max_seconds: float | None = None,
        patience: int | None = None,
        callback: Callable[[Result], object] | None = None,
        trace: bool | int = False,
        keep: int = 0,
        precision: PrecisionSetting | None = None,
    ) -> Job:
        """Check the options of ``Optimizer.repeat``, before anything is evaluated."""
        problem = optimizer._required_problem()
        space = Space.of(problem)
        budget = problem.max_evaluations if max_evaluations is None else max_evaluations
        if callback is not None and not callable(callback):
            raise InputTypeError(f"callback must be a function, got {show(callback)}")
        if max_seconds is not None:
            max_seconds = checks.real("max_seconds", max_seconds, 0)
        job = cls(
            optimizer=optimizer,
            problem=problem,
            space=space,
            runs=range(checks.whole("runs", runs, 1, checks.MAX_RUNS)),
            seed=new_seed() if seed is None else checks.whole("seed", seed, 0),
            budget=checks.whole("max_evaluations", budget, 1, checks.MAX_EVALUATIONS),
            acceptable_fitness=_acceptable_fitness(problem),
            x0=None if x0 is None else space.points("x0", x0),
            deadline=None if max_seconds is None else time.time() + max_seconds,
            patience=None if patience is None else checks.whole("patience", patience),
            callback=callback,
            trace=_trace_points(trace),
            keep=checks.whole("keep", keep, 0, _MAX_KEPT),
            precision=checked_precision(optimizer, precision),
        )
        if job.x0 is not None and len(job.x0) > job.budget:
            raise InputError(
                f"x0 has {len(job.x0)} points, more than max_evaluations = {job.budget}"
            )
        size = len(job.runs) * space.dimensionality
        checks.whole("runs × dimensionality", size, 1, checks.MAX_ELEMENTS)
        optimizer._check(job)
        return job

    @property
    def batch_size(self) -> int:
        """The most runs that may advance in lock-step."""
        one_at_a_time = self.problem._hook("begin_run") or self.problem._hook("end_run")
        if one_at_a_time or self.precision is not None:
            return 1
        records = 2 * self.trace + self.keep * self.space.dimensionality
        return max(1, min(self.optimizer._batch_size(self.space), 2**22 // (records + 1)))

    def batches(self, at_least: int = 1) -> list[range]:
        """Split the runs evenly into as few batches as memory allows, and ``at_least`` asks."""
        total = len(self.runs)
        count = min(total, max(at_least, math.ceil(total / self.batch_size)))
        return [self.runs[i * total // count : (i + 1) * total // count] for i in range(count)]


def _acceptable_fitness(problem: Problem) -> float:
    least = checks.real("min_fitness", problem.min_fitness)
    checks.real("max_fitness", problem.max_fitness, least)
    return checks.real("acceptable_fitness", problem.acceptable_fitness)


def _trace_points(trace: Any) -> int:
    if trace is None or isinstance(trace, bool | np.bool_):
        return _TRACE_POINTS if trace else 0
    return checks.whole("trace", trace, 2, checks.MAX_RUNS)


def checked_precision(optimizer: Optimizer, precision: Any) -> PrecisionSetting | None:
    """Return the ``precision`` option, if this method can compute with it."""
    if precision is None:
        return None
    if not isinstance(precision, PrecisionSetting):
        raise InputTypeError(f"precision must be like Precision(256), got {show(precision)}")
    if not optimizer.supports_precision:
        raise InputError(
            f"{optimizer.name} computes in float64 only and cannot take precision=; "
            "PSO, MOL, LUS, PS and the DE family can"
        )
    precision.check(optimizer)
    return precision
