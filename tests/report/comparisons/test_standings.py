import math

import numpy as np
import pytest

from swarmops import Result, Results
from swarmops.report.comparisons.standings import standings


def runs(fitness, violation=0.0, evaluations=100, acceptable=-math.inf):
    columns = np.broadcast_arrays(fitness, violation, evaluations)
    return Results(
        Result(
            x=np.zeros(1),
            fitness=float(value),
            violation=float(excess),
            evaluations=int(count),
            stop_reason="finished",
            seed=0,
            acceptable_fitness=acceptable,
        )
        for value, excess, count in zip(*columns, strict=True)
    )


def ranks(**results):
    return {standing.method: standing.rank for standing in standings(results)}


def test_a_standing_holds_the_figures_worked_out_by_hand():
    first, second = standings({"b": runs([5, 6, 7, 8]), "a": runs([4, 1, 3, 2])})
    assert (first.method, first.median, first.best, first.worst, first.p) == ("a", 2.5, 1, 4, None)
    assert (second.rank, second.p, second.beaten) == (2, pytest.approx(2 / 70), True)


def test_infeasible_runs_rank_last_however_low_their_fitness():
    found = standings(
        {"far": runs([-9, -9, -9], 2), "near": runs([0, 0, 0], 1), "ok": runs([1e300] * 3)}
    )
    assert [(s.method, s.median, s.feasible) for s in found] == [
        ("ok", 1e300, 3),
        ("near", math.inf, 0),
        ("far", math.inf, 0),
    ]


def test_equals_share_their_places():
    assert ranks(a=runs([1, 2]), b=runs([2, 1]), c=runs([3, 3])) == {"a": 1.5, "b": 1.5, "c": 3}


def test_of_runs_that_reach_the_goal_the_sooner_wins():
    slow = runs([0.001] * 3, evaluations=900, acceptable=0.1)
    quick = runs([0.09] * 3, evaluations=50, acceptable=0.1)
    assert ranks(slow=slow, quick=quick) == {"quick": 1, "slow": 2}


def test_every_pair_counts_towards_the_correction():
    found = standings({name: runs(np.arange(5) + 10 * i) for i, name in enumerate("abc")})
    assert [s.p for s in found[1:]] == pytest.approx([3 * 2 / 252] * 2)


def test_medians_survive_infinities_and_huge_values():
    (standing,) = standings({"a": runs([-math.inf, math.inf])})
    assert standing.median == math.inf
    assert standings({"a": runs([1.6e308, 1.7e308])})[0].median == pytest.approx(1.65e308)
