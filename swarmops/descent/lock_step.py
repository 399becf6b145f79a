"""Levenberg-Marquardt descents from many starts at once, within bounds.

A step of a thousand descents costs one set of NumPy calls. Each descent is a *lane*, and leaves
when it has converged or cannot catch up.

A step that is simply clipped to the bounds tends to stay there: a peak of height 0 has no slope
along its place or its width. So a variable that heads for a bound is held back by a curvature of
|slope| / distance, as in T. F. Coleman and Y. Li's interior method (1996), and goes only part of
the way until the descent is nearly over.

A step along a curved valley fails by ending on its side. The Jacobian there is known already, so
the next trial goes from that point back down into the valley, if that promises a gain.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from swarmops.support.arithmetic import Array

_FIRST_DAMPING = 1.0
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1e16
_RISE = 4.0  # of the damping after a failed step, and twice that after the next
_OWN_SCALE = 1e-4  # the part of a variable's own curvature in its damping
_RIDGE = 1e-14  # the same without damping, so that normal equations can always be solved
_FELT = 0.4  # the least part of the damping in a step's promise, after a step has failed
_UNFELT = 0.1  # the most, for a small promise to mean convergence
_APPROACH = 0.7  # of the way to a bound
_NEARLY_OVER = 1e-3  # a gain, as a share of the cost
_PRESSED = 3  # the bound's curvature over the variable's own, beyond which it goes onto the bound
_WORTH_CORRECTING = 0.3  # of a failed step's promise must be in reach of its correction
_FOLLOWING = 30  # times the tolerance, for a lane that is not the lowest
_HOPELESS = 12  # steps at the present pace to reach the lowest
_GRACE = 3  # steps before a lane can be hopeless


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

    def take(self, lanes: Array, axis: int = 0) -> Quadratic:
        """Return the part of some lanes."""
        return Quadratic(*(None if part is None else part.take(lanes, axis) for part in self))  # type: ignore[arg-type]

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
        count, lanes = len(self.at), np.flatnonzero(self.model.cost < np.inf)
        settings = [np.broadcast_to(each, count)[lanes] for each in (most_steps, tolerance, floor)]
        live = _Live.of(self, lanes, settings, damping)
        for number in itertools.count():
            model, gains = live.model, self.last_gain[live.lanes]
            is_under_way = number > 0 or damping < _FIRST_DAMPING
            may_land = (gains < _NEARLY_OVER * model.cost) & is_under_way
            step, promise, felt = live.step(model, live.at, live.damping, may_land)
            enough = live.tolerance * model.cost
            if lowest is not None:
                gap = model.cost - lowest(self.model.cost)[live.lanes]
                enough[gap > 0] *= _FOLLOWING
            is_small = abs(promise) <= enough + live.floor
            # A step may be small only because of a damping that no failure has called for.
            is_timid = is_small & (felt > _UNFELT) & (live.rise == _RISE)
            is_timid &= live.damping > _LEAST_DAMPING
            is_done = (is_small & ~is_timid) | (live.damping > _MOST_DAMPING)
            goes_on = ~is_done & (number < live.most_steps)
            if lowest is not None and number >= _GRACE:
                goes_on &= gap < _HOPELESS * np.maximum(promise, gains)
            if not goes_on.all():
                done, (kept,) = live.lanes[is_done], goes_on.nonzero()
                self.has_converged[done], self.last_step[done] = True, step[is_done]
                live, step, promise = live.take(kept), step.take(kept, 0), promise[kept]
                felt, is_timid = felt[kept], is_timid[kept]
            if not len(live.lanes):
                return
            self._try(live, step, promise, felt, is_timid)

    def _try(self, live: _Live, step: Array, promise: Array, felt: Array, is_timid: Array) -> None:
        """Evaluate each lane's step or its correction, move if it gains, and adapt the damping."""
        is_correction = ~np.isnan(live.correction)
        at = np.where(is_correction, live.correction, moved(live.at, step, live.lower, live.upper))
        trial = self.linearize(live.lanes, at, live.model.sizes)
        gain = live.model.cost - trial.cost
        has_won = gain > 0
        # After H. B. Nielsen (1999), but quicker to trust a model that proves right.
        factor = np.maximum(1 - (2 * np.fmin(gain / promise, 1) - 1) ** 3, 0.1)
        factor[is_timid] = 1e-3
        live.correction[:] = np.nan
        if has_won.all():
            live.at, live.model, live.rise[:] = at, trial, _RISE
            won = np.arange(len(at))
        else:
            factor = np.where(has_won, factor, np.fmax(live.rise, np.fmin(_FELT / felt, 1e6)))
            live.rise = np.where(has_won, _RISE, 2 * live.rise)
            (lost,) = (~has_won & ~is_correction.any(axis=1) & (trial.cost < np.inf)).nonzero()
            if len(lost):
                failed, there = live.take(lost), trial.take(lost)
                damping = failed.damping * factor[lost] * 3 * failed.model.cost / there.cost
                back, hope, _ = failed.step(there, at[lost], damping, np.zeros(len(lost), bool))
                is_worth = hope + gain[lost] > _WORTH_CORRECTING * promise[lost]
                ends, lost = moved(at[lost], back, failed.lower, failed.upper), lost[is_worth]
                live.correction[lost], factor[lost] = ends[is_worth], 1
                live.rise[lost] = failed.rise[is_worth] / 2
            (won,) = has_won.nonzero()
            at, trial = at[won], trial.take(won)
            live.at[won] = at
            live.model.put(won, trial)
        live.damping = np.maximum(live.damping * factor, _LEAST_DAMPING)
        winners = live.lanes[won]
        self.model.put(winners, trial)
        self.at[winners], self.last_gain[winners] = at, gain[won]


