import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import rosen

from swarmops import Auto, Choice, Integer, Portfolio, Problem, minimize, vectorized
from swarmops.optimizers.cma_es.diagonal import DiagonalGaussian
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.problems import Sphere
from swarmops.stages import Covariance
from tests.seeds import holds_for_most_seeds

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def rastrigin(z):
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum()


def terraces(x):
    return (np.floor(abs(ROTATION @ (x - 1.3)) * 20) ** 2).sum()


def jagged(x):
    z = ROTATION @ (x - 1.3)
    return z @ z * (2 + np.sin(1e3 * np.log(abs(z) + 1e-30).sum()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "stage", "effort"),
    [
        (rosen, "local", 1_500),
        (lambda x: rastrigin(x - 1.3), "axes", 1_200),
        (terraces, "local", 1_000),
        (lambda x: abs(ROTATION @ (x - 1.3)).max() ** 0.6, "lshade", 8_000),
        (jagged, "cmaes", 4_000),
    ],
)
def test_each_kind_of_problem_is_solved_by_its_stage(function, stage, effort):
    def is_solved(seed):
        options = {"acceptable_fitness": 1e-8, "max_evaluations": effort, "seed": seed}
        result = minimize(function, [(-5, 5)] * 4, **options)
        return (result.stage, result.stop_reason) == (stage, "acceptable_fitness")

    assert holds_for_most_seeds(is_solved, 15)


@pytest.mark.slow
def test_a_long_run_uses_every_stage_and_favours_the_leader():
    calls, stages = itertools.count(), []

    class Watched(Auto):
        def search(self, run):
            self.problem.function.run = run
            super().search(run)

    def function(x):
        stages.append(function.run.stage)
        return -next(calls) if stages[-1] == "cmaes" else rastrigin(5 * x)

    minimize(function, [(-1, 1)] * 2, Watched(favour=4), max_evaluations=20_000, seed=1)
    assert set(stages) == {"local", "axes", "cmaes", "lshade"}
    assert stages.count("cmaes") / stages.count("local") == pytest.approx(4, rel=0.2)


def stages_of(function, **options):
    options = {"max_evaluations": 4_000, "seed": 1, "history": True} | options
    return minimize(function, [(-5, 5)] * 4, **options).history.column("stage")


def rotated_rastrigin(x):
    return rastrigin(ROTATION @ (x - 1.3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "options", "joins"),
    [
        (rotated_rastrigin, {}, False),
        (rotated_rastrigin, {"method": Auto().with_parameters({"lshade.delay": 0})}, True),
        (rotated_rastrigin, {"integers": [0]}, True),
        (lambda x: np.sum(x > 0), {}, True),  # on plateaus, descents end at once
        (lambda x: abs(ROTATION @ (x - 1.3)).max() ** 0.6, {}, True),  # along kinks, they crawl
    ],
)
def test_evolution_waits_longer_where_descents_work(function, options, joins):
    assert holds_for_most_seeds(
        lambda seed: ("lshade" in stages_of(function, seed=seed, **options)) == joins
    )


@pytest.mark.slow
def test_descents_that_keep_finding_one_minimum_get_little():
    one, many = (stages_of(each)[2_000:] for each in (lambda x: x @ x, rotated_rastrigin))
    assert one.count("local") < 200 < many.count("local")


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


@pytest.mark.slow
def test_it_copes_with_a_plain_yes_or_no_for_feasibility():
    class Disc(Problem):
        lower_bound, upper_bound = (-2, -2), (2, 2)

        def fitness(self, x):
            return x.sum()

        def feasible(self, x):
            return x @ x <= 2

    assert Auto(Disc()).optimize(seed=1).x == pytest.approx([-1, -1], abs=1e-3)


@pytest.mark.slow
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


