import numpy as np
import pandas as pd
import pytest

from swarmops import CMAES, DE, MESH, Auto, Choice, Integer, Outcome, Real, Result, minimize

BOX = {"a": (-5, 5), "b": Real(0.01, 100, log=True)}
METHODS = [Auto(width=4), Auto(), DE(population=8, synchronous=True), CMAES()]


def bowl(p):
    return (p["a"] - 1) ** 2 + np.log10(p["b"] / 3) ** 2


def limited(p):
    return Outcome(bowl(p), constraints={"stress": p["a"] + 1})


def begin(method=METHODS[0], budget=40, **options):
    options = {"bounds": BOX, "seed": 1, "history": True} | options
    return method.ask_tell(max_evaluations=budget, **options)


def work(open_search, function=bowl, stuck=0):
    """Tell one random pending point at a time, but never the oldest few while others are out."""
    rng, told = np.random.default_rng(1), []
    while not (search := open_search()).done:
        search.ask()
        pending = search.pending[stuck:] or search.pending
        told.append(point := pending[rng.integers(len(pending))])
        open_search().tell([function(point)], points=[point])
    return search.result, told


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 99])
def test_a_step_told_in_any_order_and_pieces_leads_to_the_same_points(method, size):
    search = begin(method, 24)
    while not search.done:
        points = search.ask()[::-1]
        for first in range(0, len(points), size):
            some = points[first : first + size]
            search.tell([bowl(p) for p in some], points=some)
    whole = minimize(bowl, BOX, method, max_evaluations=24, seed=1, history=True)
    if method in METHODS[2:] or size > 1:  # a portfolio's models hear of each point at once
        assert sorted(search.result.history.rows) == sorted(whole.history.rows)
    assert search.result.evaluations == 24


def test_asking_again_fills_the_free_places():
    search = begin()
    first = search.ask()
    search.tell([1.0, 2.0], points=first[1:3])
    assert (search.result.evaluations, search.result.values) == (2, first[1])
    second = search.ask()
    assert len(second) == 2 and search.ask() == second
    assert search.pending == [first[0], first[3], *second]
    search.tell([0.5, 3.0])  # of the latest ask
    assert (search.pending, search.result.values) == ([first[0], first[3]], second[0])


@pytest.mark.slow
@pytest.mark.parametrize(("function", "least"), [(bowl, 0), (limited, 4)])
@pytest.mark.parametrize(("method", "budget"), list(zip(METHODS, [50, 50, 500, 500], strict=True)))
def test_a_slow_job_holds_up_no_others(method, budget, function, least):
    search = begin(method, budget)
    result, told = work(lambda: search, function, stuck=1)
    assert result.evaluations == len(told) == budget and not search.pending
    assert result.feasible and result.fitness < least + 0.05
    assert [tuple(p.values()) for p in told] == [row[:2] for row in result.history.rows]


@pytest.mark.slow
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("method", METHODS[::2])
def test_it_survives_a_restart_at_any_moment(method, noisy, tmp_path):
    known = minimize(limited, BOX, max_evaluations=3, history=True, seed=2).history
    options = {"noisy": noisy, "known": known}
    unbroken = begin(method, 14, **options)
    expected = work(lambda: unbroken, limited)
    path = tmp_path / "lab"
    assert work(lambda: begin(method, 14, checkpoint=path, **options), limited) == expected
    assert Result.load(path) == expected[0]
    assert (expected[0].standard_error is not None, expected[0].evaluations) == (noisy, 14)


@pytest.mark.parametrize("method", [Auto(width=3), MESH(points=4)])
def test_a_discrete_run_ends_when_all_has_been_told(method):
    search = begin(method, 99, bounds={"a": Integer(0, 3), "b": Choice(1, 3, 9)})
    result, told = work(lambda: search)
    assert len(told) == len({tuple(p.values()) for p in told}) == 12
    assert (result.values, result.stop_reason) == ({"a": 1, "b": 3}, "finished")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("has_asked", [False, True])
def test_a_point_that_was_never_asked_counts_and_can_be_the_answer(method, has_asked):
    search = begin(method, 12)
    asked = search.ask() if has_asked else []
    search.tell([-1.0], points={"b": 0.3, "a": 4.9})
    assert search.pending == asked
    result, told = work(lambda: search)
    assert (result.values, result.stage, len(told)) == ({"a": 4.9, "b": 0.3}, "told", 11)


def test_a_rounded_point_takes_the_place_of_the_asked_one():
    search = begin()
    frame = pd.DataFrame(search.ask()).round(3)
    search.tell([3, 2, 1, 4], points=frame)
    assert not search.pending and search.result.values == frame.iloc[2].to_dict()


def test_a_point_that_comes_back_after_the_end_is_not_lost():
    search = begin(budget=4)
    slow, *others = search.ask()
    search.tell([5, 6, 7, 8], points=[*others, {"a": 0, "b": 0.02}])
    assert search.done
    search.tell([1], points=[slow])
    assert (search.result.values, search.result.evaluations) == (slow, 5)


def test_a_bad_tell_changes_nothing():
    search = begin(budget=4)
    points = search.ask()
    with pytest.raises(ValueError, match="'a' of points must be within the bounds"):
        search.tell([1, 2], points=[points[0], {"a": 9, "b": 1}])
    with pytest.raises(ValueError, match="each of the 2 points in points="):
        search.tell([1], points=points[:2])
    search.tell([1], points=points[:1])
    assert search.ask() == []
    with pytest.raises(ValueError, match=r"3 earlier points are \.pending"):
        search.tell([])
    assert search.pending == points[1:]


def test_a_series_is_told_by_its_index():
    search = begin()
    frame = pd.DataFrame(search.ask()).iloc[[2, 0, 3, 1]]
    with pytest.raises(ValueError, match="index of values"):
        search.tell(bowl(frame).set_axis([9, 7, 8, 6]))
    search.tell(bowl(frame), constraints=frame[["a"]] - 9)
    frame = pd.DataFrame(search.ask(), index=list("wxyz"))
    search.tell(bowl(frame).iloc[::-1], points=frame, constraints=frame[["a"]] - 9)
    assert all(row["fitness"] == pytest.approx(bowl(row)) for row in search.result.history)
    assert search.result.constraints == {0: search.result.values["a"] - 9}


@pytest.mark.parametrize("method", METHODS[1:3])
def test_a_tell_of_failures_alone_needs_no_constraints(method):
    search = begin(method, 60)
    for step in range(99):
        if search.done:
            break
        points = search.ask()
        if step in (0, 3):
            search.tell([np.nan] * len(points))
        else:
            search.tell(list(map(bowl, points)), constraints=[{"up": 2 - p["a"]} for p in points])
    assert search.result.constraints == {"up": 2 - search.result.values["a"]}
    assert search.result.feasible
