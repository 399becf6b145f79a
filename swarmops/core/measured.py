"""Problems whose values are measured elsewhere, and told."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.checks import InputError
from swarmops.core.evaluator import Evaluator, Keys, Scores
from swarmops.core.problem import Problem
from swarmops.core.space import corners
from swarmops.core.vectorized import vectorized


class Box(Problem):
    """A problem of which only the bounds are known here."""

    def __init__(self, bounds: Any, integers: Any) -> None:
        self.integers = integers
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
            self.lower_bound, self.upper_bound = np.broadcast_arrays(bounds.lb, bounds.ub)
        else:
            self.lower_bound, self.upper_bound = corners(bounds)

    def fitness(self, x: Any) -> Any:
        raise InputError("this problem has only bounds: its values come from tell()")


class Told(Problem):
    """Stands in for a problem: it gives the values that were told, and leaves the rest to it.

    Attributes:
        widths: How many ``constraints`` and ``equalities`` are told for each point, if any.
        values: What was told of the rows that are being scored, by the name of the method.
    """

    def __init__(self, problem: Problem, widths: dict[str, int]) -> None:
        self.widths = widths
        self.values: dict[str, Array] = {}
        self.name = problem.name
        self.equality_tolerance = problem.equality_tolerance
        self.require_feasible = problem.require_feasible
        self._problem = problem

    def fitness(self, x: Any) -> Any:
        return self.values["fitness"]

    def _hook(self, name: str) -> Callable[..., Any] | None:
        if name == "fitness" or name in self.widths:
            return vectorized(lambda x: self.values[name])
        return None if name == "fitness_within" else self._problem._hook(name)


class Unanswered(BaseException):
    """Leaves a step at the point where it needs values, from which it can be taken up again."""

    def __init__(self, x: Array) -> None:
        self.x = x


class Asker(Evaluator):
    """Scores rows once their values have been told."""

    def __init__(self, evaluator: Evaluator, told: Told) -> None:
        vars(self).update(vars(evaluator))
        self._told = told

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        if not self._told.values:
            raise Unanswered(x)
        try:
            return super().score(x, keys)  # all is measured already, so a rival saves nothing
        finally:
            self._told.values = {}
