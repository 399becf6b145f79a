"""The benchmarks against their textbook formulas, written out in Python floats."""

from math import cos, e, exp, floor, pi, prod, sin, sqrt

import numpy as np
import pytest

from swarmops import DE, InputError
from swarmops.model.hooks import Hooks
from swarmops.problems import Ackley, QuarticNoise, Rastrigin, Sphere
from swarmops.problems.benchmarks import BENCHMARKS


def wall(x, a):
    return sum(100 * max(0, abs(v) - a) ** 4 for v in x)


def ackley(x):
    mean_square = sum(v * v for v in x) / len(x)
    mean_cosine = sum(cos(2 * pi * v) for v in x) / len(x)
    return e + 20 - 20 * exp(-0.2 * sqrt(mean_square)) - exp(mean_cosine)


def griewank(x):
    return 1 + sum(v * v for v in x) / 4000 - prod(cos(v / sqrt(i)) for i, v in enumerate(x, 1))


def penalized1(x):
    y = [1 + (v + 1) / 4 for v in x]
    chain = sum((y[i] - 1) ** 2 * (1 + 10 * sin(pi * y[i + 1]) ** 2) for i in range(len(x) - 1))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2) + wall(x, 10)


def penalized2(x):
    chain = sum((x[i] - 1) ** 2 * (1 + sin(3 * pi * x[i + 1]) ** 2) for i in range(len(x) - 1))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + chain + last) + wall(x, 5)


def rosenbrock(x):
    return sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (x[i] - 1) ** 2 for i in range(len(x) - 1))


# name: formula, bound, starting interval, displacement, optimum
TEXTBOOK = {
    "Ackley": (ackley, 30, (15, 30), -7.5, 0),
    "Griewank": (griewank, 600, (300, 600), -150, 0),
    "Penalized1": (penalized1, 50, (5, 50), 0, -1),
    "Penalized2": (penalized2, 50, (5, 50), 0, 1),
    "Rastrigin": (
        lambda x: sum(v * v + 10 - 10 * cos(2 * pi * v) for v in x),
        *(5.12, (2.56, 5.12), 1.28, 0),
    ),
    "Rosenbrock": (rosenbrock, 100, (15, 30), 25, 1),
    "Schwefel12": (
        lambda x: sum(sum(x[: i + 1]) ** 2 for i in range(len(x))),
        *(100, (50, 100), -25, 0),
    ),
    "Schwefel221": (lambda x: max(map(abs, x)), 100, (50, 100), -25, 0),
    "Schwefel222": (lambda x: sum(map(abs, x)) + prod(map(abs, x)), 10, (5, 10), -2.5, 0),
    "Sphere": (lambda x: sum(v * v for v in x), 100, (50, 100), 25, 0),
    "Step": (lambda x: sum(floor(v + 0.5) ** 2 for v in x), 100, (50, 100), 25, 0),
}
SMOOTH = [name for name, problem in BENCHMARKS.items() if Hooks.of(problem(2)).gradient]


@pytest.mark.parametrize("displaced", [False, True])
@pytest.mark.parametrize("n", [1, 2, 9])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_values_bounds_and_optimum(name, n, displaced):
    formula, bound, start, displacement, optimum = TEXTBOOK[name]
    problem = BENCHMARKS[name](n, displaced=displaced)
    shift = displacement * displaced
    rows = np.random.default_rng(1).uniform(-bound, bound, (20, n))
    expected = [formula((row - shift).tolist()) for row in rows]
    assert problem.fitness(rows) == pytest.approx(expected, rel=1e-11)
    assert problem.fitness(np.asfortranarray(rows)) == pytest.approx(expected, rel=1e-11)
    assert problem.fitness(np.full(n, optimum + shift)) == 0
    box = [problem.lower_bound, problem.upper_bound, problem.lower_init, problem.upper_init]
    assert np.array_equal(box, np.outer([-bound, bound, *start], np.ones(n)))


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_row_has_the_same_bits_alone_and_among_others(name):
    problem = BENCHMARKS[name](21)
    rows = np.random.default_rng(2).uniform(-5, 5, (67, 21))
    assert problem.fitness(rows).tolist() == [problem.fitness(row) for row in rows]


def test_eight_problems_have_gradients():
    assert len(SMOOTH) == 8


@pytest.mark.parametrize("n", [1, 2, 6])
@pytest.mark.parametrize("name", SMOOTH)
def test_gradients_match_finite_differences(name, n):
    problem = BENCHMARKS[name](n, displaced=True)
    for x in np.random.default_rng(3).uniform(-12, 12, (5, n)):
        steps = 1e-5 * np.eye(n)
        slopes = (problem.fitness(x + steps) - problem.fitness(x - steps)) / 2e-5
        assert problem.gradient(x) == pytest.approx(slopes, rel=1e-5, abs=1e-7 * abs(slopes).max())


def test_values_stay_accurate_beside_the_optimum():
    x = np.full(4, 1e-12)
    assert Rastrigin(4).fitness(x) == pytest.approx(4e-24 * (1 + 20 * pi**2), rel=1e-12, abs=0)
    assert Ackley(4).fitness(x) == pytest.approx(4e-12, rel=1e-9, abs=0)


def test_quartic_noise_adds_one_uniform_number_per_term():
    noise = QuarticNoise(3, displaced=True).fitness(np.full((4000, 3), 0.68)) - (1 + 2 + 3)
    assert 0 <= noise.min() < noise.max() < 3
    assert noise.mean() == pytest.approx(1.5, abs=0.06)
    assert noise.var() == pytest.approx(3 / 12, abs=0.04)


def test_a_subclass_may_keep_state_and_replace_the_fitness_with_one_point_code():
    class Counting(Sphere):
        max_evaluations = 60
        calls = 0

        def fitness(self, x):
            self.calls += 1
            return super().fitness(x) + x[0] * 0

    problem = Counting(3)
    assert DE(problem).optimize(seed=1) == DE(Sphere(3, max_evaluations=60)).optimize(seed=1)
    assert problem.calls == 60


@pytest.mark.parametrize("size", [0, 2.5, "3", 10**9])
def test_a_bad_dimensionality_is_refused(size):
    with pytest.raises(InputError, match="dimensionality must be"):
        Sphere(size)
