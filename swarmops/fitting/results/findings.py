"""All that a search has found about each data set, as arrays with a row for each."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from swarmops.fitting.results import uncertainty
from swarmops.fitting.results.uncertainty import Spread
from swarmops.fitting.search import rivals
from swarmops.fitting.search.rounds import Search
from swarmops.support.arithmetic import Array

_CLEAR_PATTERN = 5  # standard deviations, so that noise never passes for one
_BOUNDLESS = 100  # times the range: a standard error that stands for an infinite one
_CORRELATED = 0.9999


class Status:
    """How a fit ended. From ``TOO_FEW`` on, one among many has no values."""

    SETTLED, UNSETTLED, CUT_SHORT, TOO_FEW, NOWHERE_VALID, FAILED, NOT_REACHED = range(7)


class Mark:
    """The bits that say what is wrong with one value."""

    AT_LOWER, AT_UPPER, IDLE, TIED, LOOSE, CORRELATED = (1 << bit for bit in range(6))


class Sign:
    """The bits that say what is wrong with a fit's residuals."""

    PATTERN, MOSTLY_OUTLIERS = (1 << bit for bit in range(2))


@attrs.define(eq=False)
class Findings:
    """The names of the fields are those in a file.

    Attributes:
        x, covariance: In the units of the parameters.
        rise: How much higher the cost is at one standard error.
        freedom, left_out: The degrees of freedom, and the points that were left out.
        status, signs, marks: A ``Status`` and ``Sign`` bits for each fit, and ``Mark`` bits for
            each value.
        second: A separate solution that fits as well; NaN if none was found.
        faults: By row, why a fit has failed.
    """

    x: Array
    covariance: Array
    fitness: Array
    rise: Array
    freedom: Array
    left_out: Array
    evaluations: Array
    status: Array
    signs: Array
    marks: Array
    second: Array
    faults: dict[int, str]

    @classmethod
    def blank(cls, count: int, n: int) -> Findings:
        """Return those of data sets that have not been reached."""
        return cls(
            np.full((count, n), np.nan),
            np.full((count, n, n), np.nan),
            np.full(count, np.nan),
            np.full(count, np.nan),
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.full(count, Status.NOT_REACHED, np.uint8),
            np.zeros(count, np.uint8),
            np.zeros((count, n), np.uint8),
            np.full((count, n), np.nan),
            {},
        )

    @property
    def arrays(self) -> dict[str, Array]:
        """The fields but for ``faults``, by name."""
        return attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "faults")

    @property
    def has_remarks(self) -> Array:
        """Marks the fits on which there is anything to say."""
        is_marked = self.marks.any(axis=1) | (self.signs > 0) | ~np.isnan(self.second[:, 0])
        return np.asarray(is_marked | (self.status > 0) | (self.left_out > 0) | (self.freedom == 0))

    def put(self, rows: Array, other: Findings) -> None:
        """Overwrite some rows."""
        for name, values in other.arrays.items():
            getattr(self, name)[rows] = values
        self.faults |= {int(rows[place]): text for place, text in other.faults.items()}

    def equals(self, other: Findings) -> bool:
        """Tell whether all is the same, with NaN equal to itself."""
        pairs = zip(self.arrays.values(), other.arrays.values(), strict=True)
        return (
            all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)
            and self.faults == other.faults
        )

    def one(self, row: int) -> Findings:
        """Return a copy of one row."""
        arrays: dict[str, Any] = {name: each[[row]] for name, each in self.arrays.items()}
        return Findings(**arrays, faults={0: self.faults[row]} if row in self.faults else {})

    def clear(self, rows: Array) -> None:
        """Take the values away from fits that have failed."""
        for values in (self.x, self.covariance, self.fitness, self.rise, self.second):
            values[rows] = np.nan
        self.marks[rows] = self.signs[rows] = 0


def findings_of(
    search: Search,
    status: Array,
    spread: Spread,
    faults: dict[int, str],
    absolute_sigma: bool,
) -> Findings:
    """Work out the error bars and the marks at the end of a search."""
    misfit, at, (count, n) = search.misfit, search.at, search.at.shape
    parameters, box, found = misfit.model.parameters, misfit.box, Findings.blank(count, n)
    free, moves = parameters.free, box.lower < box.upper
    found.x[:], found.fitness[:] = parameters.values(at), search.local.cost
    found.rise, factors = uncertainty.variances(misfit, at, search.local.cost, absolute_sigma)
    found.freedom, found.evaluations = uncertainty.freedom_of(misfit), misfit.spent
    found.left_out[:] = misfit.data.left_out
    found.status[:] = np.maximum(status, Status.TOO_FEW * (found.freedom < 0))
    found.signs[search.patterns > _CLEAR_PATTERN] = Sign.PATTERN
    found.signs[(found.rise == np.inf) & (found.freedom > 0)] |= Sign.MOSTLY_OUTLIERS
    found.faults, found.status[list(faults)] = faults, Status.FAILED

    covariance = np.zeros((count, n, n))
    covariance[:, free[:, None], free] = spread.inverse * factors[:, None, None]
    covariance[~moves[:, :, None] | ~moves[:, None]] = 0
    errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    marks = Mark.AT_LOWER * (at <= box.lower) | Mark.AT_UPPER * (at >= box.upper)
    marks[:, parameters.choices] = 0
    marks[:, free] |= Mark.IDLE * spread.is_idle | Mark.TIED * spread.is_tied
    has_scale = (factors < np.inf)[:, None]
    is_boundless = (errors > _BOUNDLESS * (box.upper - box.lower)) | ~has_scale
    is_unknown = moves & (is_boundless | (marks & (Mark.IDLE | Mark.TIED) > 0))
    is_plain = has_scale & (marks & (Mark.IDLE | Mark.TIED) == 0)
    marks |= Mark.LOOSE * (is_plain & (errors > box.upper - box.lower))
    links = abs(covariance) > _CORRELATED * errors[:, :, None] * errors[:, None]
    links &= ~is_unknown[:, :, None] & ~is_unknown[:, None]
    marks |= Mark.CORRELATED * (links.sum(axis=2) > 1)
    found.marks[:] = marks * moves
    rows, second = rivals.second_solutions(search, np.where(is_unknown, np.inf, errors), found.rise)
    found.second[rows] = parameters.values(second)

    slopes = parameters.slopes(found.x)
    covariance *= slopes[:, :, None] * slopes[:, None]
    is_void = is_unknown.copy()
    is_void[:, parameters.integers], is_unknown[:, parameters.integers] = True, False
    covariance[is_void[:, :, None] | is_void[:, None]] = np.nan
    rows, places = is_unknown.nonzero()
    covariance[rows, places, places] = np.inf
    found.covariance = covariance
    found.clear(np.isnan(at[:, 0]))
    return found
