"""``Attempt``: all that a stage of a portfolio may know of the run, and do in it."""

import copy
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.local import settle
from swarmops.descent.quasi_newton import Settings
from swarmops.engine.loops.delegation import delegated_job
from swarmops.engine.loops.pausing import requests_of
from swarmops.engine.loops.search import Run
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show

# A solution may lie outside the focus, so some draws ignore it. They seldom win a sample against
# the others, so some whole attempts ignore it too.
_ANYWHERE = 0.2  # of the draws
_ATTEMPTS_PER_ROAM = 4
_USUAL = Settings()


class Attempt:
    """One attempt of a stage. The built-in stages use nothing else of the run.

    Attributes:
        number: How many attempts this stage has begun before.
        spent: The evaluations of this attempt so far.
        memory: A dict that all attempts of this stage in this run share.
        rng: A NumPy ``Generator`` of its own, which no setting of another stage disturbs.
        noisy: Whether a point's value differs each time.
        width: The number of points that the portfolio proposes at once; 1 if it has no ``width``.
        budget: The evaluations of all stages together. A stage that plans by it keeps a finished
            run from going on as the longer one would.
        first_budget: The ``max_evaluations`` with which the run began. It may be given more later.
        focus: The lower and upper corner of the portfolio's ``focus``. It is None if there is
            none, and in every fourth attempt.
        lower, upper, span, dimensionality, integers, choices: As in ``Run``.
        starting_box, starts, known, problem: Likewise.
    """

    def __init__(
        self,
        run: Run,
        seed: int,
        name: str,
        number: int,
        memory: dict[str, Any],
        width: int,
        focus: tuple[Array, Array] | None = None,
    ) -> None:
        self.run = run  # for this class; a stage must not evaluate through it
        self._name = name
        self.number, self.memory, self.width = number, memory, width
        self.focus = focus if (number + 1) % _ATTEMPTS_PER_ROAM else None
        self.spent = 0
        self.rng = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
        self.lower, self.upper, self.span = run.lower.copy(), run.upper.copy(), run.span.copy()
        self.dimensionality, self.problem = run.dimensionality, run.problem
        self.integers, self.choices = run.integers, run.choices
        self.starting_box, self.starts = run.starting_box, list(run.starts)
        self.known = run.known
        self.budget, self.first_budget = run.budget, run.batch.first_budget
        self.noisy = run.batch.job.noisy

    @property
    def best(self) -> Solution | None:
        """The best solution of all stages so far; None before the first."""
        return self.run.best

    @property
    def evaluations(self) -> int:
        """The evaluations that all stages have used."""
        return self.run.evaluations

    @property
    def constrained(self) -> bool:
        """Whether there are constraints. Those in an ``Outcome`` show once one has come."""
        return self.run.batch.constrained

    @property
    def offers_gradient(self) -> bool:
        """Whether the problem has a gradient to use in place of differences."""
        return self.run.offers_gradient

    @property
    def recommendations(self) -> dict[str, Array]:
        """The latest position that each stage has recommended, by its name, earliest first."""
        return {name: x.copy() for name, x in self.run.batch.estimates.items()}

    def random_positions(self, count: int) -> Array:
        """Return ``(count, n)`` positions, uniform in the starting box, or mostly in the focus.

        Args:
            count: How many to draw.
        """
        (low, high), shares = self.starting_box, self.rng.random((count, self.dimensionality))
        if self.focus is not None:
            is_anywhere = self.rng.random((count, 1)) < _ANYWHERE
            low, high = (
                np.where(is_anywhere, low, self.focus[0]),
                np.where(is_anywhere, high, self.focus[1]),
            )
        positions: Array = low + (high - low) * shares
        return positions

    def random_position(self) -> Array:
        """Return one such position."""
        position: Array = self.random_positions(1)[0]
        return position

    def gradient(self, x: Any) -> Array:
        """Return the gradient, ``(n,)``, at a point. Its cost counts towards this stage's share.

        Args:
            x: A position, ``(n,)``.

        Raises:
            InputError: ``x`` has another shape, or the problem has no gradient.
        """
        return self.run.gradient(x)

    def recommend(self, x: Any, *, is_proven: bool = False) -> None:
        """Offer a position as the answer of a noisy run, whose best value is mostly luck.

        The run measures each stage's latest offer at its end. Without noise it ignores them.

        Args:
            x: A position, ``(n,)``, which need not have been evaluated.
            is_proven: Whether the stage has already measured it against all rivals. The run then
                holds no race of its own, whose few evaluations could overturn that by luck.

        Raises:
            InputError: ``x`` has another shape, or is not finite.
        """
        position = np.array(x, float)
        if position.shape != (self.dimensionality,) or not np.isfinite(position).all():
            raise InputError(
                f"recommend needs a finite point of shape ({self.dimensionality},), got {show(x)}"
            )
        self.run.batch.estimates[self._name] = position
        self.run.batch.proven = position if is_proven else None

    def digest(self, compute: Callable[[], Array], width: int) -> Array:
        """Return what a function makes of ``Solution.residuals``, in rows of some width.

        A checkpoint stores all residuals that a stage reads. If it reads them in here, the
        checkpoint stores this result instead, and a resumed run does not call the function.

        Args:
            compute: Takes no arguments, and returns an array of floats.
            width: The length of a row of the result.
        """
        return self.run.batch.digest(compute, width)

    def polish(
        self,
        start: Solution,
        rival: Solution | None = None,
        *,
        first_step: float = _USUAL.first_step,
        difference: float = _USUAL.difference,
        tolerance: float = _USUAL.tolerance,
        abandon: float = _USUAL.abandon,
        is_given: bool = False,
        corners: bool = False,
        curvature: Array | None = None,
        variables: Sequence[int] | None = None,
    ) -> Steps[Solution]:
        """Descend to the nearest minimum: ``found = yield from attempt.polish(solution)``.

        Args:
            start: An evaluated point.
            rival: The descent is given up once it is clearly settling above this solution.
            first_step, difference, tolerance, abandon: As in ``Descent``.
            is_given: Whether the start is the user's guess, whose size tells the variables' scales.
            corners: Whether to try steps to where kinks meet, which speeds up a descent of absolute
                or largest errors.
            curvature: A positive definite matrix to begin with, over the continuous variables, as
                a ``Recall`` holds them.
            variables: The indices of those that may move; by default all.

        Returns:
            A generator, whose value is the solution that it ends at.

        Raises:
            InputError: ``start`` is not a solution, or an index is not that of a variable.
        """
        if not isinstance(start, Solution):
            raise InputTypeError(f"polish needs a Solution, as from `yield x`, got {show(start)}")
        context = self if variables is None else self._confined(variables, start.x)
        keep = self._keep if self.run.batch.job.keeps_curvature and context is self else None
        settings = Settings(
            first_step, difference, tolerance, abandon, is_given, corners, curvature, keep
        )
        return settle(context, start, rival, settings)

    def delegate(
        self,
        optimizer: Optimizer,
        *,
        max_evaluations: int | None = None,
        x0: Any = None,
        patience: int | None = None,
    ) -> Steps[Solution | None]:
        """Make one run of an optimizer: ``found = yield from attempt.delegate(DE())``.

        Args:
            optimizer, x0, patience: As in ``Run.delegate``.
            max_evaluations: The most that it may spend; by default there is no limit.

        Returns:
            A generator, whose value is the best solution of that run.

        Raises:
            InputError: An argument is refused, or the optimizer cannot work on this problem.
        """
        require_optimizer(optimizer)
        budget = checks.MAX_EVALUATIONS if max_evaluations is None else max_evaluations
        outer, seed = self.run.batch, int(self.rng.integers(2**53))
        job = delegated_job(outer, optimizer, seed, budget, x0, patience)
        requests, found, solutions = requests_of(job, outer), None, None
        try:
            while True:
                solutions = yield requests.send(solutions)  # type: ignore[arg-type]
                found = best_of([found, *solutions] if found else solutions)
        except StopIteration:
            return found
        finally:
            requests.close()

    def _confined(self, variables: Sequence[int], x: Array) -> "Attempt":
        """Return a copy whose bounds hold all other variables at their values in a position."""
        last, other = self.dimensionality - 1, copy.copy(self)
        free = [
            checks.whole("each of the variables", each, 0, last) for each in np.ravel(variables)
        ]
        other.lower, other.upper = x.copy(), x.copy()
        other.lower[free], other.upper[free] = self.lower[free], self.upper[free]
        other.span = other.upper - other.lower
        return other

    def _keep(self, solution: Solution, curvature: Array) -> None:
        """Give the result the curvature of the descent that leads the run."""
        if not (self.best or solution).better_than(solution):
            self.run.batch.curvature = curvature.copy()
