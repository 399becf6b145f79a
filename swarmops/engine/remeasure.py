"""The end of a noisy run: a race among the best points, then fresh evaluations of the winner.

The least of many noisy values is mostly luck. So candidates are measured again and halved, round by
round, and the reported mean comes from evaluations that had no part in any choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.shortlist import Shortlist
from swarmops.model.solution import Solution, Solutions, rank
from swarmops.support.arithmetic import Array

STAGE = "remeasure"
_MOST_CANDIDATES = 32
_MOST_WITH_ESTIMATES = 4  # candidates; with more, one would too often beat an estimate by luck
_RACE_SHARE = 0.6  # of the evaluations that are kept back


def candidate_count(reserve: int) -> int:
    """Return the most candidates for which the race can pay two evaluations each a round."""
    count = _MOST_CANDIDATES
    while count > 1 and 2 * count * math.log2(count) > _RACE_SHARE * reserve:
        count //= 2
    return count


def candidates(
    best: Solutions,
    shortlist: Shortlist | None,
    reserve: int,
    choices: Array,
    repair: Callable[[Array], Array],
) -> Array:
    """Return a search's best points, ``(1, k, n)``, and their centre, which is often better."""
    listed = shortlist.solutions(0)[: candidate_count(reserve)] if shortlist else ()
    x = np.array([[solution.x for solution in listed]]) if listed else best.x.copy()
    if len(listed) > 2:
        centre = x.mean(axis=1, keepdims=True)
        centre[..., choices] = x[:, :1, choices]
        x[:, -1:] = repair(centre)
    return x


def led_by(estimates: Array, others: Array) -> Array:
    """Return a search's own estimates of the optimum, with a few of the candidates as a check."""
    count = min(others.shape[1], _MOST_WITH_ESTIMATES)
    return np.concatenate([estimates, others], axis=1)[:, :count]


@attrs.define(eq=False)
class Remeasurement:
    """The state of the race, for one run.

    Attributes:
        points: The candidates that remain, ``(1, k, n)``.
        per_round: The evaluations of one round.
        final: Those that are left for the winner.
        reason: Why the search ended.
        answer: The winner with its mean, once that is measured.
    """

    points: Array
    per_round: int
    final: int
    reason: str
    answer: Solution | None = None
    standard_error: Any = None
    values: Array | None = None  # (candidates, evaluations, 2): fitness and violation

    @classmethod
    def among(cls, points: Array, evaluations: int, reason: str) -> Remeasurement:
        """Plan the race, given the candidates from best to worst and the evaluations for it."""
        rounds = math.ceil(math.log2(points.shape[1]))
        per_round = int(_RACE_SHARE * evaluations) // rounds if rounds else 0
        return cls(points, per_round, evaluations, reason)

    def next_points(self) -> Array:
        """Return the points of the next step, ``(1, k, n)``."""
        count = self.points.shape[1]
        times = self.final if count == 1 else max(1, self.per_round // count)
        return self.points.repeat(times, axis=1)

    def update(self, trial: Solutions) -> None:
        """Drop the worse half of the candidates, or take the winner's mean."""
        count = self.points.shape[1]
        violation = np.zeros_like(trial.fitness) if trial.violation is None else trial.violation
        values = np.stack([trial.fitness, violation], axis=-1).reshape(count, -1, 2)
        if count == 1:
            fitness, median, self.standard_error = _estimate(values[0])
            self.answer = Solution(self.points[0, 0].copy(), fitness, median)
            return
        self.final -= trial.fitness.size
        if self.values is not None:
            values = np.concatenate([self.values, values], axis=1)
        # The upper quartile of a noisy violation favours points that will pass the final test.
        violations = np.sort(values[..., 1], axis=1)[:, 3 * values.shape[1] // 4]
        ranks = [rank(v, _estimate(own)[0]) for v, own in zip(violations, values, strict=True)]
        kept = np.array(sorted(range(count), key=ranks.__getitem__)[: (count + 1) // 2])
        self.points, self.values = self.points[:, kept], values[kept]


def _estimate(values: Array) -> tuple[Any, Any, Any]:
    """Return the mean of the valid fitness values, the median violation, and the mean's error."""
    violation = np.sort(values[:, 1]).item(len(values) // 2)
    valid = values[values[:, 0] < np.inf, 0]
    if len(valid) < 2:
        return valid.item() if len(valid) else math.inf, violation, math.inf
    mean = valid.item(0) + (valid - valid[0]).sum(keepdims=True).item() / len(valid)
    variance = ((valid - mean) ** 2).sum(keepdims=True).item() / (len(valid) - 1)
    return mean, violation, (variance / len(valid)) ** 0.5
