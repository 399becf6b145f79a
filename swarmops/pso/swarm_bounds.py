"""Bounds checks for arrays of particles, and how one outside the bounds is evaluated."""

from __future__ import annotations

import operator

import attrs
import numpy as np

from swarmops import maths
from swarmops.engine.batch import Batch, Proposal
from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class SwarmBounds:
    """The bounds in the working precision, in a shape that broadcasts against positions."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, batch: Batch, particles: int) -> SwarmBounds:
        """Repeat the bounds for each particle of a move, which spares NumPy a loop per row."""
        copies = (batch.runs, particles, 1)
        return cls(np.tile(batch.lower, copies), np.tile(batch.upper, copies))

    def within(self, x: Array) -> Array:
        """Mark the coordinates that are within the bounds or on them. NaN is not."""
        within: Array = (x >= self.lower) & (x <= self.upper)
        return within

    def holds(self, x: Array) -> bool:
        """Tell whether every coordinate is within the bounds."""
        if x.dtype == object and x.shape == self.lower.shape:  # lists avoid temporary arrays
            lower, values, upper = (each.ravel().tolist() for each in (self.lower, x, self.upper))
            return all(map(operator.le, lower, values)) and all(map(operator.le, values, upper))
        return bool(np.count_nonzero(self.within(x)) == x.size)

    def wrap(self, x: Array) -> Array:
        """Shift each coordinate that is outside by whole spans, until it is inside."""
        within = self.within(x)
        if within.all():
            return x
        span = self.upper - self.lower
        periods = maths.floor(quotient(x - self.lower, span))
        return np.where(within, x, np.where(span > 0, x - span * periods, self.lower))


def quotient(numerator: Array, denominator: Array) -> Array:
    """Divide, with 0 where the denominator is 0."""
    result: Array = numerator / np.where(denominator == 0, np.inf, denominator)
    return result


BEHAVIORS = ("infinity", "normal", "periodic")


def proposal_at(
    x: Array, outside: str, box: SwarmBounds, batch: Batch
) -> tuple[Proposal, Array | None]:
    """Return what to evaluate for particles at ``x``, and which are inside; None if all are."""
    if box.holds(x):
        return Proposal(x, repair=batch.repairs), None
    inside = np.asarray(box.within(x).all(axis=2))
    if outside == "infinity":
        return Proposal(x, wanted=inside), inside
    finite = maths.isfinite(x).all(axis=2)
    if outside == "periodic":
        return Proposal(box.wrap(x), wanted=finite), inside
    if batch.repairs:
        repaired = batch.repair(x)
        x = np.where(inside[..., None], repaired, x)
        integers = batch.integers
        x[..., integers] = batch.arithmetic.round(x[..., integers])
    return Proposal(x, wanted=finite, repair=False), inside
