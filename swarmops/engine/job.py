"""A job: some runs of one optimizer on one problem, with every option checked."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import attrs
import numpy as np

from swarmops.engine.deadline import Deadline
from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.fitness import Together
from swarmops.engine.streams import new_seed
from swarmops.model.hooks import Hooks
from swarmops.model.known import Known
from swarmops.model.problem import Problem, is_set
from swarmops.model.result import Result
from swarmops.model.solution import Solutions
from swarmops.model.space.box import Space
from swarmops.model.space.domain import Domain
from swarmops.model.space.points import MOST_FROM_HISTORY, read_points
from swarmops.support import checks
from swarmops.support.arithmetic import Arithmetic, Array
from swarmops.support.checks import InputError, InputTypeError, show

_TRACE_POINTS = 256
_MAX_KEPT = 1000
_NOISY_SHARE = 5  # a fifth of the budget is kept back
_MOST_RESERVED = 10_000
_PER_ROOT = 3  # a method that averages noise keeps back at most this times √budget


class Traits(NamedTuple):
    """What the engine asks of an optimizer before it runs it.

    Attributes:
        stepwise: Whether it has ``propose`` and ``update``, as opposed to ``search``.
        check: Refuses a job that the optimizer cannot do.
        batch_size: Gives the most runs that may advance in lock-step.
        step_size: Gives the candidates that a run usually proposes at once, by dimensionality.
        requests: Gives a ``search`` method as a generator, which can pause without a thread.
        widened_by: The setting that makes it propose more at once, if it has one.
        revision: Rises whenever a release changes the points that a ``search`` method chooses.
        foresight: The ``Foresight`` of a stepwise method, if it has any; see ``streaks``.
        averages_noise: Whether it estimates a noisy optimum itself, and needs fewer re-evaluations.
    """

    stepwise: bool
    check: Callable[[Job], None]
    batch_size: Callable[[Space], int]
    step_size: Callable[[int], int]
    requests: Callable[..., Any] | None = None
    widened_by: str | None = None
    revision: int = 0
    foresight: Any = None
    averages_noise: bool = False


class Runnable(Protocol):
    """An optimizer, as far as the engine knows it. Each loop asks for the rest."""

    @property
    def name(self) -> Any: ...
    @property
    def problem(self) -> Problem | None: ...
    @property
    def supports_precision(self) -> bool: ...
    @property
    def depends_on_budget(self) -> bool: ...
    def with_problem(self, problem: Problem | None) -> Runnable: ...
    def __swarmops_traits__(self) -> Traits: ...


@runtime_checkable
class PrecisionSetting(Protocol):
    """What the ``precision`` option takes."""

    def arithmetic(self) -> Arithmetic:
        """Return the arithmetic for one new run."""

    def check(self, optimizer: Any) -> None:
        """Refuse a method that cannot work with this setting."""


class FailureSetting(Protocol):
    """The ``timeout`` and ``on_error`` options."""

    @property
    def skips(self) -> bool:
        """Whether a failure counts as NaN, as opposed to ending the call."""

    def evaluator(self, job: Job, arithmetic: Arithmetic) -> Evaluator:
        """Return an evaluator of the job's problem that applies them."""


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Job:
    """Everything that decides the results of some runs, and nothing about where they are made.

    Attributes:
        runs: The numbers of the runs, each of which selects a random stream of ``seed``.
        seed_given: False if the seed was drawn, so that a checkpoint's may replace it.
        trace, keep: The most points in a trace and solutions in ``Result.top``; 0 for none.
        x0: Rows of the box, without those that are ``known``.
        patience_below: If given, ``patience`` stops only a feasible run at or below this fitness.
        keeps_curvature: Whether a result gets the ``curvature`` that a descent has learnt.
        noisy: Whether to choose the answer and measure it again, after the search.
        recheck: Whether to evaluate a few of a checkpoint's points again before trusting it.
        on_failure: What becomes of an evaluation that fails; None to let it end the call.
    """

    optimizer: Runnable
    problem: Problem
    space: Space
    runs: range
    seed: int
    seed_given: bool
    budget: int
    acceptable_fitness: Any
    require_feasible: bool
    x0: Array | None = None
    known: Known | None = None
    deadline: Deadline | None = None
    patience: int | None = None
    patience_below: float | None = None
    callback: Callable[[Result], object] | None = None
    trace: int = 0
    keep: int = 0
    history: bool = False
    keeps_curvature: bool = False
    noisy: bool = False
    recheck: bool = True
    precision: PrecisionSetting | None = None
    on_failure: FailureSetting | None = None

    @classmethod
    def of(
        cls,
        optimizer: Runnable,
        runs: int = 1,
        *,
        max_evaluations: int | None = None,
        seed: Any = None,
        x0: Any = None,
        known: Any = None,
        max_seconds: float | None = None,
        patience: int | None = None,
        callback: Callable[[Result], object] | None = None,
        trace: bool | int = False,
        keep: int = 0,
        history: bool = False,
        recheck: bool = True,
        precision: PrecisionSetting | None = None,
    ) -> Job:
        """Check the options of ``Optimizer.repeat``, before anything is evaluated."""
        problem = problem_of(optimizer)
        domain = Domain.of(problem)
        budget = problem.max_evaluations if max_evaluations is None else max_evaluations
        budget = checks.whole("max_evaluations", budget, 1, checks.MAX_EVALUATIONS)
        if x0 is not None:
            x0 = read_points(domain, "x0", x0, max(1, min(MOST_FROM_HISTORY, budget // 2)))
        known = None if known is None else Known.of(known, domain)
        space, x0 = _space_and_start(domain, x0, known)
        precision = checked_precision(optimizer, precision)
        if callback is not None and not callable(callback):
            raise InputTypeError(f"callback must be a function, got {show(callback)}")
        if max_seconds is not None:
            max_seconds = checks.real("max_seconds", max_seconds, 0)
        job = cls(
            optimizer=optimizer,
            problem=problem,
            space=space,
            runs=range(checks.whole("runs", runs, 1, checks.MAX_RUNS)),
            seed=new_seed() if seed is None else checks.seed(seed),
            seed_given=seed is not None,
            budget=budget,
            acceptable_fitness=_acceptable_fitness(problem, precision),
            require_feasible=checks.flag("require_feasible", problem.require_feasible),
            x0=x0,
            known=known,
            deadline=None if max_seconds is None else Deadline(max_seconds),
            patience=None if patience is None else checks.whole("patience", patience),
            callback=callback,
            trace=_trace_points(trace),
            keep=checks.whole("keep", keep, 0, _MAX_KEPT),
            history=checks.flag("history", history),
            recheck=checks.flag("recheck", recheck),
            noisy=is_set(problem, "noisy"),
            precision=precision,
        )
        if is_set(problem, "keep_feasible") and not (
            job.hooks.kept_constraints or job.hooks.kept_feasible
        ):
            raise InputError(
                f"{problem.name} has keep_feasible, so it needs a constraints or feasible method "
                "to call first; the constraints in an Outcome come too late"
            )
        if precision is not None:
            _require_precise(job)
        if job.x0 is not None and len(job.x0) > job.budget:
            raise InputError(
                f"x0 has {len(job.x0)} points, more than max_evaluations = {job.budget}"
            )
        size = len(job.runs) * space.dimensionality
        checks.whole("runs × dimensionality", size, 1, checks.MAX_ELEMENTS)
        job.traits.check(job)
        return job

    @functools.cached_property
    def hooks(self) -> Hooks:
        """The problem's methods, with residuals where a descent could use them."""
        hooks, space = Hooks.of(self.problem), self.space
        if self.traits.stepwise or self.precision is not None:
            return hooks
        is_discrete = not np.delete(space.upper - space.lower, space.integers).any()
        return hooks if is_discrete else hooks.with_residuals(self.problem)

    @property
    def traits(self) -> Traits:
        """How the optimizer is run."""
        return self.optimizer.__swarmops_traits__()

    @property
    def stream_seed(self) -> int:
        """The seed of its random numbers, which must not repeat those that made ``known``."""
        return self.seed if self.known is None else self.seed + (len(self.known.x) << 64)

    @property
    def is_late(self) -> bool:
        """Whether its time is up."""
        return self.deadline is not None and self.deadline.has_passed

    @property
    def search_budget(self) -> int:
        """The evaluations that the method may spend: all but those kept for measuring again."""
        if not self.noisy:
            return self.budget
        reserve = min(max(self.budget // _NOISY_SHARE, 2), _MOST_RESERVED)
        if self.traits.averages_noise:
            reserve = min(reserve, _PER_ROOT * math.isqrt(self.budget))
        return max(self.budget - reserve, 1 if self.x0 is None else len(self.x0))

    @property
    def batch_size(self) -> int:
        """The most runs that may advance in lock-step."""
        if self.hooks.keeps_run_state or self.precision is not None or self.noisy or self.known:
            return 1
        records = 2 * self.trace + self.keep * self.space.dimensionality
        return max(1, min(self.traits.batch_size(self.space), 2**22 // (records + 1)))

    def batches(self, at_least: int = 1) -> list[range]:
        """Split the runs evenly into as few batches as memory allows, and ``at_least`` asks."""
        total = len(self.runs)
        count = min(total, max(at_least, math.ceil(total / self.batch_size)))
        return [self.runs[i * total // count : (i + 1) * total // count] for i in range(count)]

    def new_arithmetic(self) -> Arithmetic:
        """Return the arithmetic for one batch."""
        return Arithmetic() if self.precision is None else self.precision.arithmetic()

    def new_evaluator(self, arithmetic: Arithmetic) -> Evaluator:
        """Return the evaluator for one batch, while its arithmetic is active."""
        if self.on_failure is not None:
            return self.on_failure.evaluator(self, arithmetic)
        return Evaluator(self.problem, self.hooks, self.space, arithmetic, self.together())

    def together(self) -> Together | None:
        """Return a one-point fitness's offer to take several points, if this job can pass them.

        A deadline, a policy for failures, precision and constraints all need them one by one.
        """
        offer = getattr(self.problem, "__swarmops_together__", None)
        obstacles = (self.deadline, self.on_failure, self.precision)
        if offer is None or self.hooks.constrained or any(each is not None for each in obstacles):
            return None
        together: Together | None = offer(self.hooks)
        return together

    def is_acceptable(self, solutions: Solutions) -> Array:
        """Mark the solutions that are good enough to stop at. A noisy value never is."""
        if self.noisy:
            return np.zeros(solutions.fitness.shape, bool)
        reached: Array = solutions.fitness <= self.acceptable_fitness
        if solutions.violation is not None and self.require_feasible:
            reached &= solutions.violation == 0
        return reached

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)  # without the hooks, which may not pickle


def problem_of(optimizer: Runnable) -> Problem:
    """Return an optimizer's problem, or say how to give it one."""
    if not hasattr(optimizer, "problem"):
        raise InputTypeError(f"{optimizer.name}.__init__ must call super().__init__(problem)")
    if optimizer.problem is None:
        name = optimizer.name
        raise InputError(f"{name} has no problem: use {name}(problem) or with_problem(problem)")
    return optimizer.problem


def _space_and_start(domain: Domain, x0: Array | None, known: Known | None) -> tuple[Space, Any]:
    """Return the space around the given points, and the rows of ``x0`` that are not known."""
    if known is None or not known.allowed.any():
        space = Space.around(domain, x0)
        return space, None if x0 is None else space.to_box(x0)
    earlier = known.x[known.allowed]
    space = Space.around(domain, earlier if x0 is None else np.vstack([x0, earlier]))
    if x0 is None:
        return space, None
    taken, rows = set(space.keys(space.to_box(earlier))), space.to_box(x0)
    rows = rows[[key not in taken for key in space.keys(rows)]]
    return space, rows if len(rows) else None


def _acceptable_fitness(problem: Problem, precision: PrecisionSetting | None) -> Any:
    least = checks.real("min_fitness", problem.min_fitness)
    checks.real("max_fitness", problem.max_fitness, least)
    arithmetic = Arithmetic() if precision is None else precision.arithmetic()
    return arithmetic.setting("acceptable_fitness", problem.acceptable_fitness)


def _require_precise(job: Job) -> None:
    if (scaling := job.space.scaling) is not None:
        variable = job.space.declared.describe(min([*scaling.logs, *scaling.opens, *scaling.grids]))
        raise InputError(
            f"precision= cannot be used with {variable}, whose log scale, step or open end is "
            "computed in float64; give it two finite ends, and take any logarithm in the fitness"
        )
    if job.known and getattr(job.precision, "adaptive", False):
        raise InputError("adaptive precision evaluates its points again, so it cannot take known=")
    if job.noisy and getattr(job.precision, "adaptive", False):
        raise InputError("adaptive precision needs a repeatable fitness, so it cannot be noisy")


def _trace_points(trace: Any) -> int:
    if trace is None or isinstance(trace, bool | np.bool_):
        return _TRACE_POINTS if trace else 0
    return checks.whole("trace", trace, 2, checks.MAX_RUNS)


def checked_precision(optimizer: Runnable, precision: Any) -> PrecisionSetting | None:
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
