"""Summaries against NumPy's and the standard library's statistics."""

import json
import math
import statistics

import numpy as np
import pytest
from hypothesis import given, strategies as st

from swarmops import LUS, InputError, MetaFitness, Result, Results
from swarmops.model.result import top_table
from swarmops.model.solution import Solution
from swarmops.model.space.naming import Naming
from swarmops.model.summary import Summary, TraceSummary
from swarmops.model.trace import Trace
from swarmops.problems import Sphere


def result(fitness, **fields):
    usual = {"x": np.zeros(1), "violation": 0.0, "evaluations": 10, "seed": 0}
    return Result(fitness=fitness, stop_reason="max_evaluations", **usual | fields)


def summary_of(*values):
    return Summary.of([result(value) for value in values])


def quartiles(summary):
    return [summary.min, summary.q1, summary.median, summary.q3, summary.max]


@given(st.lists(st.integers(-1000, 1000), min_size=1), st.sampled_from([1e-250, 1.0, 1e305]))
def test_the_statistics_are_the_usual_ones_at_any_scale(numbers, scale):
    summary = summary_of(*(number * scale for number in numbers))
    expected = [statistics.mean(numbers), statistics.pstdev(numbers)]
    expected += np.percentile(numbers, [0, 25, 50, 75, 100]).tolist()
    found = [value / scale for value in (summary.mean, summary.std, *quartiles(summary))]
    assert found == pytest.approx(expected, abs=1e-9)


def test_failed_runs_are_infinite_and_leave_the_other_quartiles():
    summary = summary_of(1.0, 2.0, 3.0, math.inf, math.inf)
    assert quartiles(summary) == [1, 2, 3, math.inf, math.inf]
    assert (summary.mean, summary.std, summary.success_rate) == (math.inf, math.inf, 0.6)
    assert summary_of(math.inf, math.inf).median == math.inf
    assert summary_of(-math.inf, 0.0).median == -math.inf


def test_precise_values_are_not_rounded_to_floats():
    gmpy2 = pytest.importorskip("gmpy2")
    unit = gmpy2.mpfr("1e-4000")
    summary = summary_of(unit, 3 * unit)
    found = [summary.mean / unit, summary.std / unit, summary.q1 / unit]
    assert list(map(float, found)) == pytest.approx([2, 1, 1.5])
    assert "2.0e-4000" in str(summary).replace("2e", "2.0e")


def test_success_needs_feasibility_and_the_acceptable_fitness():
    summary = Summary.of(
        [
            result(1.0, acceptable_fitness=1.0, evaluations=4),
            result(2.0, acceptable_fitness=1.0),
            result(0.0, acceptable_fitness=1.0, violation=0.5),
            result(9.0),
        ]
    )
    assert (summary.success_rate, summary.feasible_rate, summary.evaluations) == (0.5, 0.75, 8.5)


def test_a_summary_exports_its_fields(tmp_path):
    summary = summary_of(1.0, 3.0)
    assert summary.to_csv().splitlines() == [
        "runs,mean,std,min,q1,median,q3,max,success_rate,feasible_rate,evaluations",
        "2,2.0,1.0,1.0,1.5,2.0,2.5,3.0,1.0,1.0,10",
    ]
    summary.save(tmp_path / "summary.json")
    assert json.loads((tmp_path / "summary.json").read_text())[0]["q3"] == 2.5


def test_a_run_that_has_ended_keeps_its_last_value():
    def traced(*columns):
        return result(0.0, trace=Trace(*map(np.array, columns)))

    short = traced([1, 2, 3], [9.0, 7.0, 5.0], [1.0, 1.0, 0.0])
    long = traced([2, 4, 5], [3.0, 1.0, 0.0], [0.0, 0.0, 0.0])
    course = TraceSummary.of([short, long])
    assert course.evaluations.tolist() == [2, 4, 5]
    assert (course.mean.tolist(), course.max.tolist()) == ([5, 3, 2.5], [7, 5, 5])
    assert course.feasible_rate.tolist() == [0.5, 1, 1]


def test_each_point_of_a_trace_is_the_summary_at_that_budget():
    class Easy(Sphere):
        acceptable_fitness = 0.01

    results = LUS(Easy(2)).repeat(9, max_evaluations=300, seed=1, trace=8)
    course = results.trace_summary()
    assert len({run.evaluations for run in results}) > 1 and 4 <= len(course) <= 8
    for place, budget in enumerate(course.evaluations.tolist()):
        summary = LUS(Easy(2)).repeat(9, max_evaluations=budget, seed=1).summary()
        assert [column[place] for column in quartiles(course)] == quartiles(summary)


def test_a_long_trace_prints_in_brief_and_exports_in_full():
    course = LUS(Sphere(2)).repeat(2, max_evaluations=100, seed=1, trace=True).trace_summary()
    assert len(str(course).splitlines()) == 14
    assert len(json.loads(course.to_json())) == 100
    assert course.table(3).column("evaluations") == [1, 51, 100]
    assert course.table(1).column("evaluations") == [100]


def test_the_top_merges_runs_in_the_one_order():
    def kept(run, *entries):
        top = tuple(Solution(np.array([x]), *scores) for x, *scores in entries)
        return result(top[0].fitness, run=run, top=top)

    results = Results([kept(0, (1.0, 5.0), (2.0, 0.0, 0.1)), kept(1, (3.0, 4.0), (1.0, 5.0))])
    table = results.top_table(names=["=a"])
    assert table.headers == ("rank", "fitness", "violation", "run", "=a")
    assert table.rows == ((1, 4, 0, 1, 3), (2, 5, 0, 0, 1), (3, 0, 0.1, 0, 2))
    assert results.top_table(2).headers == ("rank", "fitness", "run", "x0")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Results([]).best, "at least one run, got none"),
        (lambda: Summary.of([]), "at least one run, got none"),
        (lambda: TraceSummary.of([result(1.0)]), "no trace; make them with trace=True"),
        (lambda: top_table(result(1.0), 0), "k must be at least 1, got 0"),
        (lambda: top_table(result(1.0), names=["a", "b"]), "names must list the 1 variables"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_top_table_has_the_problems_parameter_names(tmp_path):
    meta = MetaFitness(LUS(), Sphere(1, max_evaluations=5), runs=1)
    LUS(meta).repeat(2, max_evaluations=2).save(tmp_path / "tuning")
    assert Results.load(tmp_path / "tuning").top_table().headers[3:] == ("gamma",)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("width", "height"), {"width": 3, "height": 4, "x0": 3, "x1": 4}),
        (("run", "fitness"), {"run": 0, "fitness": 1, "x0": 3, "x1": 4}),
        (("x1", "x2"), {"x1": 3, "x2": 4, "x0": 3}),
    ],
)
def test_named_variables_of_the_top_table_are_also_found_by_number(names, expected):
    table = result(1.0, x=np.array([3.0, 4.0]), naming=Naming(names)).top_table()
    assert {header: table.column(header)[0] for header in expected} == expected
    with pytest.raises(InputError, match="x3"):
        table.column("x3")
