"""Elementary functions and constants that work on float64 and on arbitrary-precision arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.core.extras import require


def _gmpy2() -> Any:
    return require("gmpy2", "arbitrary precision")


def is_precise(x: Any) -> bool:
    """Tell whether a number or array is of arbitrary precision."""
    return bool(np.asarray(x).dtype == object)


def _elementwise(fast: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        return np.frompyfunc(getattr(_gmpy2(), name), 1, 1)(x) if is_precise(x) else fast(x)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"Return ``{name}`` of each element, at the precision of ``x``."
    return function


sqrt = _elementwise(np.sqrt, "sqrt")
exp = _elementwise(np.exp, "exp")
expm1 = _elementwise(np.expm1, "expm1")
log = _elementwise(np.log, "log")
sin = _elementwise(np.sin, "sin")
cos = _elementwise(np.cos, "cos")
tan = _elementwise(np.tan, "tan")
floor = _elementwise(np.floor, "floor")


def pi(like: Any) -> Any:
    """Return π in the kind of number that ``like`` holds."""
    return _gmpy2().const_pi() if is_precise(like) else np.pi


def constant(value: Any, like: Any) -> Any:
    """Return a decimal string, a number or an array in the kind of number that ``like`` holds."""
    if is_precise(like):
        return np.frompyfunc(_gmpy2().mpfr, 1, 1)(value)
    return float(value) if isinstance(value, str) else np.asarray(value, dtype=np.float64)


def sin_squared(x: Any) -> Any:
    """Return sin² x. For float64, t² / (1 + t²) with t = tan x is faster and as accurate."""
    if is_precise(x):
        return sin(x) ** 2
    t = np.tan(x)
    t *= t
    t /= t + 1
    return t
