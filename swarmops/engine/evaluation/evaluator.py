"""Turns points into scores: repair, constraints, and the pre-emption of losing candidates."""

from typing import Any

import numpy as np

from swarmops.engine.evaluation.calls import HookCaller, as_caller
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.model.hooks import Hooks
from swarmops.model.noise import (
    CONSTRAINTS,
    EQUALITIES,
    FEASIBLE,
    FITNESS,
    GRADIENT,
    REPAIR,
    UserCall,
)
from swarmops.model.problem import Problem
from swarmops.model.space import Space
from swarmops.support import checks
from swarmops.support.arithmetic import Arithmetic, Array


class Evaluator:
    """Evaluates a problem on rows ``(m, n)``. It knows nothing of runs or budgets.

    Attributes:
        call: Runs user code under the caller's own NumPy error settings.
        constrained: Whether scores have a violation.
        uses_rivals: Whether a rival can save work.
        vectorized: Whether the fitness takes all rows in one call.
        repairs: Whether ``repair`` does more than clip.
    """

    def __init__(
        self, problem: Problem, hooks: Hooks, space: Space, arithmetic: Arithmetic
    ) -> None:
        def caller(name: str) -> HookCaller | None:
            hook = getattr(hooks, name)
            return hook and HookCaller(hook, f"{problem.name}.{name}", arithmetic)

        self.call = as_caller()
        self._arithmetic = arithmetic
        self._integers = space.integers
        self._space = space
        self._lower, self._upper = space.lower, space.upper
        self._tolerance = checks.real("equality_tolerance", problem.equality_tolerance, 0)
        self._fitness = HookCaller(hooks.fitness, f"{problem.name}.fitness", arithmetic)
        self._within = caller("fitness_within")
        self._feasible = caller("feasible")
        self._constraints = caller("constraints")
        self._equalities = caller("equalities")
        self._enforce = caller("enforce_constraints")
        self._gradient = caller("gradient") or HookCaller(
            problem.gradient, problem.name, arithmetic
        )
        self.constrained = bool(self._feasible or self._constraints or self._equalities)
        self.uses_rivals = self.constrained or self._within is not None
        self.vectorized = self._fitness.vectorized
        self.repairs = self._enforce is not None or len(self._integers) > 0

    def repair(self, x: Array, keys: Keys) -> Array:
        """Return new points, ``(..., n)``, that are finite, within the bounds and repaired."""
        x = self.confine(x)
        if self._enforce is None:
            return x
        rows = x.reshape(-1, x.shape[-1])
        repaired = self.call(self._enforce.rows, UserCall(keys, REPAIR, None), rows, x.shape[-1])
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
        call = UserCall(keys, GRADIENT, None)
        gradient: Array = self.call(self._gradient.rows, call, x, x.shape[1])
        return gradient

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score each row, and pre-empt those that cannot beat their rival.

        A row with a greater violation than its rival is never passed to the fitness. For the
        others, ``fitness_within`` gets the rival's fitness as its limit.
        """
        limits = None if rival is None or self._within is None else rival.fitness
        if not self.constrained:
            call = UserCall(keys, FITNESS, None)
            return Scores(self._score_fitness(call, x, limits), None, None, None, call.charges)

        scores = self._score_constraints(x, keys)
        rows = np.arange(len(x))
        if rival is not None and rival.violation is not None and scores.violation is not None:
            rows = np.flatnonzero(scores.violation <= rival.violation)
            if limits is not None:
                limits = np.where(scores.violation < rival.violation, np.inf, limits)[rows]
        if len(rows):
            call = UserCall(keys, FITNESS, rows)
            scores.fitness[rows] = self._score_fitness(call, x[rows], limits, (scores, rows))
            scores.charges = call.charges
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

    def _score_constraints(self, x: Array, keys: Keys) -> Scores:
        def rows(hook: HookCaller | None, number: int) -> Any:
            return hook and self.call(hook.rows, UserCall(keys, number, None), x)

        constraints = rows(self._constraints, CONSTRAINTS)
        equalities = rows(self._equalities, EQUALITIES)
        feasible = self._feasible and self.call(
            self._feasible.flags, UserCall(keys, FEASIBLE, None), x
        )
        violation = self.violation(len(x), constraints, equalities, feasible)
        return Scores(np.full(len(x), np.inf, x.dtype), violation, constraints, equalities)

    def _score_fitness(
        self,
        call: UserCall,
        x: Array,
        limits: Array | None,
        into: tuple[Scores, Array] | None = None,
    ) -> Array:
        hook = self._fitness if limits is None or self._within is None else self._within
        try:
            fitness: Array = self.call(hook.values, call, x, limits)
            return fitness if limits is None else _without_preempted(fitness, limits)
        except KeyboardInterrupt as interrupt:
            done = len(hook.answers) if call.row is not None else 0
            scores, rows = into or (Scores(np.full(len(x), np.inf, x.dtype)), np.arange(len(x)))
            scores.charges = call.charges
            if done:
                fitness = self._arithmetic.ranked(hook.answers)
                scores.fitness[rows[:done]] = (
                    fitness if limits is None else _without_preempted(fitness, limits[:done])
                )
            raise PartlyScored(scores, int(rows[done - 1]) + 1 if done else 0) from interrupt


def _without_preempted(fitness: Array, limits: Array) -> Array:
    """Replace the values that ``fitness_within`` may have cut short with +inf."""
    fitness[fitness >= limits] = np.inf
    return fitness


class PartlyScored(KeyboardInterrupt):
    """Ctrl-C came when only the first ``count`` rows had their scores."""

    def __init__(self, scores: Scores, count: int) -> None:
        super().__init__(scores, count)
        self.scores = scores
        self.count = count
