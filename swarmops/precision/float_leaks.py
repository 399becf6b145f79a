"""Detects when a problem's code falls back from arbitrary precision to float64."""

import math
import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from swarmops.maths import gmpy2
from swarmops.support.arithmetic import Arithmetic
from swarmops.support.checks import InputTypeError, show
from swarmops.support.notices import add_note

FLOAT_BITS = 53

_ADVICE = "swarmops.maths has functions and constants that keep every digit"

# The functions of `math` that turn their argument into a float, and return a rounded one.
_ROUNDING = frozenset(
    getattr(math, name, None)
    for names in (
        "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh degrees radians",
        "exp exp2 expm1 log log2 log10 log1p pow sqrt cbrt hypot dist",
        "erf erfc gamma lgamma fabs fmod fsum modf remainder",
    )
    for name in names.split()
)


def require_long(value: Any, source: str, bits: int) -> None:
    """Refuse a result that has been through a float. Whole numbers, inf and NaN lose nothing."""
    is_float = isinstance(value, float | np.floating)
    if not is_float and getattr(value, "precision", bits) > FLOAT_BITS:
        return
    if value == value and not (float(value) == value and _is_exact(float(value))):
        raise InputTypeError(
            f"{source} must keep the run's {bits} bits, but returned the float {show(value)}. "
            f"Avoid float(), the math module and float arrays; {_ADVICE}, "
            "and maths.constant(value, x) marks a float as exact"
        )


def _is_exact(value: float) -> bool:
    if abs(value) < 2**FLOAT_BITS:
        return value.is_integer()
    # Every large float is whole, but only a round one, such as a penalty of 1e30, is meant so.
    return not abs(value) < sys.float_info.max or float(f"{value:.6g}") == value


class LeakDetector:
    """Wraps a method of a problem, to call it at the run's precision and warn of float rounding.

    The first call is profiled for ``math`` functions, which round to a float. Checking the result
    would miss them: ``x * x + math.cos(x)`` is an mpfr number again.
    """

    def __init__(self, function: Callable[..., Any], source: str, arithmetic: Arithmetic) -> None:
        self._function = function
        self._source = source
        self._arithmetic = arithmetic
        self._context = gmpy2().get_context
        self._watched = arithmetic.bits <= FLOAT_BITS

    def __call__(self, *arguments: Any) -> Any:
        self._context().precision = self._arithmetic.bits
        try:
            return self._function(*arguments) if self._watched else self._profiled_call(arguments)
        except TypeError as error:
            if "ufunc" in str(error):
                add_note(error, f"most of NumPy's functions cannot take mpfr numbers; {_ADVICE}")
            raise

    def _profiled_call(self, arguments: tuple[Any, ...]) -> Any:
        self._watched = True
        if sys.getprofile() is not None:  # another profiler is active, and Python allows only one
            return self._function(*arguments)
        found: list[tuple[str, str, int, dict[str, Any]]] = []

        def notice(frame: FrameType, event: str, called: Any) -> None:
            if event == "c_call" and called.__module__ == "math" and called in _ROUNDING:
                place = frame.f_code.co_filename, frame.f_lineno, frame.f_globals
                found.append((called.__name__, *place))

        sys.setprofile(notice)
        try:
            answer = self._function(*arguments)
        finally:
            sys.setprofile(None)
        for name, file, line, module in found[:1]:
            message = f"{self._source} calls math.{name}, which rounds to a float; {_ADVICE}"
            shown = module.setdefault("__warningregistry__", {})  # once, not for every run
            warnings.warn_explicit(message, UserWarning, file, line, registry=shown)
        return answer
