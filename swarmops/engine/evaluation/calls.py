"""Calls a problem's methods: copies the points, checks the answers and annotates exceptions."""

import contextvars
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.model.noise import CURRENT_CALL, UserCall
from swarmops.model.vectorized import is_vectorized
from swarmops.support.arithmetic import Arithmetic, Array, refuse_booleans
from swarmops.support.checks import InputError, InputTypeError, show


def as_caller() -> Callable[..., Any]:
    """Return a function that calls others under the caller's present NumPy error settings.

    Methods compute with warnings off, since overflow is harmless there; user code must not.
    """
    run = contextvars.copy_context().run
    if not np.__version__.startswith("1."):
        return run
    settings = np.geterr()  # NumPy 1 keeps these per thread, not in the context

    def run_with_settings(function: Callable[..., Any], *arguments: Any) -> Any:
        with np.errstate(**settings):
            return run(function, *arguments)

    return run_with_settings


class HookCaller:
    """Calls one method of a problem for many rows, whether or not it is vectorized.

    Attributes:
        answers: What a one-point method has returned so far in the latest call.
    """

    def __init__(self, function: Callable[..., Any], source: str, arithmetic: Arithmetic) -> None:
        self.vectorized = is_vectorized(function)
        self.answers: list[Any] = []
        self._function = arithmetic.guarded(function, source)
        self._source = source
        self._arithmetic = arithmetic
        self._width: int | None = None
        self._first = True
        # Answers of these types need no check.
        self._plain = (float, np.float64) if type(arithmetic) is Arithmetic else ()

    def values(self, call: UserCall, x: Array, limits: Array | None = None) -> Array:
        """Return a new array of one number per row, with NaN made +inf."""
        arithmetic = self._arithmetic
        if not self.vectorized:
            answers = self._call_per_row(call, x, arithmetic.number, limits, self._plain)
            if self._plain and not math.isnan(sum(map(float, answers))):
                return np.array(answers)
            return arithmetic.ranked(answers)
        if self._first:
            self._first = False
            if len(x) == x.shape[1] > 1:
                return self._in_two(call, x, limits)
        answer = self._call_once(call, x, limits)
        is_plain = type(answer) is np.ndarray and answer.dtype.type in self._plain
        if not is_plain or answer.shape != (len(x),):
            answer = arithmetic.numbers(answer, self._source, len(x)).reshape(len(x))
        return arithmetic.ranked(answer)

    def flags(self, call: UserCall, x: Array) -> Array:
        """Return one truth value per row."""
        if self.vectorized:
            return _flags(self._call_once(call, x), self._source, len(x))
        return np.array(self._call_per_row(call, x, _flag))

    def rows(self, call: UserCall, x: Array, width: int | None = None) -> Array:
        """Return a new array of ``width`` numbers per row, or of as many as the first time."""
        if self.vectorized:
            table = self._numbers(self._call_once(call, x))
            if table.shape[:1] != (len(x),):
                raise InputError(
                    f"{self._source} is vectorized and must return one row per point, "
                    f"got shape {table.shape} for {len(x)} points"
                )
            if self._width is None and table[0].size == len(x) > 1:  # it could be transposed
                self.rows(call.part(np.arange(1)), x[:1], width)
            self._require_width(table[0].size, width)
            return table.reshape(len(x), table[0].size).copy()

        def check(answer: Any, source: str) -> Array:
            row = self._numbers(answer).flatten()
            self._require_width(len(row), width)
            return row

        return np.array(self._call_per_row(call, x, check))

    def _in_two(self, call: UserCall, x: Array, limits: Array | None) -> Array:
        """Split a square ``x``, whose shape would hide a function that takes columns as points."""
        parts = [(call.part(rows), rows) for rows in np.split(np.arange(len(x)), [1])]
        values = [
            self.values(part, x[rows], None if limits is None else limits[rows])
            for part, rows in parts
        ]
        call.charges += tuple(charge for part, _ in parts for charge in part.charges)
        return np.concatenate(values)

    def _numbers(self, answer: Any) -> Array:
        numbers = self._arithmetic.numbers(answer, self._source)
        if self._width is None:
            refuse_booleans(answer, self._source)
        return numbers

    def _require_width(self, found: int, width: int | None) -> None:
        if self._width is None:
            self._width = found if width is None else width
        if found != self._width:
            raise InputError(
                f"{self._source} must return {self._width} values for each point, got {found}"
            )

    def _call_once(self, call: UserCall, x: Array, limits: Array | None = None) -> Any:
        CURRENT_CALL.set(call)
        try:
            if limits is None:
                return self._function(x.copy())
            return self._function(x.copy(), limits.copy())
        except Exception as error:
            self._note(error, x)
            raise

    def _call_per_row(
        self,
        call: UserCall,
        x: Array,
        check: Callable[[Any, str], Any],
        limits: Array | None = None,
        plain: tuple[type, ...] = (),
    ) -> list[Any]:
        CURRENT_CALL.set(call)
        function, source = self._function, self._source
        if limits is not None:
            function = functools.partial(_with_next, function, iter(limits.tolist()))
        answers: list[Any] = []
        self.answers = answers
        points = x.copy()  # rows are taken by number: an array's iterator is slow to finish
        try:
            for row in range(len(x)):
                call.row = row
                answer = function(points[row])
                answers.append(answer if type(answer) in plain else check(answer, source))
        except Exception as error:
            self._note(error, x[len(answers)][None])
            raise
        return answers

    def _note(self, error: Exception, x: Array) -> None:
        place = f"x = {x[0].tolist()}" if len(x) == 1 else f"these {len(x)} points:\n{x}"
        # This is what add_note does, from Python 3.11 on.
        vars(error).setdefault("__notes__", []).append(f"in {self._source}, called at {place}")


def _with_next(function: Callable[..., Any], limits: Any, point: Array) -> Any:
    return function(point, next(limits))


def _flag(answer: Any, source: str) -> Any:
    return answer if isinstance(answer, bool | np.bool_) else _flags(answer, source, 1)[0]


def _flags(answer: Any, source: str, count: int) -> Array:
    flags = np.asarray(answer)
    if flags.size != count or flags.dtype.kind not in "biu":
        raise InputTypeError(f"{source} must return True or False per point, got {show(answer)}")
    return flags.reshape(count).astype(bool)
