"""Tells whether a search has met a second solution that fits as well as the best."""

import numpy as np

from swarmops.fitting.differences import descents_from
from swarmops.fitting.search.rounds import AS_GOOD, Search
from swarmops.support.arithmetic import Array

_APART = 3  # standard errors, between two solutions
_STEPS, _STEPS_AMONG_MANY = 100, 12
_TOLERANCE = 1e-3  # of the rise of the cost at one standard error


def second_solutions(search: Search, errors: Array, rises: Array) -> tuple[Array, Array]:
    """Return the rows that have a second solution, and its coordinates.

    Args:
        errors: The standard errors of the best coordinates; inf where there is none.
        rises: By how much each row's cost is higher at one standard error.
    """
    misfit, parameters = search.misfit, search.misfit.model.parameters
    limits = search.local.cost + AS_GOOD * np.where(rises < np.inf, rises, 0) + 1e4 * search.floor
    reach = _APART * errors + 1e-12 * abs(search.at)
    reach[:, parameters.free] += 1e-5 * search.local.sizes
    is_share = (parameters.lower == 0) & (parameters.upper == 1)

    def separate(rows: Array, at: Array, costs: Array) -> Array:
        """Return the places of those points that are as good, and no mere swap of like terms."""
        moved = (abs(at - search.at[rows]) > reach[rows]).sum(axis=1)
        (places,) = ((moved > 0) & (costs <= limits[rows])).nonzero()
        best, other = parameters.values(search.at[rows[places]]), parameters.values(at[places])
        slack = reach[rows[places]] * parameters.slopes(best) / _APART
        is_swap = (moved[places] > 1) & _are_rearranged(best, other, slack)
        if is_share.any():  # terms with the weights f and 1 − f
            turned = np.where(is_share, 1 - other, other)
            is_swap |= (moved[places] > 2) & _are_rearranged(best, turned, slack)
        return np.asarray(places[~is_swap])

    if not search.rivals:
        return np.empty(0, np.intp), search.at[:0]
    rows, at, costs = map(np.concatenate, zip(*search.rivals, strict=True))
    places = separate(rows, at, costs)
    places = places[np.argsort(costs[places], kind="stable")]
    rows, firsts = np.unique(rows[places], return_index=True)
    at = at[places[firsts]].clip(misfit.box.lower[rows], misfit.box.upper[rows])
    if not len(rows):
        return rows, at
    # It may only have stalled in a long valley, on its way to the best.
    is_lone = len(search.at) == 1
    descents = descents_from(misfit, rows, at, search.local.sizes[rows], is_careful=is_lone)
    tolerance = _TOLERANCE / search.freedom[rows]
    descents.run(
        _STEPS if is_lone else _STEPS_AMONG_MANY, tolerance, search.floor[rows], damping=1e-10
    )
    at[:, parameters.free] = descents.at
    places = separate(rows, at, np.where(descents.has_converged, descents.model.cost, np.inf))
    return rows[places], at[places]


def _are_rearranged(best: Array, other: Array, slack: Array) -> Array:
    """Mark the rows in which every determined value occurs again, and no new one does."""
    is_near: Array = abs(other[:, None, :] - best[:, :, None]) <= slack[:, :, None]
    return np.asarray(np.all(is_near.any(axis=2) & is_near.any(axis=1), axis=1))
