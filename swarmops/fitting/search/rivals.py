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
    misfit, free = search.misfit, search.misfit.model.parameters.free
    limits = search.local.cost + AS_GOOD * np.where(rises < np.inf, rises, 0) + 1e4 * search.floor
    reach = _APART * errors + 1e-5 * abs(search.at) + 1e-9 * misfit.box.width

    def separate(rows: Array, at: Array, costs: Array) -> Array:
        """Return the places of those points that are as good, and no mere swap of like terms.

        In a swap, and along a flat direction, every determined value occurs again.
        """
        is_apart = (abs(at - search.at[rows]) > reach[rows]).any(axis=1)
        (places,) = (is_apart & (costs <= limits[rows])).nonzero()
        gaps = abs(at[places, None, :] - search.at[rows[places], :, None]).min(axis=2)
        return np.asarray(places[(gaps > reach[rows[places]] / _APART).any(axis=1)])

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
    at[:, free] = descents.at
    places = separate(rows, at, np.where(descents.has_converged, descents.model.cost, np.inf))
    return rows[places], at[places]
