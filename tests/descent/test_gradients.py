import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from swarmops import DE, GD, Auto, Portfolio, Problem, Real, minimize, vectorized
from swarmops.problems import Maximized, Rosenbrock, Rotated, Shifted
from swarmops.stages import Descent, Proportional
from swarmops.support.checks import InputError, InputTypeError


class Valley(Problem):
    lower_bound, upper_bound = [-3] * 10, [3] * 10

    def __init__(self, gradient_cost=0):
        self.gradient_cost = gradient_cost
        self.calls = {"fitness": 0, "gradient": 0}

    def fitness(self, x):
        self.calls["fitness"] += 1
        return rosen(x)

    def gradient(self, x):
        self.calls["gradient"] += 1
        return rosen_der(x)


def test_a_gradient_saves_most_evaluations():
    options = {"x0": np.zeros(20), "acceptable_fitness": 1e-12, "seed": 1}
    given = minimize(rosen, [(-3, 3)] * 20, gradient=rosen_der, **options)
    assert given.x == pytest.approx(np.ones(20), abs=1e-5)
    assert 5 * given.evaluations < minimize(rosen, [(-3, 3)] * 20, **options).evaluations


@pytest.mark.slow
def test_thousands_of_variables_need_fewer_evaluations_than_one_difference():
    weights, bounds = np.linspace(1, 30, 3000), [(-1, 1), (-50, 0.5), (-2, 4)] * 1000
    result = minimize(
        lambda x: weights @ (x - 0.7) ** 2,
        bounds,
        gradient=lambda x: 2 * weights * (x - 0.7),
        x0=np.zeros(3000),
        max_evaluations=1500,
        seed=1,
    )
    assert result.x == pytest.approx([0.7, 0.5, 0.7] * 1000, abs=1e-3)


@pytest.mark.parametrize("bounds", [Real(1e-9, 1e3, log=True), (1e-9, 1e3), (0.1, None)])
def test_it_suits_names_arguments_logarithms_and_open_ends(bounds):
    def function(p, goal):
        return np.log(p["a"] / goal) ** 2 + (p["b"] - np.log(p["a"])) ** 2

    def gradient(p, goal):
        gap = p["b"] - np.log(p["a"])
        return {"b": 2 * gap, "a": 2 * (np.log(p["a"] / goal) - gap) / p["a"]}

    options = {"x0": {"a": 40, "b": 0}, "args": (0.5,), "max_evaluations": 60, "seed": 1}
    result = minimize(function, {"a": bounds, "b": (-9, 9)}, gradient=gradient, **options)
    assert result.x == pytest.approx([0.5, np.log(0.5)], abs=1e-6)


@pytest.mark.parametrize("wrap", [Shifted, Rotated, lambda p: Maximized(Maximized(p))])
def test_it_passes_through_wrappers(wrap):
    class Bowl(Valley):
        def fitness(self, x):
            return np.sum(np.cumsum(x - 1) ** 2)

        def gradient(self, x):
            return 2 * np.cumsum(np.cumsum(x - 1)[::-1])[::-1]

    result = Auto(wrap(Bowl())).optimize(x0=np.zeros(10), max_evaluations=60, seed=1)
    assert result.fitness < 1e-10


def test_with_constraints_it_gives_the_slopes_of_the_fitness():
    result = minimize(
        lambda x: round(x[0] + 2 * x[1], 6),  # whose differences vanish
        [(-3, 3)] * 2,
        gradient=lambda x: [1, 2],
        constraints=lambda x: x @ x - 5,
        x0=[1, 0],
        max_evaluations=40,
        seed=1,
    )
    assert result.x == pytest.approx([-1, -2], abs=2e-3)