@attrs.define(eq=False)
class _Live:
    """The lanes that still step, by their numbers, with copies of all that they need.

    Attributes:
        stiffness: The inverse square of the width.
        damping: At 1, a move by the width is taken to cost as much as the lane's whole cost.
        rise: What the damping is multiplied by at least, if the next step fails.
        correction: The point to try in place of the next step; NaN for none.
    """

    lanes: Array
    at: Array
    lower: Array
    upper: Array
    stiffness: Array
    model: Quadratic
    most_steps: Array
    tolerance: Array
    floor: Array
    damping: Array
    rise: Array
    correction: Array

    @classmethod
    def of(cls, whole: Descents, lanes: Array, settings: list[Array], damping: float) -> _Live:
        """Return some lanes, given their ``most_steps``, ``tolerance`` and ``floor``."""
        at, (steps, tolerance, floor) = whole.at[lanes], settings
        limits = whole.lower[lanes], whole.upper[lanes], whole.width[lanes] ** -2.0
        state = np.full(len(lanes), damping), np.full(len(lanes), _RISE), np.full_like(at, np.nan)
        return cls(lanes, at, *limits, whole.model.take(lanes), steps, tolerance, floor, *state)

    def take(self, places: Array) -> _Live:
        return _Live(*(getattr(self, name).take(places, 0) for name in _LIVE_FIELDS))

    def step(
        self, model: Quadratic, at: Array, damping: Array, may_land: Array
    ) -> tuple[Array, Array, Array]:
        """Return each lane's step from a point, its promised gain, and the damping's part in that.

        Args:
            may_land: Marks the lanes that may step onto a bound.
        """
        slopes, own = model.slopes, model.curvature.diagonal(axis1=1, axis2=2)
        damped = damping[:, None] * (model.cost[:, None] * self.stiffness + _OWN_SCALE * own)
        share = np.where(may_land, 1, _APPROACH)[:, None]
        least, most = self.lower - at, self.upper - at
        target = np.where(slopes > 0, least, most)
        barrier = np.fmin(abs(slopes / target), 1e200)
        extra, least, most = damped + barrier + 1e-300, share * least, share * most
        free = _solved(model, extra, None)
        step = np.minimum(np.maximum(free, least), most)
        if may_land.any():
            step = np.where(
                may_land[:, None] & (barrier > _PRESSED * own) & (slopes != 0), target, step
            )
        if (is_cut := step != free).any():  # the others make up for variables that were stopped
            (lanes,) = is_cut.any(axis=1).nonzero()
            stiff = np.where(is_cut, 1e20 * (own + damped) + 1e-300, extra)[lanes]
            again = _solved(model.take(lanes), stiff, np.where(is_cut, step, 0)[lanes])
            again = np.minimum(np.maximum(again, least[lanes]), most[lanes])
            step[lanes] = np.where(np.isnan(again), 0, again)
        if model.factor is None:
            bend = np.einsum("ki,ki->k", np.einsum("kij,kj->ki", model.curvature, step), step)
        else:
            bend = (np.einsum("kij,kj->ki", model.factor[:, :, :-1], step) ** 2).sum(axis=1)
        promise = -2 * np.einsum("ki,ki->k", slopes, step) - bend
        return step, promise, np.einsum("ki,ki->k", step * damped, step) / abs(promise)


_LIVE_FIELDS = tuple(attrs.fields_dict(_Live))


def moved(at: Array, step: Array, lower: Array, upper: Array) -> Array:
    """Return the end of a step. One that was aimed at a bound lands exactly on it."""
    return np.where(step <= lower - at, lower, np.where(step >= upper - at, upper, at + step))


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
