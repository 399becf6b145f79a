"""Quasi-Newton descent on finite differences, within bounds and constraints.

This is sequential quadratic programming after M. J. D. Powell (1978): damped BFGS updates, and a
line search on the fitness plus weighted violations. Without constraints it is plain BFGS.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.corners import Planes
from swarmops.descent.finite_differences import FiniteDifferences, Point
from swarmops.descent.qp import solve_quadratic
from swarmops.model.ranking import best_of, clearly_better
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular, inverse_root, solve_linear

_ROUNDING = 4 * sys.float_info.epsilon
_CLEAR_GAIN = 1e-9  # of the fitness
_WORTH = 1e-4  # the least gain that is worth a step inside, likewise
_JUST_OUTSIDE = 0.2  # the most by which such a step begins outside, as a share of the box
_DEPTH = 0.2  # how far inside it aims, as a share of that distance
_TRIES_INSIDE = 3
_LEAST_LEFT = 0.01  # of the way to a corner, after a step towards it
_MOST_STEPS_TO_GOAL = 6  # at the pace of the latest


class Settings(NamedTuple):
    """The lengths and the ends of a descent.

    Attributes:
        first_step: The length of the first step, as a share of the box.
        difference: The least step of a finite difference, likewise.
        tolerance: It ends when five steps gain less than this fraction of the fitness.
        abandon: It also ends when three steps close less of its gap to a rival than this.
        is_given: Whether the start is the user's, so that its size is a hint.
        corners: Whether to try a step to where kinks meet, if there are no constraints.
        curvature: One to begin with, from a descent of a like problem. Only its shape counts.
        on_curvature: Gets the best solution and the curvature, once that is worth handing on.
    """

    first_step: float = 0.1
    difference: float = 0.0
    tolerance: float = 1e-13
    abandon: float = 1e-4
    is_given: bool = False
    corners: bool = False
    curvature: Array | None = None
    on_curvature: Callable[[Solution, Array], None] | None = None


def lags(gains: list[float], level: float, rival: Solution | None, settings: Settings) -> bool:
    """Tell whether a descent is clearly settling above a feasible rival, or right on it."""
    if rival is None or len(gains) < 3 or not rival.feasible:
        return False
    gain, gap = sum(gains[-3:]), level - rival.fitness
    is_repeat = 0 < gap < min(1e-3 * gain, 1e-6 * abs(rival.fitness))
    return bool(is_repeat or gain < settings.abandon * gap)


def downhill(
    differences: FiniteDifferences, rival: Solution | None, settings: Settings
) -> Steps[None]:
    """Descend from the best point, until that stalls or lags behind the rival."""
    # A stall may only mean that the curvature is out of date, so start afresh while that pays.
    while (point := differences.best_point()).defined:
        before = differences.best
        try:
            slopes = yield from differences.slopes(point)
            descent = QuasiNewton(differences, point, slopes, settings)
            while (yield from descent.step()):
                if settings.on_curvature is not None and descent.knows_curvature:
                    settings.on_curvature(differences.best, descent.curvature)
                if lags(descent.gains, descent.merit(descent.point.values), rival, settings):
                    return
                yield from descent.step_inside(rival)
            yield from descent.step_inside(rival)
        except Singular:
            pass
        settings = settings._replace(curvature=None)
        fraction = max(1e-9, 10 * settings.tolerance)
        if not clearly_better(differences.best, before, fraction):
            break
        if not differences.accuracy.shows_gain(before, differences.best):
            break


class QuasiNewton:
    """A point, and a quadratic model of the problem around it.

    Attributes:
        gains: How much each step has lowered the merit.
        curvature: That of the model.
    """

    def __init__(
        self, differences: FiniteDifferences, point: Point, slopes: Array, settings: Settings
    ) -> None:
        self._differences = differences
        self._tolerance = settings.tolerance
        self.point = point
        self.gains: list[float] = []
        n, constraints = len(self.point.at), len(self.point.values) - 1
        self._slopes = slopes
        self.curvature = np.eye(n) * (math.hypot(*self._slopes[0]) or 1) / settings.first_step
        self._steps_to_learn = n
        if settings.curvature is not None and settings.curvature.shape == (n, n):
            newton = math.hypot(*solve_linear(settings.curvature, self._slopes[0]))
            self.curvature = settings.curvature * (newton or 1) / settings.first_step
            self._steps_to_learn = min(n, 3)
        self._root: Array | None = None  # of the inverse of the curvature
        self._walls = np.vstack([np.eye(n), -np.eye(n)])
        self._multipliers = np.zeros(constraints + 2 * n)
        self._penalties = np.zeros(constraints)
        self._margins = np.zeros(constraints)
        self._left_inside: Point | None = None  # the latest from which it has stepped inside
        self._planes = Planes(n) if settings.corners and not constraints else None

    @property
    def knows_curvature(self) -> bool:
        """Whether enough steps have shaped the curvature, and rounding has not yet spoilt it."""
        if len(self.gains) < self._steps_to_learn:  # a step that restores constraints has no gain
            return False
        return bool(self.gains[-1] > _CLEAR_GAIN * abs(self.point.values[0]))

    def step(self, goal: float = math.inf) -> Steps[bool]:
        """Move to a better point, and tell whether more can be expected, at a pace for the goal."""
        direction = self._direction()
        if direction is None:
            return (yield from self._restore())
        level = self.merit(self.point.values)
        slope = float(self._slopes[0] @ direction)
        if len(self._penalties):
            slope = self.merit(self.point.values + self._slopes @ direction) - level
        if not slope < -_ROUNDING * abs(level):
            if len(self._penalties):  # too small a step to show may still cross into feasibility
                yield from self._differences.point(self.point.at + direction)
            return False
        reached = yield from self._line_search(direction, level, slope)
        if reached is None:
            return False
        self.gains.append(level - self.merit(reached.values))
        if level - goal > _MOST_STEPS_TO_GOAL * self.gains[-1] > 0:
            return False
        if len(self.gains) >= 5 and self.recent_gain(5) < self._tolerance * abs(level):
            return False
        yield from self._move_to(reached)
        if self._planes is not None:
            yield from self._try_corner(self._planes)
        return True

    def step_inside(self, rival: Solution | None) -> Steps[None]:
        """From just outside the constraints, evaluate a feasible point nearby, if that would gain.

        Steps tend to near a minimum from outside, and the run may end at any of them.
        """
        differences, point = self._differences, self.point
        if point.solution.feasible or point is self._left_inside:
            return
        best, self._left_inside = best_of([differences.best, rival or differences.best]), point
        if best.feasible and not best.fitness - point.values[0] > _WORTH * abs(best.fitness):
            return
        n, lengths = len(point.at), np.linalg.norm(self._slopes[1:], axis=1)
        for _ in range(_TRIES_INSIDE):
            distance = (point.values[1:] / np.maximum(lengths, 1e-300)).max()
            if not 0 < distance < _JUST_OUTSIDE:
                return
            excess = point.values[1:] + differences.margins(self._slopes, _DEPTH * distance)
            walls = differences.upper - point.at, point.at - differences.lower
            normals, room = np.vstack([self._slopes[1:], self._walls]), np.hstack([-excess, *walls])
            if (answer := solve_quadratic(np.eye(n), np.zeros(n), normals, room, room < 0)) is None:
                return
            point = yield from differences.point(point.at + answer[0])

    def merit(self, values: Array) -> float:
        """Return the fitness plus the weighted violations; +inf where anything is undefined."""
        merit = float(values[0])
        if len(self._penalties):
            merit += float(self._penalties @ np.maximum(values[1:] + self._margins, 0))
        return merit if math.isfinite(merit) else math.inf

    def recent_gain(self, steps: int) -> float:
        """Return the total gain of the last steps."""
        return sum(self.gains[-steps:])

    def _direction(self) -> Array | None:
        """Return the model's best step, and weigh each constraint above its multiplier."""
        differences, at = self._differences, self.point.at
        root = self._root = inverse_root(self.curvature)
        if not len(self._penalties):
            newton: Array = -root @ (self._slopes[0] @ root)
            if differences.contains(at + newton):
                self._multipliers[:] = 0
                return newton
        normals = np.vstack([self._slopes[1:], self._walls])
        self._margins = differences.margins(self._slopes)
        excess = self.point.values[1:] + self._margins
        room = np.concatenate([-excess, differences.upper - at, at - differences.lower])
        answer = solve_quadratic(root, self._slopes[0], normals, room, self._multipliers > 0)
        if answer is None:
            return None
        direction, self._multipliers = answer
        needed = 1.5 * self._multipliers[: len(excess)]
        self._penalties = np.maximum(needed, (self._penalties + needed) / 2)
        return direction

    def _restore(self) -> Steps[bool]:
        """Where the linear constraints conflict, take a Gauss-Newton step towards meeting them."""
        differences, at = self._differences, self.point.at
        lengths = np.linalg.norm(self._slopes[1:], axis=1)
        weights = np.where(lengths > 0, 1 / lengths, 0)  # so that each value is a distance
        n, count = len(at), len(weights)
        # Each constraint gets a slack variable, which costs far more than a step.
        root = np.diag(np.repeat([1, 1e-3], [n, count]))
        normals = np.vstack([self._slopes[1:] * weights[:, None], self._walls])
        normals = np.hstack([normals, -np.eye(len(normals), count)])
        distances = weights * self.point.values[1:]
        room = np.concatenate([-distances, differences.upper - at, at - differences.lower])
        answer = solve_quadratic(root, np.zeros(n + count), normals, room, room < 0)
        goal = 0.98 * np.linalg.norm(distances.clip(0))
        if answer is None or not np.linalg.norm(answer[0][n:]) < goal:
            return False
        for length in (1, 0.3, 0.1, 0.03):
            point = yield from differences.point(at + length * answer[0][:n])
            if point.defined and np.linalg.norm((weights * point.values[1:]).clip(0)) < goal:
                self.point, self._slopes = point, (yield from differences.slopes(point))
                return True
        return False

    def _line_search(self, direction: Array, level: float, slope: float) -> Steps[Point | None]:
        """Shorten the step until it gains; then, if no constraint binds, seek the best length."""

        def trial(length: float) -> Steps[tuple[Point, float, float]]:
            """Return the point, its merit, and the best length if the line were a parabola."""
            point = yield from self._differences.point(self.point.at + length * direction)
            merit = self.merit(point.values)
            bend = merit - level - slope * length
            return point, merit, -slope * length**2 / (2 * bend) if bend > 0 else math.inf

        length = 1.0
        for _ in range(12):
            point, merit, ideal = yield from trial(length)
            if merit < level + 1e-4 * slope * length:
                break
            length = min(max(ideal, length / 10), length / 2)
        else:
            return None
        # These few evaluations are cheap beside a gradient, and BFGS learns faster with them.
        for _ in range(0 if np.count_nonzero(self._multipliers) else 8):
            if abs(ideal / length - 1) < 0.2:
                break
            shorter, length = ideal < length, min(ideal, 4 * length)
            other, other_merit, ideal = yield from trial(length)
            if other_merit >= merit:
                break
            point, merit = other, other_merit
            if shorter:
                break
        return point

    def _try_corner(self, planes: Planes) -> Steps[None]:
        """Go to where the latest gradients meet, if it is lower. Steps from there are shorter."""
        level = float(self.point.values[0])
        planes.add(self.point.at, level, self._slopes[0])
        if (corner := planes.corner()) is None:
            return
        point = yield from self._differences.point(corner[0])
        if (gain := level - self.merit(point.values)) > 0:
            self.gains[-1] += gain
            self.curvature /= max(1 - gain / corner[1], _LEAST_LEFT)
            self._root = inverse_root(self.curvature)
            self.point, self._slopes = point, (yield from self._slopes_at(point))
            planes.add(point.at, level - gain, self._slopes[0])

    def _slopes_at(self, point: Point) -> Steps[Array]:
        rise = max(4 * _ROUNDING * abs(point.values[0]), 1e-8 * self.gains[-1])
        return self._differences.slopes(point, self.curvature, self._root, rise)

    def _move_to(self, point: Point) -> Steps[None]:
        slopes = yield from self._slopes_at(point)
        changes, multipliers = slopes - self._slopes, self._multipliers[: len(self._penalties)]
        change = np.concatenate([[1], multipliers]) @ changes if len(multipliers) else changes[0]
        self._learn(point.at - self.point.at, change, any(multipliers.tolist()))
        self.point, self._slopes = point, slopes

    def _learn(self, step: Array, change: Array, is_bound: bool) -> None:
        """Make the BFGS update from a step and its change of the Lagrangian's gradient."""
        expected = self.curvature @ step
        ratio = (step @ change) / (step @ expected)
        if ratio > 0:
            # BFGS is slow to unlearn too much curvature, so soften the whole model at once.
            softening = ratio if len(self.gains) == 1 else min(max(ratio, 0.5), 1)
            self.curvature *= softening
            expected, ratio = expected * softening, ratio / softening
        least = 0.2 if ratio <= 0 or is_bound else 1e-3
        if ratio < least:  # Powell's damping keeps the curvature positive
            change = expected + (1 - least) / (1 - ratio) * (change - expected)
        self.curvature += change[:, None] * (change / (step @ change))
        self.curvature -= expected[:, None] * (expected / (step @ expected))
