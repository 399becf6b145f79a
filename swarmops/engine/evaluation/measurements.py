"""Collects the constraint values of some points, and adds them up to violations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmops.engine.evaluation import ranks
from swarmops.engine.evaluation.calls import RowCaller
from swarmops.engine.evaluation.scores import KINDS, Scores
from swarmops.support.arithmetic import Arithmetic, Array


class Test(NamedTuple):
    """A method of the problem that can make a point infeasible.

    Attributes:
        kind: ``"constraints"``, ``"equalities"`` or ``"feasible"``.
        noise: The number that sets its random numbers apart.
    """

    kind: str
    caller: RowCaller
    noise: int


class Measurements:
    """The fitness and constraints of ``count`` points, filled in as their methods are called."""

    def __init__(self, count: int, arithmetic: Arithmetic, tolerance: Any) -> None:
        self._forbidden: Sequence[int] | Array | None = None
        self._count = count
        self._arithmetic = arithmetic
        self._tolerance = tolerance
        self._fitness: Array | None = None
        self._residuals: Array | None = None
        self._tables: dict[str, list[Array]] = {"feasible": [], "constraints": [], "equalities": []}
        self._names: dict[str, tuple[str, ...]] = dict.fromkeys(self._tables, ())
        self._excess: dict[str, Any] = {}
        self._violation: Array | None = None

    def add(
        self, kind: str, rows: Sequence[int] | Array, values: Any, names: tuple[str, ...] = ()
    ) -> None:
        """Enter the values that one method gave for some of the points."""
        values = self._arithmetic.ranked(values)
        self._names[kind] += names or ("",) * values.shape[1]
        beyond = abs(values) - self._tolerance if kind == "equalities" else values
        excess = np.add.reduce(np.maximum(beyond, 0.0), 1)
        if len(rows) < self._count:
            values, excess = self._spread(rows, values, np.nan), self._spread(rows, excess, 0.0)
        self._tables[kind].append(values)
        self._excess[kind] = self._excess[kind] + excess if kind in self._excess else excess
        self._violation = None

    def add_fitness(self, rows: Sequence[int] | Array, scores: Scores) -> None:
        """Enter what the fitness gave for some of the points."""
        is_whole = len(rows) == self._count
        self._fitness = scores.fitness if is_whole else self._spread(rows, scores.fitness, np.inf)
        if scores.residuals is not None:
            self._residuals = self._spread(rows, scores.residuals, None)
        for kind, names in zip(KINDS, scores.names or ((), ()), strict=True):
            if (values := getattr(scores, kind)) is not None:
                (known,) = (values[:, 0] == values[:, 0]).nonzero()  # a failed simulation has none
                self.add(kind, np.asarray(rows)[known], values[known], names)

    def forbid(self, rows: Sequence[int] | Array) -> None:
        """Mark the points that a kept constraint forbids, even if there are none."""
        self._forbidden = rows

    def violation(self) -> Array:
        """Return how far each point is from feasible, by what has been entered so far."""
        if self._violation is None:
            parts = [self._excess[kind] for kind in self._tables if kind in self._excess]
            total = sum(parts[1:], parts[0]) if parts else np.zeros(self._count)
            self._violation = self._arithmetic.array(total)
        return self._violation

    def scores(self, charges: Sequence[tuple[int, int]] = ()) -> Scores:
        """Return all that has been entered."""
        violation = measured = self.violation()
        if self._fitness is None:
            self._fitness = np.full(self._count, np.inf, violation.dtype)
        if self._forbidden is not None:
            violation = ranks.with_failures(self._fitness, ranks.capped(measured))
            violation[self._forbidden] = ranks.forbidden(measured[self._forbidden])
        constraints, equalities = self._tables["constraints"], self._tables["equalities"]
        tables = _side_by_side(constraints), _side_by_side(equalities)
        scores = Scores(self._fitness, violation, *tables, charges, self._residuals)
        names = self._names["constraints"], self._names["equalities"]
        scores.names = names if any(names[0]) or any(names[1]) else None
        return scores

    def _spread(self, rows: Sequence[int] | Array, values: Array, filler: Any) -> Array:
        spread = np.full((self._count, *values.shape[1:]), filler, values.dtype)
        spread[rows] = values
        return spread


def _side_by_side(tables: list[Array]) -> Array | None:
    return np.hstack(tables) if len(tables) > 1 else tables[0] if tables else None
