"""From rows of points to their scores: repair, feasibility, skipping and pre-emption."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Arithmetic, Array
from swarmops.core.calls import Hook, as_caller
from swarmops.core.noise import CONSTRAINTS, EQUALITIES, FEASIBLE, FITNESS, GRADIENT, REPAIR, Visit
from swarmops.core.problem import Problem
from swarmops.core.space import Space

Keys = Callable[[], Array]
"""Gives the noise key of each row. Only a noisy problem makes it run."""


@attrs.define(eq=False)
class Scores:
    """What a problem says of ``m`` points. Arrays that it has no use for are None.

    Attributes:
        fitness: ``(m,)``; +inf for NaN, and for a value that was skipped or cut short.
        violation: ``(m,)``.
        constraints, equalities: The values behind the violation, ``(m, c)``.
        charges: Pairs of a row and the evaluations that runs inside it spent.
    """

    fitness: Array
    violation: Array | None = None
    constraints: Array | None = None
    equalities: Array | None = None
    charges: Sequence[tuple[int, int]] = ()


class Evaluator:
    """Evaluates a problem on rows ``(m, n)``. It knows nothing of runs or budgets.

    Attributes:
        constrained: Whether scores have a violation.
        uses_rivals: Whether a rival can save work.
        divisible: Whether a large request may be split, so that a slow one can be interrupted.
        repairs: Whether ``repair`` does more than clip.
    """

    def __init__(self, problem: Problem, space: Space, arithmetic: Arithmetic) -> None:
        def hook(name: str) -> Hook | None:
            function = problem._hook(name)
            if function is not None and not callable(function):
                raise checks.InputTypeError(
                    f"{problem.name}.{name} must be a method, got {checks.show(function)}"
                )
            return function and Hook(function, f"{problem.name}.{name}", arithmetic)

        self.call = as_caller()
        self._arithmetic = arithmetic
        self._integers = space.integers
        self._space = space
        self._lower, self._upper = space.lower, space.upper
        self._tolerance = checks.real("equality_tolerance", problem.equality_tolerance, 0)
        self._fitness = hook("fitness") or Hook(problem.fitness, problem.name, arithmetic)
        self._within = hook("fitness_within")
        self._feasible = hook("feasible")
        self._constraints = hook("constraints")
        self._equalities = hook("equalities")
        self._enforce = hook("enforce_constraints")
        self._gradient = hook("gradient") or Hook(problem.gradient, problem.name, arithmetic)
        self.constrained = bool(self._feasible or self._constraints or self._equalities)
        self.uses_rivals = self.constrained or self._within is not None
        self.divisible = not self._fitness.vectorized
        self.repairs = self._enforce is not None or len(self._integers) > 0

    def repair(self, x: Array, keys: Keys) -> Array:
        """Return new points, ``(..., n)``, that are finite, within the bounds and repaired."""
        x = self.confine(x)
        if self._enforce is None:
            return x
        rows = x.reshape(-1, x.shape[-1])
        repaired = self.call(self._enforce.rows, Visit(keys, REPAIR, None), rows, x.shape[-1])
        return self.confine(repaired.reshape(x.shape))

    def confine(self, x: Array) -> Array:
        """Return new points within the bounds, with whole numbers where they are due."""
        if x.shape != self._lower.shape:  # NumPy is fastest with nothing to broadcast
            self._lower = np.broadcast_to(self._space.lower, x.shape).copy()
            self._upper = np.broadcast_to(self._space.upper, x.shape).copy()
        x = self._arithmetic.clip(x, self._lower, self._upper)
        if len(self._integers):
            x[..., self._integers] = self._arithmetic.round(x[..., self._integers])
        return x

    def gradient(self, x: Array, keys: Keys) -> Array:
        """Return the gradient at each row."""
        visit = Visit(keys, GRADIENT, None)
        gradient: Array = self.call(self._gradient.rows, visit, x, x.shape[1])
        return gradient

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score each row, doing no more than it takes to tell whether it beats its rival."""
        limits = None if rival is None or self._within is None else rival.fitness
        if not self.constrained:
            visit = Visit(keys, FITNESS, None)
            return Scores(self._measure(visit, x, limits), None, None, None, visit.charges)

        scores = self._check(x, keys)
        rows = np.arange(len(x))
        if rival is not None and rival.violation is not None and scores.violation is not None:
            rows = np.flatnonzero(scores.violation <= rival.violation)
            if limits is not None:
                limits = np.where(scores.violation < rival.violation, np.inf, limits)[rows]
        if len(rows):
            visit = Visit(keys, FITNESS, rows)
            scores.fitness[rows] = self._measure(visit, x[rows], limits, (scores, rows))
            scores.charges = visit.charges
        return scores

    def violation(
        self, count: int, constraints: Array | None, equalities: Array | None, feasible: Any = None
    ) -> Array:
        """Return how far each of ``count`` rows is from feasible; NaN counts as infinitely far."""
        total = np.zeros(count) if feasible is None else 1.0 - feasible
        if constraints is not None:
            total = total + self._excess(constraints)
        if equalities is not None:
            total = total + self._excess(abs(equalities) - self._tolerance)
        return self._arithmetic.array(total)

    def _excess(self, values: Array) -> Any:
        return np.maximum(self._arithmetic.ranked(values), 0.0).sum(axis=1)

    def _check(self, x: Array, keys: Keys) -> Scores:
        def rows(hook: Hook | None, number: int) -> Any:
            return hook and self.call(hook.rows, Visit(keys, number, None), x)

        constraints = rows(self._constraints, CONSTRAINTS)
        equalities = rows(self._equalities, EQUALITIES)
        feasible = self._feasible and self.call(
            self._feasible.flags, Visit(keys, FEASIBLE, None), x
        )
        violation = self.violation(len(x), constraints, equalities, feasible)
        return Scores(np.full(len(x), np.inf, x.dtype), violation, constraints, equalities)

    def _measure(
        self, visit: Visit, x: Array, limits: Array | None, into: tuple[Scores, Array] | None = None
    ) -> Array:
        hook = self._fitness if limits is None or self._within is None else self._within
        try:
            fitness: Array = self.call(hook.values, visit, x, limits)
            return fitness if limits is None else _uncut(fitness, limits)
        except KeyboardInterrupt as interrupt:
            done = len(hook.answers) if visit.row is not None else 0
            scores, rows = into or (Scores(np.full(len(x), np.inf, x.dtype)), np.arange(len(x)))
            if done:
                fitness = self._arithmetic.ranked(hook.answers)
                scores.fitness[rows[:done]] = (
                    fitness if limits is None else _uncut(fitness, limits[:done])
                )
            raise PartlyScored(scores, int(rows[done - 1]) + 1 if done else 0) from interrupt


def _uncut(fitness: Array, limits: Array) -> Array:
    """Replace the values that may have been cut short with +inf."""
    fitness[fitness >= limits] = np.inf
    return fitness


class PartlyScored(KeyboardInterrupt):
    """Ctrl-C came when only the first ``count`` rows had their scores."""

    def __init__(self, scores: Scores, count: int) -> None:
        super().__init__(scores, count)
        self.scores = scores
        self.count = count
