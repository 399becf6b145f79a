"""Keeps the constraint values at each run's answer, and watches for mistakes across points."""

from typing import Any

import attrs
import numpy as np

from swarmops.engine.evaluation.fitness import changed_size
from swarmops.engine.evaluation.scores import KINDS, Names, Scores
from swarmops.model.history import widened
from swarmops.model.problem import Problem
from swarmops.model.solution import Solutions
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn
from swarmops.support.table import distinct

_LEAST_POINTS = 30
_NARROW = 20  # tolerances, which the values of an equality should span at least
_COMPARABLE = 0.1  # of the largest variable, for the distance to an equality


@attrs.define(eq=False)
class ConstraintLog:
    """Holds the number of constraints fixed, and notices an equality that is too loose.

    Attributes:
        counts: The constraints and equalities of a point with a valid fitness; None before one.
        largest: The largest size of each equality; None once all have far exceeded the tolerance.
        typical: What ``largest`` was by then.
        names: None if the problem has given none.
        at_best: The constraints and the equalities of each run's best point, ``(runs, c)``.
        at_answer: The same in each fresh evaluation of a noisy run's answer, ``(k, c)``.
    """

    counts: list[int] | None = None
    largest: Array | None = attrs.Factory(lambda: np.zeros(0))
    typical: Array | None = None
    names: Names | None = None
    at_best: list[Array] | None = None
    at_answer: list[Array] | None = None

    def note(self, scores: Scores, problem: Problem) -> None:
        """Check the scores of one request."""
        if scores.names is not self.names:
            self.names = scores.follow(self.names)
        widths = [_full_width(scores.constraints), _full_width(scores.equalities)]
        if widths != self.counts:
            self._check_counts(scores, problem.name)
        if self.largest is not None and self.counts and widths[1] == self.counts[1]:
            self._note_equalities(scores.equalities, problem)

    def note_best(self, best: Solutions, trial: Solutions, tables: list[Array]) -> None:
        """Take the values ``(runs, k, c)`` of those among some solutions that are the best."""
        is_best = (trial.fitness == best.fitness) & (trial.violation == best.violation)
        is_best &= (trial.x == best.x).all(axis=2)
        (runs,) = is_best.any(axis=1).nonzero()
        kept = self.at_best or [table[:, 0, :0] for table in tables]
        self.at_best = [widened(old, new.shape[2]) for old, new in zip(kept, tables, strict=True)]
        for old, new in zip(self.at_best, tables, strict=True):
            old[runs] = widened(new[runs, is_best[runs].argmax(axis=1)], old.shape[1])

    def note_answer(self, tables: list[Array]) -> None:
        """Take the values ``(1, k, c)`` of fresh evaluations of a noisy run's answer."""
        pairs = zip(self.at_answer or [table[0, :0] for table in tables], tables, strict=True)
        self.at_answer = [
            np.vstack([widened(old, new.shape[2]), widened(new[0], old.shape[1])])
            for old, new in pairs
        ]

    def values(self, run: int, *, is_remeasured: bool) -> list[dict[Any, Any]]:
        """Return the constraints and the equalities at a run's answer, by name or else by index."""
        if is_remeasured:
            rows = [list(map(_median, table.T)) for table in self.at_answer or ()]
        else:
            rows = [table[run].tolist() for table in self.at_best or ()]
        found = []
        for row, names in zip(rows or [[], []], self.names or ((), ()), strict=True):
            keys = distinct(names)
            named = {keys[i] if names[i:] and names[i] else i: each for i, each in enumerate(row)}
            found.append({key: value for key, value in named.items() if value == value})
        return found

    def warn_of_loose_equalities(
        self, problem: Problem, evaluations: int, x: Array, span: float
    ) -> None:
        """Warn if the default tolerance is as large as a quantity.

        ``x`` holds the best points, and ``span`` is the longest range of a variable.
        """
        tolerance = problem.equality_tolerance
        if tolerance != Problem.equality_tolerance or evaluations < _LEAST_POINTS:
            return
        signs = {}
        if self.at_best is not None and self.typical is not None:
            misses, sizes = abs(self.at_best[1]), abs(x).max(axis=1, keepdims=True)
            is_large = (misses > tolerance / 2) & (misses <= tolerance)
            distances = misses * span / widened(self.typical[None], misses.shape[1])  # roughly
            for run, index in np.argwhere(is_large & (distances >= _COMPARABLE * sizes)):
                miss = f"it is missed by {misses[run, index]:.2g}"
                signs[index] = f"is loose: {miss} where no variable exceeds {sizes[run, 0]:.2g}"
        for index, size in enumerate(() if self.largest is None else self.largest):
            if 0 < size <= _NARROW * tolerance:
                effect = "had no effect" if size <= tolerance else "is loose"
                signs[index] = f"{effect}: its values never exceeded {size:.2g}"
        for index, sign in sorted(signs.items())[:1]:
            name = repr(self.names[1][index]) if self.names and self.names[1][index] else index
            warn(
                f"equality {name} of {problem.name} {sign}, and equality_tolerance is "
                f"{tolerance}. Set a smaller tolerance, or scale the equality up"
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
        for kind, each, before in zip(KINDS, counts, self.counts, strict=True):
            for now in each[each != before][:1]:
                raise changed_size(name, kind, before, int(now))

    def _note_equalities(self, table: Array | None, problem: Problem) -> None:
        if table is None or self.largest is None:
            self.largest = None
            return
        sizes = np.fmax.reduce(abs(table).astype(float), axis=0, initial=0.0)
        self.largest = np.maximum(sizes, self.largest) if len(self.largest) else sizes
        if (self.largest > _NARROW * problem.equality_tolerance).all():
            self.typical, self.largest = self.largest, None


def _full_width(table: Array | None) -> int:
    """Return the number of columns, or -1 if some rows are padded."""
    if table is None or not table.size:
        return 0
    last = table.item(-1) if len(table) == 1 else np.minimum.reduce(table[:, -1].astype(float))
    return table.shape[1] if last == last else -1


def _median(values: Array) -> Any:
    measured = sorted(each for each in values.tolist() if each == each)
    return measured[len(measured) // 2] if measured else np.nan
