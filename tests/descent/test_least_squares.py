import pickle
import tracemalloc

import attrs
import numpy as np
import pytest
import scipy.optimize

from swarmops import DE, Auto, Integer, Outcome, Portfolio, Solution, minimize, vectorized
from swarmops.engine.loops import submitter
from swarmops.optimizers.base import Optimizer
from swarmops.problems import CurveFit, Maximized, Noisy, Repeated, Shifted
from swarmops.stages import Descent, Stage

TIMES = np.linspace(0, 4, 30)
DATA = 3 * np.exp(-0.4 * TIMES) + 2 * np.exp(-2.5 * TIMES) + 0.01 * np.sin(40 * TIMES)
BOX = [(0, 8)] * 4
LOCAL = Portfolio(stages=[Descent()])


def decays(t, a, b, c, d):
    return a * np.exp(-b * t) + c * np.exp(-d * t)


def errors(x):
    return decays(TIMES, *x) - DATA


def outcome(x):
    return Outcome(residuals=errors(x))


def fit(model=decays, **options):
    return CurveFit(model, TIMES, DATA, BOX, **options)


def least(function, x0, **options):
    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    return 2 * scipy.optimize.least_squares(function, x0, **tight, **options).cost


def solutions_of(optimize, rows=12):
    """Return what a stage is sent for some random points."""
    seen = []

    class Look(Stage):
        def search(self, attempt):
            seen.extend((yield attempt.random_positions(rows)))

    optimize(Portfolio(stages=[Look()]), max_evaluations=rows + 1, seed=1)
    return seen


def of_function(function, bounds=BOX, **given):
    return lambda method, **options: minimize(function, bounds, method, **given, **options)


def of_problem(problem):
    return lambda method, **options: method.with_problem(problem).optimize(**options)


def by_telling(method, **options):
    search = method.ask_tell(bounds=BOX, **options)
    while not search.done:
        search.tell([outcome(x) for x in search.ask()])
    return search.result


@pytest.mark.slow
@pytest.mark.parametrize(
    "optimize",
    [
        of_function(outcome),
        of_function(outcome, workers=2),
        of_function(outcome, constraints=lambda x: x[0] - 4),
        of_function(outcome, constraints=vectorized(lambda x: x[:, 0] - 4)),
        of_function(lambda x: Outcome(residuals=errors(x), constraints=[x[0] - 4])),
        of_function(vectorized(lambda x: Outcome(residuals=[errors(row) for row in x]))),
        of_problem(fit()),
        of_problem(fit(block=7)),
        of_problem(fit(vectorized(lambda t, a, b, c, d: decays(t, a, b, c, d)))),
        by_telling,
    ],
)
def test_stages_get_the_residuals_of_each_point(optimize):
    seen = solutions_of(optimize)
    assert len(seen) == 12
    for solution in seen:
        assert np.array_equal(solution.residuals, errors(solution.x))


def test_failed_and_forbidden_points_have_none():
    def partly(x):
        return np.nan if x[1] > 5 else outcome(x)

    seen = solutions_of(of_function(partly, constraints=lambda x: x[0] - 5, keep_feasible=True))
    assert {len(each.residuals) for each in seen} == {0, 30}
    for each in seen:
        assert len(each.residuals) == (0 if max(each.x[:2]) > 5 else 30)


def test_a_fit_gives_weighted_residuals_through_a_shift_and_keeps_its_fitness():
    problem = Shifted(fit(sigma=1 + TIMES, block=7), [-1] * 4)
    for each in solutions_of(of_problem(problem)):
        assert np.array_equal(each.residuals, errors(each.x + 1) / (1 + TIMES))
        assert each.fitness == problem.fitness(each.x)


class Penalized(CurveFit):
    def fitness(self, x):
        return super().fitness(x) + x[0]


class Doubled(Shifted):
    def fitness(self, x):
        return 2 * super().fitness(x)


@pytest.mark.parametrize(
    "optimize",
    [
        of_function(lambda x: Outcome(x[0], residuals=errors(x))),
        of_function(outcome, [Integer(0, 80)] * 4),
        of_problem(Penalized(decays, TIMES, DATA, BOX)),
        of_problem(Doubled(fit())),
        of_problem(Maximized(fit())),
        of_problem(Noisy(fit())),
        of_problem(Repeated(fit(), 2)),
    ],
)
def test_there_are_none_where_they_would_mislead_or_cannot_help(optimize):
    assert {len(each.residuals) for each in solutions_of(optimize)} == {0}


