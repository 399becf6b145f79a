"""An axis that is logarithmic where it can be, even with zeros and numbers beyond float64."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from swarmops.report.plots.canvas import GREY, matplotlib
from swarmops.support.arithmetic import Array

_WIDEST_NATIVE = 150  # matplotlib's log axis overflows when its ticks come near 1e±308


def exponents(values: Any) -> Array:
    """Return log10 |x| of numbers of any precision, as floats; -inf for 0."""
    values = np.asarray(values)
    if values.dtype != object:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log10(abs(values.astype(float))))
    return np.array([_exponent(value) for value in values.flat]).reshape(values.shape)


def _exponent(value: Any) -> float:
    if not 0 < abs(value) < math.inf:
        return float(abs(value)) if value else -math.inf
    if hasattr(value, "as_mantissa_exp"):
        mantissa, power = value.as_mantissa_exp()
        return math.log10(abs(int(mantissa))) + int(power) * math.log10(2)
    return math.log10(abs(value))


@attrs.frozen
class Scale:
    """The scale of a plot's y axis, which maps values to plot coordinates.

    Attributes:
        kind: ``linear``; ``log``; or ``exponent``, a linear axis of log10 labelled as powers.
        floor: The exponent at which zeros are drawn, if there are any.
    """

    kind: str
    floor: float | None = None

    @classmethod
    def fitting(cls, arrays: Iterable[Any]) -> Scale:
        """Choose a scale that shows all finite values of these arrays."""
        values = np.concatenate([np.ravel(array) for array in arrays])
        powers = exponents(values)
        sized = np.isfinite(powers)
        if not sized.any() or (values[sized] < 0).any():
            return cls("linear")
        low, high = powers[sized].min(), powers[sized].max()
        native = max(-low, high) < _WIDEST_NATIVE
        if native and high - low < 1:
            return cls("linear")
        floor = math.floor(low - 0.06 * (high - low) - 0.3) if -math.inf in powers else None
        return cls("log" if native else "exponent", floor)

    def place(self, values: Any) -> Array:
        """Return the coordinates of values; NaN, which is not drawn, for those not finite."""
        if self.kind == "linear":
            placed = np.asarray(values).astype(float)
        else:
            powers = exponents(values)
            placed = powers if self.floor is None else np.maximum(powers, self.floor)
            if self.kind == "log":
                placed = np.where(powers == placed, np.asarray(values).astype(float), 10.0**placed)
            placed = np.where(np.asarray(values) == -math.inf, np.nan, placed)
        return np.where(np.isfinite(placed), placed, np.nan)

    def apply(self, ax: Any) -> None:
        """Set up the y axis, once all is drawn."""
        if self.kind == "log":
            ax.set_yscale("log")
        elif self.kind == "exponent":
            self.label_powers(ax.yaxis)
        if self.floor is not None:
            self._mark_zero(ax, self.floor)

    def label_powers(self, axis: Any) -> None:
        """Label an axis of exponents with the powers of ten that they stand for."""
        ticker = matplotlib("ticker")
        axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda power, _: f"$\\mathdefault{{10^{{{power:.10g}}}}}$")

    def _mark_zero(self, ax: Any, floor: float) -> None:
        height = float(self.place([0.0])[0])
        ax.axhline(height, color=GREY, linewidth=0.6, zorder=1)
        low, high = ax.get_ylim()
        powers = np.log10 if self.kind == "log" else np.asarray
        clear = floor + 0.04 * (powers(high) - floor)
        ticks = [tick for tick in ax.get_yticks() if powers(tick) > clear and tick <= high]
        labels = [f"$\\mathdefault{{10^{{{powers(tick):.10g}}}}}$" for tick in ticks]
        ax.set_yticks([height, *ticks], ["0", *labels])
        ax.set_yticks([], minor=True)
        ax.set_ylim(low, high)
