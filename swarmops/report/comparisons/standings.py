"""Ranks methods on one problem, and tests each against the best."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.model.result import Result
from swarmops.model.results import Results
from swarmops.report.comparisons.significance import holm, mann_whitney, midranks

LEVEL = 0.05


@attrs.frozen(kw_only=True)
class Standing:
    """One method's runs on one problem. An infeasible run's fitness counts as +inf.

    Attributes:
        evaluations: The median over the runs.
        rank: The place by median, from 1; equals share the mean of their places.
        p: The corrected p-value against the first method of the best rank; None for that one.
    """

    method: str
    median: Any
    best: Any
    worst: Any
    feasible: int
    evaluations: int
    rank: float
    p: float | None

    @property
    def beaten(self) -> bool:
        """Whether the best method is significantly better."""
        return self.p is not None and self.p < LEVEL


def standings(results: Mapping[str, Results]) -> list[Standing]:
    """Rank some methods by their runs on one problem, best first."""
    samples = list(results.values())
    pooled = iter(midranks([_sort_key(run) for runs in samples for run in runs]).tolist())
    run_ranks = [[next(pooled) for _ in runs] for runs in samples]
    fitness = [[run.fitness if run.feasible else math.inf for run in runs] for runs in samples]
    medians = [_median(values) for values in fitness]
    # The runs' pooled ranks break ties in the median, as between mostly infeasible methods.
    ranks = midranks(
        [
            (max(median, runs[0].acceptable_fitness), statistics.median(own), statistics.fmean(own))
            for median, runs, own in zip(medians, samples, run_ranks, strict=True)
        ]
    )
    p_values = _p_values_against(int(np.argmin(ranks)), run_ranks)
    found = [
        Standing(
            method=method,
            median=medians[index],
            best=min(fitness[index]),
            worst=max(fitness[index]),
            feasible=sum(run.feasible for run in runs),
            evaluations=statistics.median_high(run.evaluations for run in runs),
            rank=float(ranks[index]),
            p=p_values.get(index),
        )
        for index, (method, runs) in enumerate(results.items())
    ]
    return sorted(found, key=lambda standing: standing.rank)


def _sort_key(run: Result) -> tuple[Any, Any, int]:
    """Order runs by violation, then fitness; those with an acceptable fitness, by evaluations."""
    if run.feasible and run.fitness <= run.acceptable_fitness:
        return 0, run.acceptable_fitness, run.evaluations
    return run.violation, run.fitness, 0


def _median(values: Sequence[Any]) -> Any:
    low, high = statistics.median_low(values), statistics.median_high(values)
    return high if low == high or high == math.inf else low / 2 + high / 2


def _p_values_against(leader: int, run_ranks: Sequence[Sequence[float]]) -> dict[int, float]:
    """Return the p-value of each other method against the leader.

    The leader was chosen from the same data, so Holm's correction covers all pairs of methods.
    """
    pairs = list(itertools.combinations(range(len(run_ranks)), 2))
    p_values = holm([mann_whitney(run_ranks[first], run_ranks[second]) for first, second in pairs])
    return {
        first if second == leader else second: p
        for (first, second), p in zip(pairs, p_values, strict=True)
        if leader in (first, second)
    }
