"""Makes points without a fitness rank after those with one, by scaling up their violation.

A forbidden point is known only by the constraints that forbid it, and a failed simulation gives no
constraints at all. By their measured violation alone, both would beat every point that was fully
measured and is infeasible, and would draw the search towards them. So violations fall into three
bands: measured, failed and forbidden. The factors are powers of two, which lose no digits.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.model.solution import Solutions
from swarmops.support.arithmetic import Array

FAILED = 2.0**300
_FORBIDDEN = 2.0**710
_LEAST = 2.0**-100


def forbidden(violation: Array) -> Array:
    """Return the violation by which points rank, given that of their kept constraints."""
    scaled: Array = np.clip(violation, _LEAST, FAILED) * _FORBIDDEN
    return scaled


def capped(violation: Array) -> Array:
    """Return measured violations, with +inf for one so large that it would reach the next band."""
    return np.where(violation < FAILED, violation, np.inf)


def with_failures(fitness: Array, violation: Array) -> Array:
    """Return violations in which the measured points that have no fitness rank as failed."""
    failed = (fitness == np.inf) & (violation < FAILED)
    return np.where(failed, (1 + violation) * FAILED, violation)


def as_measured(violation: Any) -> Any:
    """Undo the scaling, for a result or a history."""
    if not np.any(violation >= FAILED):
        return violation
    with np.errstate(all="ignore"):
        is_forbidden = violation >= _LEAST * _FORBIDDEN
        unscaled = np.where(is_forbidden, violation / _FORBIDDEN, violation / FAILED - 1)
        return np.where(violation < FAILED, violation, unscaled)[()]


def add_violations(holder: Any, array: Callable[[Any], Array], level: float = FAILED) -> None:
    """Give a violation to all ``Solutions`` in a tree of attrs objects and lists that have none.

    An ``Outcome`` reveals that a problem has constraints only at the first simulation that
    succeeds. All earlier points have failed.
    """
    if isinstance(holder, Solutions):
        if holder.violation is None:
            holder.violation = array(np.full(holder.fitness.shape, level))
        return
    parts: Any = holder if isinstance(holder, list | tuple) else ()
    if isinstance(holder, dict):
        parts = holder.values()
    elif attrs.has(type(holder)):
        parts = attrs.astuple(holder, recurse=False)
    for part in parts:
        add_violations(part, array, level)
