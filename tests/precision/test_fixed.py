import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpfr

from swarmops import DE, LUS, PS, Precision, Problem, maths
from swarmops.methods import METHODS
from swarmops.problems import Rosenbrock, Sphere
from tests.precision.problems import Function, bowl, exact

CAPABLE = [name for name, method in METHODS.items() if method.supports_precision]


def test_the_promised_methods_are_capable():
    assert {"lus", "ps", "mol", "pso", "de", "desuite", "jde"} <= set(CAPABLE)


@pytest.mark.parametrize("name", CAPABLE)
def test_long_numbers_follow_the_float64_run_while_rounding_decides_nothing(name):
    method = METHODS[name](Rosenbrock(3, max_evaluations=150))
    short, long = (method.optimize(seed=2, precision=p) for p in (None, Precision(200)))
    assert {type(value) for value in (*long.x, long.fitness)} == {mpfr}
    assert long.bits == long.fitness.precision == 200
    assert long.x.astype(float) == pytest.approx(short.x, rel=1e-9)


def test_an_optimum_is_found_to_far_more_digits_than_a_float_has():
    result = PS(Function(bowl)).optimize(max_evaluations=2_000, seed=1, precision=Precision(256))
    assert max(abs(exact(value) - Fraction(1, 3)) for value in result.x) < Fraction(1, 2**250)


@pytest.mark.parametrize("bits", [8, 24, 53, 300])
def test_the_problem_sees_long_numbers_within_its_bounds(bits):
    problem = Function(lambda x: -x.sum())
    problem.lower_bound, problem.upper_bound = (-0.3, 0.1), (0.3, 0.1)
    result = PS(problem).optimize(max_evaluations=60, seed=1, precision=Precision(bits))
    assert result.x.tolist() == [0.3, 0.1]
    for a, b in problem.points:
        assert (type(a), type(b), -0.3 <= a <= 0.3, b) == (mpfr, mpfr, True, 0.1)


def test_clipping_moves_nan_to_the_lower_bound():
    arithmetic = Precision(99).arithmetic()
    x = arithmetic.array([[math.nan, math.inf], [-9, 0.5]])
    clipped = arithmetic.clip(x, np.array([-1.0, -2.0]), np.array([1.0, 2.0]))
    assert clipped.tolist() == [[-1, 2], [-1, 0.5]]


@pytest.mark.slow
def test_integers_and_constraints_work():
    class Mixed(Function):
        integers = (0,)

        def constraints(self, x):
            return [maths.sqrt(maths.constant(2, x)) - x[1], -1]

    result = PS(Mixed(bowl)).optimize(max_evaluations=1_500, seed=1, precision=Precision(160))
    assert result.feasible
    assert result.x[0] == 0
    assert abs(exact(result.x[1]) ** 2 - 2) < Fraction(1, 2**150)


@pytest.mark.parametrize("tenth", [Fraction(1, 10), Decimal("0.1"), mpfr("0.1", 300)])
def test_x0_keeps_its_digits(tenth):
    method = LUS(Sphere(2, max_evaluations=1))
    result = method.optimize(x0=[tenth, 0], precision=Precision(200))
    assert abs(exact(result.fitness) - Fraction(1, 100)) < Fraction(1, 2**200)


def test_nan_ranks_last():
    problem = Function(lambda x: maths.sqrt(x[0]))
    result = DE(problem, population=8).optimize(
        max_evaluations=200, seed=1, precision=Precision(80)
    )
    assert any(x[0] < 0 for x in problem.points)
    assert 0 <= result.fitness < 0.1


def test_values_below_the_range_of_a_float_are_kept_and_shown():
    problem = Function(lambda x: (1 + bowl(x)) * mpfr("1e-5000"))
    options = {"max_evaluations": 300, "seed": 1, "trace": 4, "keep": 2}
    results = PS(problem).repeat(3, precision=Precision(100), **options)
    assert "e-5000" in repr(results.best)
    assert "e-5000" in str(results.summary())
    assert 1 <= results.summary().mean / mpfr("1e-5000") < 1.001
    assert all(value > 0 for value in results[0].trace.fitness)
    assert pickle.loads(pickle.dumps(results)) == results


def test_a_run_is_the_same_alone_and_among_repeats():
    method = DE(Sphere(2, max_evaluations=100), population=5)
    options = {"seed": 3, "precision": Precision(100)}
    assert method.repeat(3, **options)[0] == method.optimize(**options)


@pytest.mark.parametrize("adaptive", [False, True])
def test_the_callers_context_neither_changes_nor_matters(adaptive):
    def run(function):
        method = LUS(Function(function))
        return method.optimize(
            max_evaluations=50, seed=1, precision=Precision(99, adaptive=adaptive)
        )

    expected = run(bowl)
    with gmpy2.context(precision=20, round=gmpy2.RoundUp, trap_inexact=True) as context:
        before = repr(context)
        result = run(bowl)
        with pytest.raises(KeyError):
            run(lambda x: {}["missing"])
        assert gmpy2.get_context() is context
        assert repr(context) == before
    assert result == expected


def test_threads_keep_their_own_precision():
    def run(bits):
        result = LUS(Function(bowl)).optimize(
            max_evaluations=300, seed=1, precision=Precision(bits)
        )
        return result, gmpy2.get_context().precision

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(run, (70, 200, 900)))
    assert together == [run(bits) for bits in (70, 200, 900)]
    assert [callers for _, callers in together] == [53] * 3


def test_a_fitness_that_changes_the_context_does_not_change_the_run():
    def meddling(x):
        value = bowl(x)
        gmpy2.get_context().precision = 30
        return value

    options = {"max_evaluations": 50, "seed": 1, "precision": Precision(200)}
    assert LUS(Function(meddling)).optimize(**options) == LUS(Function(bowl)).optimize(**options)


@pytest.mark.slow
def test_targets_and_tolerances_keep_their_digits():
    with gmpy2.context(precision=2048):
        tiny = gmpy2.mpfr("1e-400")

    class Deep(Problem):
        lower_bound, upper_bound, acceptable_fitness = (-1,), (2,), tiny

        def fitness(self, x):
            return (3 * x[0] - 1) ** 2

    class Exact(Deep):
        acceptable_fitness, equality_tolerance = 1, tiny

        def equalities(self, x):
            return 3 * x - 1

    options = {"max_evaluations": 4000, "seed": 1, "precision": Precision(2048)}
    deep, exact = PS(Deep()).optimize(**options), PS(Exact()).optimize(**options)
    assert deep.stop_reason == exact.stop_reason == "acceptable_fitness"
    assert tiny / 1e9 < deep.fitness <= tiny and exact.fitness > 0
