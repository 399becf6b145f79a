import itertools

import numpy as np
import pytest

from swarmops import Auto, Choice, Integer, Outcome, Portfolio, minimize
from swarmops.problems import PressureVessel, SpeedReducer, Spring, WeldedBeam
from swarmops.stages import Surrogate
from tests.seeds import holds_for_most_seeds

ALONE = Portfolio(stages=[Surrogate()])
WITHOUT = Auto().with_parameters({"surrogate.share": 0})
MIXING = np.random.default_rng(3).normal(size=(5, 5)) + 2 * np.eye(5)
BOX = [(-4, 5)] * 5


def bowl(x):
    return np.sum((MIXING @ (x - 1.3)) ** 2)


def rippled(x):
    return bowl(x) + 2 * np.sum(1 - np.cos(25 * (x - 1.3)))


def stages_of(function, budget, bounds=BOX, method="auto", **options):
    result = minimize(function, bounds, method, max_evaluations=budget, history=True, **options)
    return [row[-1] for row in result.history.rows]


def test_it_solves_a_quadratic_without_differences():
    assert minimize(bowl, BOX, ALONE, max_evaluations=100, seed=1).fitness < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(("function", "gain"), [(rippled, 3), (lambda x: round(bowl(x)), 2)])
def test_a_small_budget_gains_much_on_rippled_or_coarse_values(function, gain):
    def typical(method):
        # The first point is the centre, so each run has a box of its own.
        boxes = BOX + np.random.default_rng(1).uniform(-3, 3, (24, 5, 1))
        runs = (minimize(function, box, method, max_evaluations=75, seed=1) for box in boxes)
        return np.exp(np.mean([np.log(bowl(run.x)) for run in runs]))

    assert gain * typical(Auto()) < typical(WITHOUT)  # the gains are about 6 and 4


def test_it_leads_a_small_budget_and_stays_out_of_a_larger_one():
    assert holds_for_most_seeds(
        lambda seed: set(stages_of(rippled, 125, seed=seed)[:45]) == {"surrogate"}
    )
    assert "surrogate" not in stages_of(rippled, 251)


def test_it_yields_to_descents_that_know_more():
    assert "surrogate" not in stages_of(np.sum, 100, gradient=np.ones_like)
    assert stages_of(lambda x: Outcome(residuals=x), 100).count("surrogate") == 1 + len(BOX)


@pytest.mark.slow
def test_a_small_run_goes_on_with_a_large_budget_and_repeats_nothing(tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return rippled(x)

    for budget in (60, 400, 600):
        names = stages_of(counted, budget, seed=1, checkpoint=tmp_path / "run", recheck=False)
    assert len(calls) == len(names) == 600
    assert names[59] == "surrogate"
    assert "surrogate" not in names[255:]


@pytest.mark.slow
def test_it_takes_integers_choices_pinned_variables_and_failures():
    def cost(p):
        if p["x"] > 3:
            return np.nan
        return (p["x"] - 1) ** 2 + (p["k"] - 7) ** 2 + {"a": 5, "b": 9, "c": 7, "d": 0}[p["kind"]]

    variables = {"x": (-5, 5), "k": Integer(0, 20), "kind": Choice(*"abcd"), "pinned": (2, 2)}
    best = {"x": pytest.approx(1, abs=0.02), "k": 7, "kind": "d", "pinned": 2}
    assert holds_for_most_seeds(
        lambda seed: (
            minimize(cost, variables, ALONE, max_evaluations=100, seed=seed).values == best
        ),
        5,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "published"),
    [
        (Spring, 0.012665),
        (WeldedBeam, 1.724852),
        (PressureVessel, 6059.714),
        (SpeedReducer, 2994.47),
    ],
)
def test_fifty_evaluations_solve_a_textbook_design(design, published):
    def solves(seed):
        result = Auto(design()).optimize(max_evaluations=50, seed=seed)
        return result.feasible and result.fitness < 1.01 * published

    assert holds_for_most_seeds(solves, 5)


def on_a_circle(x):
    return Outcome(x[0] + x[1], constraints=[x @ x - 2])


def test_it_meets_an_equality():
    result = minimize(np.sum, BOX[:2], equalities=lambda x: x @ x - 2, max_evaluations=40, seed=1)
    assert result.feasible and result.fitness == pytest.approx(-2, abs=1e-3)


