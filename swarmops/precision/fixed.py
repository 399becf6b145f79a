"""Fixed-precision arithmetic on object arrays of MPFR numbers."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from swarmops.maths import gmpy2
from swarmops.precision.float_leaks import FLOAT_BITS, LeakDetector, require_long
from swarmops.support.arithmetic import Arithmetic, Array, real_array


@attrs.define(slots=False)
class Fixed(Arithmetic):
    """Computes with ``bits`` bits. Assigning to ``bits`` takes effect at once, in user code too."""

    bits: int = attrs.field(on_setattr=lambda self, field, bits: self.apply(bits))

    def apply(self, bits: int) -> int:
        """Set the precision of every gmpy2 context in use, and return it."""
        for context in self._contexts:
            context.precision = bits
        return bits

    @functools.cached_property
    def _contexts(self) -> list[Any]:
        """A gmpy2 context for conversions, then those that are active."""
        return [gmpy2().context(precision=self.bits)]

    @functools.cached_property
    def _mpfr(self) -> Any:
        return gmpy2().mpfr

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)  # a context cannot be pickled

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        # A new context is free of the caller's traps and rounding mode. The evaluator keeps the
        # one that it was built in, so user code cannot disturb the method's either.
        with gmpy2().context(precision=self.bits):
            context = gmpy2().get_context()
            self._contexts.append(context)
            try:
                yield
            finally:
                self._contexts.remove(context)

    def guarded(self, function: Callable[..., Any], source: str) -> Callable[..., Any]:
        return LeakDetector(function, source, self)

    def array(self, values: Any) -> Array:
        given = np.asarray(values)
        return _shaped(map(self._to_mpfr, given.ravel().tolist()), given)

    def clip(self, x: Array, lower: Any, upper: Any) -> Array:
        mpfr, to_mpfr = self._mpfr, self._to_mpfr
        lows, highs = (itertools.cycle(np.ravel(bound).tolist()) for bound in (lower, upper))
        clipped = [
            value
            if type(value) is mpfr and low <= value <= high
            else to_mpfr(min(value, high) if value >= low else low)
            for value, low, high in zip(x.ravel().tolist(), lows, highs, strict=False)
        ]
        return _shaped(clipped, x)

    def round(self, x: Array) -> Array:
        rint = self._contexts[0].rint
        return _shaped((rint(value) + 0 for value in x.flat), x)  # adding zero turns -0 into 0

    def ranked(self, values: Any) -> Array:
        ranked = np.array(values, dtype=object)
        for place, value in enumerate(ranked.ravel().tolist()):
            if value != value:
                ranked.flat[place] = self._to_mpfr(math.inf)
        return ranked

    def number(self, value: Any, source: str) -> Any:
        if type(value) is self._mpfr and value.precision == self.bits:
            return value
        return self.numbers(value, source, size=1).item()

    def numbers(self, values: Any, source: str, size: int | None = None) -> Array:
        mpfr, bits = self._mpfr, self.bits
        if type(values) is np.ndarray and size in (None, values.size):
            for value in values.ravel().tolist():
                if type(value) is not mpfr or value.precision != bits:
                    break
            else:
                return values
        array = real_array(values, source, size)
        # In an array of mpfr numbers, a float is a bound or a constant, not a rounded result.
        if bits > FLOAT_BITS and (size is not None or array.dtype != object):
            for value in array.ravel().tolist():
                require_long(value, source, bits)
        return self.array(array)

    def _to_mpfr(self, value: Any) -> Any:
        """Convert one number to MPFR at the working precision, never rounding a float or mpfr."""
        if type(value) is self._mpfr and value.precision >= self.bits:
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float):
            if self.bits < FLOAT_BITS:
                return self._mpfr(value, FLOAT_BITS)
            return self._contexts[0].plus(value)  # ten times as fast as mpfr(value)
        if not isinstance(value, int | self._mpfr):
            value = _exact(value)
        return self._mpfr(value, self.bits)


def _exact(value: Any) -> Any:
    """Return a fraction, a decimal or another library's number in a form that gmpy2 reads."""
    if value != value or value in (math.inf, -math.inf):
        return float(value)
    if hasattr(value, "as_integer_ratio"):
        return gmpy2().mpq(*value.as_integer_ratio())
    return str(value)


def _shaped(values: Iterable[Any], like: Array) -> Array:
    # np.array would ask every number whether it is a sequence, which takes 40 times as long.
    return np.fromiter(values, object, like.size).reshape(like.shape)
