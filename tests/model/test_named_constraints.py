import warnings

import numpy as np
import pytest

from swarmops import DE, Auto, Outcome, Problem, Result, minimize, vectorized

BOX = [(0, 9), (0, 9)]


def limits(x):
    return {"area": 4 - x[..., 0] * x[..., 1], "width": x[..., 0] - 1.5}


def cost(x):
    return x[..., 0] + x[..., 1]


class Plate(Problem):
    variables = BOX
    fitness, constraints = staticmethod(cost), staticmethod(limits)


FORMS = {
    "outcome": (lambda x: Outcome(cost(x), constraints=limits(x)), {}),
    "rows": (vectorized(lambda x: Outcome(cost(x), constraints=limits(x))), {}),
    "function": (cost, {"constraints": limits}),
    "functions": (
        cost,
        {"constraints": {k: lambda x, k=k: limits(x)[k] for k in ("area", "width")}},
    ),
    "both": (
        lambda x: Outcome(cost(x), constraints={"width": limits(x)["width"]}),
        {"constraints": vectorized(lambda x: {"area": limits(x)["area"]})},
    ),
}


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize("form", FORMS)
def test_the_result_and_the_history_have_the_values_by_name(form, method, tmp_path):
    function, options = FORMS[form]
    result = minimize(function, BOX, method, max_evaluations=120, history=True, seed=1, **options)
    assert result.constraints == limits(result.x) and "constraints={'area': " in repr(result)
    assert result.history.headers[-3:] == ("stage", "area", "width")
    assert all(row[-2:] == tuple(limits(np.array(row[:2])).values()) for row in result.history.rows)
    result.save(tmp_path / "result")
    loaded = Result.load(tmp_path / "result")
    assert (loaded.constraints, loaded.history) == (result.constraints, result.history)


def test_each_run_of_a_batch_has_its_own():
    for result in DE(Plate()).repeat(4, max_evaluations=150, seed=1):
        assert result.constraints == limits(result.x)


@pytest.mark.parametrize("options", [{}, {"on_error": "skip"}])
def test_names_change_no_bit_and_may_come_in_any_order(options, tmp_path):
    def shuffled(x):
        named = limits(x)
        return Outcome(cost(x), constraints=named if x[0] < 5 else dict(reversed(named.items())))

    options = options | {"x0": [1, 1], "seed": 1}
    plain = minimize(
        lambda x: Outcome(cost(x), constraints=[*limits(x).values()]),
        BOX,
        max_evaluations=300,
        **options,
    )
    for budget in 150, 300:
        named = minimize(
            shuffled, BOX, max_evaluations=budget, checkpoint=tmp_path / "run", **options
        )
    assert named == plain and named.constraints == limits(named.x)
    assert plain.constraints == dict(enumerate(named.constraints.values()))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda x: {"low" if x[0] < 4 else "high": 1}, "same names at every point"),
        (lambda x: {3: 1}, "name its values by texts"),
        (lambda x: {"ok": x[0] < 4}, "under 'ok', must return numbers, not True or False"),
    ],
)
def test_a_wrong_dict_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(lambda x: Outcome(1, constraints=given(x)), BOX, "de", seed=1)


def test_the_message_names_what_is_broken_and_by_how_much():
    def simulate(x):
        return Outcome(0, constraints={"met": -1, "sag": [2, -1]}, equalities={"level": -3})

    assert minimize(simulate, BOX, max_evaluations=3).message.endswith(
        "no feasible point was found: equality 'level' is broken by 3, "
        "constraint 'sag[0]' is broken by 2"
    )


def test_a_noisy_answer_has_the_medians_of_its_fresh_evaluations():
    rng = np.random.default_rng(1)

    def measure(x):
        return Outcome(cost(x), constraints={"heat": rng.normal() - 9})

    result = minimize(measure, BOX, "de", noisy=True, max_evaluations=25, history=True, seed=1)
    assert result.constraints == {"heat": np.median(result.history.column("heat")[-5:])}


@pytest.mark.parametrize(
    ("high", "scale", "warns"), [(1e-4, 1, True), (1, 1, True), (1, 1e6, False)]
)
def test_a_tolerance_as_large_as_the_quantity_is_pointed_out(high, scale, warns):
    class Mixture(Problem):
        variables = ((0, high),) * 2

        def fitness(self, x):
            return Outcome(-x.sum(), equalities={"total": scale * (x.sum() - 1e-6)})

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        Auto(Mixture()).optimize(max_evaluations=200, seed=1)
    assert (
        any("equality 'total' of Mixture is loose" in str(each.message) for each in said) == warns
    )
