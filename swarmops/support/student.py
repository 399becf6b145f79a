"""Quantiles of Student's t distribution, for confidence intervals."""

import functools
import math
import statistics

_MOST_TERMS = 1000  # degrees of freedom, beyond which an expansion is as exact as the sum


@functools.lru_cache(maxsize=256)
def half_width(level: float, freedom: float) -> float:
    """Return t such that |T| < t has this probability. Infinite freedom gives the normal one.

    >>> round(half_width(0.95, 4), 3), round(half_width(0.95, math.inf), 3)
    (2.776, 1.96)
    """
    z = -statistics.NormalDist().inv_cdf((1 - level) / 2)
    if freedom > _MOST_TERMS:  # Fisher's expansion about the normal distribution
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _inside(middle, int(freedom)) < level else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _inside(angle: float, freedom: int) -> float:
    """Return the probability that |T| < √freedom · tan(angle), which is a finite sum of cosines."""
    is_odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine**is_odd, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    inside = math.sin(angle) * total
    return 2 / math.pi * (angle + inside) if is_odd else inside
