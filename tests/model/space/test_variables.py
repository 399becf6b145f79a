"""Variables by name and by kind, through every call that takes a problem."""

import dataclasses
import enum
import math
import pickle

import numpy as np
import pandas as pd
import pytest

from swarmops import (
    DE,
    GD,
    LUS,
    MESH,
    PS,
    Auto,
    Choice,
    InputError,
    Integer,
    Precision,
    Problem,
    Real,
    Result,
    minimize,
    tune,
    vectorized,
)
from swarmops.problems import CurveFit, Maximized, Noisy, Repeated, Shifted
from tests.model.space.design import START, VARIABLES, Design, ManyDesigns, drag, simulate


def test_the_default_method_finds_the_design():
    result = minimize(simulate, VARIABLES, max_evaluations=800, seed=1)
    best = {"length": 1.8, "ribs": 5, "alloy": "titanium", "roughness": 2e-7}
    assert (list(result.values), result.values["alloy"]) == (list(best), "titanium")
    assert type(result.values["ribs"]) is int
    assert result.x == pytest.approx([1.8, 5, 1, 2e-7], rel=1e-5)
    assert "'alloy': 'titanium'" in repr(result)
    assert result.top_table().rows[0][3:6] == (result.x[0], 5, "titanium")


@pytest.mark.slow
def test_a_list_of_variables_deals_in_arrays():
    variables = [Real(1e-9, 1, log=True), Integer(0, 9), (0, 1)]
    result = minimize(
        lambda x: np.sum(np.log((x + 1e-30) / [1e-7, 4, 0.5]) ** 2), variables, seed=1
    )
    assert result.values == pytest.approx({"x0": 1e-7, "x1": 4, "x2": 0.5}, rel=1e-5)


def test_vectorized_functions_get_columns_and_make_the_same_run():
    assert DE(ManyDesigns()).repeat(3, seed=1) == DE(Design()).repeat(3, seed=1)
    assert ManyDesigns().fitness(START).fitness == drag(START)

    @vectorized
    def columns(p):
        assert (p["n"].dtype, p["size"].dtype, p["rule"].dtype) == (np.int64, float, object)
        return p["n"] * p["size"]

    variables = {"n": Integer(1, 3), "size": Choice(0.5, 2), "rule": Choice(min, max)}
    assert minimize(columns, variables, max_evaluations=60, seed=1).fitness == 0.5


@pytest.mark.slow
def test_workers_ask_tell_and_a_resume_make_the_same_run(tmp_path):
    method = DE(Design(), population=8, synchronous=True)
    whole = method.optimize(seed=1, x0=START)
    assert method.optimize(seed=1, x0=START, workers=2) == whole
    method.optimize(seed=1, x0=START, max_evaluations=101, checkpoint=tmp_path / "run")
    assert method.optimize(x0=START, checkpoint=tmp_path / "run") == whole

    search = method.with_problem(None).ask_tell(
        bounds=VARIABLES, x0=START, max_evaluations=300, seed=1
    )
    assert search.ask()[0] == START
    while not search.done:
        search.tell([simulate(p) for p in search.ask()])
    assert (search.result, search.result.values) == (whole, whole.values)


class Material:
    def __init__(self, price):
        self.price = price


GOLD, LEAD = Material(9), Material(1)


def by_identity(p):
    return p["x"] + {GOLD: 9, LEAD: 1}[p["material"]]


@pytest.mark.slow
def test_a_modules_own_objects_stay_themselves_on_workers():
    variables = {"x": (0, 1), "material": Choice(GOLD, LEAD)}
    options = {"method": "cmaes", "max_evaluations": 50, "seed": 1}
    assert minimize(by_identity, variables, workers=2, **options) == minimize(
        by_identity, variables, **options
    )


@pytest.mark.slow
def test_an_option_is_the_very_object_and_is_saved_as_a_label(tmp_path):
    cheap, dear = Material(1), Material(2)

    class Bought(Problem):
        variables = {"material": Choice(dear, cheap)}

        def fitness(self, p):
            return p["material"].price

    for _ in range(2):  # made on workers, then read from the finished checkpoint
        runs = LUS(Bought()).repeat(
            2, max_evaluations=20, seed=1, workers=2, checkpoint=tmp_path / "c"
        )
        assert all(run.values["material"] is cheap for run in runs)
    runs[0].save(tmp_path / "saved")
    loaded = Result.load(tmp_path / "saved")
    assert (loaded, loaded.values) == (runs[0], {"material": "Material #1"})


