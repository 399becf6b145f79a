"""Maps an optimizer's free parameters to a unit cube, on a linear or a logarithmic scale."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.job import Job
from swarmops.model.hooks import Hooks
from swarmops.model.parameters import Parameter
from swarmops.model.problem import Problem
from swarmops.model.space.bounds import BoundsOnly
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Arithmetic, Array
from swarmops.support.checks import InputError
from swarmops.tuning.arguments import configured

_WIDE = 20  # a positive range that spans this factor is searched on a log scale
_DIGITS = 4


class ParameterSpace:
    """Maps rows of parameter values to points in [0, 1]ᵈ and back. Fixed parameters have no axis.

    Attributes:
        entries: All parameters, with their ranges.
        dimensionality: How many parameters are free.
        whole: Which axes hold whole numbers.
        start: The optimizer's own values, moved into the ranges, as one row.
    """

    def __init__(
        self, optimizer: Optimizer, ranges: Sequence[Parameter], problems: Sequence[Problem]
    ) -> None:
        self.optimizer, self.entries = optimizer, ranges
        self._problems = problems
        low = np.array([entry.low for entry in ranges], float)
        high = np.array([entry.high for entry in ranges], float)
        self.start = np.array([[entry.value for entry in ranges]], float).clip(low, high)
        self._free = low < high
        self._low, self._high = low[self._free], high[self._free]
        self._is_log = np.array(list(map(self.is_log, ranges)), bool)[self._free]
        self.whole = np.array([entry.integer for entry in ranges], bool)[self._free]
        self.dimensionality = len(self.whole)
        # Widening an integer's range by a half makes its ends as likely as the other values.
        self._origin = self._log_scaled(self._low - self.whole / 2)
        self._width = self._log_scaled(self._high + self.whole / 2) - self._origin
        self._rules = None
        self._own = len(optimizer.parameters)  # the entries that its constraints know
        if self._own:
            # This applies the optimizer's constraints on its parameters, and makes no run.
            hooks = Hooks.of(optimizer)._replace(fitness=lambda x: 0.0, fitness_within=None)
            space = Space.of(
                BoundsOnly(
                    SimpleNamespace(lb=low[: self._own], ub=high[: self._own]), optimizer.integers
                )
            )
            self._rules = Evaluator(optimizer, hooks, space, Arithmetic())

    @staticmethod
    def is_log(entry: Parameter) -> bool:
        """Tell whether a parameter is searched on a log scale."""
        return entry.log or 0 < _WIDE * entry.low <= entry.high

    def points(self, values: Array) -> Array:
        """Return the points of rows of values."""
        points: Array = (self._log_scaled(values[:, self._free]) - self._origin) / self._width
        return points

    def values(self, points: Array) -> Array:
        """Return the parameter values at some points, rounded, without the infeasible rows."""
        free = self._origin + self._width * points.clip(0, 1)
        free[:, self._is_log] = np.exp(free[:, self._is_log])
        size = np.where(self._is_log, free, self._width)
        decimals = np.where(self.whole, 0, _DIGITS - 1 - np.floor(np.log10(size))).clip(-300, 300)
        values = np.repeat(self.start, len(points), axis=0)
        values[:, self._free] = _rounded(free, decimals).clip(self._low, self._high)
        return self.allowed(values)

    def allowed(self, values: Array) -> Array:
        """Let the optimizer repair rows of values, and return those that it finds feasible."""
        if self._rules is None or not len(values):
            return values
        keys = np.zeros(len(values), np.uint64)
        own = self._rules.repair(values[:, : self._own], lambda: keys)
        violation = self._rules.score(own, lambda: keys).violation
        values = np.hstack([own, values[:, self._own :]])
        return values if violation is None else values[violation == 0]

    def build(self, values: Array) -> Optimizer | None:
        """Return the optimizer with one row of values, or None if it refuses the combination."""
        try:
            optimizer = configured(self.optimizer, self.entries, values.tolist())
            for problem in self._problems:
                Job.of(optimizer.with_problem(problem), seed=0)
        except InputError:
            return None
        return optimizer

    def _log_scaled(self, free: Array) -> Array:
        return np.where(self._is_log, np.log(np.where(self._is_log, free, 1)), free)


def _rounded(values: Array, decimals: Array) -> Array:
    """Round to the floats that print as short decimals, which takes exact powers of ten."""
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    rounded: Array = np.rint(values * up / down) * down / up + 0.0
    return rounded
