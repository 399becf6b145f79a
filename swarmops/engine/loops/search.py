"""The loop of a method that writes ``search``, and the ``Run`` that it is given."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.job import Method, checked_precision
from swarmops.engine.loops.delegation import DelegatedBatch
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.engine.loops.submitter import Submitter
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
    """

    def __init__(self, submitter: Submitter, starts: list[Solution]) -> None:
        self._submitter = submitter
        self.batch = batch = submitter.batch
        self.rng = batch.random.generators[0]
        self.lower = batch.lower.copy()
        self.upper = batch.upper.copy()
        self.span = batch.span.copy()
        self.integers, self.choices = batch.integers, batch.choices
        self.dimensionality = batch.dimensionality
        self.budget = batch.budget
        self.problem = batch.problem
        self.starts = starts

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
            self.batch.ledger.stage = name

    @property
    def starting_box(self) -> tuple[Array, Array]:
        """The lower and the upper corner of the box in which runs start. Do not write to them."""
        return self.batch.starting_box

    def random_positions(self, count: int) -> Array:
        """Return ``(count, n)`` positions, uniform in the starting box and not yet rounded."""
        positions: Array = self.batch.random_positions(count)[0]
        return positions

    def random_position(self) -> Array:
        """Return a position that is uniform in the starting box."""
        low, high = self.starting_box
        position: Array = low + (high - low) * self.rng.random(self.dimensionality)
        return self.batch.evaluator.confine(position)

    def evaluate(self, x: Any, rival: Solution | None = None) -> Solution:
        """Repair and evaluate one point. Once the run is over, this unwinds ``search``.

        Pass a ``rival`` if "better or not" is all you need: a loser may then be cut short, and
        has a fitness of +inf.
        """
        rivals = None
        if rival is not None and not hasattr(rival, "violation"):
            raise InputTypeError(f"rival must be a solution from run.evaluate, got {show(rival)}")
        if rival is not None and self.batch.uses_rivals:
            array = self.batch.arithmetic.array
            violation = array([[rival.violation]]) if self.batch.constrained else None
            rivals = Solutions(rival.x[None, None], array([[rival.fitness]]), violation)
        return self._submitter.submit(Proposal(self._repaired(x, 1), rivals))[0]

    def evaluate_many(self, rows: Any) -> list[Solution]:
        """Repair and evaluate ``(k, n)`` points at once, so that workers can share them."""
        rows = list(rows) if isinstance(rows, Iterator) else rows
        return self._submitter.submit(Proposal(self._repaired(rows, 2))) if len(rows) else []

    def delegate(
        self,
        optimizer: Method,
        *,
        max_evaluations: int | None = None,
        x0: Any = None,
        patience: int | None = None,
    ) -> Result:
        """Let another optimizer spend part of the budget, by default all that is left."""
        if isinstance(optimizer, type) or not hasattr(optimizer, "__swarmops_traits__"):
            raise InputTypeError(f"delegate needs an instance like DE(), got {show(optimizer)}")
        self._submitter.require_active()
        job = self.batch.job
        budget, space = self.remaining, job.space.unscaled()
        if max_evaluations is not None:
            budget = min(budget, checks.whole("max_evaluations", max_evaluations))
        inner = attrs.evolve(
            job,
            optimizer=optimizer,
            space=space,
            runs=range(1),
            seed=int(self.rng.integers(2**53)),
            budget=budget,
            x0=None if x0 is None else space.points("x0", x0),
            patience=None if patience is None else checks.whole("patience", patience),
            deadline=None,
            callback=None,
            trace=0,
            keep=0,
            history=False,
            noisy=False,
            acceptable_fitness=-math.inf if job.noisy else job.acceptable_fitness,
            precision=checked_precision(optimizer, job.precision),
        )
        inner.traits.check(inner)
        batch = DelegatedBatch(inner, self._submitter)
        loop_for(batch).run()
        return batch.result(0)

    def _repaired(self, x: Any, axes: int) -> Array:
        self._submitter.require_active()
        points = self.batch.arithmetic.array(x)
        if points.ndim != axes or points.shape[-1] != self.dimensionality:
            shape = f"({'k, ' * (axes - 1)}{self.dimensionality}{',' * (2 - axes)})"
            raise InputError(f"the points to evaluate must have shape {shape}, got {show(x)}")
        return self.batch.repair(points.reshape(1, -1, self.dimensionality))


class SearchLoop:
    """Drives a ``search`` method on a batch of one run."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    def run(self) -> None:
        """Evaluate ``x0``, then let the method search until it returns or the run is over."""
        batch, x0 = self.batch, self.batch.job.x0
        optimizer: Any = batch.job.optimizer
        submitter, starts = Submitter(batch), []
        with contextlib.suppress(Finished):
            if x0 is not None:
                starts = submitter.submit(Proposal(batch.arithmetic.array(x0)[None]))
            if batch.searching:
                optimizer.search(Run(submitter, starts))
        if batch.searching:
            if not batch.evaluations:
                raise InputError(f"{optimizer.name}.search returned without evaluating")
            batch.stop()
            batch.end_search()
            batch.pause()
        if batch.ledger.remeasurement is not None:
            StepwiseLoop[Any](batch).run()


Loop: TypeAlias = StepwiseLoop[Any] | SearchLoop


def loop_for(batch: Batch) -> Loop:
    """Return the loop that suits the batch's optimizer."""
    return StepwiseLoop(batch) if batch.job.traits.stepwise else SearchLoop(batch)
