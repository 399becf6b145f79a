"""A global search along each axis, for problems whose variables do not interact.

Each axis alternates between parabolic steps and the STEP rule of S. Swarzberg, G. Seront and
H. Bersini (1994), as in the Brent-STEP method of P. Baudiš and P. Pošík (2015).
"""

import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_INTERACTION = 0.01  # the share of a change in fitness that may be unexplained by single variables
_LEAST_ROUNDS = 12


def search_axes(run: Run, base: Solution, rounds: int) -> Solution | None:
    """Minimize each variable alone and evaluate the combination; None if they interact.

    Two random moves test whether the effects of single variables add up, which usually fails
    after n + 1 evaluations. Each round then costs as much.
    """
    free = np.setdiff1d(np.flatnonzero(run.span), run.choices)
    if not len(free):
        return None
    lower, span, axis = run.lower[free], run.span[free], np.arange(len(free))
    places = [(base.x[free] - lower) / span]
    effects = [np.zeros(len(free))]

    def combined(place: Array) -> Solution:
        x = base.x.copy()
        x[free] = lower + span * place
        return run.evaluate(x)

    def probe(place: Array) -> None:
        x = base.x[None].repeat(len(free), axis=0)
        x[axis, free] = lower + span * place
        places.append(place)
        effects.append(np.array([_level(each) for each in run.evaluate_many(x)]) - base.fitness)

    for _ in range(2):
        probe(run.rng.random(len(free)))
        unexplained = _level(combined(places[-1])) - base.fitness - effects[-1].sum()
        if not abs(unexplained) < _INTERACTION * abs(effects[-1]).sum():
            return None
    probe(np.zeros(len(free)))
    probe(np.ones(len(free)))
    found = base
    for turn in range(rounds):
        order = axis[:, None], np.argsort(places, axis=0).T
        known = np.array(places).T[order], np.array(effects).T[order]
        if turn >= _LEAST_ROUNDS and _one_valley_each(known[1]):
            break
        probe(_next_places(*known, explore=turn % 4 == 3))
        lowest = np.argmin(effects, axis=0)
        if turn == 0 or lowest.max() == len(effects) - 1:
            found = combined(np.array(places)[lowest, axis])
    return found


def _one_valley_each(effects: Array) -> bool:
    """Tell whether no axis falls again after rising, so that a descent can do the rest."""
    changes = np.diff(effects)
    noise = 1e-9 * np.median(abs(effects), axis=1, keepdims=True)
    return not (np.logical_or.accumulate(changes > noise, axis=1) & (changes < -noise)).any()


def _level(solution: Solution) -> float:
    return solution.fitness if solution.feasible else np.inf


def _next_places(places: Array, effects: Array, explore: bool) -> Array:
    """Choose where to look next, given a row of sorted places and their effects per axis."""
    axis = np.arange(len(places))
    lowest = effects.min(axis=1, keepdims=True)
    goal = lowest - 1e-4 * (np.median(effects, axis=1, keepdims=True) - lowest)
    widths = np.diff(places)

    # STEP halves the gap in which the gentlest parabola would reach the goal.
    depths = np.sqrt(effects - goal)
    gap = np.fmin((depths[:, 1:] + depths[:, :-1]) / widths, np.inf).argmin(axis=1)
    middles: Array = places[axis, gap] + widths[axis, gap] / 2
    if explore:
        return middles

    # A dip between two neighbours is followed instead, if its own parabola reaches the goal.
    slopes = np.diff(effects) / widths
    bends = np.diff(slopes) / (widths[:, 1:] + widths[:, :-1])
    offsets = -(slopes[:, :-1] / bends + widths[:, :-1]) / 2
    is_dip = (slopes[:, :-1] < 0) & (slopes[:, 1:] > 0) & np.isfinite(bends)
    bottoms = np.where(is_dip, effects[:, 1:-1] - bends * offsets**2, np.inf)
    dip = axis, bottoms.argmin(axis=1)
    return np.where(bottoms[dip] < goal[:, 0], places[:, 1:-1][dip] + offsets[dip], middles)
