"""Ranks solved problems by how much they resemble a new one, from their values at shared points."""

import numpy as np

from swarmops.support.arithmetic import Array

_WHITENING = 0.35  # 0.5 would make all directions count alike, and 0 would leave them as they are
_RIDGE = 0.003, 0.1  # a variance, and one that fades as problems come to outnumber the columns


class Likeness:
    """A distance between problems.

    Each response counts by its rank among the problems, so that its scale and its outliers do not
    matter. Responses rise and fall together, so the directions in which they vary less are
    stretched: those tell like problems apart.

    Args:
        responses: A row for each solved problem, in which +inf and NaN rank last.
    """

    def __init__(self, responses: Array) -> None:
        count, columns = responses.shape
        self._sorted = np.sort(responses.T)
        ranks = self._ranks(responses)
        variances, axes = np.linalg.eigh(ranks.T @ ranks / count)
        ridge = _RIDGE[0] + _RIDGE[1] * columns / count
        self._matrix = axes / (variances.clip(0) + ridge) ** _WHITENING
        self._places = ranks @ self._matrix

    def order(self, response: Array) -> Array:
        """Return the numbers of the solved problems, the nearest first.

        Columns that the solved problems lack are ignored.
        """
        offsets = self._places - self._ranks(response[None, : len(self._sorted)]) @ self._matrix
        return np.argsort((offsets**2).sum(axis=1), kind="stable")

    def _ranks(self, responses: Array) -> Array:
        """Return ranks with a mean of 0 and a variance of 1. Equal values share theirs."""
        ranks = np.zeros(responses.shape)
        for index, (known, column) in enumerate(zip(self._sorted, responses.T, strict=True)):
            ends = known.searchsorted(column, "left") + known.searchsorted(column, "right")
            ranks[:, index] = (ends / len(known) - 1) * 3**0.5
        return ranks