def test_a_pickle_from_before_residuals_gives_a_solution_without_them():
    solution = pickle.loads(pickle.dumps(Solution(np.zeros(2), 1.0)))
    older = object.__new__(Solution)
    older.__setstate__({"x": solution.x, "fitness": 1.0, "violation": 0.0})
    assert older == solution
    assert not len(older.residuals)


def test_a_huge_population_keeps_the_residuals_of_its_leaders_alone(monkeypatch):
    monkeypatch.setattr(submitter, "_MOST_RESIDUALS", 1000)
    seen = solutions_of(of_function(outcome), rows=50)
    fitness = np.array([each.fitness for each in seen])
    assert [len(each.residuals) > 0 for each in seen] == list(
        fitness == np.minimum.accumulate(fitness)
    )


def test_a_fit_takes_far_fewer_evaluations_than_its_bare_sum():
    goal = least(errors, [3, 0.4, 2, 2.5]) * (1 + 1e-9)
    options = {"x0": [1, 1, 1, 5], "acceptable_fitness": goal, "seed": 1}
    fitted = minimize(outcome, BOX, **options)
    assert fitted.fitness <= goal
    assert 2 * fitted.evaluations < minimize(fit().fitness, BOX, **options).evaluations


def test_it_follows_a_narrow_curved_valley():
    def valley(x):
        return Outcome(residuals=[1e4 * (x[1] - x[0] ** 2), 1 - x[0]])

    result = minimize(valley, [(-2, 2)] * 2, LOCAL, x0=[-1.2, 1], max_evaluations=100, seed=1)
    assert result.fitness < 1e-20


@pytest.mark.parametrize("seed", range(5))
def test_it_lands_on_the_bounds_of_a_linear_problem(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(12, 6)) + 2, 8 * rng.normal(size=12)
    expected = scipy.optimize.lsq_linear(matrix, target, (-1, 1), method="bvls")
    assert expected.active_mask.any()
    options = {"x0": np.zeros(6), "max_evaluations": 40, "seed": 1}
    result = minimize(lambda x: Outcome(residuals=matrix @ x - target), [(-1, 1)] * 6, **options)
    assert result.x == pytest.approx(expected.x, abs=1e-5)
    assert np.array_equal(abs(result.x) == 1, expected.active_mask != 0)


def test_quasi_newton_finishes_where_the_residuals_stay_large():
    def brown_dennis(x):
        t = np.arange(1, 21) / 5
        return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2

    x0 = [25, 5, -5, -1]
    options = {"x0": x0, "max_evaluations": 250, "seed": 1}
    result = minimize(lambda x: Outcome(residuals=brown_dennis(x)), [(-50, 50)] * 4, **options)
    assert result.fitness == pytest.approx(least(brown_dennis, x0), rel=1e-10)


@pytest.mark.parametrize(
    "residuals",
    [
        lambda x: [x.sum() - 1],
        lambda x: [x[0] - 0.5, 0, 0, 0],
        lambda x: 1e150 * (x - 0.5),
        lambda x: x - 0.5 if x.max() <= 0.9 else x * np.nan,
    ],
)
def test_few_flat_huge_or_undefined_residuals_do_no_harm(residuals):
    options = {"x0": [0.9] * 3, "max_evaluations": 40, "seed": 1}
    result = minimize(lambda x: Outcome(residuals=residuals(x)), [(-1, 1)] * 3, **options)
    assert result.fitness <= 1e-20 * np.sum(np.square(residuals(np.full(3, 0.9))))


def test_ask_and_tell_give_the_same_run():
    options = {"max_evaluations": 300, "seed": 1}
    assert by_telling(Auto(), **options) == minimize(outcome, BOX, **options)


@attrs.frozen
class Reader(Stage):
    """Chooses its points by residuals that it reads itself."""

    def search(self, attempt):
        found = yield attempt.random_position()
        if len(found.residuals):
            yield abs(found.residuals[:4])


