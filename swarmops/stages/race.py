"""A race among the few points of a noisy, discrete problem.

Evaluations go to the leader and to the rival that is likeliest to be better, as in the top-two
methods for finding the best arm of a bandit.
"""

import itertools
import math

import numpy as np

from swarmops.descent.context import Steps
from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array

_LEAST_EACH = 6  # evaluations that the budget must have for each point
_MOST_POINTS = 200
_STEP = 0.02  # the evaluations of a step, as a share of those so far


def has_few_points(attempt: Attempt) -> bool:
    """Tell whether a run is noisy, and can evaluate every point several times."""
    is_discrete = attempt.noisy and not np.delete(attempt.span, attempt.integers).any()
    most = min(attempt.budget / _LEAST_EACH, _MOST_POINTS)
    return is_discrete and math.prod((attempt.span + 1).tolist()) <= most


def race(attempt: Attempt) -> Steps[None]:
    """Go on for as long as the run does, and recommend the point with the least mean."""
    ranges = map(np.arange, attempt.lower, attempt.upper + 1)
    points = np.array(list(itertools.product(*ranges)))
    # Attempts that run side by side share these.
    sums, valid, misses, planned = attempt.memory.setdefault("race", np.zeros((4, len(points))))
    while True:
        rows = []
        for _ in range(max(attempt.width, round(_STEP * planned.sum()))):
            rows.append(_next(_means(sums, valid, misses), planned))
            planned[rows[-1]] += 1
        for row, solution in zip(rows, (yield points[rows]), strict=True):
            if solution.feasible and math.isfinite(solution.fitness):
                sums[row], valid[row] = sums[row] + solution.fitness, valid[row] + 1
            else:
                misses[row] += 1
        if (means := _means(sums, valid, misses)).min() < np.inf:
            attempt.recommend(points[means.argmin()], is_proven=True)


def _means(sums: Array, valid: Array, misses: Array) -> Array:
    """Return the mean fitness of each point; +inf if it has mostly failed or been infeasible."""
    return np.where(valid > misses, sums / np.maximum(valid, 1), np.inf)


def _next(means: Array, counts: Array) -> int:
    """Return the point to evaluate. None is given up for good, since it may have been unlucky."""
    leader, neglected = int(means.argmin()), int(counts.argmin())
    if counts[neglected] < max(2, math.sqrt(counts.mean())) or np.isfinite(means).sum() < 2:
        return neglected
    evidence = (means - means[leader]) / np.sqrt(1 / counts + 1 / counts[leader])
    evidence[leader] = np.inf
    is_behind = 2 * counts[leader] ** 2 < (counts**2).sum()  # the best balance for normal noise
    return leader if is_behind else int(evidence.argmin())