@pytest.mark.parametrize(
    "change",
    [{"alloy": Choice("titanium", "steel", "brass")}, {"roughness": Real(1e-9, 1e-3)}],
)
def test_a_checkpoint_refuses_other_variables(change, tmp_path):
    problem = Design()
    LUS(problem).optimize(seed=1, checkpoint=tmp_path / "run")
    problem.variables = VARIABLES | change
    with pytest.raises(InputError, match="another problem"):
        LUS(problem).optimize(seed=1, checkpoint=tmp_path / "run")


@pytest.mark.parametrize("seed", range(5))
def test_the_default_method_assumes_no_order_among_options(seed):
    """The costs rise away from a decoy, and the best option hides among the worst."""
    cost = {option: abs(option - 3) + 1.0 for option in range(40)} | {31: 0.0}
    variables = {"a": Choice(*cost), "b": Choice(*cost), "x": (-1, 1)}
    result = minimize(
        lambda p: cost[p["a"]] + cost[p["b"]] + p["x"] ** 2,
        variables,
        max_evaluations=150,
        seed=seed,
    )
    assert (result.values["a"], result.values["b"]) == (31, 31)


def test_a_gradient_and_a_repair_are_in_the_users_units():
    class Rate(Problem):
        variables = {"rate": Real(1e-6, 1e6, log=True), "kind": Choice("a", "b")}

        def fitness(self, p):
            assert p["rate"] <= 1e4 * (1 + 1e-14) and p["kind"] == "b"
            return math.log10(p["rate"]) ** 2

        def gradient(self, p):
            return {"rate": 2 * math.log10(p["rate"]) / p["rate"] / math.log(10), "kind": 0}

        def enforce_constraints(self, p):
            return {"rate": min(p["rate"], 1e4), "kind": "b"}

    start = {"rate": 1e3, "kind": "b"}
    steps = GD(Rate(), step=1).optimize(x0=start, max_evaluations=4, history=True).history
    assert steps.column("rate") == pytest.approx([1e3, 1e2, 1e1, 1])
    assert DE(Rate()).optimize(max_evaluations=500, seed=1).fitness < 1e-4


def test_a_grid_spaces_a_log_variable_by_ratios_and_takes_every_option():
    landscape = MESH(Design(), points=2, fixed={"ribs": 5, "length": 2.0}).landscape()
    assert (landscape.names, landscape.logs) == (("alloy", "roughness"), ("roughness",))
    assert landscape.table().column("alloy") == ["steel"] * 2 + ["titanium"] * 2 + ["brass"] * 2
    line = MESH(Design(), points=7, fixed={"ribs": 5, "length": 2.0, "alloy": "brass"}).landscape()
    assert line.axes[0] == pytest.approx(np.logspace(-9, -3, 7))
    point = {"ribs": 5, "length": 2.0, "alloy": "brass"}
    assert line.fitness.tolist() == [drag(point | {"roughness": r}) for r in line.axes[0]]


@pytest.mark.slow
def test_tuning_wrappers_and_curve_fits_take_named_variables():
    assert tune(LUS(), Design(), budget=8_000, seed=1).validation.runs >= 5
    for inner in (Design(), ManyDesigns()):
        wrapped = Maximized(Maximized(Repeated(Noisy(inner, 0.0), 2)))
        assert LUS(wrapped).optimize(seed=1) == LUS(inner).optimize(seed=1)
        assert wrapped.fitness(START).fitness == drag(START)
    t = np.linspace(0, 4e5, 20)
    bounds = {"rate": Real(1e-9, 1, log=True), "scale": (0, 9)}
    fit = CurveFit(
        lambda t, scale, rate: scale * np.exp(-rate * t), t, 2 * np.exp(-1e-5 * t), bounds
    )
    assert Auto(fit).optimize(seed=1).values == pytest.approx({"rate": 1e-5, "scale": 2})


def test_precision_takes_names_and_says_which_variable_it_cannot():
    variables = {"x": (0, 1), "sign": Choice(1, -1)}
    options = {"max_evaluations": 900, "seed": 1, "precision": Precision(200)}
    result = minimize(lambda p: (3 * p["x"] - 1) ** 2 * (2 + p["sign"]), variables, PS, **options)
    assert result.fitness < 1e-60 and result.values["x"].precision == 200
    with pytest.raises(InputError, match="precision= cannot be used with variable 'roughness'"):
        PS(Design()).optimize(**options)


