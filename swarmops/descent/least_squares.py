"""Levenberg-Marquardt descent on the residuals of a fitness, within bounds.

The damping follows from a trust region. A step that falls short of its forecast is bent once, to
cancel the part of its residuals that the linear model missed; that follows curved valleys.

Residuals are read only inside ``digest``, so that a checkpoint need not hold them.
"""

import functools
import math

import numpy as np

from swarmops.descent.context import Context, Steps
from swarmops.descent.finite_differences import FiniteDifferences, Point
from swarmops.descent.qp import solve_quadratic
from swarmops.descent.quasi_newton import Settings, lags
from swarmops.model.ranking import clearly_better
from swarmops.model.solution import Solution, unread_residuals
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular, decompose

_TRIALS = 8  # of ever shorter steps, from one Jacobian
_REACH = 4  # the first radius, in first steps of a descent that knows only the slope
_SLOW = 0.002  # five steps that gain less of the fitness than this are a stall


def suits(solution: Solution) -> bool:
    """Tell whether a solution has residuals, and no constraints that a descent could follow."""
    has_values = len(solution.constraints) or len(solution.equalities)
    return unread_residuals(solution) is not None and solution.feasible and not has_values


def downhill(
    context: Context, differences: FiniteDifferences, rival: Solution | None, settings: Settings
) -> Steps[bool]:
    """Descend from the best point. Tell whether another method should go on from there.

    It should without residuals, and after a stall (large ones cause it) with no rival far ahead.
    """
    if not suits(differences.best):
        return True
    point, radius = differences.best_point(), _REACH * settings.first_step
    gains: list[float] = []
    while point.defined and suits(point.solution):
        level = point.solution.fitness
        try:
            probes = yield from differences.along_axes(point)
            model = _Model(differences, context, point, probes)
            if model.most_gain <= settings.tolerance * level:
                return False
            reached, radius = yield from _advance(model, radius)
        except Singular:
            break
        if reached is None:
            break
        point = reached
        gains.append(level - point.solution.fitness)
        if lags(gains, point.solution.fitness, rival, settings):
            return False
        if len(gains) >= 5 and sum(gains[-5:]) < _SLOW * level:
            break
    return rival is None or not clearly_better(rival, point.solution, 0.1)


def _advance(model: "_Model", radius: float) -> Steps[tuple[Point | None, float]]:
    """Shrink the trust region until a step gains. Return its end, and the next radius."""
    for _ in range(_TRIALS):
        step = model.step(radius)
        if not (forecast := model.forecast(step)) > 0:
            break
        length = math.hypot(*step)
        trial = yield from model.point(step)
        if model.gain(trial) < 0.75 * forecast and suits(trial.solution) and trial.defined:
            bend = model.bend(step, trial)
            if math.hypot(*bend) < length:
                trial = max(trial, (yield from model.point(step + bend)), key=model.gain)
        ratio = model.gain(trial) / forecast
        if ratio < 0.25:
            radius = length / (2 if ratio > 0 else 4)
        elif ratio > 0.75:
            radius = max(radius, 3 * length)
        if ratio > 1e-4:
            return trial, radius
    return None, radius


class _Model:
    """The residuals around a point, as a linear function of a step of the variables that are free.

    A variable on a bound is not free if the way downhill leads out.
    """

    def __init__(
        self, differences: FiniteDifferences, context: Context, base: Point, probes: list[Point]
    ) -> None:
        self._differences, self._context = differences, context
        self._base, self._probes = base, probes
        n = len(base.at)
        # A rotation keeps all sums of squares, and leaves at most n + 1 rows.
        rows = context.digest(lambda: np.asarray(np.linalg.qr(self._columns, "r")), n + 1)
        self._jacobian, self._slopes = rows[:, :n], rows[:, n] @ rows[:, :n]
        free = np.where(self._slopes > 0, base.at > differences.lower, base.at < differences.upper)
        values, axes = decompose(self._jacobian * free)
        matters = values > 1e-13 * values[0]
        self._curvatures, self._axes = values[matters] ** 2, axes[:, matters] * free[:, None]
        self._root = self._axes  # of the inverse of the damped curvature, in the latest step
        self._held = np.zeros(n, bool)

    @property
    def most_gain(self) -> float:
        """The gain that is forecast for a step of any length."""
        return float(((self._slopes @ self._axes) ** 2 / self._curvatures).sum())

    def step(self, radius: float) -> Array:
        """Return the best step within the bounds, damped to about this length at most."""
        at, lower, upper = self._base.at, self._differences.lower, self._differences.upper
        self._root = self._axes / np.sqrt(self._curvatures + self._damping(radius))
        step: Array = -self._root @ (self._slopes @ self._root)
        self._held[:] = False
        if self._differences.contains(at + step):
            return step
        walls, room = np.vstack([np.eye(len(at)), -np.eye(len(at))]), np.r_[upper - at, at - lower]
        if answer := solve_quadratic(self._root, self._slopes, walls, room, room < 0):
            step, (above, below) = answer[0], answer[1].reshape(2, -1) > 0
            step[above], step[below], self._held = np.inf, -np.inf, above | below
        return step.clip(lower - at, upper - at)

    def forecast(self, step: Array) -> float:
        """Return the gain that a step would bring if the residuals were linear."""
        change = self._jacobian @ step
        return float(-2 * self._slopes @ step - change @ change)

    def point(self, step: Array) -> Steps[Point]:
        """Evaluate the end of a step."""
        return self._differences.point(self._base.at + step)

    def gain(self, trial: Point) -> float:
        """Return how much lower a point is; -inf if it is undefined."""
        return float(self._base.values[0] - trial.values[0])

    def bend(self, step: Array, trial: Point) -> Array:
        """Return the move that best undoes the error of the latest step's linear residuals."""

        def pull() -> Array:
            error = trial.solution.residuals - self._columns @ np.append(step, 1)
            return np.asarray(error @ self._columns[:, :-1])

        move: Array = -self._root @ (self._context.digest(pull, len(step))[0] @ self._root)
        return np.where(self._held, 0, move)

    def _damping(self, radius: float) -> float:
        """Solve 1 / length = 1 / radius by Newton's method, which approaches from below."""
        squares, damping = (self._slopes @ self._axes) ** 2, 0.0
        for _ in range(30):
            curvatures = self._curvatures + damping
            terms = squares / curvatures / curvatures
            if not (length := np.sqrt(terms.sum())) > 1.1 * radius:
                break
            damping += (length / radius - 1) * terms.sum() / (terms / curvatures).sum()
        return damping

    @functools.cached_property
    def _columns(self) -> Array:
        """The Jacobian, with zeros where a probe is undefined, and then the residuals."""
        residuals = self._base.solution.residuals
        columns = np.zeros((len(self._probes) + 1, len(residuals)))
        columns[-1] = residuals
        for index, probe in enumerate(self._probes):
            if probe.defined and len(found := probe.solution.residuals) == len(residuals):
                columns[index] = (found - residuals) / (probe.at[index] - self._base.at[index])
        return columns.T
