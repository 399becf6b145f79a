"""Whether two samples differ: the Mann-Whitney U test, and Holm's correction for many tests."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmops.support.arithmetic import Array

_MOST_EXACT = 30  # values in both samples together


def midranks(keys: Sequence[Any]) -> Array:
    """Rank anything sortable from 1 up. Equal keys share the mean of their places.

    >>> midranks([5, 1, 5, 9]).tolist()
    [2.5, 1.0, 2.5, 4.0]
    """
    ranks = np.empty(len(keys))
    placed = 0
    order = sorted(range(len(keys)), key=keys.__getitem__)
    for _, group in itertools.groupby(order, key=keys.__getitem__):
        equals = list(group)
        ranks[equals] = placed + (len(equals) + 1) / 2
        placed += len(equals)
    return ranks


def mann_whitney(first: Sequence[Any], second: Sequence[Any]) -> float:
    """Return the two-sided p-value of the Mann-Whitney U test, which allows for ties.

    It is exact for small samples, and from the normal approximation for larger ones.

    >>> mann_whitney([1, 2, 3], [4, 5, 6])
    0.1
    """
    ranks = midranks([*first, *second])
    if len(ranks) <= _MOST_EXACT:
        return _exact(ranks, len(first))
    distance = abs(ranks[: len(first)].sum() - len(first) * ranks.mean())
    variance = len(first) * len(second) * ranks.var(ddof=1) / len(ranks)
    if not variance:
        return 1.0
    return min(1.0, math.erfc((distance - 0.5) / math.sqrt(2 * variance)))


def _exact(ranks: Array, size: int) -> float:
    """Count the choices of ``size`` ranks whose sum is as extreme as that of the first ones."""
    doubled = np.rint(2 * ranks).astype(int)
    ways = np.zeros((size + 1, doubled.sum() + 1))  # by how many are chosen, and by their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    seen = doubled[:size].sum()
    tail = min(ways[size, : seen + 1].sum(), ways[size, seen:].sum())
    return min(1.0, float(2 * tail / ways[size].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return Holm's adjusted p-values, which control the family-wise error rate.

    >>> holm([0.04, 0.01, 0.5])
    [0.08, 0.03, 0.5]
    """
    adjusted = [1.0] * len(p_values)
    floor = 0.0
    for passed, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        floor = max(floor, min(1.0, (len(p_values) - passed) * p_values[index]))
        adjusted[index] = floor
    return adjusted