@pytest.mark.slow
def test_it_goes_up_to_the_edge_of_a_region_of_failures():
    def cost(x):
        return np.nan if x.sum() < 3 else x @ x

    def nears(seed):
        return minimize(cost, BOX[:3], max_evaluations=60, seed=seed).fitness < 3.6

    assert holds_for_most_seeds(nears, 7)


@pytest.mark.slow
def test_it_follows_a_constraint_through_noise():
    def nears(seed):
        rng = np.random.default_rng(seed)

        def measure(x):
            return Outcome(
                x.sum() + 0.1 * rng.normal(), constraints=[x @ x - 2 + 0.05 * rng.normal()]
            )

        x = minimize(measure, BOX[:2], noisy=True, max_evaluations=60, seed=seed).x
        return x.sum() < -1.8 and x @ x < 2.1

    assert holds_for_most_seeds(nears, 5)


def test_constraints_may_first_show_after_failures():
    calls = itertools.count()

    def simulate(x):
        return np.nan if next(calls) < 5 else on_a_circle(x)

    result = minimize(simulate, BOX[:2], max_evaluations=50, seed=1, history=True)
    assert set(result.history.column("stage")[:15]) == {"surrogate"}
    assert result.feasible and result.fitness == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize("value", [np.nan, 0.0, 1e308, -np.inf])
def test_a_fitness_with_nothing_to_learn_still_ends(value):
    result = minimize(lambda x: value, BOX, max_evaluations=60, seed=1)
    assert result.evaluations == 60 or result.fitness == -np.inf


def first_points_on(function):
    points = []

    def recorded(x):
        points.append(x.copy())
        return function(x)

    minimize(recorded, [(0, 100)] * 4, ALONE, max_evaluations=6, seed=1, recheck=False)
    return np.array(points)


@pytest.mark.parametrize("slope", [-1, 1])
def test_its_first_points_walk_downhill_from_the_centre(slope):
    first, *steps = first_points_on(lambda x: slope * x.sum())[:5]
    assert first.tolist() == [50] * 4
    assert sorted(np.count_nonzero(each != 50) for each in steps) == [1, 2, 3, 4]
    # A variable has kept a step of 18 down, or has gone 9 back from a step up.
    assert set(np.sort(slope * (50 - steps[-1]).round())[1:]) <= {9, 18}


@pytest.mark.parametrize(
    "function", [lambda x: np.nan, lambda x: Outcome(x.sum(), constraints=[x[0] - 1])]
)
def test_its_first_points_spread_out_after_a_failure_or_with_constraints(function):
    assert (first_points_on(function)[1:] != 50).all()


def test_its_first_points_spread_out_after_two_steps_on_a_plateau():
    points = first_points_on(lambda x: -np.diff(np.sort(x)).min())  # the least gap between four
    assert np.count_nonzero(points != 50, axis=1).tolist() == [0, 1, 2, 4, 4, 4]


def test_it_starts_from_x0():
    def well(x):
        return -np.exp(-np.sum((x - 4) ** 2))

    result = minimize(well, BOX, ALONE, x0=[3.5] * 5, max_evaluations=100, seed=1)
    assert result.fitness < -0.99


@pytest.mark.parametrize("name", ["lead", "reach"])
def test_a_negative_setting_is_refused(name):
    with pytest.raises(ValueError, match=name):
        Surrogate(**{name: -1})


@pytest.mark.parametrize("width", [5, 1e3, 1e9])
def test_a_small_budget_works_at_the_size_of_x0(width):
    bounds = [(-width, width)] * 5
    result = minimize(bowl, bounds, x0=[1.1] * 5, max_evaluations=75, history=True, seed=1)
    assert result.fitness < 1e-4
    assert max(abs(value - 1.1) for row in result.history.rows[:8] for value in row[:5]) < 1.1


def test_it_leaves_bounds_that_span_decades_to_descents():
    def misfit(x):
        return np.sum((np.log10(x) - [-7, -3, 2]) ** 2)

    assert minimize(misfit, [(1e-10, 1e6)] * 3, max_evaluations=45, seed=1).fitness < 1e-6


def test_alone_it_refuses_a_budget_beyond_its_reach():
    with pytest.raises(ValueError, match="no stage suits max_evaluations=251"):
        minimize(bowl, BOX, ALONE, max_evaluations=251)
