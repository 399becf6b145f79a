"""Levenberg-Marquardt descents from many starts at once, within bounds.

A step of a thousand descents costs one set of NumPy calls. Each descent is a *lane*, and leaves
when it has converged or cannot catch up.

A step that is simply clipped to the bounds tends to stay there: a peak of height 0 has no slope
along its place or its width. So a variable that heads for a bound is held back by a curvature of
|slope| / distance, as in T. F. Coleman and Y. Li's interior method (1996), and goes only part of
the way until the descent is nearly over.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from swarmops.support.arithmetic import Array

_FIRST_DAMPING = 1.0
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1e16
_OWN_SCALE = 1e-4  # the part of a variable's own curvature in its damping
_RIDGE = 1e-14  # the same without damping, so that normal equations can always be solved
_APPROACH = 0.9  # of the way to a bound
_NEARLY_OVER = 1e-3  # a gain, as a share of the cost
_PRESSED = 3  # the bound's curvature over the variable's own, beyond which it goes onto the bound
_FOLLOWING = 30  # times the tolerance, for a lane that is not the lowest
_HOPELESS = 30  # steps at the present pace to reach the goal
_GRACE = 4  # steps before a lane can be hopeless


class Quadratic(NamedTuple):
    """The cost around a point, as ``cost + 2 · slopes · d + d · curvature · d``, for each lane.

    Attributes:
        factor: If given, the triangular factor of the Jacobian with the residuals as its last
            column. Steps from it are accurate for twice as ill-conditioned a problem, in digits.
        sizes: For the caller: anything else with a row for each lane.
    """

    cost: Array
    slopes: Array
    curvature: Array
    sizes: Array
    factor: Array | None = None

    def take(self, lanes: Array) -> Quadratic:
        """Return the part of some lanes."""
        return Quadratic(*(None if part is None else part[lanes] for part in self))  # type: ignore[arg-type]

    def put(self, lanes: Array, other: Quadratic) -> None:
        """Overwrite some lanes."""
        for part, new in zip(self, other, strict=True):
            if part is not None and new is not None:
                part[lanes] = new


Linearize = Callable[[Array, Array, Array | None], Quadratic]
"""Given lanes, their points and the ``sizes`` of their last points, models the cost there."""


@attrs.define(eq=False)
class Descents:
    """Some lanes, each at the best point that it has met. All is up to date after Ctrl-C too.

    Attributes:
        at, lower, upper: The points and their bounds, ``(lanes, n)``.
        width: For each variable, the length of a move that is certainly long.
        last_step: One more step, which was too small to be worth a Jacobian.
        last_gain: That of the latest step that gained.
        has_converged: Whether a lane has ended at a minimum, as far as can be told.
    """

    linearize: Linearize
    at: Array
    lower: Array
    upper: Array
    width: Array
    sizes: Array | None = None
    model: Quadratic = attrs.field(init=False)
    last_step: Array = attrs.field(init=False)
    last_gain: Array = attrs.field(init=False)
    has_converged: Array = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.model = self.linearize(np.arange(len(self.at)), self.at, self.sizes)
        self.last_gain = np.zeros(len(self.at))
        self.last_step, self.has_converged = np.zeros_like(self.at), np.zeros(len(self.at), bool)

    def run(
        self,
        most_steps: Array | int,
        tolerance: Array | float,
        floor: Array | float = 0.0,
        lowest: Callable[[Array], Array] | None = None,
        damping: float = _FIRST_DAMPING,
    ) -> None:
        """Step until every lane has left.

        Args:
            most_steps: For all lanes, or for each.
            tolerance: A lane has converged once a step promises less than this share of its cost.
            floor: Or less than this amount, for all lanes or for each.
            lowest: Given the costs of all lanes, returns the least that is known for the task of
                each. A lane that is above it converges roughly, or leaves if it cannot get there.
        """
        count = len(self.at)
        lanes = np.flatnonzero(self.model.cost < np.inf)
        dampings, rises, gains = np.full(count, damping), np.full(count, 2.0), self.last_gain
        limits, tolerances, floors = (
            np.broadcast_to(each, count) for each in (most_steps, tolerance, floor)
        )
        for number in range(int(limits.max(initial=0)) + 1):
            at, model, damped = self.at[lanes], self.model.take(lanes), dampings[lanes]
            lower, upper = self.lower[lanes], self.upper[lanes]
            is_late = (gains[lanes] < _NEARLY_OVER * model.cost) & (
                number > 0 or damping < _FIRST_DAMPING
            )
            step, promise, is_held = bounded_step(
                model, damped, self.width[lanes], lower - at, upper - at, is_late
            )
            enough = tolerances[lanes] * model.cost
            if lowest is not None:
                gap = model.cost - lowest(self.model.cost)[lanes]
                enough[gap > 0] *= _FOLLOWING
            is_small = abs(promise) <= enough + floors[lanes]
            # A step may be small only because of a damping that no failure has called for.
            is_timid = is_small & is_held & (rises[lanes] == 2) & (damped > _LEAST_DAMPING)
            is_done = (is_small & ~is_timid) | (damped > _MOST_DAMPING)
            goes_on = ~is_done & (number < limits[lanes])
            if lowest is not None and number >= _GRACE:
                goes_on &= gap < _HOPELESS * np.maximum(promise, gains[lanes])
            if not goes_on.all():
                self.has_converged[lanes[is_done]] = True
                self.last_step[lanes[is_done]] = step[is_done]
                (kept,) = goes_on.nonzero()
                lanes, at, step, promise = lanes[kept], at[kept], step[kept], promise[kept]
                lower, upper, is_timid = lower[kept], upper[kept], is_timid[kept]
            if not len(lanes):
                return
            trial_at = moved(at, step, lower, upper)
            trial = self.linearize(lanes, trial_at, self.model.sizes[lanes])
            gain = self.model.cost[lanes] - trial.cost
            has_won = gain > 0
            # The rule of H. B. Nielsen (1999), but quicker to trust a model that proves right.
            relief = np.maximum(1 - (2 * np.fmin(gain / promise, 1) - 1) ** 3, 0.1)
            relief[is_timid] = 1e-3
            changed = dampings[lanes] * np.where(has_won, np.fmin(relief, 2), 2 * rises[lanes])
            dampings[lanes] = np.maximum(changed, _LEAST_DAMPING)
            rises[lanes] = np.where(has_won, 2, 2 * rises[lanes])
            (won,) = has_won.nonzero()
            winners = lanes[won]
            self.model.put(winners, trial if len(won) == len(lanes) else trial.take(won))
            self.at[winners], gains[winners] = trial_at[won], gain[won]


def moved(at: Array, step: Array, lower: Array, upper: Array) -> Array:
    """Return the end of a step. One that was aimed at a bound lands exactly on it."""
    return np.where(step <= lower - at, lower, np.where(step >= upper - at, upper, at + step))


def bounded_step(
    model: Quadratic, damping: Array, width: Array, least: Array, most: Array, is_late: Array
) -> tuple[Array, Array, Array]:
    """Return each lane's step, the gain that it promises, and whether the damping holds it back.

    Args:
        damping: At 1, a move by the ``width`` is taken to cost as much as the lane's whole cost.
        least, most: The steps that lead to the bounds.
        is_late: Marks the lanes that may step onto a bound.
    """
    slopes, own = model.slopes, model.curvature.diagonal(axis1=1, axis2=2)
    damped = damping[:, None] * (model.cost[:, None] / (width * width) + _OWN_SCALE * own)
    target = np.where(slopes > 0, least, most)
    barrier = np.fmin(abs(slopes / target), 1e200)
    extra = damped + barrier + 1e-300
    step = _solved(model, extra, None)
    share = np.where(is_late, 1, _APPROACH)[:, None]
    allowed = np.minimum(np.maximum(step, share * least), share * most)
    allowed = np.where(
        is_late[:, None] & (barrier > _PRESSED * own) & (slopes != 0), target, allowed
    )
    is_cut = allowed != step
    (lanes,) = is_cut.any(axis=1).nonzero()
    if len(lanes):  # the other variables make up for those that were stopped
        stiff = np.where(is_cut[lanes], 1e20 * (own + damped)[lanes] + 1e-300, extra[lanes])
        again = _solved(model.take(lanes), stiff, np.where(is_cut, allowed, 0)[lanes])
        allowed[lanes] = np.minimum(
            np.maximum(again, (share * least)[lanes]), (share * most)[lanes]
        )
    step = np.where(allowed == allowed, allowed, 0)
    if model.factor is None:
        bend = np.einsum("ki,kij,kj->k", step, model.curvature, step)
    else:
        bend = (np.einsum("kij,kj->ki", model.factor[:, :, :-1], step) ** 2).sum(axis=1)
    promise = -2 * np.einsum("ki,ki->k", slopes, step) - bend
    return step, promise, np.einsum("ki,ki,ki->k", step, damped, step) > 0.1 * abs(promise)


def _solved(model: Quadratic, extra: Array, start: Array | None) -> Array:
    """Minimize each model, with an extra curvature for each variable about a start or about 0."""
    count, n = extra.shape
    if model.factor is None:
        matrix, pull = model.curvature.copy(), -model.slopes
        if start is not None:
            pull -= np.einsum("kij,kj->ki", matrix, start)
        diagonal = matrix.reshape(count, n * n)[:, :: n + 1]
        diagonal += extra + _RIDGE * diagonal
    else:
        stacked = np.zeros((count, 2 * n + 1, n + 1))
        stacked[:, : n + 1] = model.factor
        if start is not None:
            stacked[:, : n + 1, n] += np.einsum("kij,kj->ki", model.factor[:, :, :n], start)
        stacked[:, n + 1 + np.arange(n), np.arange(n)] = np.sqrt(extra)
        factor = np.asarray(np.linalg.qr(stacked, "r"))
        matrix, pull = factor[:, :n, :n], -factor[:, :n, n]
    step = solve_each(matrix, pull[..., None])[..., 0]
    return step if start is None else start + step


def solve_each(matrices: Array, targets: Array) -> Array:
    """Solve a stack of linear systems. One that is singular gets NaN, and spoils no other."""
    try:
        return np.linalg.solve(matrices, targets)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(targets.shape, np.nan)
        halves = slice(len(matrices) // 2), slice(len(matrices) // 2, None)
        return np.concatenate([solve_each(matrices[half], targets[half]) for half in halves])
