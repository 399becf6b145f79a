"""``tune``: the best parameters that a budget of evaluations can find."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from swarmops.core import checks
from swarmops.core.checks import InputError
from swarmops.core.driver import origin
from swarmops.core.job import Job
from swarmops.core.optimizer import Optimizer
from swarmops.core.problem import Problem
from swarmops.core.results import Interrupted
from swarmops.core.space import Space
from swarmops.core.storage.checkpoint import Checkpoint
from swarmops.core.storage.identity import Identity
from swarmops.meta.budget import Budget
from swarmops.meta.cube import Cube
from swarmops.meta.fitness import normalized_weights, problem_list, require_optimizer
from swarmops.meta.journal import Journal
from swarmops.meta.race import Race
from swarmops.meta.ranges import ranges_for_each
from swarmops.meta.scores import measure
from swarmops.meta.trials import Runner
from swarmops.meta.validation import Validation, compare


@attrs.frozen(kw_only=True, repr=False)
class Tuning:
    """What ``tune`` found. It prints as a report.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> tuning = tune(LUS(), Sphere(2, max_evaluations=50), budget=2_000, seed=1)
    >>> list(tuning.parameters), tuning.evaluations <= tuning.budget
    (['gamma'], True)

    Attributes:
        optimizer: The winner, with its parameters set.
        validation: The winner against the default, on fresh seeds; None after Ctrl-C.
        evaluations, budget: What was spent, validation included, and what was allowed.
        seed: The seed that repeats this tuning.
    """

    optimizer: Optimizer
    validation: Validation | None
    evaluations: int
    budget: int
    seed: int

    @property
    def parameters(self) -> dict[str, float]:
        """The winner's parameters by name."""
        return self.optimizer.parameters

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return (
            f"{self.optimizer.name}{values and ': '}{values}\n"
            f"{self.evaluations:,} of {self.budget:,} evaluations, seed {self.seed}\n\n"
            f"{self.validation or 'Interrupted: this is the best so far, and is not validated.'}"
        )


def tune(
    optimizer: Optimizer | Sequence[Optimizer],
    problems: Problem | Iterable[Problem] | None = None,
    *,
    budget: int | None = None,
    seed: int | None = None,
    weights: Sequence[float] | None = None,
    ranges: Mapping[str, Any] | None = None,
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Tuning:
    """Find the parameters with which an optimizer does best on some problems, and validate them.

    Best is the least mean log10 of the error, so no problem's scale dominates.

    >>> from swarmops import DE
    >>> from swarmops.problems import Sphere
    >>> tuning = tune(DE(), Sphere(3, max_evaluations=200), budget=60_000, seed=1)
    >>> tuning.validation.verdict
    'Tuning helped.'
    >>> tuning.optimizer.with_problem(Sphere(3)).optimize(max_evaluations=200, seed=2).success
    True

    Args:
        optimizer: The method to tune, or a list to choose among. The first, as it is given, is
            the default that the winner is compared with.
        problems: One or several, each run at its own ``max_evaluations``; by default the
            optimizer's.
        budget: The most evaluations to spend, validation included. By default, the cost of 200
            runs on each problem for each free parameter.
        seed: Fixes the whole result. Without one, a seed is drawn and recorded.
        weights: One per problem. A problem of weight 0 takes part in the validation alone.
        ranges: By parameter name, ``(low, high)`` to search instead, or a value to fix.
        workers: A count (-1 for all cores), an ``Executor`` or a Dask ``Client``.
        checkpoint: A file to save to as the work goes on. The same call resumes from it.
        progress: Show progress on standard error.
    """
    optimizers = _optimizer_list(optimizer)
    listed = problem_list(optimizers[0], problems)
    costs = _costs(optimizers, listed)
    shares = normalized_weights(weights, len(listed))
    boxes = ranges_for_each(optimizers, ranges)
    cubes = [Cube(each, box, listed) for each, box in zip(optimizers, boxes, strict=True)]
    if len(cubes) == 1 and not cubes[0].dimensionality:
        raise InputError(f"{optimizers[0].name} has no parameter left to tune")
    plan = Budget.of(budget, costs, shares, sum(max(1, cube.dimensionality) for cube in cubes))
    progress = checks.flag("progress", progress)
    seed = None if seed is None else checks.whole("seed", seed, 0)

    file = None
    if checkpoint is not None:
        call = {"budget": plan.total, "weights": shares, "ranges": boxes, "max_evaluations": costs}
        file = Checkpoint(checkpoint, "tune", _identity(optimizers, listed, call))
    with Runner(listed, Journal(seed, file), workers) as runner, contextlib.ExitStack() as stack:
        if progress:
            from swarmops.report.progress import Progress  # the plots come with it

            runner.watcher = stack.enter_context(Progress(plan.total, "tune")).update
        return _conduct(cubes, runner, plan, shares)


def _conduct(cubes: list[Cube], runner: Runner, plan: Budget, weights: Sequence[float]) -> Tuning:
    default, race = cubes[0].optimizer, Race(cubes, runner, weights)

    def outcome(validation: Validation | None) -> Tuning:
        return Tuning(
            optimizer=race.leader,
            validation=validation,
            evaluations=runner.evaluations,
            budget=plan.total,
            seed=runner.seed,
        )

    try:
        yardsticks = measure(runner)
        race.run(yardsticks, plan.race)
        runs = plan.validation_runs
        return outcome(compare(default, race.leader, runner, yardsticks, runs, weights))
    except KeyboardInterrupt as interrupt:
        raise Interrupted(outcome(None)) from origin(interrupt)


def _optimizer_list(optimizer: Any) -> list[Optimizer]:
    optimizers = list(optimizer) if isinstance(optimizer, list | tuple) else [optimizer]
    if not optimizers:
        raise InputError("there must be at least one optimizer to tune, got none")
    for each in optimizers:
        require_optimizer(each)
    return optimizers


def _costs(optimizers: Sequence[Optimizer], problems: Sequence[Problem]) -> list[int]:
    """Return a run's budget on each problem, once every optimizer has accepted the problem."""
    return [
        max(Job.of(optimizer.with_problem(problem), seed=0).budget for optimizer in optimizers)
        for problem in problems
    ]


def _identity(
    optimizers: Sequence[Optimizer], problems: Sequence[Problem], call: Mapping[str, Any]
) -> Identity:
    return Identity(
        problem=problems,
        optimizer=[optimizer.with_problem(None) for optimizer in optimizers],
        **{"problem.space": [Space.of(problem) for problem in problems]},
        **{f"call.{name}": value for name, value in call.items()},
    )