@attrs.frozen
class Delegating(Optimizer):
    def search(self, run):
        run.delegate(Auto())


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [Auto(), Auto(width=3), Portfolio(stages=[Descent(lead=10), Reader(), DE()]), Delegating()],
)
def test_a_run_resumed_after_each_interrupt_is_the_unbroken_one(method, tmp_path):
    calls = []

    def simulate(x):
        calls.append(x)
        if len(calls) % 13 == 0:
            raise KeyboardInterrupt
        return np.nan if x[0] > 7 else outcome(x)

    options = {"max_evaluations": 300, "seed": 1}
    result, path = None, tmp_path / "run"
    while result is None:
        try:
            result = minimize(simulate, BOX, method, checkpoint=path, recheck=False, **options)
        except KeyboardInterrupt:
            continue
    assert len(calls) - len(calls) // 13 == 300
    assert result == minimize(lambda x: np.nan if x[0] > 7 else outcome(x), BOX, method, **options)


@pytest.mark.slow
def test_ask_and_tell_resume_from_every_step(tmp_path):
    options = {"max_evaluations": 120, "seed": 1}
    while not (search := Auto().ask_tell(bounds=BOX, checkpoint=tmp_path / "run", **options)).done:
        search.tell([outcome(x) for x in search.ask()])
    assert search.result == minimize(outcome, BOX, **options)


@pytest.mark.slow
def test_neither_the_checkpoint_nor_memory_holds_all_residuals(tmp_path):
    times = np.linspace(0, 4, 5000)
    problem = CurveFit(decays, times, decays(times, 3, 0.4, 2, 2.5) + np.sin(99 * times), BOX)
    options = {"checkpoint": tmp_path / "run", "seed": 1}
    Auto(problem).optimize(max_evaluations=237, **options)
    tracemalloc.start()
    resumed = Auto(problem).optimize(max_evaluations=2000, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    everything = 2000 * 5000 * 8
    assert (tmp_path / "run").stat().st_size < everything / 30
    assert peak < everything / 5
    assert resumed == Auto(problem).optimize(max_evaluations=2000, seed=1)


@pytest.mark.slow
def test_a_cubic_far_from_zero_is_as_good_as_a_centred_one():
    u = np.linspace(-1, 1, 40)
    y = 2 + u - 0.5 * u**2 + 0.3 * u**3 + 0.01 * np.sin(90 * u)
    cubic = CurveFit(
        lambda x, a, b, c, d: a + b * x + c * x**2 + d * x**3, 1e6 + 1e4 * u, y, (-1e6, 1e6)
    )
    found = Auto(cubic).repeat(3, max_evaluations=600, seed=1).fitness
    assert np.median(found) == pytest.approx(np.polyfit(u, y, 3, full=True)[1][0], rel=1e-3)


@pytest.mark.slow
def test_a_descent_seldom_ends_stuck_on_a_bound():
    def peaks(t, *p):
        return sum(a * np.exp(-(((t - c) / w) ** 2) / 2) for a, c, w in np.reshape(p, (3, 3)))

    t, truth = np.linspace(0, 10, 80), np.array([3, 3, 0.7, 2, 5, 0.6, 1, 7.5, 0.8])
    problem = CurveFit(peaks, t, peaks(t, *truth), [(0, 10), (0, 10), (0.05, 5)] * 3)
    problem.acceptable_fitness, stuck = 1e-3, 0
    for seed in range(150):
        x0 = truth * 10 ** np.random.default_rng(seed).uniform(-0.12, 0.12, 9)
        result = Auto(problem).optimize(x0=x0, max_evaluations=200, seed=1)
        stuck += result.fitness > 1e-3 and (result.x == problem.lower_bound).any()
    assert stuck <= 4


def test_a_gradient_is_used_even_if_there_are_residuals():
    matrix, y = np.split(np.random.default_rng(0).normal(size=(200, 51)), [50], axis=1)
    result = minimize(
        lambda x: Outcome(residuals=matrix @ x - y[:, 0]),
        [(-2, 2)] * 50,
        gradient=lambda x: 2 * (matrix @ x - y[:, 0]) @ matrix,
        max_evaluations=45,  # too few for one Jacobian
        seed=1,
    )
    assert result.fitness == pytest.approx(np.linalg.lstsq(matrix, y, rcond=None)[1][0], rel=1e-3)
