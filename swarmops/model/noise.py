"""Random numbers for noisy problems.

Each evaluation has a 64-bit key, made from its run's stream and its place in the run. Its noise
depends on that key alone, so it is the same in any batch, on any worker and after a resume.
"""

from __future__ import annotations

import contextvars
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

# Each method of a problem has its own noise. Changing these numbers changes seeded results.
FITNESS, FEASIBLE, CONSTRAINTS, EQUALITIES, REPAIR, GRADIENT = range(6)
BEGIN_RUN, END_RUN, SHOULD_CONTINUE, CALLBACK = range(6, 10)


def scramble(keys: Array, counters: Array) -> Array:
    """Return output number ``counters`` of SplitMix64 (Steele, Lea and Flood, 2014) per key."""
    z: Array = keys + (counters + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z ^= z >> np.uint64(30)
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z ^= z >> np.uint64(27)
    z *= np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return z


def box_muller(u: Array) -> Array:
    """Turn pairs of uniform numbers, along the last axis, into standard normal ones."""
    normal: Array = np.sqrt(-2 * np.log(1 - u[..., 0])) * np.cos(2 * np.pi * u[..., 1])
    return normal


class RowGenerator:
    """Stands in for a ``Generator`` in vectorized code: each row draws from its own stream."""

    def __init__(self, keys: Array) -> None:
        self._keys = keys[:, None]
        self._drawn = 0

    def random(self, size: Any = None) -> Array:
        """Return uniform numbers in [0, 1); the first axis of ``size`` counts the rows."""
        shape = self._shape(size)
        count = math.prod(shape[1:])
        counters = np.arange(self._drawn, self._drawn + count, dtype=np.uint64)
        self._drawn += count
        bits = scramble(self._keys, counters) >> np.uint64(11)
        return (bits.view(np.int64) * 2.0**-53).reshape(shape)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        """Return uniform numbers between ``low`` and ``high``."""
        return low + (high - low) * self.random(_size(size, low, high))

    def standard_normal(self, size: Any = None) -> Array:
        """Return normal numbers of mean 0 and deviation 1."""
        return box_muller(self.random((*self._shape(size), 2)))

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        """Return normal numbers of mean ``loc`` and deviation ``scale``."""
        return loc + scale * self.standard_normal(_size(size, loc, scale))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            "in a vectorized method, rng offers random, uniform, normal and standard_normal, "
            f"not {name}; without @vectorized it is a full Generator"
        )

    def _shape(self, size: Any) -> tuple[int, ...]:
        rows = len(self._keys)
        shape = (rows,) if size is None else tuple(np.atleast_1d(size).tolist())
        if shape[:1] != (rows,):
            raise InputError(
                f"in a vectorized method, the size of a draw must start with len(x) = {rows}, "
                f"got {size}"
            )
        return shape


def _size(size: Any, first: Any, second: Any) -> Any:
    return size if size is not None else np.broadcast(first, second).shape or None


class UserCall:
    """The call into user code that is under way, where ``Problem.rng`` and ``charge`` find it.

    Attributes:
        row: The point being evaluated; None while a vectorized function has all of them.
        charges: Pairs of a row and the evaluations that runs inside its fitness spent.
    """

    row: int | None = None
    charges: tuple[tuple[int, int], ...] = ()
    _keys: Array | None = None
    _rng: tuple[int | None, Any] | None = None

    def __init__(self, keys: Callable[[], Array], hook: int, subset: Array | None) -> None:
        self._all_keys = keys
        self._hook = hook
        self._subset = subset

    def rng(self) -> Any:
        """Return the generator of the current row, or of all rows."""
        if self._keys is None:
            keys = self._all_keys() if self._subset is None else self._all_keys()[self._subset]
            self._keys = scramble(keys, np.array([self._hook], dtype=np.uint64))
        if self._rng is None or self._rng[0] != self.row:
            if self.row is None:
                self._rng = (None, RowGenerator(self._keys))
            else:
                self._rng = (self.row, np.random.default_rng(int(self._keys[self.row])))
        return self._rng[1]

    def part(self, rows: Array) -> UserCall:
        """Return the call for some of the rows, with the same noise."""
        subset = rows if self._subset is None else self._subset[rows]
        return UserCall(self._all_keys, self._hook, subset)

    def charge(self, evaluations: int) -> None:
        """Note that the current row spent evaluations in runs of its own."""
        row = self.row or 0
        self.charges += ((row if self._subset is None else int(self._subset[row]), evaluations),)


CURRENT_CALL: contextvars.ContextVar[UserCall | None] = contextvars.ContextVar(
    "user_call", default=None
)


def with_noise(keys: Callable[[], Array], row: int, hook: int, function: Callable[[], Any]) -> Any:
    """Call user code that is no part of an evaluation, with the noise of one of the keys."""
    call = UserCall(keys, hook, None)
    call.row = row
    token = CURRENT_CALL.set(call)
    try:
        return function()
    finally:
        CURRENT_CALL.reset(token)


def current_rng() -> Any:
    """Return the generator of the evaluation under way, or a fresh one outside any run."""
    call = CURRENT_CALL.get()
    return np.random.default_rng() if call is None else call.rng()


def charge(evaluations: int) -> None:
    """Add to ``Result.inner_evaluations`` of the run whose evaluation is under way, if any."""
    call = CURRENT_CALL.get()
    if call is not None:
        call.charge(evaluations)
