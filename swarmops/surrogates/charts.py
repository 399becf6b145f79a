"""The coordinates in which models see the variables."""

import numpy as np

from swarmops.descent.context import Context
from swarmops.descent.coordinates import spans_decades
from swarmops.support.arithmetic import Array

_MARK = 0.25  # in the column of a chosen option, where a variable's whole range is 1
_SHIFT = 0.01  # of its range, added to a variable that may be 0 before its logarithm is taken


class Chart:
    """Maps each free variable, or its logarithm, to about 0 to 1, and each option to a column.

    So no option is nearer to one than to another.

    Attributes:
        ordered: The indices of the free variables that are no choices. Their columns come first.
        logs: Marks those among them whose logarithm is taken.
        is_option, is_discrete: Mark the columns of options, and those of options and integers.
    """

    def __init__(self, context: Context, logs: Array) -> None:
        self._lower, self._upper = context.lower, context.upper
        free = np.flatnonzero(context.span)
        self.ordered = np.setdiff1d(free, context.choices)
        self._choices = np.intersect1d(free, context.choices)
        self.logs = logs[self.ordered]
        lower, span = context.lower[self.ordered], context.span[self.ordered]
        is_integer = np.isin(self.ordered, context.integers)
        self._shift = np.where(lower > 0, 0, np.maximum(_SHIFT * span, is_integer / 2))
        self._corner = self._bent(context.lower)
        self._width = (self._bent(context.upper) - self._corner) * (1 + is_integer / span)
        options = np.ones(int((context.span[self._choices] + 1).sum()), bool)
        self.is_discrete = np.concatenate([is_integer, options])
        self.is_option = np.arange(len(self.is_discrete)) >= len(self.ordered)

    def points(self, x: Array) -> Array:
        """Return the coordinates of a position, or of rows of them."""
        scaled: Array = (self._bent(x) - self._corner) / self._width
        marks = (x[..., [i]] == np.arange(self._upper[i] + 1) for i in self._choices)
        return np.concatenate([scaled, *(_MARK * each for each in marks)], axis=-1)

    def positions(self, points: Array, like: Array) -> Array:
        """Return positions within the bounds, unrounded, with the options of one or of rows."""
        x = np.broadcast_to(like, (len(points), len(self._lower))).copy()
        values = points[:, : len(self.ordered)] * self._width + self._corner
        values[:, self.logs] = np.exp(values[:, self.logs]) - self._shift[self.logs]
        x[:, self.ordered] = values
        inside: Array = x.clip(self._lower, self._upper)
        return inside

    def _bent(self, x: Array) -> Array:
        values: Array = x[..., self.ordered]
        values[..., self.logs] = np.log(values[..., self.logs] + self._shift[self.logs])
        return values


def charts_of(context: Context) -> list[Chart]:
    """Return the chart that the bounds suggest, and one of logarithms if those differ from it.

    Masses, stresses and rates are often products of powers, which are linear in logarithms.
    """
    lower, span = context.lower, context.span
    is_positive = (lower >= 0) & (span > lower / 10)
    is_positive[context.integers] &= span[context.integers] > 2
    usual, other = Chart(context, spans_decades(context)), Chart(context, is_positive)
    return [usual] if np.array_equal(usual.logs, other.logs) else [usual, other]