@pytest.mark.parametrize(
    "x0",
    [
        START,
        [START],
        pd.Series(dict(reversed(START.items()))),
        pd.DataFrame([START]),
        [1.1, 3, 2, 3.3e-7],
    ],
)
def test_each_form_of_x0_is_evaluated_as_given(x0):
    assert minimize(drag, VARIABLES, x0=x0, max_evaluations=1).values == START


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"r": Real(0, 1, log=True)}, {}, "'r' is a log variable, so it cannot reach 0.*positive"),
        ({"r": Real(None, 1, log=True)}, {"x0": {"r": 1}}, "'r' is a log variable"),
        ({"c": Choice()}, {}, "'c' is a Choice with no options; list"),
        ({"c": Choice("a", "b", "a")}, {}, "'c' lists the option 'a' twice; remove"),
        ({"c": Choice([1], [2], [1])}, {}, r"'c' lists the option \[1\] twice"),
        ({"c": Choice(["a", "b"])}, {}, r"'c' .*Choice\(\*options\)"),
        ({"c": ["a", "b"]}, {}, r"'c' must be .*Choice\(\*values\)"),
        ({"c": range(4)}, {}, r"'c' .*Integer\(low, high\)"),
        ({"c": 3}, {}, r"'c' .*write \(3, 3\)"),
        ({"c": (3, 1)}, {}, "'c' must range from low to high"),
        ({"c": (0, math.nan)}, {}, "upper end of variable 'c'"),
        ({"c": Integer(0.2, 0.8)}, {}, "'c' is an integer, but there is none"),
        ({"c": (0, None)}, {}, r"upper_bound\['c'\] must be finite.*give x0"),
        ({"c": Choice(enum.Enum("E", "a b"))}, {}, r"'c' .*Choice\(\*options\)"),
        ({"c": (1e-3, 1, "log")}, {}, "'c' .*log=True"),
        ({"c": Integer(0, 2**63)}, {}, "'c' must stay within"),
        ({"c": Choice(1, 2, 4)}, {"x0": [1]}, "'c' in a list could be its option or the index"),
        ({1: (0, 1)}, {}, "name of a variable must be a string"),
        ({}, {}, "variables must be a dict"),
        ([Choice(1, 2)], {}, "variable 0 is a Choice.*in a dict"),
        ({"c": (0, 1)}, {"integers": [0]}, r"write Integer\(low, high\)"),
        (
            VARIABLES,
            {"x0": START | {"lenght": 1}},
            "unknown variable 'lenght'; did you mean 'length'",
        ),
        (VARIABLES, {"x0": {"length": 1}}, "no value for the variable 'ribs'"),
        (VARIABLES, {"x0": START | {"alloy": "steal"}}, "'alloy' in x0 .*did you mean 'steel'"),
        (VARIABLES, {"x0": START | {"ribs": 2.5}}, "'ribs' of x0 must be a whole number"),
        (VARIABLES, {"x0": START | {"ribs": "3"}}, "'ribs' in x0 must hold real numbers"),
        (VARIABLES, {"x0": START | {"roughness": 0}}, "'roughness' of x0 must be within"),
        (VARIABLES, {"x0": list(START.values())}, "x0 must be a dict by name"),
    ],
)
def test_a_mistake_names_the_variable_and_the_cure(variables, options, message):
    with pytest.raises(InputError, match=message):
        minimize(pytest.fail, variables, **options)


def test_a_shift_refuses_named_variables():
    with pytest.raises(InputError, match="Design cannot have named"):
        Shifted(Design())


def test_a_problem_with_bounds_may_use_the_new_names_for_its_own_ends():
    @dataclasses.dataclass
    class Own(Problem):
        variables: list
        noisy: float
        lower_bound: tuple
        upper_bound: tuple

        def fitness(self, x):
            return x @ x

    result = LUS(Own(["a"], 0.5, (1,), (2,))).optimize(max_evaluations=50, seed=1)
    assert (result.standard_error, list(result.values)) == (None, ["x0"])
    with pytest.raises(InputError, match="both variables and a lower_bound"):
        LUS(Own([Real(0, 1)], 0.5, (1,), (2,))).optimize()


def test_a_result_pickled_before_it_had_values_gains_them():
    result = minimize(sum, [(1, 2)], max_evaluations=50, seed=1)
    old = {
        k: v for k, v in result.__getstate__().items() if k not in ("naming", "records", "noisy")
    }
    loaded = pickle.loads(pickle.dumps(result))
    bare = object.__new__(Result)
    bare.__setstate__(old)
    assert bare == loaded == result
    assert (bare.values, bare.history) == ({"x0": 1.0}, None)
