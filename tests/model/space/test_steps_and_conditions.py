import dataclasses
import pickle

import numpy as np
import pytest

from swarmops import Choice, Integer, Real, Result, fit, minimize
from swarmops.methods import METHODS
from swarmops.model.space import variables as module
from tests.seeds import holds_for_most_seeds

VARIABLES = {
    "units": Integer(16, 1024, log=True),
    "wall": Real(1, 8.05, step=0.1),
    "kernel": Choice("linear", "rbf", "poly"),
    "gamma": Real(1e-4, 10, log=True, when={"kernel": ["rbf", "poly"]}),
    "degree": Integer(2, 4, when={"kernel": "poly"}),
    "basis": Choice("plain", "legendre", when={"degree": range(3, 5)}),
}


def loss(p):
    kernel = {"linear": 1, "rbf": 0, "poly": 0.5}[p["kernel"]] + np.log10(
        p.get("gamma", 0.1) * 10
    ) ** 2 / 9
    return np.log(p["units"] / 50) ** 2 + (p["wall"] - 2.6) ** 2 + kernel


def seen(function, variables, method="auto", budget=150, seed=1, **options):
    points = []
    options = {"max_evaluations": budget, "seed": seed, "history": True} | options
    return minimize(lambda p: points.append(p) or function(p), variables, method, **options), points


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"gd", "ged", "mesh"}))
def test_every_method_gives_only_allowed_points(name):
    result, points = seen(loss, VARIABLES, name, budget=301 if name == "auto" else 100)
    for p in points:
        assert type(p["units"]) is int and 16 <= p["units"] <= 1024
        assert 1 <= p["wall"] <= 8 and repr(p["wall"]) == f"{p['wall']:.1f}"
        assert ("gamma" in p, "degree" in p) == (p["kernel"] != "linear", p["kernel"] == "poly")
        assert ("basis" in p) == (p.get("degree", 0) > 2)
    assert result.values in points and loss(result.values) == result.fitness
    assert [
        {k: row[k] for k in VARIABLES if row[k] is not None} for row in result.history
    ] == points


@pytest.mark.slow
def test_auto_finds_the_best_and_evaluates_no_point_twice():
    def solves(seed):
        result, points = seen(loss, VARIABLES, budget=600, seed=seed)
        assert len({tuple(p.items()) for p in points}) == len(points)
        best = {"units": 50, "wall": 2.6, "kernel": "rbf", "gamma": pytest.approx(0.1, rel=0.01)}
        return result.values == best

    assert holds_for_most_seeds(solves, 5)


def test_each_factor_of_ten_of_an_integer_gets_the_same_share():
    _, points = seen(lambda p: 0, {"n": Integer(100, 10**6, log=True)}, "rnd", 2000)
    counts, _ = np.histogram([p["n"] for p in points], [1e2, 1e3, 1e4, 1e5, 1e6])
    assert counts == pytest.approx([500] * 4, abs=100)


def test_a_small_space_is_exhausted():
    variables = {"n": Integer(1, 9, log=True), "x": Real(0, 1, step=0.5, when={"n": 2})}
    result, points = seen(lambda p: p["n"], variables)
    assert (len(points), result.stop_reason) == (8 + 3, "finished")


def test_a_start_needs_only_the_variables_that_are_present(tmp_path):
    x0 = {"units": 100, "wall": 2.4, "kernel": "linear"}
    result, points = seen(loss, VARIABLES, budget=1, x0=x0)
    result.save(tmp_path / "result")
    assert points == [x0] == [Result.load(tmp_path / "result").values]
    for change, cause in ({"kernel": "rbf"}, "no value for 'gamma'"), ({"wall": 2.45}, "of steps"):
        with pytest.raises(ValueError, match=cause):
            seen(loss, VARIABLES, x0=x0 | change)


def test_a_gradient_may_leave_out_what_is_absent():
    variables = {"x": (-1, 1), "y": (0, 1), "n": Integer(0, 1), "z": Real(0, 1, when={"n": 0})}

    def slopes(p):
        return {name: 2 * value * (name in "xyz") for name, value in p.items()}

    result, _ = seen(
        lambda p: p["x"] ** 2 + p["y"] ** 2 + p.get("z", 0) ** 2, variables, gradient=slopes
    )
    assert result.fitness < 1e-9


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        (Integer(0, 9, log=True), "cannot reach 0"),
        (Real(0, 1, step=0), "step of variable 'v' must be above 0"),
        (Real(0, 1, step=2), "go into its range"),
        (Real(0, None, step=1), "two finite ends"),
        (Real(1, 9, step=1, log=True), "no log=True"),
        (Real(0, 1, when="kind"), "must be a dict"),
        (Real(0, 1, when={"knid": "a"}), "did you mean 'kind'"),
        (Real(0, 1, when={"kind": "c"}), "one of its options"),
        (Real(0, 1, when={"kind": []}), "lists no value"),
        (Real(0, 1, when={"x": 1}), "'x' is a Real"),
        (Choice(1, 2, when={"v": 1}), "declared before it"),
    ],
)
def test_a_wrong_variable_is_refused(variable, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(loss, {"kind": Choice("a", "b"), "x": (0, 1), "v": variable})


def test_a_fit_refuses_a_step():
    with pytest.raises(ValueError, match="range of a has step="):
        fit(lambda t, a: a * t, [1, 2], [1, 2], {"a": Real(0, 2, step=0.5)})


def test_variables_print_and_pickle_as_they_were_written():
    assert pickle.loads(pickle.dumps(VARIABLES)) == VARIABLES
    assert repr(Choice(1, 2, when={"a": 3})) == "Choice(1, 2, when={'a': 3})"
    assert repr(Integer(1, 2)) == "Integer(low=1, high=2)"


@dataclasses.dataclass
class Part:
    number: int


@pytest.mark.parametrize("make", [lambda i: {"mass": [i]}, lambda i: np.array([i, 0]), Part])
def test_options_without_a_hash_are_not_compared_in_all_pairs(make, monkeypatch):
    comparisons, compare = [], module.same_option
    monkeypatch.setattr(module, "same_option", lambda *two: comparisons.append(1) or compare(*two))
    options = list(map(make, range(300)))
    with pytest.raises(ValueError, match="twice"):
        module.as_variable("part", Choice(*options, options[7]))
    assert len(comparisons) < 10
