"""Where the solutions of a family's instances lie, from which a portfolio gets its ``focus``."""

import math

import attrs
import numpy as np

from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Array

_FEWEST = 5  # instances that a focus rests on
_DECIMALS = 3
_FINEST = 1e-12

TRIMS = (0.02, 0.1, 0.25)
"""The shares of the solutions that a focus may leave out, at each end of each variable's range."""


class BestPlaces:
    """The best point found on each instance so far, as shares of that instance's ranges."""

    def __init__(self, dimensionality: int) -> None:
        self.dimensionality = dimensionality
        self._places = np.empty((0, dimensionality))

    @property
    def are_enough(self) -> bool:
        """Whether there are enough for a focus."""
        return len(self._places) >= _FEWEST

    def add(self, places: Array, scores: Array) -> None:
        """Keep the best of each instance, given ``(runs, instances)`` scores and their places."""
        best = places[scores.argmin(axis=0), np.arange(scores.shape[1])]
        self._places = np.concatenate([self._places, best[~np.isnan(best).any(axis=1)]])

    def focused(self, optimizer: Optimizer, trim: float) -> Optimizer:
        """Return a portfolio with its focus on all but the outermost solutions."""
        ends = np.quantile(self._places, [trim, 1 - trim], axis=0).T.tolist()
        return attrs.evolve(optimizer, focus=[_rounded(*each) for each in ends])  # type: ignore[call-arg]


def _rounded(low: float, high: float) -> tuple[float, float]:
    """Keep few digits, but enough for solutions that fill a tiny part of their range."""
    is_tiny = _FINEST < high - low < 10**-_DECIMALS
    scale = 10 ** (2 - math.floor(math.log10(high - low)) if is_tiny else _DECIMALS)
    return round(low * scale) / scale, round(high * scale) / scale
