"""The number type of a run: float64 here, and arbitrary precision in ``swarmops.precision``."""

import contextlib
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np

from swarmops.support.checks import InputError, InputTypeError, real, show

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
"""An array of float64, or of arbitrary-precision objects; also masks and indices."""

_NUMBERS = {float, np.float64, int}
_LISTS = (list, tuple)
_BOOLEAN = np.dtype(bool)


@attrs.define
class Arithmetic:
    """The operations that depend on a run's number type. Its fields are saved in checkpoints.

    Attributes:
        bits: The length of that type's significand.
    """

    bits: int = 53

    def active(self) -> contextlib.AbstractContextManager[object]:
        """Return the context in which the method and the user's code compute."""
        return contextlib.nullcontext()

    def after_step(self, loop: Any, trial: Any) -> None:
        """Inspect a ``StepwiseLoop`` and its ``Solutions`` after a step, to adapt the precision."""

    def guarded(self, function: Callable[..., Any], source: str) -> Callable[..., Any]:
        """Wrap a method of the problem so that it computes in this number type."""
        return function

    def array(self, values: Any) -> Array:
        """Return a new array of this number type."""
        return np.array(values, dtype=np.float64)

    def clip(self, x: Array, lower: Any, upper: Any) -> Array:
        """Return a copy of ``x`` within the bounds, with NaN moved to the lower one."""
        clipped: Array = np.fmax(x, lower)
        np.fmin(clipped, upper, out=clipped)
        return clipped

    def round(self, x: Array) -> Array:
        """Return the nearest whole numbers."""
        rounded: Array = np.rint(x) + 0.0  # adding zero turns -0.0 into 0.0
        return rounded

    def ranked(self, values: Any) -> Array:
        """Return a new array of fitness values in which NaN has become +inf."""
        ranked: Array = np.fmin(values, np.inf)
        return ranked

    def setting(self, name: str, value: Any, minimum: float = -np.inf) -> Any:
        """Check a problem's target or tolerance, and keep the digits that this type can hold."""
        rounded = real(name, value, minimum)
        return rounded if rounded == value else self.array(value).item()

    def number(self, value: Any, source: str) -> Any:
        """Return the one real number that user code gave back."""
        if isinstance(value, float):
            return value
        return float(self.numbers(value, source, size=1).item())

    def numbers(self, values: Any, source: str, size: int | None = None) -> Array:
        """Return what user code gave back as an array of real numbers, perhaps the same one."""
        array = real_array(values, source, size)
        return array.astype(np.float64, copy=False)


def real_array(values: Any, source: str, size: int | None) -> Array:
    """Return ``values`` as an array, if it holds real numbers and as many as expected."""
    try:
        masked = type(values) is not np.ndarray and hasattr(values, "filled")
        array = np.asarray(values.astype(float).filled(np.nan) if masked else values)
    except ValueError:
        array = np.asarray(None)
    kind = array.dtype.kind
    is_real = kind in "fiub" or (kind == "O" and all(map(_is_real, array.flat)))
    if is_real and size in (None, array.size):
        return array
    expected = {None: "real numbers", 1: "one real number"}.get(size, f"{size} real numbers")
    error = InputError if is_real else InputTypeError
    raise error(f"{source} must return {expected}, got {show(values)}")


def refuse_booleans(answer: Any, source: str) -> None:
    """Refuse True or False as the value of a constraint, where True would mean "violated"."""
    if _has_boolean(answer):
        raise InputTypeError(
            f"{source} must return numbers, not True or False, got {show(answer)}; "
            "a constraint is met where its value is ≤ 0"
        )


def _has_boolean(answer: Any) -> bool:
    if isinstance(answer, _LISTS):  # as an array, True beside a number would become 1
        return not _NUMBERS.issuperset(map(type, answer)) and any(map(_has_boolean, answer))
    return answer is True or answer is False or getattr(answer, "dtype", None) is _BOOLEAN


def _is_real(value: object) -> bool:
    if isinstance(value, numbers.Real):
        return True
    return hasattr(value, "__float__") and not isinstance(value, numbers.Complex | np.ndarray)
