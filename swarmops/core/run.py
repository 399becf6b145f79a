"""What ``Optimizer.search`` works with: one run, one evaluation at a time."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch, Finished, Proposal
from swarmops.core.checks import InputError, InputTypeError, show
from swarmops.core.evaluator import Evaluator, Keys, Scores
from swarmops.core.job import Job, checked_precision
from swarmops.core.results import Result
from swarmops.core.solution import Solution, Solutions
from swarmops.core.step import Pace, Step

if TYPE_CHECKING:
    from swarmops.core.optimizer import Optimizer


class Run:
    """One run, as a method's ``search`` sees it. It keeps the budget and the best solution.

    >>> from swarmops import Optimizer
    >>> from swarmops.problems import Sphere
    >>> class Guess(Optimizer):
    ...     def search(self, run):
    ...         while run.active:
    ...             run.evaluate(run.random_position())
    >>> Guess(Sphere(2)).optimize(max_evaluations=10).evaluations
    10

    Attributes:
        rng: The run's own NumPy ``Generator``.
        lower, upper, span: The bounds and their difference, ``(n,)``.
        integers: The indices of whole-number variables.
        dimensionality, budget: Counts.
        problem: The problem; the method must not evaluate it itself.
        starts: The evaluated points of ``x0``, if any were given.
        best: The best solution so far; None before the first.
    """

    def __init__(self, optimizer: Optimizer, batch: Batch) -> None:
        self._optimizer = optimizer
        self._pace = Pace()
        self.batch = batch
        self.rng = batch.random.generators[0]
        self.lower, self.upper, self.span = (
            batch.lower.copy(),
            batch.upper.copy(),
            batch.span.copy(),
        )
        self.integers = batch.job.space.integers
        self.dimensionality = batch.dimensionality
        self.budget = batch.budget
        self.problem = batch.problem
        self.starts: list[Solution] = []
        self.best: Solution | None = None

    @property
    def active(self) -> bool:
        """Whether the run goes on."""
        return self.batch.running

    @property
    def evaluations(self) -> int:
        """The evaluations used."""
        return self.batch.evaluations

    @property
    def remaining(self) -> int:
        """The evaluations left."""
        return self.batch.remaining

    @property
    def stage(self) -> str | None:
        """A name for the present work. ``Result.stage`` is the one that found the best."""
        return self.batch.ledger.stage

    @stage.setter
    def stage(self, name: str | None) -> None:
        self.batch.ledger.stage = name

    def random_position(self) -> Array:
        """Return a position that is uniform in the starting box."""
        low, high = map(self.batch.arithmetic.array, self.batch.job.space.starting_box())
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
        if rival is not None and self.batch.evaluator.uses_rivals:
            array = self.batch.arithmetic.array
            violation = array([[rival.violation]]) if self.batch.evaluator.constrained else None
            rivals = Solutions(rival.x[None, None], array([[rival.fitness]]), violation)
        return self._submit(Proposal(self._repaired(x, 1), rivals))[0]

    def evaluate_many(self, rows: Any) -> list[Solution]:
        """Repair and evaluate ``(k, n)`` points at once, so that workers can share them."""
        rows = list(rows) if isinstance(rows, Iterator) else rows
        return self._submit(Proposal(self._repaired(rows, 2))) if len(rows) else []

    def delegate(
        self,
        optimizer: Optimizer,
        *,
        max_evaluations: int | None = None,
        x0: Any = None,
        patience: int | None = None,
    ) -> Result:
        """Let another optimizer spend part of the budget, by default all that is left."""
        if isinstance(optimizer, type) or not hasattr(optimizer, "_driver"):
            raise InputTypeError(f"delegate needs an instance like DE(), got {show(optimizer)}")
        self._require_active()
        job = self.batch.job
        budget = self.remaining
        if max_evaluations is not None:
            budget = min(budget, checks.whole("max_evaluations", max_evaluations))
        inner = attrs.evolve(
            job,
            optimizer=optimizer,
            runs=range(1),
            seed=int(self.rng.integers(2**53)),
            budget=budget,
            x0=None if x0 is None else job.space.points("x0", x0),
            patience=None if patience is None else checks.whole("patience", patience),
            deadline=None,
            callback=None,
            trace=0,
            keep=0,
            precision=checked_precision(optimizer, job.precision),
        )
        optimizer._check(inner)
        batch = _InnerBatch(inner, self)
        optimizer._driver(batch).run()
        return batch.result(0)

    def run(self) -> None:
        """Evaluate ``x0``, then let the method search until it returns or the run is over."""
        batch = self.batch
        with contextlib.suppress(Finished):
            if batch.job.x0 is not None:
                self.starts = self._submit(Proposal(batch.arithmetic.array(batch.job.x0)[None]))
            if self.active:
                self._optimizer.search(self)
        if self.active:
            if not batch.evaluations:
                raise InputError(f"{self._optimizer.name}.search returned without evaluating")
            batch.stop()
            batch.pause()

    def _require_active(self) -> None:
        if not self.batch.running:
            raise Finished(self.batch)

    def _repaired(self, x: Any, axes: int) -> Array:
        self._require_active()
        points = self.batch.arithmetic.array(x)
        if points.ndim != axes or points.shape[-1] != self.dimensionality:
            shape = f"({'k, ' * (axes - 1)}{self.dimensionality}{',' * (2 - axes)})"
            raise InputError(f"the points to evaluate must have shape {shape}, got {show(x)}")
        return self.batch.repair(points.reshape(1, -1, self.dimensionality))

    def _submit(self, proposal: Proposal) -> list[Solution]:
        batch, step = self.batch, Step(proposal)
        solutions: list[Solution] = []
        while True:
            self._require_active()
            first = step.done
            trial = self._pace.advance(step, batch)
            if batch.scores is not None:
                solutions += self._unpack(proposal.x[0, first:], batch.scores)
            if trial is not None:
                batch.review()
            batch.pause()
            if trial is not None:
                return solutions

    def _unpack(self, x: Array, scores: Scores) -> list[Solution]:
        solutions = []
        for row, fitness in enumerate(scores.fitness.tolist()):
            solution = Solution(
                x[row].copy(),
                fitness,
                0.0 if scores.violation is None else scores.violation.item(row),
                _NONE if scores.constraints is None else scores.constraints[row],
                _NONE if scores.equalities is None else scores.equalities[row],
            )
            if self.best is None or solution.better_than(self.best):
                self.best = attrs.evolve(solution, x=solution.x.copy())
            solutions.append(solution)
        return solutions


_NONE = np.empty(0)


class _InnerBatch(Batch):
    """The batch of a delegate. It has a budget of its own, and evaluates through the outer run."""

    def __init__(self, job: Job, outer: Run) -> None:
        super().__init__(job)
        self.evaluator = _Forwarder(outer)
        self.rules.should_continue = None
        self._outer = outer

    def gradient(self, x: Array) -> Array:
        gradient = super().gradient(x)
        self._outer.batch.ledger.charge(self._gradient_cost)
        return gradient

    def evaluate(self, proposal: Proposal) -> Solutions:
        trial = super().evaluate(proposal)
        outer = self._outer.batch
        if proposal.wanted is not None and outer.running:  # the others count there too
            outer.ledger.charge(int(np.count_nonzero(~proposal.wanted)))
            outer.pause()
        return trial

    def pause(self) -> None:
        super().pause()
        if not self._outer.active:
            self.halted = self._outer.batch.halted or "finished"


class _Forwarder(Evaluator):
    def __init__(self, outer: Run) -> None:
        vars(self).update(vars(outer.batch.evaluator))
        self.divisible = False
        self._outer = outer

    def repair(self, x: Array, keys: Keys) -> Array:
        return self._outer.batch.repair(x)

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        rivals = None
        if rival is not None:
            violation = None if rival.violation is None else rival.violation[None]
            rivals = Solutions(x[None], rival.fitness[None], violation)
        solutions = self._outer._submit(Proposal(x[None], rivals))

        def gather(name: str) -> Array:
            return np.array([getattr(solution, name) for solution in solutions], x.dtype)

        if not self.constrained:
            return Scores(gather("fitness"))
        return Scores(
            gather("fitness"), gather("violation"), gather("constraints"), gather("equalities")
        )
