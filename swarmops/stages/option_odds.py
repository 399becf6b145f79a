"""Samples the options of choices beside a normal distribution, which would put them in order."""

import numpy as np

from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array

_RATE = 0.01  # of learning, for each point of a generation
_FASTEST = 0.3
_DOUBT = 0.15  # the share of points in which some choice is left to chance


class OptionOdds:
    """A probability for each option, which moves towards the options of the better points."""

    def __init__(self, attempt: Attempt) -> None:
        self._rng = attempt.rng
        counts = {index: int(attempt.span[index]) + 1 for index in attempt.choices.tolist()}
        self._odds = {index: np.full(count, 1 / count) for index, count in counts.items()}

    def drawn(self, x: Array) -> Array:
        """Give rows of positions new options, and return them."""
        doubt = _DOUBT / max(len(self._odds), 1)
        for index, odds in self._odds.items():
            x[:, index] = self._rng.choice(
                len(odds), len(x), p=(1 - doubt) * odds + doubt / len(odds)
            )
        return x

    def likeliest(self, x: Array) -> Array:
        """Give a position the likeliest options, and return it."""
        for index, odds in self._odds.items():
            x[index] = odds.argmax()
        return x

    def learn(self, ordered: Array) -> None:
        """Take a generation's positions, from the best to the worst."""
        better, rate = ordered[: max(1, len(ordered) // 3)], min(_RATE * len(ordered), _FASTEST)
        for index, odds in self._odds.items():
            shares = np.bincount(better[:, index].astype(int), minlength=len(odds)) / len(better)
            odds += rate * (shares - odds)
