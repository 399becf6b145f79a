"""Turns points into scores: repair, constraints, and the pre-emption of losing candidates."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from swarmops.engine.evaluation import calls
from swarmops.engine.evaluation.fitness import FitnessCaller, Together, without_preempted
from swarmops.engine.evaluation.measurements import Measurements, Test
from swarmops.engine.evaluation.pointwise import Pointwise
from swarmops.engine.evaluation.scores import Hurdles, Keys, Scores
from swarmops.model import noise
from swarmops.model.hooks import Hooks
from swarmops.model.noise import FITNESS, UserCall
from swarmops.model.problem import Problem
from swarmops.model.space.box import Space
from swarmops.support.arithmetic import Arithmetic, Array

Caller = TypeVar("Caller", bound=calls.HookCaller)

NOTE_POINTS: ContextVar[Callable[[str, Array], None] | None] = ContextVar("note", default=None)
"""On a worker, a function that logs the problem's name and its points, for a crash report."""

_NOISE = {
    "constraints": noise.CONSTRAINTS,
    "equalities": noise.EQUALITIES,
    "feasible": noise.FEASIBLE,
}
_Rows = tuple[Measurements, Array]


class Evaluator:
    """Evaluates a problem on rows ``(m, n)`` of the box. It knows nothing of runs or budgets.

    Attributes:
        call: Runs user code under the caller's own NumPy error settings.
        constrained: Whether all scores have a violation. An ``Outcome`` can bring one too.
        forbids: Whether the problem has constraints that are kept.
        uses_rivals: Whether a rival can save work.
        vectorized: Whether the fitness takes all rows in one call.
        repairs: Whether ``repair`` does more than clip.
        together: Evaluates several rows of a one-point fitness in one call; None if it cannot.
    """

    def __init__(
        self,
        problem: Problem,
        hooks: Hooks,
        space: Space,
        arithmetic: Arithmetic,
        together: Together | None = None,
    ) -> None:
        def caller(kind: type[Caller], name: str, hook: Any) -> Caller:
            return kind(hook, f"{problem.name}.{name}", arithmetic, space.naming)

        def tests(**given: Any) -> list[Test]:
            kinds: dict[str, type[calls.RowCaller]] = {"feasible": calls.FlagCaller}
            return [
                Test(name, caller(kinds.get(name, calls.LimitCaller), name, hook), _NOISE[name])
                for name, hook in given.items()
                if hook is not None
            ]

        self.call = calls.as_caller()
        self._name, self._note = problem.name, NOTE_POINTS.get()
        self._arithmetic = arithmetic
        self._integers = space.integers
        self._space, self._scaling = space, space.scaling
        self._lower, self._upper, self._shape = space.lower, space.upper, space.lower.shape
        self._tolerance = arithmetic.setting("equality_tolerance", problem.equality_tolerance, 0)
        fitness = hooks.fitness
        if space.scaling is not None and len(space.scaling.opens) and not hooks.vectorized:
            fitness = functools.partial(_without_overflow, fitness)
        self._fitness = caller(FitnessCaller, "fitness", fitness)
        self._fitness.keeps_residuals = hooks.keeps_residuals
        self._within = hooks.fitness_within and caller(
            FitnessCaller, "fitness_within", hooks.fitness_within
        )
        self._kept = tests(constraints=hooks.kept_constraints, feasible=hooks.kept_feasible)
        self._others = tests(
            constraints=hooks.constraints, equalities=hooks.equalities, feasible=hooks.feasible
        )
        self._enforce = hooks.enforce_constraints and caller(
            calls.RepairCaller, "enforce_constraints", hooks.enforce_constraints
        )
        self._gradient = caller(calls.VectorCaller, "gradient", hooks.gradient or problem.gradient)
        self.forbids = bool(self._kept)
        self.constrained = hooks.constrained
        self.uses_rivals = self.constrained or self._within is not None
        self.vectorized = self._fitness.vectorized
        self.repairs = self._enforce is not None or len(self._integers) > 0
        self.together = together
        for each in filter(None, [self._fitness, self._within]):
            each.together = self.together
        self._by_point = not (
            self.vectorized or (self._within and self._within.vectorized)
        ) and any(not test.caller.vectorized for test in self._kept + self._others)

    def repair(self, x: Array, keys: Keys) -> Array:
        """Return new points, ``(..., n)``, that are finite, within the bounds and repaired."""
        x = self.confine(x)
        if not self._enforce:
            return x
        rows = x.reshape(-1, x.shape[-1])
        given = self._space.to_user(rows)
        repaired = self.call(self._enforce.table, UserCall(keys, noise.REPAIR, None), given)
        if self._space.naming.conditions:  # an absent variable keeps its number
            repaired = np.where(self._space.naming.absent(repaired), given, repaired)
        if self._scaling is not None:
            repaired = np.where(repaired == given, rows, self._scaling.to_box(repaired))
        return self.confine(repaired.reshape(x.shape))

    def confine(self, x: Array) -> Array:
        """Return new points within the bounds, with whole numbers where they are due."""
        # NumPy is fastest with nothing to broadcast, which pays once a shape comes twice in a row.
        if x.shape == self._shape != self._lower.shape:
            self._lower, self._upper = np.empty((2, *x.shape))
            self._lower[...], self._upper[...] = self._space.lower, self._space.upper
        self._shape = x.shape
        if x.shape == self._lower.shape:
            x = self._arithmetic.clip(x, self._lower, self._upper)
        else:
            x = self._arithmetic.clip(x, self._space.lower, self._space.upper)
        if len(self._integers):
            x[..., self._integers] = self._arithmetic.round(x[..., self._integers])
        return x

    def gradient(self, x: Array, keys: Keys) -> Array:
        """Return the gradient at each row, by the coordinates of the box; NaN if forbidden."""
        rows, gradient = self.allowed_rows(x, keys), np.full_like(x, np.nan)
        if len(rows):
            call = UserCall(keys, noise.GRADIENT, rows)
            gradient[rows] = self.call(self._gradient.table, call, self._space.to_user(x[rows]))
        return gradient if self._scaling is None else gradient * self._scaling.slopes(x)

    def allowed_rows(self, x: Array, keys: Keys) -> Array:
        """Return the numbers of the rows that no kept constraint forbids."""
        return self._apply_kept(self._space.to_user(x), keys, self._measurements(x))

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score each row, and pre-empt those that cannot beat their rival.

        A row that breaks a kept constraint is passed to no other method. One with a greater
        violation than its rival is never passed to the fitness. For the others, ``fitness_within``
        gets the rival's fitness as its limit. Against ``Hurdles``, the last rows may be left out.
        """
        if self._scaling is not None:
            x = self._scaling.to_user(x)
        if self._note is not None:
            self._note(self._name, x)
        if self.constrained:
            return (self._by_points if self._by_point else self._by_methods)(x, keys, rival)
        if type(rival) is Hurdles:
            return self._score_fitness(UserCall(keys, FITNESS, None), x, None, None, rival.fitness)
        limits = None if rival is None or not self._within else _limits(0.0, rival)
        return self._score_fitness(UserCall(keys, FITNESS, None), x, limits)

    def _by_methods(self, x: Array, keys: Keys, rival: Scores | None) -> Scores:
        """Call each method in turn, on the rows that have not been forbidden or beaten yet."""
        found = self._measurements(x)
        rows = self._apply_kept(x, keys, found)
        allowed = x if len(rows) == len(x) else x[rows]
        for kind, caller, stream in self._others if len(rows) else ():
            values = self.call(caller.table, UserCall(keys, stream, rows), allowed)
            found.add(kind, rows, values, caller.names)
        limits = None
        if rival is not None and rival.violation is not None:
            (alive,) = (found.violation() <= rival.violation).nonzero()
            rows = alive if allowed is x else np.intersect1d(rows, alive)
            limits = _limits(found.violation(), rival)[rows] if self._within else None
        if not len(rows):
            return found.scores()
        return self._score_fitness(UserCall(keys, FITNESS, rows), x[rows], limits, (found, rows))

    def _by_points(self, x: Array, keys: Keys, rival: Scores | None) -> Scores:
        hook = self._within if rival is not None and self._within else self._fitness
        work = Pointwise(self._kept + self._others, len(self._kept), hook, keys, self._tolerance)
        try:
            self.call(work.measure, x, rival, hook is self._within)
        except KeyboardInterrupt as interrupt:
            raise PartlyScored(work.scores(self._measurements(x)), work.done) from interrupt
        return work.scores(self._measurements(x))

    def _apply_kept(self, x: Array, keys: Keys, found: Measurements) -> Array:
        rows = np.arange(len(x))
        if not self._kept:
            return rows
        for kind, caller, stream in self._kept:
            values = self.call(caller.table, UserCall(keys, stream, None), x)
            found.add(kind, rows, values, caller.names)
        found.forbid(rows[found.violation() > 0])
        return np.flatnonzero(found.violation() == 0)

    def _score_fitness(
        self,
        call: UserCall,
        x: Array,
        limits: Array | None,
        into: _Rows | None = None,
        hurdles: Array | None = None,
    ) -> Scores:
        """Call the fitness, and join its answers with what is known of those rows."""
        hook = self._within if limits is not None and self._within else self._fitness
        try:
            scores: Scores = self.call(hook.scores, call, x, limits, hurdles)
        except KeyboardInterrupt as interrupt:
            if not (done := len(hook.answers) if call.row is not None else 0):
                raise
            scores = self._completed(hook.collect(hook.answers), call, limits, into)
            raise PartlyScored(scores, int(into[1][done - 1]) + 1 if into else done) from interrupt
        if into is None and limits is None and scores.constraints is scores.equalities is None:
            scores.charges = call.charges
            return scores
        return self._completed(scores, call, limits, into)

    def _completed(
        self, scores: Scores, call: UserCall, limits: Array | None, into: _Rows | None
    ) -> Scores:
        count = len(scores.fitness)
        if limits is not None:
            without_preempted(scores, limits[:count])
        if into is None and scores.constraints is None and scores.equalities is None:
            scores.charges = call.charges
            return scores
        found, rows = into or (self._measurements(scores.fitness), np.arange(count))
        found.add_fitness(rows[:count], scores)
        return found.scores(call.charges)

    def _measurements(self, rows: Array) -> Measurements:
        return Measurements(len(rows), self._arithmetic, self._tolerance)


def _without_overflow(fitness: Any, x: Any) -> Any:
    """Count an overflow as NaN. Far out along an open end, it is no mistake of the user's."""
    try:
        return fitness(x)
    except OverflowError:
        return np.nan


def _limits(violation: Any, rival: Scores) -> Array:
    """Return the rival's fitness, or +inf where a candidate may win by its violation."""
    if rival.violation is None:
        return rival.fitness
    return np.where(violation < rival.violation, np.inf, rival.fitness)


class PartlyScored(KeyboardInterrupt):
    """Ctrl-C came when only the first ``count`` rows had their scores."""

    def __init__(self, scores: Scores, count: int) -> None:
        super().__init__(scores, count)
        self.scores = scores
        self.count = count
