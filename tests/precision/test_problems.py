"""The built-in problems at 400 bits, against their textbook formulas at 1,000."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from gmpy2 import cos, exp, mpfr, sin, sqrt

from swarmops import DE, LUS, Precision, problems
from swarmops.problems import CurveFit, Sphere

pytestmark = pytest.mark.filterwarnings("error")

BITS = 400
POINT = [Fraction(8, 7), Fraction(-1, 3), Fraction(10, 11)]


def wall(z, free):
    return sum(100 * max(abs(v) - free, 0) ** 4 for v in z)


def ackley(z, pi):
    radius, ripple = sqrt(sum(v * v for v in z) / 3), sum(cos(2 * pi * v) for v in z) / 3
    return exp(1) + 20 - 20 * exp(-mpfr("0.2") * radius) - exp(ripple)


def griewank(z, pi):
    return 1 + sum(v * v for v in z) / 4000 - math.prod(cos(z[i] / sqrt(i + 1)) for i in range(3))


def penalized1(z, pi):
    y = [1 + (v + 1) / 4 for v in z]
    chain = sum((y[i] - 1) ** 2 * (1 + 10 * sin(pi * y[i + 1]) ** 2) for i in range(2))
    return pi / 3 * (10 * sin(pi * y[0]) ** 2 + chain + (y[2] - 1) ** 2) + wall(z, 10)


def penalized2(z, pi):
    chain = sum((z[i] - 1) ** 2 * (1 + sin(3 * pi * z[i + 1]) ** 2) for i in range(2))
    last = (z[2] - 1) ** 2 * (1 + sin(2 * pi * z[2]) ** 2)
    return mpfr("0.1") * (sin(3 * pi * z[0]) ** 2 + chain + last) + wall(z, 5)


def rosenbrock(z, pi):
    return sum(100 * (z[i + 1] - z[i] ** 2) ** 2 + (z[i] - 1) ** 2 for i in range(2))


BENCHMARKS = {
    "Ackley": ("-7.5", ackley),
    "Griewank": ("-150", griewank),
    "Penalized1": ("0", penalized1),
    "Penalized2": ("0", penalized2),
    "Rastrigin": ("1.28", lambda z, pi: sum(v * v + 10 - 10 * cos(2 * pi * v) for v in z)),
    "Rosenbrock": ("25", rosenbrock),
    "Schwefel12": ("-25", lambda z, pi: sum(sum(z[:i]) ** 2 for i in (1, 2, 3))),
    "Schwefel221": ("-25", lambda z, pi: max(map(abs, z))),
    "Schwefel222": ("-2.5", lambda z, pi: sum(map(abs, z)) + abs(math.prod(z))),
    "Sphere": ("25", lambda z, pi: sum(v * v for v in z)),
    "Step": ("25", lambda z, pi: sum(gmpy2.floor(v + 0.5) ** 2 for v in z)),
}


@pytest.fixture(autouse=True)
def _reference_precision():
    with gmpy2.context(precision=1_000):
        yield


def long(values):
    return np.array([mpfr(Fraction(value)) for value in values])


def fitness_at(problem, x):
    options = {"max_evaluations": 1, "seed": 1, "precision": Precision(BITS)}
    return LUS(problem).optimize(x0=np.array(x, object), **options).fitness


def agree(found, expected, bits=BITS - 20):
    return abs(found - expected) <= abs(expected) / 2**bits


@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.parametrize("displaced", [False, True])
def test_a_benchmark_keeps_every_bit(name, displaced):
    offset, formula = BENCHMARKS[name]
    x = [value * (20 if displaced and "Penalized" in name else 1) for value in POINT]
    expected = formula(long(x) - displaced * mpfr(offset), gmpy2.const_pi())
    assert agree(fitness_at(getattr(problems, name)(3, displaced=displaced), x), expected)


def test_the_noisy_benchmark_keeps_every_bit():
    problem, x = problems.QuarticNoise(3, displaced=True), long(POINT)
    noise = fitness_at(problem, [Fraction("-0.32")] * 3)
    quartic = sum((i + 1) * (x[i] + mpfr("0.32")) ** 4 for i in range(3))
    assert agree(fitness_at(problem, POINT), quartic + noise)


@pytest.mark.parametrize("name", sorted(set(BENCHMARKS) - {"Schwefel221", "Schwefel222", "Step"}))
def test_a_gradient_keeps_every_bit(name):
    formula, step, pi = BENCHMARKS[name][1], mpfr(2) ** -300, gmpy2.const_pi()
    x = long(POINT)
    with gmpy2.context(precision=BITS):
        gradient = getattr(problems, name)(3).gradient(x)
    for found, axis in zip(gradient, np.eye(3), strict=True):
        slope = (formula(x + step * axis, pi) - formula(x - step * axis, pi)) / (2 * step)
        assert agree(found, slope)


def test_the_constants_of_the_design_problems_keep_every_bit():
    c = mpfr
    h, length, t, b = x = long(["0.25", "3.5", "9", "0.375"])
    cost = c("1.10471") * h**2 * length + c("0.04811") * t * b * (14 + length)
    assert agree(fitness_at(problems.WeldedBeam(), x), cost)
    buckling = c("4.013") * 30e6 * sqrt(t**2 * b**6 / 36) / 14**2
    buckling *= 1 - t / 28 * sqrt(c(30) / 48)
    assert agree(problems.WeldedBeam().constraints(x)[-1], 1 - buckling / 6000)

    radius, length = long([42, 177])
    volume = gmpy2.const_pi() * (radius**2 * length + 4 * radius**3 / 3)
    found = problems.PressureVessel().constraints(long([13, 7, 42, 177]))
    assert agree(found[0], c("0.0193") * radius - c(13) / 16)
    assert agree(found[2], 1 - volume / 1_296_000)

    wire, coil, coils = x = long(["0.0625", "0.375", "11"])
    assert agree(problems.Spring().constraints(x)[2], 1 - c("140.45") * wire / (coil**2 * coils))
    x = long(["3.5", "0.75", "17", "7.5", "8", "3.5", "5.25"])
    assert agree(problems.SpeedReducer().constraints(x)[-1], (c("1.1") * x[6] + c("1.9")) / 8 - 1)


@pytest.mark.parametrize("name", ["Spring", "WeldedBeam", "PressureVessel", "SpeedReducer"])
def test_a_design_problem_runs_as_in_float64(name):
    method = DE(getattr(problems, name)(), population=10)
    short = method.optimize(max_evaluations=100, seed=1)
    result = method.optimize(max_evaluations=100, seed=1, precision=Precision(BITS))
    assert result.fitness.precision == BITS
    assert float(result.fitness) == pytest.approx(short.fitness)


def test_wrappers_keep_every_bit():
    x = long(POINT)
    assert agree(fitness_at(problems.Maximized(Sphere(3)), x), -(x @ x))
    assert agree(fitness_at(problems.Shifted(Sphere(3), [1, 1, 1]), x), (x - 1) @ (x - 1))
    assert agree(fitness_at(problems.Repeated(Sphere(3), 3), x), x @ x)
    noisy = problems.Noisy(Sphere(3))
    assert agree(fitness_at(noisy, x) - fitness_at(noisy, [0, 0, 0]), x @ x)
    rotated = problems.Rotated(Sphere(3), seed=1)
    turned = rotated.matrix @ x
    assert agree(fitness_at(rotated, x), turned @ turned)


def test_a_curve_fit_keeps_every_bit():
    fit = CurveFit(lambda x, a: a * x**2, [0.1, 0.7], [1, 2], [(0, 5)])
    a, x = mpfr(1) / 3, long([0.1, 0.7])
    assert agree(fitness_at(fit, [a]), (a * x[0] ** 2 - 1) ** 2 + (a * x[1] ** 2 - 2) ** 2)
