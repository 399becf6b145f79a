"""Evaluates the points of a ``search`` method, and returns them as ``Solution`` objects."""

import itertools
from typing import cast

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.evaluation.ranks import FAILED
from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.loops.pending import PendingStep
from swarmops.engine.reporting import Evaluated
from swarmops.engine.stopping import apply_stopping_rules
from swarmops.model.solution import Solution, unread_residuals
from swarmops.support.arithmetic import Array

_NO_VALUES = np.empty(0)
_MOST_RESIDUALS = 2**23  # for the points of one request


class Submitter:
    """Passes each request of a ``search`` method through its batch as one step.

    Attributes:
        best: The best solution so far, with its constraint values; None before the first.
        known: The solutions that the method has not asked for.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.best: Solution | None = None
        self.known: list[Solution] = []
        self._constrained = batch.constrained

    def require_active(self) -> None:
        """Unwind the method if its run is over."""
        if not self.batch.searching:
            raise Finished(self.batch)

    def submit(self, proposal: Proposal) -> list[Solution]:
        """Evaluate repaired points. If the run ends before the last, unwind the method."""
        batch, step = self.batch, PendingStep(proposal)
        solutions: list[Solution] = []
        while True:
            self.require_active()
            first = step.done
            trial = step.advance(batch)
            if batch.constrained is not self._constrained:
                self._mark_as_failed(solutions)
            if batch.scores is not None:
                if batch.scores.residuals is not None:
                    self._thin_out(batch.scores, solutions, proposal.x.shape[1])
                solutions += self._unpack(proposal.x[0, first:], batch.scores)
            if trial is not None:
                if batch.prior is not None:
                    self.adopt(batch.take_news())
                apply_stopping_rules(batch)
            if batch.job.noisy:
                batch.end_search()
            batch.pause()
            if trial is not None:
                return solutions

    def adopt(self, evaluated: Evaluated | None) -> None:
        """Take solutions that the batch has got from elsewhere."""
        if self.batch.constrained is not self._constrained:
            self._mark_as_failed([])
        if evaluated is not None:
            self.known += self._unpack(evaluated.trial.x[0], evaluated.scores)

    def _mark_as_failed(self, solutions: list[Solution]) -> None:
        """Rank all points so far last, now that the first valid one has shown constraints."""
        self._constrained = True
        for listed in solutions, self.known:
            listed[:] = [attrs.evolve(each, violation=FAILED) for each in listed]
        self.best = self.best and attrs.evolve(self.best, violation=FAILED)

    def _thin_out(self, scores: Scores, earlier: list[Solution], size: int) -> None:
        """Save memory in a large request: keep only the residuals of points that are a new best."""
        n, residuals = self.batch.dimensionality, cast(Array, scores.residuals)
        if size <= max(n, self.batch.job.traits.step_size(n)):
            return
        if size * max(0 if row is None else len(row) for row in residuals) <= _MOST_RESIDUALS:
            return
        lead = min(((each.violation, each.fitness) for each in earlier), default=(np.inf, np.inf))
        for row, fitness in enumerate(scores.fitness):
            rank = (0.0 if scores.violation is None else scores.violation[row], fitness)
            if rank < lead:
                lead = rank
            else:
                residuals[row] = None

    def _unpack(self, x: Array, scores: Scores) -> list[Solution]:
        fitness, x = scores.fitness.tolist(), x.copy()
        if scores.violation is scores.residuals is None:
            none, rows = _NO_VALUES, enumerate(fitness)
            solutions = [Solution(x[row], value, 0.0, none, none) for row, value in rows]
            found = solutions[fitness.index(min(fitness))]
        else:
            violation = [0.0] * len(x) if scores.violation is None else scores.violation.tolist()
            values = [
                itertools.repeat(_NO_VALUES) if table is None else map(_measured, table)
                for table in (scores.constraints, scores.equalities)
            ]
            residuals = itertools.repeat(None) if scores.residuals is None else scores.residuals
            solutions = list(map(Solution, x, fitness, violation, *values, residuals))
            found = solutions[min(zip(violation, fitness, itertools.count()))[2]]
        if self.best is None or found.better_than(self.best):
            parts = found.constraints, found.equalities, unread_residuals(found)
            self.best = Solution(found.x.copy(), found.fitness, found.violation, *parts)
        return solutions


def _measured(values: Array) -> Array:
    """Return a row of constraint values without the NaN that pads it."""
    return values[values == values] if len(values) and values[-1] != values[-1] else values
