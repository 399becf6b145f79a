"""The class that every method subclasses. An optimizer is itself a problem."""

from __future__ import annotations

import abc
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
from typing_extensions import Self

from swarmops.engine.driver import run_job
from swarmops.engine.job import Job, PrecisionSetting, Traits, problem_of
from swarmops.engine.loops.search import Run
from swarmops.model.noise import charge
from swarmops.model.parameters import (
    OPAQUE,
    Parameter,
    named_values,
    parameters_of,
    require_decorated,
    with_values,
)
from swarmops.model.problem import Problem, derived, require_problem
from swarmops.model.result import Result
from swarmops.model.results import Interrupted, Results
from swarmops.model.space.bounds import BoundsOnly
from swarmops.optimizers import own_init
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

if TYPE_CHECKING:
    from swarmops.optimizers.ask_tell import AskTell

EVALUATIONS_PER_PARAMETER = 20
_EXECUTION_OPTIONS = ("workers", "timeout", "on_error", "checkpoint", "progress")


def _check_problem(optimizer: Optimizer, field: object, problem: Problem | None) -> None:
    require_decorated(type(optimizer))
    if problem is not None:
        require_problem(problem)


@attrs.frozen
class Optimizer(Problem):
    """An optimization method with its settings, as a frozen value. Write ``search`` to add one.

    >>> from swarmops import parameter
    >>> from swarmops.problems import Sphere
    >>> @attrs.frozen
    ... class Jiggle(Optimizer):
    ...     step: float = parameter(0.1, low=0.0, high=1.0)
    ...     def search(self, run):
    ...         current = run.evaluate(run.random_position())
    ...         while run.active:
    ...             move = self.step * run.span * run.rng.uniform(-1, 1, run.dimensionality)
    ...             trial = run.evaluate(current.x + move, rival=current)
    ...             if trial.better_than(current):
    ...                 current = trial
    >>> Jiggle(Sphere(2)).optimize(max_evaluations=500, seed=1).fitness < 10
    True

    As a ``Problem``, its position is its parameter vector, its bounds are the tuning ranges, and
    its fitness is the result of one run. Override ``feasible`` to constrain the parameters.

    Attributes:
        problem: What to minimize; None to give it later, as ``minimize`` and ``tune`` do.
        supports_precision: Whether the method's code also works on arbitrary-precision arrays.
        depends_on_budget: Whether the method plans by the budget, so that a finished run cannot
            be continued with a larger one.

    Raises:
        InputError: A setting is of the wrong kind, or outside its valid range.
    """

    problem: Problem | None = attrs.field(default=None, validator=_check_problem, metadata=OPAQUE)

    supports_precision: ClassVar[bool] = False
    depends_on_budget: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own_init.explain_assignments(cls)

    @abc.abstractmethod
    def search(self, run: Run) -> None:
        """Look for good solutions with ``run.evaluate``. The run keeps the best.

        Args:
            run: Gives the bounds, the budget and random numbers, and evaluates points.
        """

    def optimize(
        self,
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
        workers: Any = None,
        timeout: float | None = None,
        on_error: str = "raise",
        checkpoint: str | os.PathLike[str] | None = None,
        recheck: bool = True,
        progress: bool = False,
        precision: PrecisionSetting | None = None,
    ) -> Result:
        """Make one run and return its best solution.

        Args:
            max_evaluations: The budget; by default the problem's.
            seed: Fixes every bit of the result. Without one, or from a NumPy ``Generator``, a seed
                is drawn and recorded.
            x0: A point or several, to evaluate first; or an earlier ``history``, for its best.
            known: Earlier evaluations, as a history, a DataFrame or the path of a CSV file. They
                cost nothing, are not made again, and guide the search.
            max_seconds: Stop after this much time.
            patience: Stop after this many evaluations without improvement.
            callback: Gets the ``Result`` so far after each step. It stops the run by returning
                True or raising ``StopIteration``.
            trace: Record the best fitness over time: True, or the most points to keep.
            keep: How many of the best distinct solutions to list in ``Result.top``.
            history: Record every evaluation in ``Result.history``. No candidate is pre-empted.
            workers: A count (-1 for all cores), an ``Executor``, a Dask ``Client`` or a pool's
                ``map``.
            timeout: The seconds after which an evaluation fails. The fitness then runs in another
                process, even without workers.
            on_error: ``"raise"`` ends the call when an evaluation fails. ``"skip"`` counts it as
                NaN, and in ``Result.failures``.
            checkpoint: A file to save to as the work goes on. The same call resumes from it.
            recheck: On resuming, evaluate a few stored points again, outside the budget, to notice
                an edited fitness.
            progress: Show progress on standard error.
            precision: A ``Precision``, to compute with more digits than float64 has.

        Returns:
            A ``Result``, also if no valid or feasible point was found; its ``success`` is then
            False.

        Raises:
            InputError: There is no problem; the problem, an option or the checkpoint is refused; or
                the problem returns something of the wrong form.
            Interrupted: On Ctrl-C, with the ``Result`` so far.
            TimeoutError: An evaluation outlasts ``timeout``, and is not skipped.
            BrokenExecutor: A worker dies, or an evaluation takes down the process that it was sent
                to and is not skipped.
            OSError: The checkpoint cannot be written when the run begins.
            Exception: Whatever the problem's own code raises, unless it is skipped.
        """
        try:
            # A subclass's own repeat need not take known.
            return self.repeat(1, **_arguments(locals(), *["known"] * (known is None)))[0]
        except Interrupted as interrupt:
            raise Interrupted(interrupt.result[0]) from interrupt.__cause__

    def repeat(
        self,
        runs: int,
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
        workers: Any = None,
        timeout: float | None = None,
        on_error: str = "raise",
        checkpoint: str | os.PathLike[str] | None = None,
        recheck: bool = True,
        progress: bool = False,
        precision: PrecisionSetting | None = None,
    ) -> Results:
        """Make independent runs, with the options of ``optimize``, which makes the first of them.

        Args:
            runs: How many to make. Each has its own random stream of the one seed.
            max_evaluations, patience: Limits for each run.
            max_seconds: A limit for the whole call.
            seed, x0, known, callback, trace, keep, history: As in ``Optimizer.optimize``.
            precision, workers, timeout, on_error, checkpoint, recheck, progress: Likewise.

        Returns:
            The ``Results``, one for each run.

        Raises:
            Interrupted: On Ctrl-C, with the ``Results`` so far.
            InputError, TimeoutError, BrokenExecutor, OSError: As in ``Optimizer.optimize``.
        """
        job = Job.of(self, **_arguments(locals(), *_EXECUTION_OPTIONS))
        return run_with_options(job, workers, checkpoint, progress, timeout, on_error)

    def optimize_many(
        self,
        problems: Iterable[Problem],
        *,
        max_evaluations: int | None = None,
        seed: Any = None,
        learn_from: Results | None = None,
        workers: Any = None,
        timeout: float | None = None,
        on_error: str = "raise",
        checkpoint: str | os.PathLike[str] | None = None,
        recheck: bool = True,
        progress: bool = False,
    ) -> Results:
        """Solve each of many problems. A portfolio such as ``Auto`` learns from them as it goes.

        It starts from the answers of like problems, adapts its parameters, and gives what easy
        problems leave of their evaluations to the hard ones. Other methods make one run on each.

        >>> from swarmops import Auto
        >>> from swarmops.problems import Shifted, Sphere
        >>> problems = [Shifted(Sphere(2), seed=k) for k in range(20)]
        >>> results = Auto().optimize_many(problems, max_evaluations=200, seed=1)
        >>> bool(results.fitness.max() < 1e-9), sum(results.table.column("evaluations")) < 2000
        (True, True)

        Args:
            problems: A list of them. The optimizer's own problem is not used.
            max_evaluations: The mean budget of a problem, all learning included; by default each
                brings its own.
            seed: Fixes every bit of the results, on any workers and after a resume.
            learn_from: What an earlier call of a portfolio returned, for problems of the same kind.
            workers, timeout, on_error, checkpoint, progress: As in ``Optimizer.optimize``. A run
                goes whole to one worker, and is saved once it has ended.
            recheck: On resuming, evaluate a stored point of each problem again, outside the budget,
                to notice an edited one.

        Returns:
            The ``Results``, one for each problem, in their order.

        Raises:
            Interrupted: On Ctrl-C, with the ``Results`` so far.
            InputError, TimeoutError, BrokenExecutor, OSError: As in ``Optimizer.optimize``.
        """
        options = _arguments(locals())
        from swarmops.many.call import optimize_many  # it tunes optimizers, and so lies above them

        return optimize_many(self, **options)

    def ask_tell(
        self,
        *,
        bounds: Any = None,
        integers: Any = (),
        noisy: bool = False,
        max_evaluations: int | None = None,
        seed: Any = None,
        x0: Any = None,
        known: Any = None,
        patience: int | None = None,
        trace: bool | int = False,
        keep: int = 0,
        history: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        precision: PrecisionSetting | None = None,
    ) -> AskTell:
        """Begin a run whose points you evaluate yourself. It makes the run of ``optimize``.

        >>> from swarmops import LUS
        >>> search = LUS().ask_tell(bounds=[(0, 1), (0, 9)], integers=[1], seed=1)
        >>> search.ask().shape
        (1, 2)
        >>> search.tell([4.2], constraints=[[-1.0]])
        >>> search.result.fitness, search.result.feasible
        (4.2, True)

        Args:
            bounds, integers, noisy: As in ``minimize``, for an optimizer without a problem.
            checkpoint: A file to save to at each ``ask`` and ``tell``. The same call resumes.
            max_evaluations, seed, x0, known, patience: As in ``Optimizer.optimize``.
            trace, keep, history, precision: Likewise, but the precision cannot be adaptive.

        Returns:
            An ``AskTell``, ready for its first ``ask``.

        Raises:
            InputError: Both a problem and ``bounds`` are given, or neither and no ``x0``; or an
                option or the checkpoint is refused.
            OSError: The checkpoint cannot be written.
        """
        options = _arguments(locals(), "bounds", "integers", "noisy", "checkpoint")
        from swarmops.optimizers.ask_tell import AskTell  # slow to import, like the scheduler

        if (bounds is None) == (self.problem is None) and (bounds is not None or x0 is None):
            raise InputError(
                f"ask_tell needs either a problem, as in {self.name}(problem), or bounds=; "
                f"got {'neither' if bounds is None else 'both'}"
            )
        noisy, method = checks.flag("noisy", noisy), self
        if self.problem is None:
            method = self.with_problem(BoundsOnly(bounds, integers, x0, noisy))
        elif np.size(integers) or noisy:
            name = "noisy" if noisy else "integers"
            raise InputError(f"{name}= goes with bounds=; a problem states its own {name}")
        return AskTell(Job.of(method, **options), checkpoint)

    @property
    def parameters(self) -> dict[str, Any]:
        """The tunable parameters by name, in the order of the parameter vector."""
        return {entry.name: entry.setting(entry.value) for entry in parameters_of(self)}

    def with_parameters(self, values: Any) -> Self:
        """Return a copy with other parameters.

        Args:
            values: A dict of some of them by name, or a vector of all in the order of
                ``parameters``. In a vector, whole-number parameters are rounded.

        Raises:
            InputError: A name is unknown, the vector has the wrong length, or a value is not valid.
        """
        own_init.require_copyable(type(self))
        return with_values(self, named_values(list(parameters_of(self)), values))

    def with_problem(self, problem: Problem | None) -> Self:
        """Return a copy for another problem.

        Args:
            problem: The one to minimize, or None for a copy without a problem.

        Raises:
            InputError: It is not an instance of ``Problem``.
        """
        own_init.require_copyable(type(self))
        return attrs.evolve(self, problem=problem)

    @derived
    def lower_bound(self) -> tuple[float, ...]:
        """The lower ends of the tuning ranges."""
        return tuple(entry.low for entry in parameters_of(self))

    @derived
    def upper_bound(self) -> tuple[float, ...]:
        """The upper ends of the tuning ranges."""
        return tuple(entry.high for entry in parameters_of(self))

    @derived
    def integers(self) -> tuple[int, ...]:
        """The places of the whole-number parameters."""
        return tuple(index for index, entry in enumerate(parameters_of(self)) if entry.integer)

    @derived
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the tunable parameters."""
        return tuple(self.parameters)

    @derived
    def min_fitness(self) -> Any:
        """The least fitness of the problem."""
        return problem_of(self).min_fitness

    @derived
    def max_evaluations(self) -> Any:
        """The budget for tuning this optimizer. Its own runs use the problem's."""
        return EVALUATIONS_PER_PARAMETER * self.dimensionality

    def fitness(self, x: Any) -> Any:
        """Return the result of one run with the parameters ``x``, or +inf if they fail."""
        if (candidate := accepting(self, x, [problem_of(self)])) is None:
            return math.inf
        from swarmops.execution.failures.inner_runs import as_inner, count_failures  # slow

        (result,) = run_job(as_inner(Job.of(candidate, seed=int(self.rng.integers(2**53)))))
        count_failures([result])
        charge(result.inner_evaluations or result.evaluations)
        return result.fitness if result.success else math.inf

    def __swarmops_kinds__(self) -> list[Parameter]:
        return list(parameters_of(self))

    def __swarmops_traits__(self) -> Traits:
        return Traits(False, self._check, lambda space: 1, lambda dimensionality: 1)

    def _check(self, job: Job) -> None:
        """Refuse a job that this method cannot do, before anything is evaluated."""