def test_differences_stand_in_where_it_is_undefined():
    options = {"max_evaluations": 200, "x0": [-1, 2, 0.5], "seed": 1}
    undefined = minimize(rosen, [(-3, 3)] * 3, gradient=lambda x: x * np.nan, **options)
    assert undefined == minimize(rosen, [(-3, 3)] * 3, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        Auto(),
        Auto(width=4),
        Portfolio(stages=[GD()]),
        Portfolio(stages=[Portfolio(stages=[Auto()])]),
    ],
)
@pytest.mark.parametrize("cost", [0, 1, 7])
def test_its_cost_counts_and_never_exceeds_the_budget(method, cost):
    for budget in range(60, 70):
        problem = Valley(cost)
        result = method.with_problem(problem).optimize(max_evaluations=budget, seed=1)
        assert problem.calls["gradient"]
        assert result.evaluations == problem.calls["fitness"] + cost * problem.calls["gradient"]
        assert budget - cost <= result.evaluations <= budget
        assert result.stop_reason == "max_evaluations"


@pytest.mark.slow
def test_its_cost_counts_towards_the_share_of_its_stage():
    problem = Valley(50)
    method = Portfolio(problem, stages=[Descent(lead=0), DE()], rule=Proportional())
    method.optimize(max_evaluations=8000, seed=1)
    assert 50 * problem.calls["gradient"] == pytest.approx(4000, rel=0.15)


def test_a_noisy_run_measures_again_though_a_gradient_ended_its_search():
    for budget in range(100, 110):
        problem = Valley(20)
        problem.noisy = True
        result = Auto(problem).optimize(max_evaluations=budget, seed=1)
        assert result.standard_error is not None


@pytest.mark.slow
def test_workers_checkpoints_and_ask_tell_give_the_same_run(tmp_path):
    options = {"max_evaluations": 200, "seed": 1}
    method = Auto(Valley(3))
    unbroken = method.optimize(**options)
    assert method.optimize(workers=2, **options) == unbroken
    for budget in range(30, 201, 17):
        resumed = method.optimize(max_evaluations=budget, checkpoint=tmp_path / "run", seed=1)
    assert resumed == unbroken
    while not (search := method.ask_tell(checkpoint=tmp_path / "told", **options)).done:
        search.tell([rosen(x) for x in search.ask()])
    assert search.result == unbroken


@pytest.mark.slow
def test_a_benchmark_gives_its_gradient_only_at_a_cost():
    class Plain(Rosenbrock):
        gradient = Problem.gradient

    def outcome(problem, seed=1):
        return Auto(Shifted(problem)).optimize(max_evaluations=300, seed=seed).fitness

    priced = Rosenbrock(8)
    priced.gradient_cost = 1
    solved = min(outcome(priced, seed) for seed in range(5))  # some end in the local minimum
    assert solved < 1e-12 < outcome(Rosenbrock(8)) == outcome(Plain(8))


@pytest.mark.slow
def test_it_is_left_alone_if_it_belongs_to_another_fitness():
    class Moved(Valley):
        def fitness(self, x):
            return rosen(x - 1)

    class Repaired(Valley):
        def enforce_constraints(self, x):
            return x - x.mean()

    for problem in (Moved(), Repaired()):
        Auto(problem).optimize(max_evaluations=100, seed=1)
        assert not problem.calls["gradient"]


@pytest.mark.slow
def test_minimize_hands_it_to_gradient_descent_too():
    gradient = vectorized(lambda x: 2 * x)
    assert minimize(lambda x: x @ x, [(-1, 1)] * 3, "gd", gradient=gradient, seed=1).fitness < 0.01


def test_mistakes_get_clear_errors():
    with pytest.raises(InputError, match=r"rosen\.gradient must return 3 values .* got 2"):
        minimize(rosen, [(-3, 3)] * 3, gradient=lambda x: x[:2])
    with pytest.raises(InputTypeError, match="gradient must be a function of x, got True"):
        minimize(rosen, [(-3, 3)] * 3, gradient=True)
    with pytest.raises(InputTypeError, match="gradient="):
        minimize(rosen, [(-3, 3)] * 3, jac=rosen_der)


@pytest.mark.parametrize(("n", "width"), [(100, 2), (600, 2), (1001, 1e30)])
def test_a_few_evaluations_do_at_any_size_and_scale(n, width):
    options = {"gradient": lambda x: 2 * (x - 1), "x0": np.full(n, 1.5) if width > 2 else None}
    bounds = [(-width, width)] * n
    result = minimize(lambda x: np.sum((x - 1) ** 2), bounds, max_evaluations=30, **options)
    assert result.fitness < 1e-15
