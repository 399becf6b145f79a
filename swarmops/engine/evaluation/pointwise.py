"""Measures a constrained problem point by point, so that its methods can share a simulation."""

from typing import Any

import numpy as np

from swarmops.engine.evaluation.fitness import FitnessCaller, without_preempted
from swarmops.engine.evaluation.measurements import Measurements, Test
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.model.noise import FITNESS, UserCall
from swarmops.support.arithmetic import Array

_ROUNDING = 1e-12


class Pointwise:
    """Makes all the calls for one row before any for the next. It serves one request.

    Whether to go on with a row is decided in Python floats, which are far quicker than NumPy for
    so few numbers. Where their rounding could matter, the fitness is worked out in full.

    Args:
        tests: The methods to call before the fitness, of which the first ``kept`` can forbid.

    Attributes:
        done: How many rows are finished.
    """

    def __init__(
        self, tests: list[Test], kept: int, fitness: FitnessCaller, keys: Keys, tolerance: Any
    ) -> None:
        self.done = 0
        self._tests: list[tuple[Test, UserCall, dict[int, list[Any]]]] = [
            (test, UserCall(keys, test.noise, None), {}) for test in tests
        ]
        self._kept, self._tolerance = kept, tolerance
        self._fitness, self._call = fitness, UserCall(keys, FITNESS, None)
        self._answers: dict[int, Any] = {}
        self._limits: list[Any] = []
        self._forbidden: list[int] = []

    def measure(self, x: Array, rival: Scores | None, within: bool) -> None:
        """Measure the rows. With ``within``, the fitness takes a limit."""
        bars = None if rival is None or rival.violation is None else rival.violation.tolist()
        for row in range(len(x)):
            violation = self._violation(x, row, bars is not None)
            if violation is None:
                self._forbidden.append(row)
            elif bars is None or violation <= bars[row] * (1 + _ROUNDING):
                limit = []
                if within and rival is not None:
                    is_tie = bars is None or (violation == bars[row] and violation in (0, 1))
                    limit = [rival.fitness.item(row) if is_tie else np.inf]
                    self._limits += limit
                self._answers[row] = self._fitness.at_row(self._call, x, row, *limit)
            self.done = row + 1

    def scores(self, found: Measurements) -> Scores:
        """Enter what has been measured, and return it as scores."""
        for test, _, values in self._tests:
            if values:
                found.add(test.kind, list(values), list(values.values()), test.caller.names)
        if self._kept:
            found.forbid(self._forbidden)
        if answers := self._answers:
            scores = self._fitness.collect(list(answers.values()))
            limits = self._limits[: len(answers)] or None
            found.add_fitness(list(answers), without_preempted(scores, limits))
        return found.scores(self._call.charges)

    def _violation(self, x: Array, row: int, is_needed: bool) -> Any:
        """Call the tests. Return None if the row is forbidden, else its violation if needed."""
        total = 0.0
        for number, ((kind, caller, _), call, values) in enumerate(self._tests, 1):
            if caller.vectorized:
                values[row] = caller.table(call.part(np.array([row])), x[row : row + 1])[0].tolist()
            else:
                values[row] = caller.at_row(call, x, row)
            if is_needed or number <= self._kept:
                for value in values[row]:
                    excess = abs(value) - self._tolerance if kind == "equalities" else value
                    if not excess <= 0:
                        total += excess if excess == excess else np.inf
            if total and number == self._kept:
                return None
        return total
