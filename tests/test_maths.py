import decimal
import math

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpfr

from swarmops import maths

ELEMENTWISE = sorted(set(maths.__all__) - {"constant", "pi", "isnan", "isfinite"})


@pytest.fixture(autouse=True)
def _long_numbers():
    with gmpy2.context(precision=300):
        yield


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_a_function_answers_in_the_kind_of_number_it_is_given(name):
    function, expected = getattr(maths, name), getattr(math, name.replace("arc", "a"))(0.75)
    assert function(0.75) == pytest.approx(expected, rel=1e-15)
    assert function(np.full((2, 1), 0.75)).dtype == np.float64
    assert function(mpfr(0.75)).precision == 300
    table = function(np.full((2, 1), mpfr(0.75)))
    assert (table.shape, table[1, 0].precision) == ((2, 1), 300)
    assert float(table[1, 0]) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(("ours", "theirs"), [("sqrt", "sqrt"), ("exp", "exp"), ("log", "ln")])
def test_eighty_digits_agree_with_the_decimal_module(ours, theirs):
    expected = getattr(decimal.Context(prec=90), theirs)(decimal.Decimal("1.7"))
    assert f"{getattr(maths, ours)(maths.constant('1.7', mpfr(0))):.80f}" == f"{expected:.80f}"


def test_constants_have_the_digits_of_their_kind():
    assert (maths.pi(np.zeros(2)), maths.constant("0.1", 1.0)) == (math.pi, 0.1)
    assert f"{maths.pi(mpfr(0)):.50f}" == "3.14159265358979323846264338327950288419716939937511"
    for given in ([1, 2], np.array([1, 2]), np.float32([1, 2]), ["1", "2"]):
        assert [value.precision for value in maths.constant(given, mpfr(0))] == [300, 300]
        assert maths.constant(given, 0.0).tolist() == [1.0, 2.0]


@pytest.mark.parametrize("kind", [float, mpfr])
def test_special_values_are_told_apart(kind):
    values = np.array([kind(word) for word in ("1", "inf", "nan")])
    assert maths.isnan(values).tolist() == [False, False, True]
    assert (~maths.isfinite(values)).tolist() == [False, True, True]
    assert maths.isfinite(mpfr("1e999"))
    assert maths.isnan(kind("nan"))
