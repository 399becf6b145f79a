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
from swarmops.stages.groups import find_groups, search_groups
from swarmops.support.arithmetic import Array

_INTERACTION = 0.01  # the share of a change in fitness that may be unexplained by single variables
_LEAST_ROUNDS = 12
_MOST_ROUNDS = 200
_ELSEWHERE = 0.02  # a move of this share of a range leads to another valley
_CALM_ROUNDS = 36  # without such a move, before a descent


@attrs.frozen
class Axes(Stage):
    """Searches each axis from end to end, once, if the variables prove not to interact.

    If they interact only within small groups, and there is no noise and no constraint, it searches
    one group at a time by differential evolution.

    It has a head start, so its share mostly turns it on or off.
    """

    behaviour = Behaviour(waits=True, pays_late=True, noise="misled")

    def search(self, attempt: Attempt) -> Steps[None]:
        base = attempt.best or best_of((yield attempt.random_positions(2)))
        probes = _Probes(attempt, base)
        if (yield from probes.add_up()) and (yield from probes.add_up()):
            yield from _search_axes(attempt, probes)
        if not (attempt.noisy or attempt.constrained):
            groups = yield from find_groups(base, *probes.first())
            yield from search_groups(attempt, groups, base)

    def wants(self, attempt: Attempt) -> bool:
        has_axes = bool(np.delete(attempt.span, attempt.choices).any())
        return not attempt.number and attempt.dimensionality <= MOST_FOR_MATRICES and has_axes

    def head_start(self, dimensionality: int, integers: int) -> float:
        return _MOST_ROUNDS * (dimensionality + 1)


class _Probes:
    """Moves of one variable at a time, away from a base.

    Attributes:
        free: The indices of the variables that are moved: no choices, and none that is fixed.
        places, effects: For the base and each probe, a share of the range of each of those
            variables, and the change in fitness when that variable alone is moved there.
    """

    def __init__(self, attempt: Attempt, base: Solution) -> None:
        self.base, self._rng = base, attempt.rng
        self.free = free = np.setdiff1d(np.flatnonzero(attempt.span), attempt.choices)
        self._lower, self._span = attempt.lower[free], attempt.span[free]
        self._is_integer = np.isin(free, attempt.integers)
        self._levels: dict[tuple[int, float], float] = {}
        self.places = [(base.x[free] - self._lower) / self._span]
        self.effects = [np.zeros(len(free))]

    def combined(self, place: Array) -> Array:
        """Return the position in which all those variables are moved."""
        x = self.base.x.copy()
        x[self.free] = self._lower + self._span * place
        return x

    def probe(self, place: Array) -> Steps[None]:
        """Move each variable to its share of its range."""
        is_integer, levels = self._is_integer, self._levels
        values = self._lower + self._span * place
        x = self.base.x[None].repeat(len(values), axis=0)
        x[np.arange(len(values)), self.free] = values
        self.places.append(place)
        # An integer soon has no value left that is new.
        keys = list(enumerate(np.where(is_integer, values.round(), values).tolist()))
        if new := [row for row, key in enumerate(keys) if not (is_integer[row] and key in levels)]:
            levels.update(
                zip([keys[row] for row in new], map(level_of, (yield x[new])), strict=True)
            )
        self.effects.append(np.array([levels[key] for key in keys]) - self.base.fitness)

    def add_up(self) -> Steps[bool]:
        """Probe at random, and tell whether moving all variables has the sum of the effects."""
        yield from self.probe(self._rng.random(len(self.free)))
        effect = level_of((yield self.combined(self.places[-1]))) - self.base.fitness
        return bool(
            abs(effect - self.effects[-1].sum()) < _INTERACTION * abs(self.effects[-1]).sum()
        )

    def first(self) -> tuple[Array, Array]:
        """Return the values of the first probe and their effects, for all variables."""
        effects = np.zeros(len(self.base.x))
        effects[self.free] = self.effects[1]
        return self.combined(self.places[1]), effects


def _search_axes(attempt: Attempt, probes: _Probes) -> Steps[None]:
    """Minimize each variable alone, and descend from the combination."""
    places, effects, axis = probes.places, probes.effects, np.arange(len(probes.free))
    yield from probes.probe(np.zeros(len(axis)))
    yield from probes.probe(np.ones(len(axis)))
    found, valleys, due = probes.base, places[0], _LEAST_ROUNDS
    for turn in range(_MOST_ROUNDS):
        order = axis[:, None], np.argsort(places, axis=0).T
        known = np.array(places).T[order], np.array(effects).T[order]
        if turn >= _LEAST_ROUNDS and _one_valley_each(known[1]):
            break
        yield from probes.probe(_next_places(*known, turn))
        lowest = np.argmin(effects, axis=0)
        if turn == 0 or lowest.max() == len(effects) - 1:
            place = np.array(places)[lowest, axis]
            found = yield probes.combined(place)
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
