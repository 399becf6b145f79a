"""Tuning the tuner: a MetaFitness whose problems are MetaFitness objects."""

import itertools

import pytest

from swarmops import DE, HC, LUS, MetaFitness
from swarmops.problems import Rastrigin, Sphere


def tower(outer, inner):
    problems = [Sphere(2, max_evaluations=20), Rastrigin(2, max_evaluations=20)]
    tunings = [
        MetaFitness(method, problems, runs=2, seed=1, preemptive=inner, ranges=ranges)
        for method, ranges in [(DE(), {"population": (3, 8)}), (HC(), None)]
    ]
    for tuning in tunings:
        tuning.max_evaluations = 5
    return MetaFitness(
        LUS(), tunings, runs=2, seed=2, preemptive=outer, ranges={"gamma": (0.01, 1)}
    )


def test_the_value_is_the_sum_of_tunings_made_by_hand():
    meta = tower(True, True)
    by_hand = [LUS(tuning, gamma=1.5).repeat(2, seed=2).fitness.sum() for tuning in meta.problems]
    assert meta.fitness([1.5]) == pytest.approx(sum(by_hand) / 2)


@pytest.mark.slow
def test_pre_emption_saves_work_at_each_level_and_changes_nothing():
    results = {
        levels: LUS(tower(*levels)).optimize(max_evaluations=6, seed=3, x0=[1.0])
        for levels in itertools.product([False, True], repeat=2)
    }
    assert len({(result.x[0], result.fitness) for result in results.values()}) == 1
    cost = {levels: result.inner_evaluations for levels, result in results.items()}
    assert cost[False, False] == 6 * (2 * 2 * 5) * (2 * 2 * 20)
    assert cost[True, True] < cost[True, False] < cost[False, False]
    assert cost[True, True] < cost[False, True] < cost[False, False]
