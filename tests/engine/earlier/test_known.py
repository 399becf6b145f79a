import math

import numpy as np
import pandas as pd
import pytest

from swarmops import (
    DE,
    MESH,
    RND,
    Auto,
    Choice,
    Integer,
    Interrupted,
    Outcome,
    Real,
    Result,
    Table,
    minimize,
)
from swarmops.methods import METHODS
from swarmops.problems import Sphere
from tests.seeds import holds_for_most_seeds

BOX = {"a": (-5, 5), "b": Real(0.01, 100, log=True)}


def bowl(p):
    return (p["a"] - 1) ** 2 + math.log10(p["b"] / 3) ** 2


def limited(p):
    return Outcome(bowl(p), constraints={"stress": p["a"] + 1, "sag": p["b"] - 50})


def run(function=bowl, budget=20, method="auto", bounds=BOX, seed=1, **options):
    """Return the result, and the points at which the function was called."""
    calls = []

    def counted(p):
        calls.append(tuple(p.values()))
        return function(p)

    options = {"max_evaluations": budget, "history": True, "seed": seed} | options
    return minimize(counted, bounds, method, **options), calls


def rank(result):
    return result.violation, result.fitness


@pytest.mark.parametrize("function", [bowl, limited])
@pytest.mark.parametrize("name", sorted(set(METHODS) - {"gd", "ged", "mesh"}))
def test_known_evaluations_are_free_never_repeated_and_listed_first(name, function):
    first, earlier = run(function, 12, "rnd")
    second, later = run(function, 9, name, known=first.history)
    assert second.evaluations == 9 >= len(later) and not set(earlier) & set(later)
    assert rank(second) <= rank(first)
    assert second.history.rows[:12] == tuple(
        (*row[:4], "known", *row[5:]) for row in first.history.rows
    )
    assert len(second.history.rows) == 12 + len(later)


@pytest.mark.parametrize("form", ["csv", "frame", "dicts"])
def test_every_form_gives_the_same_run(form, tmp_path):
    history = run(limited, 10)[0].history
    history.save(tmp_path / "runs.csv")
    known = {"csv": tmp_path / "runs.csv", "frame": pd.DataFrame(history), "dicts": list(history)}
    assert run(limited, 6, known=known[form])[0] == run(limited, 6, known=history)[0]


def test_the_best_known_point_can_be_the_answer_with_every_bit():
    known = Table(["b", "a", "fitness", "sag", "stress"], [[0.3, -1.1, -5.0, -2.0, -0.1]])
    result, _ = run(limited, 3, known=known)
    assert (result.values, result.fitness) == ({"a": -1.1, "b": 0.3}, -5)
    assert (result.stage, result.constraints) == ("known", {"stress": -0.1, "sag": -2})


@pytest.mark.slow
@pytest.mark.parametrize("function", [bowl, limited])
def test_known_evaluations_guide_the_models(function):
    def gains(seed):
        known = run(function, 25, "rnd", seed=seed)[0].history
        result, _ = run(function, 6, known=known, seed=seed)
        return result.feasible and result.fitness < {bowl: 0, limited: 4}[function] + 1e-2

    assert holds_for_most_seeds(gains, 7)


def test_a_population_starts_from_the_best_known():
    known = run(bowl, 60)[0].history
    assert (
        np.median(run(bowl, 20, DE(population=5), known=known)[0].history.column("fitness")[61:])
        < 1e-3
    )


def test_a_grid_skips_the_known_points():
    first = MESH(Sphere(2, displaced=True), points=3).optimize(history=True)
    second = MESH(Sphere(2, displaced=True), points=5).optimize(known=first.history, history=True)
    assert len(second.history.rows) == 25 + 1  # and the probe


def test_a_known_x0_is_not_evaluated():
    first, _ = run()
    assert tuple(first.values.values()) not in run(known=first.history, x0=first.values)[1]


def test_a_discrete_space_is_completed():
    bounds = {"a": Integer(0, 4), "b": Choice(1, 3, 9)}
    first, earlier = run(budget=8, bounds=bounds)
    second, later = run(budget=99, bounds=bounds, known=first.history)
    assert len(set(earlier + later)) == len(earlier + later) == 15
    assert second.values == {"a": 1, "b": 3}


