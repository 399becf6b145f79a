"""The 95% intervals of a validation: of a mean gain, and of a speed-up."""

import math
import statistics

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.tuning.scores import running_scores
from swarmops.tuning.trials import MOMENTS

_T_975 = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447)  # Student's t for 1 to 6 degrees of freedom
_RESAMPLES = 400


def speedup(default: Array, tuned: Array, seed: int) -> tuple[float, float, float]:
    """Return how many times faster the tuned curves fall, and a bootstrap interval of that.

    The curves are paired rows. The factor is s if the tuned ones have as good a curve score on
    1/s of the budget as the default has on all of it.
    """
    scores, rng = running_scores(np.stack([default, tuned], axis=1)), np.random.default_rng(seed)
    count = len(scores)
    resampled = [
        _factor(*scores[rng.integers(count, size=count)].mean(0)) for _ in range(_RESAMPLES)
    ]
    factor = _factor(*scores.mean(axis=0))
    # A bootstrap interval of few runs is too narrow, so widen it by the ratio of Student's t to z.
    widening = _student(count - 1) / 1.96 * math.sqrt(count / (count - 1))
    low, high = factor * (np.quantile(resampled, [0.025, 0.975]) / factor) ** widening
    return factor, min(float(low), factor), max(float(high), factor)


def _factor(default: Array, tuned: Array) -> float:
    if tuned[-1] > default[-1]:
        return 1 / _factor(tuned, default)
    return _moment_of(default[-1], default) / _moment_of(default[-1], tuned)


def _moment_of(level: float, scores: Array) -> float:
    """Return when falling scores first reach a level, which they do at the end if not before."""
    first = int((scores <= level + 1e-9).argmax())
    around = [first, max(first - 1, 0)]
    return float(np.interp(level, scores[around], MOMENTS[around]))


def interval(sample: Array) -> tuple[float, float, float]:
    """Return the mean and the ends of its 95% interval, by Student's t."""
    mean = float(sample.mean())
    margin = _student(len(sample) - 1) * float(sample.std(ddof=1)) / math.sqrt(len(sample))
    return mean, mean - margin, mean + margin


def _student(freedom: int) -> float:
    """Return the 97.5% quantile, from a table or from Fisher's expansion about the normal one."""
    if freedom <= len(_T_975):
        return _T_975[freedom - 1]
    z = statistics.NormalDist().inv_cdf(0.975)
    return (
        z
        + (z**3 + z) / (4 * freedom)
        + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
        + (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / (384 * freedom**3)
    )
