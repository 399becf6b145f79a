"""Levenberg-Marquardt descent on the residuals of a fitness, within bounds.

The damping follows from a trust region. A step that falls short of its forecast is bent once, to
cancel the part of its residuals that the linear model missed; that follows curved valleys.

A variable on a bound tends to stay there: a peak of height 0 has no slope along its place or its
width. So a step goes only part of the way to a bound, until the model has proved right or little is
left to gain.

Residuals are read only inside ``digest``, so that a checkpoint need not hold them.
"""

import contextlib
import functools
import math

import attrs
import numpy as np

from swarmops.descent.context import Context, Steps
from swarmops.descent.finite_differences import FiniteDifferences, Point
from swarmops.descent.qp import solve_quadratic
from swarmops.descent.quasi_newton import Settings, lags
from swarmops.model.ranking import clearly_better
from swarmops.model.solution import Solution, unread_residuals
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular, solve_linear, triangular_factor

_TRIALS = 8  # of ever shorter steps, from one Jacobian
_REACH = 4  # the first radius, in first steps of a descent that knows only the slope
_APPROACH = 0.7  # of the way to a bound
_NEARLY_OVER = 0.02  # a gain, as a share of the fitness
_RIGHT = 1e-3  # the error of a forecast, as a share of the fitness that is left
_RIDGE = 1e-13  # of each column's length, so that dependent columns can be solved for
_ILL_CONDITIONED = 1e6  # of the Jacobian with columns of length 1
_PROBE, _LONG_PROBE = 1e-8, 1e-4  # of a variable's size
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
    for length in (_PROBE, _LONG_PROBE):
        ending = yield from _descend(context, differences, rival, settings, length)
        # Rounding may have hidden a narrow valley from short probes.
        if ending.is_hopeless or not ending.is_ill_conditioned:
            break
    is_behind = rival is not None and clearly_better(rival, differences.best, 0.1)
    return not (ending.is_hopeless or ending.has_converged or is_behind)


@attrs.define
class _Ending:
    has_converged: bool = False
    is_hopeless: bool = False
    is_ill_conditioned: bool = False


def _descend(
    context: Context,
    differences: FiniteDifferences,
    rival: Solution | None,
    settings: Settings,
    probe_length: float,
) -> Steps[_Ending]:
    point, radius, approach = differences.best_point(), _REACH * settings.first_step, _APPROACH
    gains: list[float] = []
    ending, model = _Ending(), None
    with contextlib.suppress(Singular):
        while point.defined and suits(point.solution):
            level = point.solution.fitness
            probes = yield from differences.along_axes(point, probe_length)
            model = _Model(differences, context, point, probes, approach)
            if model.most_gain <= settings.tolerance * level:
                ending.has_converged = True
                break
            reached, radius, miss = yield from _advance(model, radius)
            if reached is None:
                break
            point = reached
            gains.append(level - point.solution.fitness)
            is_safe = miss < _RIGHT * point.solution.fitness or gains[-1] < _NEARLY_OVER * level
            approach = 1 if is_safe else _APPROACH
            if lags(gains, point.solution.fitness, rival, settings):
                return _Ending(is_hopeless=True)
            if len(gains) >= 5 and sum(gains[-5:]) < _SLOW * level:
                break
    ending.is_ill_conditioned = model is not None and model.is_ill_conditioned
    return ending


def _advance(model: "_Model", radius: float) -> Steps[tuple[Point | None, float, float]]:
    """Shrink the trust region until a step gains. Return its end, the next radius and its miss."""
    for _ in range(_TRIALS):
        step = model.step(radius)
        if not (forecast := model.forecast(step)) > 0:
            break
        length = math.hypot(*step)
        trial = yield from model.point(step)
        miss = abs(model.gain(trial) - forecast)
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
            return trial, radius, miss
    return None, radius, math.inf


class _Model:
    """The residuals around a point, as a linear function of a step of the variables that are free.

    A variable on a bound is not free if the way downhill leads out.

    Args:
        approach: How much of the way to a bound a step may go.
    """

    def __init__(
        self,
        differences: FiniteDifferences,
        context: Context,
        base: Point,
        probes: list[Point],
        approach: float,
    ) -> None:
        self._differences, self._context = differences, context
        self._base, self._probes = base, probes
        n = len(base.at)
        # A rotation keeps all sums of squares, and leaves at most n + 1 rows.
        rows = context.digest(lambda: np.asarray(np.linalg.qr(self._columns, "r")), n + 1)
        self._jacobian, self._slopes = rows[:, :n], rows[:, n] @ rows[:, :n]
        free = np.where(self._slopes > 0, base.at > differences.lower, base.at < differences.upper)
        self._lengths = np.linalg.norm(self._jacobian, axis=0)
        self._free = np.flatnonzero(free & (self._lengths > 0))
        self._columns_in_use = rows[:, [*self._free, n]]
        self._least = approach * (differences.lower - base.at)
        self._most = approach * (differences.upper - base.at)
        self._undamped = self._solved(0.0)
        self._root = self._undamped[0]  # of the inverse of the damped curvature, in the latest step
        self._held = np.zeros(n, bool)

    @property
    def most_gain(self) -> float:
        """The gain that is forecast for a step of any length."""
        return float(self._undamped[1] @ self._undamped[1])

    @property
    def is_ill_conditioned(self) -> bool:
        """Whether some variables can all but cancel each other."""
        return bool(
            abs(self._lengths[:, None] * self._undamped[0]).max(initial=0) > _ILL_CONDITIONED
        )

    def step(self, radius: float) -> Array:
        """Return the best step within the bounds, damped to about this length at most."""
        # Solve 1 / length = 1 / radius by Newton's method, which approaches from below.
        (root, pull), damping = self._undamped, 0.0
        for _ in range(30):
            step: Array = -root @ pull
            if not (length := math.hypot(*step)) > 1.1 * radius:
                break
            damping += (length / radius - 1) / np.sum((step / length @ root) ** 2)
            root, pull = self._solved(damping)
        self._root, self._held[:], least, most = root, False, self._least, self._most
        if ((least <= step) & (step <= most)).all():
            return step
        walls, room = np.vstack([np.eye(len(step)), -np.eye(len(step))]), np.r_[most, -least]
        if answer := solve_quadratic(self._root, self._slopes, walls, room, room < 0):
            step, (above, below) = answer[0], answer[1].reshape(2, -1) > 0
            step[above], step[below], self._held = np.inf, -np.inf, above | below
        return step.clip(least, most)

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

    def _solved(self, damping: float) -> tuple[Array, Array]:
        """Return a root of the inverse of the damped curvature, and the slopes times that root.

        A triangular factor gives both accurately, however unlike the scales of the columns are.
        """
        count, lengths = len(self._free), self._lengths[self._free]
        ridge = np.eye(count, count + 1) * np.hypot(_RIDGE * lengths, math.sqrt(damping))[:, None]
        factor = triangular_factor(np.vstack([self._columns_in_use, ridge]))
        root = np.zeros((len(self._lengths), count))
        root[self._free] = solve_linear(factor[:count, :count], np.eye(count))
        return root, factor[:count, count]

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