def test_a_row_outside_the_bounds_stays_in_the_history_but_is_never_the_answer():
    first, _ = run(budget=40)
    result, calls = run(bounds={"a": (2, 5), "b": BOX["b"]}, known=first.history)
    assert result.values["a"] == pytest.approx(2) and min(a for a, _ in calls) >= 2
    assert min(result.history.column("fitness")) == first.fitness


def test_constraints_are_judged_by_todays_columns_or_methods():
    rows = [[1, 3, 0.0, 0], [-2, 3, 9.0, 7]]
    known = Table(["a", "b", "fitness", "violation"], rows)
    result, _ = run(budget=1, known=known, constraints=lambda p: p["a"] + 1.999)
    assert result.values["a"] < -1.9 and result.history.column("violation")[:2] == [2.999, 0]


def test_a_missing_constraint_is_named():
    with pytest.raises(ValueError, match="no column for the constraint 'sag'"):
        run(limited, known=Table(["a", "b", "fitness", "stress"], [[1, 3, 0.0, 2.0]]))


def test_constraints_without_names_travel_in_a_history_and_rank_by_a_file(tmp_path):
    def unnamed(p):
        return Outcome(bowl(p), constraints=[p["a"] + 1])

    first, _ = run(unnamed, 30)
    assert run(unnamed, 1, known=first.history)[0].constraints == first.constraints
    first.history.save(tmp_path / "runs.csv")
    with pytest.warns(UserWarning, match="cannot guide the search"):
        assert rank(run(unnamed, 9, known=tmp_path / "runs.csv")[0]) <= rank(first)


def test_probes_go_on_until_one_is_valid():
    first, _ = run(limited, 10)
    fails = iter([True] * 3 + [False] * 99)
    result, _ = run(lambda p: math.nan if next(fails) else limited(p), known=first.history)
    assert result.feasible and rank(result) <= rank(first)


def test_ctrl_c_in_the_first_evaluation_loses_no_known_row():
    def interrupted(p):
        raise KeyboardInterrupt

    first, _ = run(limited, 10)
    with pytest.raises(Interrupted) as caught:
        run(interrupted, known=first.history)
    result = caught.value.result
    assert rank(result) == rank(first)
    assert result.history.column("sag") == first.history.column("sag")


@pytest.mark.parametrize("method", [Auto(), DE(population=6)])
def test_a_checkpoint_resumes_and_rechecks_no_known_point(method, tmp_path):
    first, earlier = run(limited, 30)
    options = {"method": method, "known": first.history}
    for budget in 1, 4, 12:
        resumed, calls = run(limited, budget, checkpoint=tmp_path / "run", **options)
        assert not set(calls) & set(earlier)
    assert resumed == run(limited, 12, **options)[0] == Result.load(tmp_path / "run")
    assert resumed.history == Result.load(tmp_path / "run").history
    with pytest.raises(ValueError, match="known"):
        run(limited, 12, method, checkpoint=tmp_path / "run", known=run(limited, 29)[0].history)


@pytest.mark.parametrize("method", [Auto(width=2), DE(population=6, synchronous=True)])
def test_ask_and_tell_make_the_same_run(method):
    known = run(limited, 10)[0].history
    search = method.ask_tell(bounds=BOX, known=known, max_evaluations=9, seed=1, history=True)
    while not search.done:
        search.tell([limited(p) for p in search.ask()])
    assert search.result == run(limited, 9, method, known=known)[0]


def test_each_of_several_runs_gets_them():
    known = RND(Sphere(2)).optimize(max_evaluations=200, seed=1, history=True)
    results = DE(Sphere(2)).repeat(3, max_evaluations=2, known=known.history, seed=1)
    assert (results.fitness <= known.fitness).all()


def test_they_start_an_open_end():
    result, _ = run(budget=60, bounds={"a": (None, None), "b": BOX["b"]}, known=run()[0].history)
    assert result.values["a"] == pytest.approx(1, abs=1e-2)


def test_a_result_is_not_a_table():
    with pytest.raises(TypeError, match="pass its history"):
        run(known=run(budget=2)[0])
