"""Operations on MPFR numbers, where HiPPSO's special values differ from those of IEEE 754."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from swarmops.hippso import limits
from swarmops.hippso.errors import RunError

Number = Any  # gmpy2.mpfr
Vector = Sequence[Number]
Numbers = NDArray[np.object_]

ZERO = gmpy2.mpfr(0)
INFINITY = gmpy2.inf()
NAN = gmpy2.nan()


def exact(value: float) -> Number:
    """Convert a double, or an integer of up to 64 bits, to MPFR without rounding."""
    return gmpy2.mpfr(value, 64)


def array(values: Vector) -> Numbers:
    # np.array would probe every element for being a sequence, which takes forty times as long.
    return np.fromiter(values, object, len(values))


def working_bits() -> int:
    return int(gmpy2.get_context().precision)


def whole_words(bits: int) -> int:
    """The precision that HiPPSO takes when it is asked for `bits`: GMP counts in 64-bit words."""
    return max(1, -(-bits // 64)) * 64


def divide(a: Number, b: Number) -> Number:
    return a / b if b != 0 else NAN


def power(base: Number, exponent: float | Number) -> Number:
    if gmpy2.is_nan(base) or (base == -INFINITY and exponent > 0 and exponent % 1):
        return NAN
    if base == 0 and exponent < 0:
        return ZERO
    return base**exponent


def maximum(values: Vector) -> Number:
    return _extreme(values, max, INFINITY)


def minimum(values: Vector) -> Number:
    return _extreme(values, min, -INFINITY)


def _extreme(values: Vector, choose: Callable[[Vector], Number], unbeatable: Number) -> Number:
    if any(map(gmpy2.is_nan, values)):
        return unbeatable if unbeatable in values else NAN
    return choose(values)


def geometric_average(values: Vector) -> Number:
    product = math.prod(values)
    return NAN if product == -INFINITY else power(product, 1 / exact(len(values)))


def nth_smallest(values: Vector, index: int) -> Number:
    if len(values) > 1 and any(map(gmpy2.is_nan, values)):
        raise RunError("increasingOrderNthObject cannot sort a NaN")
    return sorted(values)[index]


def circular(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    """Guard sin, cos or tan, which need as many bits of π as their argument has integer bits."""

    def guarded(angle: Number) -> Number:
        if gmpy2.is_regular(angle) and gmpy2.get_exp(angle) > limits.BITS:
            raise RunError(f"an angle exceeds the limit of 2^{limits.BITS}")
        return function(angle)

    return guarded


def format_number(value: Number, digits: int, *, trim: bool = False) -> str:
    """A number as C's `%.*e` lays it out, but with ties rounded away from zero, as GMP does."""
    if not gmpy2.is_finite(value):
        return str(float(value))
    mantissa, exponent = "0" * (digits + 1), 0
    if value != 0:
        cut, _, power_of_ten = format(value, f".{digits + 1}Ze").lstrip("-").partition("e")
        rounded = ((gmpy2.mpz(cut.replace(".", "")) + 5) // 10).digits()
        mantissa = rounded[: digits + 1]
        exponent = int(power_of_ten) + len(rounded) - len(mantissa)
    fraction = (mantissa[1:].rstrip("0") or "0") if trim else mantissa[1:]
    sign = "-" if value < 0 else ""
    return f"{sign}{mantissa[0]}{'.' if fraction else ''}{fraction}e{exponent:+03d}"
