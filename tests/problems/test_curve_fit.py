"""Curve fitting, against SciPy and sums worked out by hand."""

import pickle

import numpy as np
import pytest

from swarmops import DE, LUS, PS, InputError, Precision, vectorized
from swarmops.problems import CurveFit

BOUNDS = [(0, 10), (0.5, 3)]
LONG = np.linspace(0, 4, 3_000)


def exponential(x, scale, base):
    return scale * base**x


@vectorized
def exponentials(x, scale, base):
    return scale * base**x


@pytest.mark.parametrize("model", [exponential, exponentials])
def test_the_fit_is_that_of_scipy(model):
    optimize = pytest.importorskip("scipy.optimize")
    x = np.linspace(0, 4, 40)
    sigma = 0.1 + x / 10
    y = exponential(x, 2.5, 1.7) + np.random.default_rng(1).normal(0, sigma)
    fit = pickle.loads(pickle.dumps(CurveFit(model, x, y, BOUNDS, sigma=sigma)))
    expected, _ = optimize.curve_fit(exponential, x, y, sigma=sigma)
    np.testing.assert_allclose(DE(fit).optimize(max_evaluations=2_000, seed=1).x, expected, 1e-6)
    assert fit.parameter_names == ("scale", "base")


def test_the_sum_stops_at_the_limit():
    seen = []

    def level(x, height):
        seen.extend(x)
        return height

    fit = CurveFit(level, range(6), [1, 2, 3, 4, 5, 6], [(0, 9)], block=2)
    assert (fit.fitness_within([0], 30), seen) == (1 + 4 + 9 + 16, [0, 1, 2, 3])
    assert fit.fitness_within([0], 31) == fit.fitness([0]) == 91


@pytest.mark.parametrize("model", [exponential, exponentials])
def test_pre_emption_and_batches_change_nothing(model):
    fit = CurveFit(model, LONG, exponential(LONG, 2.5, 1.7), BOUNDS, block=256)
    options = {"max_evaluations": 40, "seed": 1}
    cut, whole = LUS(fit).repeat(3, **options)[0], LUS(fit).optimize(keep=40, **options)
    assert (cut.x.tolist(), cut.fitness) == (whole.x.tolist(), whole.fitness)


@pytest.mark.parametrize(
    "model",
    [
        lambda x, a: np.cumsum(a * x),
        lambda x, a: a * (x - x[0]),
        lambda x, a: a * x / x.max(),
        lambda x, a: a * x * LONG,
        lambda x, a: a * LONG,
        lambda x, a: np.maximum.accumulate(x - a * x * x),  # pointwise only for some a
    ],
)
def test_a_model_that_needs_all_of_the_data_gets_it(model):
    assert CurveFit(model, LONG, model(LONG, 0.25), [(-1, 1)]).fitness([0.25]) == 0


def test_rows_of_x_and_unnamed_parameters():
    fit = CurveFit(lambda x, *w: x @ w, [[1, 0], [0, 1], [1, 1]], [2, 3, 6], BOUNDS, sigma=0.5)
    assert (fit.fitness([2, 3]), fit.parameter_names) == (4, ("x0", "x1"))


def test_a_model_may_write_to_its_data_or_overflow_the_sum():
    def careless(x, a):
        x *= a
        return x

    fit = CurveFit(careless, [1, 2], [0, 0], [(0, 1e200)])
    assert [fit.fitness([a]) for a in (2, 2, 1e200)] == [20, 20, np.inf]


def test_a_subclass_may_add_a_penalty():
    class Ridge(CurveFit):
        def fitness(self, x):
            return super().fitness(x) + x @ x

    fit = Ridge(exponentials, LONG, LONG, BOUNDS)
    result = LUS(fit).optimize(max_evaluations=20, seed=1)
    assert result.fitness == fit.fitness(result.x)


def test_a_fit_at_high_precision():
    pytest.importorskip("gmpy2")
    fit = CurveFit(lambda x, a: a * x, [3, 6], [1, 2], [(0, 1)], sigma=2)
    assert PS(fit).optimize(seed=1, precision=Precision(256)).fitness < 1e-100


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [1, 2]}, "x and y must have the same length, got 3 and 2"),
        ({"y": [1, np.inf, 3]}, r"y\[1\] must be finite, or NaN to leave it out, got inf"),
        ({"y": np.ma.array([1, 2, 3], mask=True)}, "every point is left out"),
        ({"x": [[1, 2], [3, 4], [np.inf, 6]]}, r"x\[2, 0\] must be finite, .* got inf"),
        ({"x": [], "y": []}, "x must list one number or row per data point"),
        ({"y": 1}, r"y must list one number per data point, got shape \(\)"),
        ({"x": ["1", "2", "3"]}, "x must hold real numbers"),
        ({"sigma": [1, 0, 1]}, r"sigma\[1\] must be above 0, got 0"),
        ({"sigma": [1, 1]}, "sigma and y must have the same length"),
        ({"bounds": [0, 1, 2]}, r"bounds must list \(low, high\) for each parameter"),
        ({"bounds": [(0, 1)]}, r"bounds has 1 pairs.*it takes \(x, scale, base\)"),
        ({"bounds": [(0, 1), (3, 2)]}, r"lower_bound\[1\] must not exceed"),
        ({"model": "exponential"}, "model must be a function"),
        ({"model": lambda x, a, b: [x, x]}, r"one value per x, shape \(3,\), got \(2, 3\)"),
        ({"model": lambda x, a, b: None}, "the model must return real numbers, got None"),
        ({"block": 2, "sigma": np.eye(3)}, "block needs a flat y"),
        ({"block": 0}, "block must be at least 1"),
    ],
)
def test_bad_input_is_named(changes, message):
    given = {"model": exponential, "x": [0, 1, 2], "y": [1, 2, 4], "bounds": BOUNDS} | changes
    with pytest.raises(InputError, match=message):
        CurveFit(**given).fitness([1, 2])


def test_the_output_of_a_solver_that_stopped_early_does_not_pass_unnoticed():
    fit = CurveFit(lambda x, steps: x[: int(steps)], [1, 2, 3], [1, 2, 4], [(0, 3)])
    for steps in (0, 2):
        with pytest.raises(InputError, match="stops early, return NaN"):
            fit.fitness([steps])
    with pytest.warns(UserWarning, match="taken for all 3 points.*stops early, return NaN"):
        assert fit.fitness([1]) == 0 + 1 + 9
