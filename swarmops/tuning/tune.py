"""``tune``: the best parameters that a budget of evaluations can find."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.execution.failures.policy import FailurePolicy
from swarmops.execution.progress import Progress
from swarmops.execution.resume.identity import Identity
from swarmops.execution.scheduler import Scheduler
from swarmops.model.parameters import Parameter, setting_of
from swarmops.model.problem import Problem, is_set
from swarmops.model.results import Interrupted
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.portfolio.auto import Auto
from swarmops.portfolio.base import Portfolio
from swarmops.storage.classes import gains_fields
from swarmops.storage.lock import WriterLock
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError
from swarmops.support.interrupts import origin
from swarmops.support.notices import warn
from swarmops.tuning.arguments import normalized_weights, problem_list, ranges_for_each
from swarmops.tuning.budget import Budget
from swarmops.tuning.contest import Contest
from swarmops.tuning.instances import (
    Drawn,
    Family,
    Rotation,
    read_instances,
)
from swarmops.tuning.journal import Journal, Rules, known_parameters
from swarmops.tuning.memory import MOST_VARIABLES, has_recall_stage
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.race.rounds import Race
from swarmops.tuning.regression.grid import is_needed
from swarmops.tuning.regression.hold_out import search_family
from swarmops.tuning.regression.recalling import Recalling
from swarmops.tuning.regression.rounds import Regression
from swarmops.tuning.regression.solutions import BestPlaces
from swarmops.tuning.scores import measure
from swarmops.tuning.trials import TrialRunner
from swarmops.tuning.validation import Validation, wrapped

_MOST_TO_RACE = 8  # free parameters of one optimizer
_MOST_IMPORTANT = 5
_IMPORTANT = 0.08  # the least part of all effects that is worth naming


@gains_fields
@attrs.frozen(kw_only=True, repr=False)
class Tuning:
    """What ``tune`` found. It prints as a report.

    Attributes:
        optimizer: The one to use: the winner if the validation shows a gain, or else the default.
        validation: The winner against the default, on fresh runs; None after Ctrl-C.
        evaluations, budget: What was spent, validation included, and what was allowed.
        seed: The seed that repeats this tuning.
        important: The few parameters that made the difference, the weightiest first.
        payback: After how many problems the evaluations that ``optimizer`` saves add up to those of
            the tuning; None unless it is clearly faster than the default.
    """

    optimizer: Optimizer
    validation: Validation | None
    evaluations: int
    budget: int
    seed: int
    important: tuple[str, ...] = ()
    payback: int | None = None

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of ``optimizer`` by name, without a portfolio's focus and recall."""
        return self.optimizer.parameters

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self._shown().items())
        lines = [
            wrapped(f"{self.optimizer.name}{values and ': '}{values}"),
            f"{self.evaluations:,} of {self.budget:,} evaluations, seed {self.seed}\n",
            str(self.validation or "Interrupted: this is the best so far, and is not validated."),
        ]
        if isinstance(self.optimizer, Portfolio) and self.optimizer.recall is not None:
            count = len(self.optimizer.recall.answers)
            lines.append(f"It recalls {count:,} answers. To keep them, use optimizer.save(path).")
        if self.payback is not None:
            lines.append(payback_sentence(self.payback))
        if self.important:
            lines.append(wrapped(f"What mattered most: {self._important_settings()}."))
        if self.validation is not None and self.optimizer is not self.validation.tuned:
            lines.append("So this is the default. The winner of the search is validation.tuned.")
        return "\n".join(lines)

    def _shown(self) -> dict[str, Any]:
        """Return the settings to print. A portfolio has many, so only those that were changed."""
        if not isinstance(self.optimizer, Portfolio):
            return self.parameters
        before = {} if self.validation is None else self.validation.default.parameters
        shown = {**self.parameters, "focus": self.optimizer.focus}
        return {name: value for name, value in shown.items() if before.get(name) != value}

    def _important_settings(self) -> str:
        return ", ".join(
            name if name == "focus" else f"{name}={setting_of(self.optimizer, name)}"
            for name in self.important
        )


def payback_sentence(problems: int) -> str:
    """Say when a tuning has repaid itself."""
    return f"The evaluations saved repay the tuning after about {problems:,} problems."


