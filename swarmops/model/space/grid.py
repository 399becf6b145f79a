"""The values of a real variable that has a step."""

from __future__ import annotations

import decimal
import math
from typing import Any

import attrs
import numpy as np

_EXACT_DECIMALS = 22  # a float holds the powers of ten up to this one


@attrs.frozen
class Lattice:
    """Numbers the values low, low + step and so on from 0.

    >>> float(Lattice.of(1, 0.1).value(14)), 1 + 14 * 0.1
    (2.4, 2.4000000000000004)

    Attributes:
        decimals: The most that ``low`` or ``step`` is written with.
    """

    low: float
    step: float
    decimals: int

    @classmethod
    def of(cls, low: float, step: float) -> Lattice:
        """Return the grid that begins at ``low``."""
        ends = float(low), float(step)
        exponents = (int(decimal.Decimal(repr(each)).as_tuple().exponent) for each in ends)
        return cls(*ends, max(0, -min(exponents)))

    def value(self, number: Any) -> Any:
        """Return the values with some numbers, without the error of binary fractions."""
        values = self.low + number * self.step
        return np.round(values, self.decimals) + 0.0 if self.decimals <= _EXACT_DECIMALS else values

    def number(self, value: Any) -> Any:
        """Return the numbers of the nearest values."""
        return np.rint((value - self.low) / self.step) + 0.0

    def last(self, high: float) -> float:
        """Return the greatest value up to ``high``."""
        return min(float(self.value(math.floor((high - self.low) / self.step + 1e-9))), high)