@pytest.mark.slow
def test_memory_grows_only_as_the_number_of_variables():
    tracemalloc.start()
    Auto(Sphere(20_000)).with_parameters({"local.lead": 0}).optimize(max_evaluations=300, seed=1)
    Portfolio(Sphere(20_000), stages=[Covariance()]).optimize(max_evaluations=300, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000**2 / 10


def test_there_is_no_cliff_beyond_1000_variables():
    centre, weights = np.linspace(-2, 2, 1001), np.repeat([1, 7, 30], [333, 334, 334])
    least = (centre - centre.clip(-1, 1)) ** 2 @ weights
    function = vectorized(lambda rows: (rows - centre) ** 2 @ weights)
    options = {"x0": np.zeros(1001), "max_evaluations": 20_000, "seed": 1}
    result = minimize(function, (-1, 1), acceptable_fitness=least + 1e-6, **options)
    assert result.stop_reason == "acceptable_fitness"


def test_a_descent_of_many_variables_first_becomes_feasible():
    result = minimize(
        vectorized(lambda rows: (rows**2).sum(axis=1)),
        (-1, 1),
        constraints=vectorized(lambda rows: 400 - rows.sum(axis=1)),
        x0=np.zeros(1001),
        max_evaluations=1100,
    )
    assert result.feasible


def test_the_diagonal_distribution_learns_the_scales_of_the_variables():
    box = UnitBox.of(SimpleNamespace(lower=np.zeros(30), upper=np.ones(30), integers=[]))
    gaussian = DiagonalGaussian.around(box, np.full(30, 0.3), 0.1, 14)
    rng, weights = np.random.default_rng(1), np.logspace(0, 6, 30)
    for _ in range(600):
        fitness = (gaussian.sample(rng.standard_normal(gaussian.draws)) - 0.5) ** 2 @ weights
        gaussian.learn(np.argsort(fitness))
    assert fitness.min() < 1e-8
    assert np.corrcoef(np.log(gaussian.covariance), np.log(weights))[0, 1] < -0.95


@pytest.mark.parametrize("width", [None, 5])
def test_a_finite_space_is_covered_once_and_the_run_ends(width):
    seen = []
    variables = {"a": Integer(1, 9), "b": Choice(*"xyz"), "c": Integer(-3, 3), "pinned": (2.5, 2.5)}

    def function(p):
        seen.append(tuple(p.values()))
        return (p["a"] - 2.3) ** 2 + p["c"]

    x0 = {"a": 1, "b": "x", "c": 0, "pinned": 2.5}
    result = minimize(function, variables, Auto(width=width), x0=x0, seed=1, history=True)
    assert len(seen) == len(set(seen)) == result.evaluations == 9 * 3 * 7
    assert result.stop_reason == "finished" and "unvisited" in result.history.column("stage")


def test_a_noisy_finite_space_is_measured_again_and_again():
    rng = np.random.default_rng(1)
    options = {"integers": [0], "noisy": True, "max_evaluations": 200}
    assert minimize(lambda x: x[0] + rng.normal(), [(0, 3)], **options).evaluations == 200


@pytest.mark.parametrize("bound", [1e6, 1e20, 1e150])
def test_it_works_at_the_size_of_x0_within_huge_bounds(bound):
    options = {"x0": [1, 0, 2], "acceptable_fitness": 1e-10, "max_evaluations": 400, "seed": 1}
    assert minimize(rosen, (-bound, bound), **options).fitness <= 1e-10


def test_a_start_that_is_tiny_by_chance_does_not_hold_it_back():
    options = {"x0": [1e-12, 2], "max_evaluations": 150, "seed": 1}
    assert minimize(lambda x: 50 + ((x - 3) ** 2).sum(), (-5, 5), **options).fitness < 50 + 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("current", [2e-14, 5e-4])
def test_it_finds_a_value_anywhere_between_bounds_that_span_decades(current, seed):
    amps = np.logspace(-9, -2, 30)

    def volts(p):  # of a diode
        return p[1] * 0.02585 * np.log1p(amps / p[0]) + amps * p[2]

    data = volts([current, 1.6, 12])
    bounds, options = [(1e-18, 1e-3), (1, 3), (0, 100)], {"max_evaluations": 1500, "seed": seed}
    result = minimize(lambda p: ((volts(p) - data) ** 2).sum(), bounds, **options)
    assert result.x[0] == pytest.approx(current, rel=1e-3, abs=0)
