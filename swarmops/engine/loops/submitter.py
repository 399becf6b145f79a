"""Evaluates the points of a ``search`` method, and returns them as ``Solution`` objects."""

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.evaluation.ranks import FAILED
from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.loops.pending import PendingStep
from swarmops.engine.stopping import apply_stopping_rules
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_NO_VALUES = np.empty(0)


class Submitter:
    """Passes each request of a ``search`` method through its batch as one step.

    Attributes:
        best: The best solution so far, with its constraint values; None before the first.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.best: Solution | None = None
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
            if batch.constrained is not self._constrained:  # all points so far have failed
                self._constrained = True
                solutions = [attrs.evolve(each, violation=FAILED) for each in solutions]
                self.best = self.best and attrs.evolve(self.best, violation=FAILED)
            if batch.scores is not None:
                solutions += self._unpack(proposal.x[0, first:], batch.scores)
            if trial is not None:
                apply_stopping_rules(batch)
            if batch.job.noisy:
                batch.end_search()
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
                _NO_VALUES if scores.constraints is None else _measured(scores.constraints[row]),
                _NO_VALUES if scores.equalities is None else _measured(scores.equalities[row]),
            )
            if self.best is None or solution.better_than(self.best):
                self.best = attrs.evolve(solution, x=solution.x.copy())
            solutions.append(solution)
        return solutions


def _measured(values: Array) -> Array:
    """Return a row of constraint values without the NaN that pads it."""
    return values[values == values] if len(values) and values[-1] != values[-1] else values