def _arguments(given: dict[str, Any], *omitted: str) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name not in ("self", *omitted)}


def accepting(optimizer: Optimizer, x: Any, problems: Sequence[Problem]) -> Optimizer | None:
    """Return an optimizer with the parameters ``x``, or None if it refuses that point of a search.

    A mistake that is not the point's is raised: a wrong length or name, or an unsuitable problem.
    """
    try:
        candidate = optimizer.with_parameters(x)
        for problem in problems:
            Job.of(candidate.with_problem(problem), seed=0)
    except InputError:
        if isinstance(x, Mapping) or np.shape(x) != (len(optimizer.parameters),):
            raise
        for problem in problems:
            Job.of(optimizer.with_problem(problem), seed=0)
        return None
    return candidate


def require_optimizer(optimizer: object, name: str = "the optimizer") -> None:
    """Refuse anything but an instance of ``Optimizer``."""
    if not isinstance(optimizer, Optimizer):
        hint = "; a stage goes in Portfolio(stages=[...])" * hasattr(optimizer, "head_start")
        raise InputTypeError(f"{name} must be an instance like DE(), got {show(optimizer)}{hint}")


def run_with_options(
    job: Job, workers: Any, checkpoint: Any, progress: bool, timeout: Any, on_error: Any
) -> Results:
    """Run a job: directly, or through the scheduler if any of these options is set."""
    is_plain = workers is checkpoint is timeout is None and on_error == "raise"
    if not checks.flag("progress", progress) and is_plain:
        return run_job(job)
    from swarmops.execution.scheduler import execute  # slow to import, and most calls need none

    return execute(job, workers, checkpoint, progress, timeout, on_error)
