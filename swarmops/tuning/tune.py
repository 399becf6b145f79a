"""``tune``: the best parameters that a budget of evaluations can find."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from swarmops.engine.job import Job
from swarmops.execution.progress import Progress
from swarmops.execution.resume.identity import Identity
from swarmops.execution.scheduler import Scheduler
from swarmops.model.problem import Problem
from swarmops.model.results import Interrupted
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.interrupts import origin
from swarmops.tuning.arguments import normalized_weights, problem_list, ranges_for_each
from swarmops.tuning.journal import Journal
from swarmops.tuning.race.budget import Budget
from swarmops.tuning.race.parameter_space import ParameterSpace
from swarmops.tuning.race.rounds import Race
from swarmops.tuning.scores import measure
from swarmops.tuning.trials import TrialRunner
from swarmops.tuning.validation import Validation, compare


@attrs.frozen(kw_only=True, repr=False)
class Tuning:
    """What ``tune`` found. It prints as a report.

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
    spaces = [
        ParameterSpace(each, box, listed) for each, box in zip(optimizers, boxes, strict=True)
    ]
    if len(spaces) == 1 and not spaces[0].dimensionality:
        raise InputError(f"{optimizers[0].name} has no parameter left to tune")
    plan = Budget.of(budget, costs, shares, sum(max(1, space.dimensionality) for space in spaces))
    progress = checks.flag("progress", progress)
    call = {"budget": plan.total, "weights": shares, "ranges": boxes, "max_evaluations": costs}
    journal = Journal(seed, checkpoint, lambda: _identity(optimizers, listed, call))
    with Scheduler(workers, listed) as scheduler, journal.file, Progress(plan.total, "tune") as bar:
        runner = TrialRunner(listed, journal, scheduler, bar.update if progress else None)
        return _race_and_validate(spaces, runner, plan, shares)


def _race_and_validate(
    spaces: list[ParameterSpace], runner: TrialRunner, plan: Budget, weights: Sequence[float]
) -> Tuning:
    default, race = spaces[0].optimizer, Race(spaces, runner, weights)

    def outcome(validation: Validation | None) -> Tuning:
        return Tuning(
            optimizer=race.leader,
            validation=validation,
            evaluations=runner.evaluations,
            budget=plan.total,
            seed=runner.seed,
        )

    try:
        scales = measure(runner)
        race.run(scales, plan.race)
        runs = plan.validation_runs
        return outcome(compare(default, race.leader, runner, scales, runs, weights))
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
