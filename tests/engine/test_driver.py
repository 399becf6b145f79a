"""Stopping rules, traces, kept solutions, and the properties that hold for any run."""

import itertools
import math
import time
import tracemalloc

import attrs
import numpy as np
import pytest
from hypothesis import given, strategies as st

from swarmops import DE, LUS, PS, InputError, Interrupted, minimize
from swarmops.engine.driver import run_job
from swarmops.engine.job import Job
from swarmops.methods import METHODS
from swarmops.model.solution import Solution, Solutions
from swarmops.problems import QuarticNoise, Rastrigin, Sphere, Step
from swarmops.testing.probe import Probe, bowl

fitnesses = st.sampled_from([-math.inf, -1.0, 0.0, 2.5, math.inf, math.nan])
violations = st.sampled_from([0.0, 1e-300, 1.0, math.inf, math.nan])
solutions = st.builds(lambda f, v: Solution(np.zeros(1), f, v), fitnesses, violations)


@given(solutions, solutions, solutions)
def test_the_order_is_a_strict_weak_order(a, b, c):
    assert not (a.better_than(b) and b.better_than(a))
    if a.better_than(c):
        assert a.better_than(b) or b.better_than(c)
    if a.feasible and not b.feasible:
        assert a.better_than(b)
    if a.violation == b.violation and math.isfinite(a.fitness) and math.isnan(b.fitness):
        assert a.better_than(b)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), min_size=1, max_size=8))
def test_arrays_order_like_tuples(pairs):
    violation, fitness = np.array(pairs, float).T[:, None]
    many = Solutions(np.zeros((1, len(pairs), 1)), fitness, violation)
    assert many.order()[0].tolist() == sorted(range(len(pairs)), key=pairs.__getitem__)
    assert many.better_than(many[:1])[0].tolist() == [pair < pairs[0] for pair in pairs]


@pytest.mark.slow
@given(st.integers(1, 90), st.integers(2, 30), st.booleans(), st.integers(1, 3))
def test_the_budget_is_spent_exactly(budget, population, synchronous, runs):
    problem = Probe()
    method = DE(problem, population=population, synchronous=synchronous)
    results = method.repeat(runs, max_evaluations=budget, seed=0)
    assert [result.evaluations for result in results] == [budget] * runs
    assert len(problem.seen) == budget * runs


@pytest.mark.slow
@given(
    st.sampled_from(sorted(METHODS.keys() - {"mesh", "gd", "ged"})),
    st.sampled_from([Rastrigin, QuarticNoise, Step]),
    st.integers(1, 9),
    st.integers(0, 2**70),
    st.integers(0, 3),
)
def test_run_k_is_the_same_alone_and_in_a_batch(name, problem, n, seed, k):
    method = METHODS[name](problem(n))
    options = {"max_evaluations": 350, "seed": seed, "patience": 150}
    job = Job.of(method, 4, **options)
    alone = run_job(attrs.evolve(job, runs=range(k, k + 1)))
    assert alone[0] == method.repeat(4, **options)[k]


def test_a_drawn_seed_is_recorded():
    first = LUS(Probe()).optimize()
    assert LUS(Probe()).optimize(seed=first.seed) == first
    assert LUS(Probe()).optimize().seed != first.seed


def test_each_run_stops_at_its_first_acceptable_solution():
    problem = Probe(acceptable_fitness=1.01)
    results = LUS(problem).repeat(5, seed=1)
    assert {result.stop_reason for result in results} == {"acceptable_fitness"}
    assert sum(result.evaluations for result in results) == len(problem.seen)
    assert sum(bowl(x) <= 1.01 for x in problem.seen) == 5


@pytest.mark.parametrize(("required", "evaluations"), [(True, 450), (False, 1)])
def test_an_infeasible_solution_is_acceptable_only_if_allowed(required, evaluations):
    problem = Probe(acceptable_fitness=99, feasible=lambda x: False, require_feasible=required)
    result = LUS(problem).optimize()
    assert (result.evaluations, result.success) == (evaluations, not required)


def test_patience_counts_from_the_last_improvement():
    problem = Probe()
    result = DE(problem).optimize(patience=45, seed=1)
    assert result.stop_reason == "patience"
    assert result.evaluations == np.argmin([bowl(x) for x in problem.seen]) + 1 + 45


def test_patience_counts_from_the_very_point_within_a_generation():
    values = itertools.chain([9, 8, 7, 1], itertools.repeat(5))
    method = DE(population=5, synchronous=True)
    result = minimize(lambda x: next(values), [(0, 1)], method, patience=7, seed=1)
    assert result.evaluations == 15  # the first end of a generation from 4 + 7 on


