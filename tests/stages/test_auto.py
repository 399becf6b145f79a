import itertools

import numpy as np
import pytest
from scipy.optimize import rosen

from swarmops import Auto, Problem, minimize, vectorized
from swarmops.problems import Sphere

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def rastrigin(z):
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum()


def terraces(x):
    return (np.floor(abs(ROTATION @ (x - 1.3)) * 20) ** 2).sum()


@pytest.mark.parametrize(
    ("function", "stage", "effort"),
    [
        (rosen, "local", 1_500),
        (lambda x: rastrigin(x - 1.3), "axes", 1_200),
        (terraces, "cmaes", 3_000),
    ],
)
def test_each_kind_of_problem_is_solved_by_its_stage(function, stage, effort):
    result = minimize(function, [(-5, 5)] * 4, acceptable_fitness=1e-8, seed=1)
    assert (result.stage, result.stop_reason) == (stage, "acceptable_fitness")
    assert result.evaluations < effort


def test_a_long_run_uses_every_stage_and_favours_the_leader():
    calls, stages = itertools.count(), []

    class Watched(Auto):
        def search(self, run):
            self.problem.function.run = run
            super().search(run)

    def function(x):
        stages.append(function.run.stage)
        return -next(calls) if stages[-1] == "cmaes" else x @ x

    minimize(function, [(-1, 1)] * 2, Watched(favour=4), max_evaluations=20_000, seed=1)
    assert set(stages) == {"local", "axes", "cmaes", "lshade"}
    assert stages.count("cmaes") / stages.count("local") == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("budget", [*range(1, 30), 150, 333])
def test_the_budget_holds_wherever_it_ends(budget):
    seen = []

    def function(x):
        seen.append(x)
        return rastrigin(x)

    assert minimize(function, [(-4, 5)] * 3, max_evaluations=budget, seed=1).nfev == budget
    assert len(seen) == budget


@pytest.mark.parametrize("seed", range(3))
def test_it_fits_a_badly_scaled_model_that_is_undefined_in_places(seed):
    times = np.linspace(50, 800, 14)

    def model(b):
        with np.errstate(invalid="ignore"):
            return b[0] * (1 - (1 + 2 * b[1] * times) ** -0.5)

    data = model([640, 2e-4])
    result = minimize(
        lambda b: ((model(b) - data) ** 2).sum(),
        [(-1e4, 1e4), (-0.1, 0.1)],
        acceptable_fitness=1e-12,
        seed=seed,
    )
    assert result.x == pytest.approx([640, 2e-4], rel=1e-5)


def test_it_finds_the_tip_of_a_thin_crescent():
    def crescent(x):  # g06 of CEC 2006, where 0.007% of the box is feasible
        return [100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81]

    result = minimize(
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        [(13, 100), (0, 100)],
        constraints=crescent,
        max_evaluations=300,
        seed=1,
    )
    assert result.feasible and result.fitness == pytest.approx(-6961.81387558, rel=1e-7)


def test_it_packs_a_knapsack_as_well_as_trying_everything():
    weights, values = np.random.default_rng(2).integers(5, 60, (2, 12))
    choices = np.array(list(itertools.product([0, 1], repeat=12)))
    most = (choices @ values)[choices @ weights <= 150].max()
    result = minimize(
        lambda x: -values @ x,
        [(0, 1)] * 12,
        constraints=lambda x: weights @ x - 150,
        integers=range(12),
        acceptable_fitness=-most,
        max_evaluations=3_000,
        seed=1,
    )
    assert result.feasible and result.fitness == -most


def test_it_copes_with_a_plain_yes_or_no_for_feasibility():
    class Disc(Problem):
        lower_bound, upper_bound = (-2, -2), (2, 2)

        def fitness(self, x):
            return x.sum()

        def feasible(self, x):
            return x @ x <= 2

    assert Auto(Disc()).optimize(seed=1).x == pytest.approx([-1, -1], abs=1e-3)


def test_it_sees_through_noise():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: x @ x + rng.normal(0, 0.01), [(-4, 5)] * 3, seed=1)
    assert result.x @ result.x < 0.02


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_the_fitness_does_not_matter(scale):
    result = minimize(lambda x: scale * rosen(x), [(-2, 2)] * 2, max_evaluations=400, seed=1)
    assert result.x == pytest.approx([1, 1], abs=1e-4)


def test_it_solves_an_ellipsoid_of_200_variables():
    @vectorized
    def ellipsoid(rows):
        return (rows - 1) ** 2 @ np.linspace(1, 100, 200)

    result = minimize(ellipsoid, [(-5, 5)] * 200, acceptable_fitness=1e-8, seed=1)
    assert result.evaluations < 25_000


def test_it_needs_no_square_matrix_for_very_many_variables():
    assert Auto(Sphere(20_000)).optimize(max_evaluations=200, seed=1).stage == "lshade"