def tune(
    optimizer: Optimizer | Sequence[Optimizer] | None = None,
    problems: Problem | Iterable[Problem] | None = None,
    *,
    instances: Callable[[int], Problem] | Iterable[Problem] | None = None,
    budget: int | None = None,
    seed: int | None = None,
    weights: Sequence[float] | None = None,
    ranges: Mapping[str, Any] | None = None,
    workers: Any = None,
    timeout: float | None = None,
    on_error: str = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    recheck: bool = True,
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
        optimizer: The method to tune, or a list to choose among; ``Auto`` if none is named. The
            first, as it is given, is the default that the winner is compared with.
        problems: One or several, each run at its own ``max_evaluations``; by default the
            optimizer's.
        instances: In place of ``problems``, a list of problems of one kind, or a function that
            makes one from any whole number. Some are held out for the validation. A portfolio such
            as ``Auto`` may also get a ``focus`` on where the others' solutions lie, and a
            ``recall`` of those solutions.
        budget: The most evaluations to spend, validation included. By default, the cost of 1,500
            runs; for a few numbers on given problems, of 200 runs per problem and parameter.
        seed: Fixes the whole result. Without one, a seed is drawn and recorded.
        weights: One per problem. A problem of weight 0 takes part in the validation alone.
        ranges: By parameter name, ``(low, high)`` or a ``Real`` to search instead, or a value to
            fix. A ``Choice`` may name any setting, such as a strategy. With
            ``{"recall": None}``, no recall is learnt, and with ``{"focus": None}`` neither.
        workers: A count (-1 for all cores), an ``Executor`` or a Dask ``Client``.
        timeout, on_error: As in ``Optimizer.optimize``, for each evaluation of a problem.
        checkpoint: A file to save to as the work goes on. The same call resumes from it.
        recheck: On resuming, evaluate three points of each problem again, outside the budget, to
            notice an edited fitness.
        progress: Show progress on standard error.

    Returns:
        A ``Tuning``, with the ``optimizer`` to use and its ``validation``.

    Raises:
        InputError: An argument or the checkpoint is refused, as when there is nothing to tune on or
            the budget is too small.
        Interrupted: On Ctrl-C, with a ``Tuning`` of the best so far, which is not validated.
        TimeoutError, BrokenExecutor, OSError: As in ``Optimizer.optimize``.
    """
    optimizers = _optimizer_list(optimizer)
    family: Family | list[Problem] | None = None
    if instances is not None:
        if problems is not None or weights is not None:
            raise InputError("instances= takes the place of problems and weights, got both")
        family = read_instances(instances, optimizers)
    elif optimizer is None and problems is None:
        raise InputError("tune needs problems= or instances= to tune on, got neither")
    first = family.next if isinstance(family, Family) else family and family[0]
    listed = problem_list(optimizers[0], problems if family is None else first)
    costs, shares = _costs(optimizers, listed), normalized_weights(weights, len(listed))
    rules = Rules.of(checkpoint)
    is_old = rules.is_old and not family
    solutions = _solutions(optimizers, listed[0], ranges) if family else None
    recalls = bool(solutions and rules.recalls) and _may_recall(optimizers, listed[0], ranges)
    prepared = list(map(Recalling.prepared, optimizers)) if recalls else optimizers
    spaces, boxes = _spaces(prepared, ranges, listed, is_old)
    sizes = [max(1, space.dimensionality) for space in spaces]
    by_regression = not is_old and (bool(family) or _needs_regression(spaces))
    plan = Budget.of(
        budget,
        costs,
        shares,
        sum(sizes),
        by_regression=by_regression,
        on_instances=bool(family),
        against_auto=not is_old and optimizers[0].with_problem(None) != Auto(),
    )
    progress, recheck = checks.flag("progress", progress), checks.flag("recheck", recheck)
    given = family if isinstance(family, list) else instances
    call = {"budget": plan.total, "weights": shares, "max_evaluations": costs}
    call |= {"ranges": boxes} if is_old else {"ranges": ranges, "instances": given}
    has_auto = any(isinstance(each, Auto) for each in optimizers)
    identify = functools.partial(_identity, optimizers, listed, call)
    with (
        WriterLock(checkpoint),
        Scheduler(workers, listed, policy=FailurePolicy.of(timeout, on_error)) as scheduler,
        Journal(
            seed,
            checkpoint,
            identify,
            rules=rules._replace(is_old=is_old),
            recheck=recheck,
            tunes_auto=has_auto,
        ) as journal,
        Progress(plan.total, "tune") as bar,
    ):
        runner = TrialRunner(listed, journal, scheduler, bar.update if progress else None)
        recalling = Recalling(runner) if recalls else None
        search = (
            Regression(spaces, runner, solutions, recalling)
            if by_regression
            else Race(spaces, runner, shares)
        )
        so_far = functools.partial(Tuning, budget=plan.total, seed=runner.seed)
        try:
            if family is None:
                contest = _search_given(search, runner, plan, shares)
            else:
                contest = search_family(cast(Regression, search), runner, plan, family, recalling)
            contest = attrs.evolve(contest, has_curves=not is_old)
            validation = contest.compare(optimizers[0], search.leader, plan.auto_runs)
        except KeyboardInterrupt as interrupt:
            tuning = so_far(
                optimizer=search.leader, validation=None, evaluations=runner.evaluations
            )
            raise Interrupted(tuning) from origin(interrupt)
    if validation.seen:
        warn(
            f"{validation.seen} of the {validation.runs} instances of the validation are repeats, "
            "so its gain may not hold on new ones. Let each number make another instance, or give "
            "a list"
        )
    return so_far(
        payback=_payback(validation, contest, runner.evaluations),
        optimizer=validation.tuned if validation.helped or is_old else optimizers[0],
        validation=validation,
        evaluations=runner.evaluations,
        important=_important(search.effects(), validation.tuned) if validation.helped else (),
    )


def _needs_regression(spaces: Sequence[ParameterSpace]) -> bool:
    """Tell whether the parameters are too many for a race, or include choices or stages."""
    return any(space.dimensionality > _MOST_TO_RACE for space in spaces) or is_needed(spaces)


def _search_given(
    search: Race | Regression, runner: TrialRunner, plan: Budget, weights: Sequence[float]
) -> Contest:
    """Search on the runner's problems, and return where to validate."""
    given = Drawn(list(runner.problems), measure(runner))
    if isinstance(search, Race):
        search.run(given.scales, plan.race)
    else:
        search.run(Rotation(given, weights), plan.race)
    return Contest(runner, given, plan.validation_runs, weights)


def _payback(validation: Validation, contest: Contest, evaluations: int) -> int | None:
    """Return after how many problems a shorter run, as good as the default's, repays the tuning."""
    speedup = validation.speedup
    if not validation.helped or speedup is None or speedup.low <= 1:
        return None
    costs = [int(problem.max_evaluations) for problem in contest.on.problems]
    saved = np.average(costs, weights=contest.weights) * (1 - 1 / speedup.factor)
    return math.ceil(evaluations / saved)


def _may_recall(optimizers: list[Optimizer], problem: Problem, ranges: Any) -> bool:
    is_taken = isinstance(ranges, Mapping) and "recall" in ranges
    return (
        not is_taken and not any(map(has_recall_stage, optimizers)) and not is_set(problem, "noisy")
    )


def _solutions(optimizers: list[Optimizer], problem: Problem, ranges: Any) -> BestPlaces | None:
    """Return where to gather the solutions of a family, if a focus on them is wanted."""
    if isinstance(ranges, Mapping) and "focus" in ranges:
        return None
    n = Space.of(problem).dimensionality
    has_portfolio = any(isinstance(each, Portfolio) for each in optimizers)
    return BestPlaces(n) if has_portfolio and n <= MOST_VARIABLES else None


def _spaces(
    optimizers: Sequence[Optimizer], ranges: Any, problems: Sequence[Problem], is_old: bool
) -> tuple[list[ParameterSpace], list[list[Parameter]]]:
    """Return each optimizer's space, and its ranges without those that an old file lacks."""
    spaces, boxes = [], []
    for each, box in zip(optimizers, ranges_for_each(optimizers, ranges), strict=True):
        later = each.parameters.keys() - {entry.name for entry in known_parameters(each, is_old)}
        entries = [
            attrs.evolve(e, low=e.value, high=e.value) if e.name in later else e for e in box
        ]
        spaces.append(ParameterSpace(each, entries, problems))
        boxes.append([entry for entry in box if entry.name not in later])
    if len(spaces) == 1 and not spaces[0].dimensionality:
        raise InputError(f"{optimizers[0].name} has no parameter left to tune")
    return spaces, boxes


def _important(effects: Mapping[str, float], tuned: Optimizer) -> tuple[str, ...]:
    if not has_recall_stage(tuned):  # those of the recall are not among the parameters
        effects = {name: each for name, each in effects.items() if not name.startswith("recall.")}
    total = sum(effect for effect in effects.values() if effect > 0)
    ranked = sorted(effects, key=lambda name: -effects[name])[:_MOST_IMPORTANT]
    return tuple(name for name in ranked if effects[name] > _IMPORTANT * total)


def _optimizer_list(optimizer: Any) -> list[Optimizer]:
    if optimizer is None:
        return [Auto()]
    optimizers = list(optimizer) if isinstance(optimizer, list | tuple) else [optimizer]
    if not optimizers:
        raise InputError("there must be at least one optimizer to tune, got none")
    for each in optimizers:
        if isinstance(each, Problem) and not isinstance(each, Optimizer):
            raise InputTypeError(
                f"the optimizer must be an instance like DE(), got the problem {each.name}; "
                "to tune Auto on it, write tune(problems=...)"
            )
        if isinstance(each, type) and issubclass(each, Problem) and not issubclass(each, Optimizer):
            raise InputTypeError(
                f"the optimizer must be an instance like DE(), got the class {each.__name__}; "
                f"if it makes a problem from a number, write tune(instances={each.__name__})"
            )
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
