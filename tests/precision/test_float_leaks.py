import math
import sys
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

from swarmops import LUS, InputError, Precision, Problem, maths, vectorized
from tests.precision.problems import Function, bowl

pytestmark = pytest.mark.filterwarnings("error")


def run(problem, bits=200):
    return LUS(problem).optimize(max_evaluations=10, seed=1, precision=Precision(bits))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: float(bowl(x)),
        lambda x: np.float32(bowl(x)),
        lambda x: bowl(x.astype(float)),
        lambda x: np.array([float(bowl(x))]),
        lambda x: gmpy2.mpfr(bowl(x), 53),
        lambda x: float(bowl(x)) * 1e30,
    ],
)
def test_a_fitness_that_returns_a_float_is_refused(function):
    with pytest.raises(InputError, match="Function.fitness must keep the run's 200 bits"):
        run(Function(function))


@pytest.mark.parametrize("hook", ["fitness", "constraints", "enforce_constraints"])
def test_a_float_array_from_a_vectorized_method_is_refused(hook):
    class Line(Problem):
        lower_bound, upper_bound = (0,), (1,)

        def fitness(self, x):
            return x[0]

    problem = Line()
    setattr(problem, hook, vectorized(lambda x: x.astype(float)))
    with pytest.raises(InputError, match=f"Line.{hook} must keep"):
        run(problem)


@pytest.mark.parametrize("value", [0, 3.0, np.int64(-2), np.float32(4), math.inf, Fraction(1, 4)])
def test_exact_values_are_accepted(value):
    assert run(Function(lambda x: value)).fitness == value


@pytest.mark.parametrize("penalty", [math.nan, 1e10, 1e300])
def test_a_float_may_stand_as_a_penalty(penalty):
    problem = Function(lambda x: penalty if x[0] > 0 else bowl(x))
    assert run(problem).x[0] <= 0
    assert any(x[0] > 0 for x in problem.points)


def test_a_float_can_be_marked_as_exact():
    assert run(Function(lambda x: maths.constant(0.1, x))).fitness == 0.1


def test_a_float_is_enough_for_53_bits():
    assert run(Function(lambda x: math.cos(x[0])), bits=53).success


@pytest.mark.parametrize("value", [None, "1", 1j, gmpy2.mpc(1, 1), [1, 2]])
def test_what_is_not_one_real_number_is_refused(value):
    with pytest.raises(InputError, match="must return one real number"):
        run(Function(lambda x: value))


def test_a_float_inside_a_long_sum_gets_one_warning_at_its_line():
    problem = Function(lambda x: x[0] * x[0] + math.cos(x[1]))
    with pytest.warns(UserWarning, match="calls math.cos, which rounds to a float") as caught:
        run(problem)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(problem.points) == 10
    assert sys.getprofile() is None


def test_exact_functions_of_the_math_module_are_left_alone():
    assert run(Function(lambda x: math.prod(x) + math.floor(x[0]) + math.isnan(x[1]))).success


def test_a_numpy_function_that_cannot_take_long_numbers_points_to_maths():
    with pytest.raises(TypeError) as caught:
        run(Function(lambda x: np.sin(x).sum()))
    assert any("swarmops.maths" in note for note in caught.value.__notes__)
