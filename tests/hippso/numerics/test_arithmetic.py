from decimal import ROUND_HALF_UP, Context, Decimal

import gmpy2
import pytest
from gmpy2 import mpfr
from hypothesis import given, settings, strategies as st

from swarmops.hippso.errors import RunError
from swarmops.hippso.numerics.arithmetic import format_number
from swarmops.hippso.numerics.expressions import FUNCTION


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 30))
def test_formatting_rounds_like_decimal_arithmetic(value, digits):
    rounded = Context(digits + 1, ROUND_HALF_UP).plus(Decimal(value))
    assert Decimal(format_number(mpfr(value), digits)) == rounded


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        ("-123.45", 5, "-1.23450e+02"),
        ("-0", 2, "0.00e+00"),
        ("7.1e-1234", 5, "7.10000e-1234"),
        ("125", 1, "1.3e+02"),
        ("9.996", 2, "1.00e+01"),
        ("25", 0, "3e+01"),
        ("-inf", 5, "-inf"),
        ("nan", 5, "nan"),
    ],
)
def test_numbers_are_laid_out_as_in_hippso(value, digits, text):
    assert format_number(mpfr(value), digits) == text


def test_trimming_keeps_one_digit():
    assert format_number(mpfr(0.5), 19, trim=True) == "5.0e-01"
    assert format_number(mpfr(1250), 19, trim=True) == "1.25e+03"


@pytest.mark.parametrize(
    ("function", "value"),
    [
        ("combine / constant 1 constant 0", "nan"),
        ("pow -1 constant 0", "0"),
        ("pow 0 sqrt constant -1", "nan"),
        ("pow 0.5 constant minusInfinity", "nan"),
        ("pow 3 constant minusInfinity", "-inf"),
        ("logE constant 0", "-inf"),
        ("combine max sqrt constant -1 constant plusInfinity", "inf"),
        ("combine max constant 1 sqrt constant -1", "nan"),
        ("reduce minimum logE identity", "-inf"),
        ("reduce maximum logE identity", "nan"),
    ],
)
def test_special_values_follow_hippso(function, value):
    result = FUNCTION.parse(function)([mpfr(2), mpfr(-1), mpfr(0)])
    assert format_number(result, 3) == format_number(mpfr(value), 3)


def test_reals_pass_through_a_double_and_constants_do_not():
    with gmpy2.context(precision=200):
        assert format_number(FUNCTION.parse("constant 0.1")([]), 20) == "1.00000000000000005551e-01"
        assert format_number(FUNCTION.parse("constant E")([]), 20) == "2.71828182845904523536e+00"


def test_the_geometric_average_of_minus_infinity_alone_is_nan():
    assert gmpy2.is_nan(FUNCTION.parse("reduce geometricAverage identity")([-gmpy2.inf()]))


def test_coefficients_follow_the_precision():
    function = FUNCTION.parse("standard scaledSphere2 2")
    for bits in (64, 256):
        with gmpy2.context(precision=bits):
            assert function([mpfr(0), mpfr(1), mpfr(0)]) == gmpy2.sqrt(2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("reduce increasingOrderNthObject 0 sqrt identity", "cannot sort a NaN"),
        ("sin pow 1e8 constant 3", "an angle exceeds the limit"),
    ],
)
def test_what_cannot_be_computed_is_named(function, message):
    with pytest.raises(RunError, match=message):
        FUNCTION.parse(function)([mpfr(-1), mpfr(1)])