def test_the_callback_and_should_continue_see_the_best_so_far():
    shown = []
    result = PS(Probe()).optimize(seed=1, callback=lambda r: shown.append(r) or len(shown) == 9)
    assert (result.stop_reason, shown[-1].stop_reason) == ("callback", "running")
    assert [r.evaluations for r in shown] == list(range(1, 10))
    assert all(r.fitness == bowl(r.x) for r in shown)

    problem = Probe(should_continue=lambda evaluations, fitness, feasible: fitness > result.fitness)
    stopped = PS(problem).optimize(seed=1)
    assert (stopped.stop_reason, stopped.fitness) == ("should_continue", result.fitness)


def test_the_deadline_does_not_wait_for_a_slow_generation(monkeypatch):
    problem = Probe()
    for clock in ["time", "perf_counter"]:  # each evaluation takes a second
        monkeypatch.setattr(time, clock, lambda: float(len(problem.seen)))
    result = DE(problem, synchronous=True).optimize(max_seconds=3)
    assert (result.stop_reason, result.evaluations) == ("max_seconds", 3)


def test_ctrl_c_inside_a_generation_keeps_every_finished_evaluation():
    def fitness(x):
        if len(problem.seen) == 58:
            raise KeyboardInterrupt
        return bowl(x)

    problem = Probe(fitness)
    with pytest.raises(Interrupted) as caught:
        DE(problem, synchronous=True).repeat(2, seed=1)
    results = caught.value.result
    assert sum(result.evaluations for result in results) == 57
    assert results.best.fitness == min(map(bowl, problem.seen[:57]))
    assert results.best.stop_reason == "interrupted"


@pytest.mark.slow
@given(st.integers(1, 200), st.integers(2, 40), st.booleans())
def test_a_trace_holds_the_best_after_exactly_so_many_evaluations(budget, points, synchronous):
    problem = Probe()
    method = DE(problem, population=11, synchronous=synchronous)
    trace = method.optimize(max_evaluations=budget, seed=1, trace=points).trace
    best_so_far = np.minimum.accumulate([bowl(x) for x in problem.seen])
    assert trace.fitness.tolist() == best_so_far[trace.evaluations - 1].tolist()
    assert min(budget, points // 2) <= len(trace) <= points
    assert trace.evaluations[-1] == budget


def test_keep_lists_the_best_distinct_solutions_despite_pre_emption():
    plain, cut = Probe(), Probe(fitness_within=lambda x, limit: min(bowl(x), limit))
    PS(plain).optimize(max_evaluations=25, seed=1)
    top = PS(cut).optimize(max_evaluations=25, seed=1, keep=12).top
    distinct = {tuple(x) for x in plain.seen}
    assert [s.fitness for s in top] == sorted(bowl(np.array(x)) for x in distinct)[:12]


def test_more_starting_points_than_agents_are_all_evaluated():
    x0 = [[2, 3], [1, 1], [0.3, 0.4], [-2, -1]]
    problem = Probe()
    PS(problem).optimize(x0=x0, max_evaluations=5, seed=1)
    assert np.array_equal(problem.seen[:4], x0)
    assert (problem.seen[4] == x0[2]).sum() == 1  # it goes on from the best, along one axis


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 10**9}, "runs must be at most 1,000,000"),
        ({"max_evaluations": 2.5}, "max_evaluations must be a whole number, got 2.5"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": "1"}, "seed must be a whole number"),
        ({"x0": [0, 4]}, "coordinate 1 of x0 must be within the bounds"),
        ({"x0": [0, math.nan]}, "coordinate 1 of x0"),
        ({"x0": [0]}, "2 coordinates, got shape"),
        ({"x0": [[0, 0]] * 3, "max_evaluations": 2}, "x0 has 3 points"),
        ({"patience": 0}, "patience must be at least 1"),
        ({"max_seconds": -1}, "max_seconds must be at least 0"),
        ({"callback": 3}, "callback must be a function"),
        ({"precision": 128}, r"like Precision\(256\)"),
    ],
)
def test_a_bad_option_is_named_before_the_first_evaluation(options, message):
    problem = Probe()
    with pytest.raises(InputError, match=message):
        DE(problem).repeat(**{"runs": 1, **options})
    assert not problem.seen


def test_an_absurd_population_is_refused():
    with pytest.raises(InputError, match="at most 100,000,000"):
        DE(Sphere(10), population=10**9).optimize()


@pytest.mark.slow
def test_memory_is_flat_in_the_length_of_a_run():
    def peak(budget):
        tracemalloc.start()
        DE(Rastrigin(30)).repeat(2, max_evaluations=budget, seed=1, trace=True)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(100)
    assert peak(4000) < 1.2 * peak(400)
