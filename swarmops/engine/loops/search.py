"""The loop of a method that writes ``search``, and the ``Run`` that it is given."""

import contextlib
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.job import Runnable
from swarmops.engine.loops.delegation import DelegatedBatch, delegated_job
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.engine.loops.submitter import Submitter
from swarmops.engine.stopping import stop_if_acceptable
from swarmops.model.result import Result
from swarmops.model.solution import Solution, Solutions
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show


class Run:
    """One run, as a method's ``search`` sees it. ``Optimizer`` has an example.

    Attributes:
        rng: The run's own NumPy ``Generator``.
        lower, upper, span: The bounds and their difference, ``(n,)``.
        integers, choices: The indices of whole-number variables, and of those that have no order.
        dimensionality, budget: The number of variables, and of evaluations in all.
        problem: The problem; the method must not evaluate it itself.
        starts: The evaluated points of ``x0``, if any were given.
        known: The solutions that the method has not asked for, such as those of ``known=``. They
            count for ``best``. With ask/tell, more may come during the run.
    """

    def __init__(self, submitter: Submitter, starts: list[Solution]) -> None:
        self._submitter = submitter
        self.__swarmops_submit__: Callable[[Proposal], list[Solution]] = submitter.submit
        self.batch = batch = submitter.batch
        self.rng = batch.random.generators[0]
        self.lower = batch.lower.copy()
        self.upper = batch.upper.copy()
        self.span = batch.span.copy()
        self.integers, self.choices = batch.integers, batch.choices
        self.dimensionality = batch.dimensionality
        self.budget = batch.budget
        self.problem = batch.problem
        self.starts, self.known = starts, submitter.known

    @property
    def best(self) -> Solution | None:
        """The best solution so far; None before the first."""
        return self._submitter.best

    @property
    def active(self) -> bool:
        """Whether the run goes on."""
        return self.batch.searching

    @property
    def evaluations(self) -> int:
        """The evaluations used."""
        return self.batch.evaluations

    @property
    def remaining(self) -> int:
        """The evaluations left."""
        return self.budget - self.batch.evaluations

    @property
    def stage(self) -> str | None:
        """A name for the present work. ``Result.stage`` is the one that found the best."""
        return self.batch.ledger.stage

    @stage.setter
    def stage(self, name: str | None) -> None:
        if self.batch.ledger.remeasurement is None:
            self.batch.ledger.stage, self.batch.ledger.row_stages = name, None

    @property
    def starting_box(self) -> tuple[Array, Array]:
        """The lower and the upper corner of the box in which runs start. Do not write to them."""
        return self.batch.starting_box

    @property
    def offers_gradient(self) -> bool:
        """Whether the problem has a gradient to use in place of differences."""
        return self.batch.offers_gradient

    def random_positions(self, count: int) -> Array:
        """Return ``(count, n)`` positions, uniform in the starting box and not yet rounded.

        Args:
            count: How many to draw.
        """
        positions: Array = self.batch.random_positions(count)[0]
        return positions

    def random_position(self) -> Array:
        """Return a position that is uniform in the starting box."""
        low, high = self.starting_box
        position: Array = low + (high - low) * self.rng.random(self.dimensionality)
        return self.batch.evaluator.confine(position)

    def evaluate(self, x: Any, rival: Solution | None = None) -> Solution:
        """Repair and evaluate one point. Once the run is over, this unwinds ``search``.

        Args:
            x: A position, ``(n,)``, which may lie outside the bounds.
            rival: A solution to beat, if "better or not" is all you need. A loser may then be cut
                short, and has a fitness of +inf.

        Returns:
            The ``Solution`` at the repaired position.

        Raises:
            InputError: ``x`` has another shape, or ``rival`` is not a solution.
        """
        rivals = None
        if rival is not None and not hasattr(rival, "violation"):
            raise InputTypeError(f"rival must be a solution from run.evaluate, got {show(rival)}")
        if rival is not None and self.batch.uses_rivals:
            array = self.batch.arithmetic.array
            violation = array([[rival.violation]]) if self.batch.constrained else None
            rivals = Solutions(rival.x[None, None], array([[rival.fitness]]), violation)
        return self.__swarmops_submit__(Proposal(self._repaired(x, 1), rivals))[0]

    def evaluate_many(self, rows: Any) -> list[Solution]:
        """Repair and evaluate several points at once, so that workers can share them.

        Args:
            rows: The positions, ``(k, n)``.

        Returns:
            A ``Solution`` for each row, in order.

        Raises:
            InputError: The rows have another shape.
        """
        rows = list(rows) if hasattr(rows, "__next__") else rows
        return self.__swarmops_submit__(Proposal(self._repaired(rows, 2))) if len(rows) else []

    def gradient(self, x: Any) -> Array:
        """Return the gradient, ``(n,)``, at a point, and charge its cost.

        If no evaluation would be left after that, the run is over, and this unwinds ``search``.

        Args:
            x: A position, ``(n,)``, which is first kept to the bounds.

        Raises:
            InputError: ``x`` has another shape, or the problem has no gradient.
        """
        self._submitter.require_active()
        point = self.batch.evaluator.confine(self._shaped(x, 1))
        gradient: Array = self.batch.gradient(point)[0, 0]
        self.batch.pause()
        return gradient

    def delegate(
        self,
        optimizer: Runnable,
        *,
        max_evaluations: int | None = None,
        x0: Any = None,
        patience: int | None = None,
    ) -> Result:
        """Let another optimizer spend part of the budget.

        Args:
            optimizer: An instance such as ``DE()``. It works on this run's problem.
            max_evaluations: The most that it may spend; by default all that is left.
            x0: A position or several, for it to evaluate first.
            patience: Stop it after this many evaluations without improvement.

        Returns:
            The ``Result`` of its part of the run.

        Raises:
            InputError: An argument is refused, or the optimizer cannot work on this problem.
        """
        if isinstance(optimizer, type) or not hasattr(optimizer, "__swarmops_traits__"):
            raise InputTypeError(f"delegate needs an instance like DE(), got {show(optimizer)}")
        self._submitter.require_active()
        budget = self.remaining
        if max_evaluations is not None:
            budget = min(budget, checks.whole("max_evaluations", max_evaluations))
        seed = int(self.rng.integers(2**53))
        job = delegated_job(self.batch, optimizer, seed, budget, x0, patience)
        batch = DelegatedBatch(job, self.batch, self.__swarmops_submit__)
        loop_for(batch).run()
        return batch.result(0)

    def _repaired(self, x: Any, axes: int) -> Array:
        self._submitter.require_active()
        return self.batch.repair(self._shaped(x, axes))

    def _shaped(self, x: Any, axes: int) -> Array:
        points = self.batch.arithmetic.array(x)
        if points.ndim != axes or points.shape[-1] != self.dimensionality:
            shape = f"({'k, ' * (axes - 1)}{self.dimensionality}{',' * (2 - axes)})"
            raise InputError(f"the points to evaluate must have shape {shape}, got {show(x)}")
        return points.reshape(1, -1, self.dimensionality)


