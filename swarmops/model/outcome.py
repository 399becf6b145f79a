"""``Outcome``: everything that one simulation yields."""

from typing import Any

import attrs

from swarmops.support.checks import InputError


@attrs.frozen(eq=False)
class Outcome:
    """What a fitness function returns when one call yields more than the fitness.

    >>> from swarmops import minimize
    >>> def simulate(x):
    ...     return Outcome(x[0] + x[1], constraints=[4 - x[0] * x[1]])
    >>> minimize(simulate, [(0, 9), (0, 9)], seed=1).x.round(3).tolist()
    [2.0, 2.0]

    Each part must have the same length at every point. Where the simulation fails, the function
    may return a plain NaN instead. From a vectorized function, each part has one row per point.

    Attributes:
        fitness: The value to minimize; by default the sum of the squared residuals.
        constraints: Values that are ≤ 0 when met. A dict names them, and likewise the next.
        equalities: Values that are within the problem's ``equality_tolerance`` of 0 when met.
        residuals: The errors of a fit. Without a ``fitness``, ``Auto`` descends by them.

    Raises:
        InputError: Neither ``fitness`` nor ``residuals`` is given.
    """

    fitness: Any = None
    constraints: Any = attrs.field(default=None, kw_only=True)
    equalities: Any = attrs.field(default=None, kw_only=True)
    residuals: Any = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.fitness is None and self.residuals is None:
            raise InputError("an Outcome needs a fitness or residuals, got neither")


class SumOfSquares(Outcome):
    """An outcome whose fitness is the sum of its squared residuals, in an order of its own."""
