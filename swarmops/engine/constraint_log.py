"""Watches the constraint values of a batch for two mistakes that no single point can show."""

import attrs
import numpy as np

from swarmops.engine.evaluation.fitness import changed_size
from swarmops.engine.evaluation.scores import Scores
from swarmops.model.problem import Problem
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn

_LEAST_POINTS = 30
_KINDS = ("constraints", "equalities")


@attrs.define(eq=False)
class ConstraintLog:
    """Holds the number of constraints fixed, and notices an equality that has no effect.

    Attributes:
        counts: The constraints and equalities of a point with a valid fitness; None before one.
        largest: The largest size of each equality; None once all have exceeded the tolerance.
    """

    counts: list[int] | None = None
    largest: Array | None = attrs.Factory(lambda: np.zeros(0))

    def note(self, scores: Scores, problem: Problem) -> None:
        """Check the scores of one request."""
        widths = [_full_width(scores.constraints), _full_width(scores.equalities)]
        if widths != self.counts:
            self._check_counts(scores, problem.name)
        if self.largest is not None and self.counts and widths[1] == self.counts[1]:
            self._note_equalities(scores.equalities, problem)

    def warn_of_idle_equalities(self, problem: Problem, evaluations: int) -> None:
        """Warn if the default tolerance has let every point meet an equality."""
        tolerance = problem.equality_tolerance
        is_default = tolerance == Problem.equality_tolerance
        if self.largest is not None and is_default and evaluations >= _LEAST_POINTS:
            for index in np.flatnonzero((self.largest > 0) & (self.largest <= tolerance))[:1]:
                warn(
                    f"equality {index} of {problem.name} had no effect: its values never exceeded "
                    f"{self.largest[index]:.2g}, and equality_tolerance is {tolerance}. "
                    "Set a smaller tolerance, or scale the equality up"
                )

    def _check_counts(self, scores: Scores, name: str) -> None:
        valid = scores.fitness < np.inf
        if scores.violation is not None:
            valid &= scores.violation < np.inf
        if not valid.any():
            return
        tables = (scores.constraints, scores.equalities)
        counts = [np.zeros(1, int) if t is None else (t == t)[valid].sum(axis=1) for t in tables]
        self.counts = self.counts or [int(each[0]) for each in counts]
        for kind, each, before in zip(_KINDS, counts, self.counts, strict=True):
            for now in each[each != before][:1]:
                raise changed_size(name, kind, before, int(now))

    def _note_equalities(self, table: Array | None, problem: Problem) -> None:
        if table is None or self.largest is None:
            self.largest = None
            return
        sizes = np.fmax.reduce(abs(table).astype(float), axis=0, initial=0.0)
        self.largest = np.maximum(sizes, self.largest) if len(self.largest) else sizes
        if (self.largest > problem.equality_tolerance).all():
            self.largest = None


def _full_width(table: Array | None) -> int:
    """Return the number of columns, or -1 if some rows are padded."""
    if table is None or not table.size:
        return 0
    last = table.item(-1) if len(table) == 1 else np.minimum.reduce(table[:, -1].astype(float))
    return table.shape[1] if last == last else -1
