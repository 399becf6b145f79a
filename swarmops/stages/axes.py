"""A global search along each axis, for problems whose variables do not interact.

Each axis alternates between parabolic steps and the STEP rule of S. Swarzberg, G. Seront and
H. Bersini (1994), as in the Brent-STEP method of P. Baudiš and P. Pošík (2015).
"""

import attrs
import numpy as np

from swarmops.descent.context import MOST_FOR_MATRICES, Steps
from swarmops.model.ranking import best_of, level_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage
from swarmops.support.arithmetic import Array

_INTERACTION = 0.01  # the share of a change in fitness that may be unexplained by single variables
_LEAST_ROUNDS = 12
_MOST_ROUNDS = 200
_ELSEWHERE = 0.02  # a move of this share of a range leads to another valley
_CALM_ROUNDS = 36  # without such a move, before a descent


@attrs.frozen
class Axes(Stage):
    """Searches each axis from end to end, once, if the variables prove not to interact.

    It has a head start, so its share only turns it on or off.
    """

    behaviour = Behaviour(waits=True, noise="misled")

    def search(self, attempt: Attempt) -> Steps[None]:
        base = attempt.best or best_of((yield attempt.random_positions(2)))
        yield from _search_axes(attempt, base)

    def wants(self, attempt: Attempt) -> bool:
        has_axes = bool(np.delete(attempt.span, attempt.choices).any())
        return not attempt.number and attempt.dimensionality <= MOST_FOR_MATRICES and has_axes

    def head_start(self, dimensionality: int, integers: int) -> float:
        return _MOST_ROUNDS * (dimensionality + 1)


def _search_axes(attempt: Attempt, base: Solution) -> Steps[None]:
    """Minimize each variable alone, and descend from the combination, unless they interact.

    Two random moves test whether the effects of single variables add up, which usually fails
    after n + 1 evaluations. Each round then costs as much.
    """
    free = np.setdiff1d(np.flatnonzero(attempt.span), attempt.choices)
    lower, span, axis = attempt.lower[free], attempt.span[free], np.arange(len(free))
    places = [(base.x[free] - lower) / span]
    effects = [np.zeros(len(free))]
    is_integer, levels = np.isin(free, attempt.integers), dict[tuple[int, float], float]()

    def combined(place: Array) -> Array:
        x = base.x.copy()
        x[free] = lower + span * place
        return x

    def probe(place: Array) -> Steps[None]:
        x = base.x[None].repeat(len(free), axis=0)
        x[axis, free] = lower + span * place
        places.append(place)
        # An integer soon has no value left that is new.
        values = np.where(is_integer, x[axis, free].round(), x[axis, free])
        keys = list(enumerate(values.tolist()))
        if new := [row for row, key in enumerate(keys) if not (is_integer[row] and key in levels)]:
            levels.update(
                zip([keys[row] for row in new], map(level_of, (yield x[new])), strict=True)
            )
        effects.append(np.array([levels[key] for key in keys]) - base.fitness)

    for _ in range(2):
        yield from probe(attempt.rng.random(len(free)))
        unexplained = level_of((yield combined(places[-1]))) - base.fitness - effects[-1].sum()
        if not abs(unexplained) < _INTERACTION * abs(effects[-1]).sum():
            return
    yield from probe(np.zeros(len(free)))
    yield from probe(np.ones(len(free)))
    found, valleys, due = base, places[0], _LEAST_ROUNDS
    for turn in range(_MOST_ROUNDS):
        order = axis[:, None], np.argsort(places, axis=0).T
        known = np.array(places).T[order], np.array(effects).T[order]
        if turn >= _LEAST_ROUNDS and _one_valley_each(known[1]):
            break
        yield from probe(_next_places(*known, turn))
        lowest = np.argmin(effects, axis=0)
        if turn == 0 or lowest.max() == len(effects) - 1:
            place = np.array(places)[lowest, axis]
            found = yield combined(place)
            if abs(place - valleys).max() > _ELSEWHERE:
                valleys, due = place, max(turn + _CALM_ROUNDS, _LEAST_ROUNDS)
        if turn == due:  # the run may end before this search does
            yield from attempt.polish(found)
    if turn <= due:
        yield from attempt.polish(found)


def _one_valley_each(effects: Array) -> bool:
    """Tell whether no axis falls again after rising, so that a descent can do the rest."""
    changes = np.diff(effects)
    noise = 1e-9 * np.median(abs(effects), axis=1, keepdims=True)
    return not (np.logical_or.accumulate(changes > noise, axis=1) & (changes < -noise)).any()


def _next_places(places: Array, effects: Array, turn: int) -> Array:
    """Choose where to look next, given a row of sorted places and their effects per axis."""
    axis = np.arange(len(places))
    lowest = effects.min(axis=1, keepdims=True)
    goal = lowest - 1e-4 * (np.median(effects, axis=1, keepdims=True) - lowest)
    widths = np.diff(places)

    # STEP halves the gap in which the gentlest parabola would reach the goal.
    depths = np.sqrt(effects - goal)
    gap = np.fmin((depths[:, 1:] + depths[:, :-1]) / widths, np.inf).argmin(axis=1)
    middles: Array = places[axis, gap] + widths[axis, gap] / 2
    if turn % 4 == 3:
        return middles

    # A dip between two neighbours is followed instead, if its own parabola reaches the goal.
    slopes = np.diff(effects) / widths
    bends = np.diff(slopes) / (widths[:, 1:] + widths[:, :-1])
    offsets = -(slopes[:, :-1] / bends + widths[:, :-1]) / 2
    is_dip = (slopes[:, :-1] < 0) & (slopes[:, 1:] > 0) & np.isfinite(bends)
    bottoms = np.where(is_dip, effects[:, 1:-1] - bends * offsets**2, np.inf)
    dip = axis, bottoms.argmin(axis=1)
    if turn % 4 == 1 and turn > _LEAST_ROUNDS:  # the run may end soon, so refine the lowest dip too
        goal = lowest - 1e-14 * abs(effects).max(axis=1, keepdims=True)
    return np.where(bottoms[dip] < goal[:, 0], places[:, 1:-1][dip] + offsets[dip], middles)
