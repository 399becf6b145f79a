"""Groups of variables whose effects on the fitness add up, so that each can be searched alone.

The test for interactions is that of differential grouping (M. N. Omidvar): two sets of variables
interact if moving both has another effect than the sum of moving each.
"""

import math

import numpy as np

from swarmops.descent.context import Steps
from swarmops.model.ranking import level_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.agents import Agents
from swarmops.support.arithmetic import Array

_Group = tuple[int, ...]

_ROUNDING = 1e-13  # the fraction of the compared values that is no sign of an interaction
_MOST_VARIABLES, _MOST_SHARE = 16, 0.75  # in a group that is searched
_EFFORTS = (30, 150, 300, 300, 600)  # the length of each round's run, for one variable
_POWER = 1.5  # of a group's size, by which its runs are longer
_SAME = 1e-9  # the fraction of the fitness within which a run has found the best point again
_REPEATS = 3  # such runs in a row, after which a group counts as solved
_PATIENCE = 10  # generations without a gain
_AGENTS, _LEAST_AGENTS = 0.85, 8  # times the square root of a run's length, and in all


def find_groups(base: Solution, moved: Array, effects: Array) -> Steps[list[_Group]]:
    """Return the groups of those variables that have an effect; none if the fitness is not finite.

    Each variable is first tested against all before it. If those are one group, that is enough.

    Args:
        moved: Another value for each variable.
        effects: The change in fitness when one variable of ``base`` is given that value.
    """
    (active,) = effects.nonzero()
    if len(active) < 3 or not np.isfinite(effects).all():
        return []
    rows = np.where(np.arange(len(moved)) <= active[1:, None], moved, base.x)
    totals = [effects[active[0]], *(level_of(each) - base.fitness for each in (yield rows))]
    rounding = _ROUNDING * (abs(base.fitness) + abs(effects).sum() + np.abs(totals).max())
    if not np.isfinite(rounding):
        return []
    known: dict[_Group, float] = {}  # the effect of moving each group

    def partners(index: int, groups: list[_Group]) -> Steps[list[_Group]]:
        """Return those that a variable interacts with, given that there is one."""
        if len(groups) < 2:
            return groups
        found = []
        for half in groups[: len(groups) // 2], groups[len(groups) // 2 :]:
            x = _with(base.x, sum(half, (index,)), moved)
            effect = level_of((yield x)) - base.fitness - effects[index]
            if abs(effect - sum(map(known.__getitem__, half))) > rounding:
                found += yield from partners(index, half)
        return found

    for index, total in zip(active.tolist(), totals, strict=True):
        interacts = abs(total - sum(known.values()) - effects[index]) > rounding
        joined = (yield from partners(index, list(known))) if interacts else []
        for group in joined:
            del known[group]
        known[sum(joined, (index,))] = total - sum(known.values())
    return list(known)


def search_groups(attempt: Attempt, groups: list[_Group], best: Solution) -> Steps[None]:
    """Search the small groups in turn, in rounds of longer and longer runs."""
    most = min(_MOST_VARIABLES, _MOST_SHARE * sum(map(len, groups)))
    repeats = {group: 0 for group in sorted(groups, key=len) if len(group) <= most}
    if all(len(group) == 1 for group in repeats):  # the search along the axes does those
        return
    for effort in _EFFORTS:
        for group in [each for each in repeats if repeats[each] < _REPEATS]:
            base = attempt.best or best
            found = yield from _evolved(attempt, base, group, effort * len(group) ** _POWER)
            if math.isclose(found.fitness, base.fitness, rel_tol=_SAME, abs_tol=_SAME**2):
                repeats[group] += 1
            elif found.better_than(base):
                repeats[group] = 0
                if (best := attempt.best or found).better_than(found):  # from another stage
                    yield _with(best.x, group, found.x)


def _evolved(attempt: Attempt, base: Solution, group: _Group, length: float) -> Steps[Solution]:
    """Make a run of differential evolution and a descent, in which only a group moves."""
    size, begun = max(round(_AGENTS * math.sqrt(length)), _LEAST_AGENTS), attempt.spent
    x = np.array([_with(base.x, group, each) for each in attempt.random_positions(size)])
    agents = Agents(attempt, x, (yield x), np.array(group))
    yield from agents.evolve(lambda: (attempt.spent - begun) / length, _PATIENCE)
    return (yield from attempt.polish(agents.best, base, variables=group))


def _with(x: Array, group: _Group, other: Array) -> Array:
    """Return a position in which a group has the values of another position."""
    mixed = x.copy()
    mixed[list(group)] = other[list(group)]
    return mixed