Requests = Generator[Array, list[Solution], None]
"""A method as a generator, which yields rows of points and is sent their solutions."""


class SearchLoop:
    """Drives a ``search`` method on a batch of one run."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self._submitter = Submitter(batch)
        self._run: Run | None = None
        self._starts: list[Solution] | None = None
        self._ending: StepwiseLoop[Any] = StepwiseLoop(batch)  # measures a noisy answer again

    def run(self) -> None:
        """Evaluate ``x0``, then let the method search until it returns or the run is over."""
        batch = self.batch
        with contextlib.suppress(Finished):
            self._run = self._run or self._begin()
            if batch.searching:
                self._search(self._run)
        if batch.job.noisy and batch.halted == "max_evaluations":  # too few are left for a gradient
            batch.end_search()
        if batch.searching:
            if batch.ledger.is_empty:
                raise InputError(f"{batch.job.optimizer.name}.search returned without evaluating")
            batch.stop()
            batch.end_search()
            batch.pause()
        if batch.ledger.remeasurement is not None:
            self._ending.run()

    def _begin(self) -> Run:
        """Evaluate ``x0``, and admit the evaluations from before the run."""
        batch, submitter, x0 = self.batch, self._submitter, self.batch.job.x0
        if self._starts is None:
            given = None if x0 is None else Proposal(batch.arithmetic.array(x0)[None])
            self._starts = submitter.submit(given) if given else []
        while (probes := batch.probes()) is not None:
            submitter.known += submitter.submit(Proposal(probes))
        if batch.prior is not None and (earlier := batch.admit()) is not None:
            submitter.adopt(earlier if batch.prior.is_complete else None)
            stop_if_acceptable(batch)
        return Run(submitter, self._starts)

    def _search(self, run: Run) -> None:
        optimizer: Any = self.batch.job.optimizer
        optimizer.search(run)


Loop: TypeAlias = StepwiseLoop[Any] | SearchLoop


def loop_for(batch: Batch) -> Loop:
    """Return the loop that suits the batch's optimizer."""
    return StepwiseLoop(batch) if batch.job.traits.stepwise else SearchLoop(batch)
