"""Calls a problem's methods: copies the points, checks the answers and annotates exceptions."""

import contextvars
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarmops.engine.evaluation.named_values import NamedValues
from swarmops.model.noise import CURRENT_CALL, UserCall
from swarmops.model.space.naming import Naming
from swarmops.model.vectorized import is_vectorized
from swarmops.support.arithmetic import Arithmetic, Array, refuse_booleans
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import add_note

_BOOLEANS = (bool, np.bool_)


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
    """Calls one method of a problem on rows in the user's units, as arrays or as dicts.

    A vectorized method gets all rows ``at_once``; any other gets them one ``at_row`` at a time.
    """

    def __init__(
        self, function: Callable[..., Any], source: str, arithmetic: Arithmetic, naming: Naming
    ) -> None:
        self.vectorized = is_vectorized(function)
        self._function = arithmetic.guarded(function, source)
        self._source = source
        self._arithmetic = arithmetic
        # Numbers of these types need no check.
        self._plain: set[type] = {float, np.float64} if type(arithmetic) is Arithmetic else set()
        self._unchecked: set[type] = set()  # the types of whole answers that need none
        self._naming = naming if naming.keyed else None
        # A square answer could be transposed without its shape showing it. Until one answer has
        # proven the layout, a single point is tried too. ``tell`` checks its own answers.
        self._unproven = not getattr(function, "is_told", False)

    def at_once(self, call: UserCall, x: Array, *limits: Array) -> Any:
        """Return the answer of a vectorized method, unchecked."""
        CURRENT_CALL.set(call)
        try:
            rows = x.copy() if self._naming is None else self._naming.columns(x)
            return self._function(rows, limits[0].copy()) if limits else self._function(rows)
        except Exception as error:
            self._note(error, x)
            raise

    def at_row(self, call: UserCall, x: Array, row: int, *limit: Any) -> Any:
        """Return the checked answer of a one-point method for one of the rows."""
        call.row = row
        CURRENT_CALL.set(call)
        try:
            point = x[row].copy() if self._naming is None else self._naming.point(x[row])
            answer = self._function(point, *limit)
            return answer if type(answer) in self._unchecked else self._checked(answer)
        except Exception as error:
            self._note(error, x[row : row + 1])
            raise

    def _checked(self, answer: Any) -> Any:
        return answer

    def _note(self, error: Exception, x: Array) -> None:
        place = f"these {len(x)} points:\n{x}"
        if len(x) == 1:
            place = f"x = {x[0].tolist() if self._naming is None else self._naming.point(x[0])}"
        add_note(error, f"in {self._source}, called at {place}")


class RowCaller(HookCaller):
    """Calls a method that gives equally many numbers for each point."""

    _width: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the numbers, if the method has given any."""
        return ()

    def table(self, call: UserCall, x: Array) -> Array:
        """Return a new array with a row of numbers for each row of ``x``."""
        if not self.vectorized:
            return np.array([self.at_row(call, x, row) for row in range(len(x))])
        table = self._rows(self.at_once(call, x), len(x))
        if self._unproven and table.shape[1] == len(x) > 1:
            self.table(call.part(np.arange(1)), x[:1])
        self._unproven = False
        self._require_width(table.shape[1])
        return table

    def _rows(self, answer: Any, count: int) -> Array:
        return as_table(self._numbers(answer), self._source, count)

    def _checked(self, answer: Any) -> list[Any]:
        is_plain = type(answer) is list and self._plain.issuperset(map(type, answer))
        row: list[Any] = answer.copy() if is_plain else self._numbers(answer).ravel().tolist()
        if len(row) != self._width:
            self._require_width(len(row))
        return row

    def _numbers(self, answer: Any) -> Array:
        refuse_booleans(answer, self._source)
        return self._arithmetic.numbers(answer, self._source)

    def _require_width(self, found: int) -> None:
        if self._width is None:
            self._width = found
        if found != self._width:
            raise InputError(
                f"{self._source} must return {self._width} values for each point, got {found}"
            )


class LimitCaller(RowCaller):
    """Calls ``constraints`` or ``equalities``, which may name their values."""

    @functools.cached_property
    def _named(self) -> NamedValues:
        return NamedValues(by_rows=self.vectorized)

    @property
    def names(self) -> tuple[str, ...]:
        return self._named.names

    def _numbers(self, answer: Any) -> Array:
        return super()._numbers(self._named.numbers(answer, self._source))


class VectorCaller(RowCaller):
    """Calls a method that gives a value for each variable: a gradient or a repaired position."""

    def table(self, call: UserCall, x: Array) -> Array:
        self._width = x.shape[1]
        return super().table(call, x)

    def _numbers(self, answer: Any) -> Array:
        if self._naming is None or not isinstance(answer, Mapping):
            return super()._numbers(answer)
        source = f"the answer of {self._source}"
        if self._has_options and not self.vectorized:
            return self._arithmetic.numbers(self._naming.row(answer, source), self._source)
        values = self._naming.in_order(answer, source, absent=0.0)
        for index in self._naming.options if self._has_options else ():
            values[index] = [self._naming.index_of(index, each, source) for each in values[index]]
        return self._arithmetic.numbers(values, self._source).T

    _has_options = False


class RepairCaller(VectorCaller):
    """Calls ``enforce_constraints``, whose answer holds each choice as one of its options."""

    _has_options = True

    def _numbers(self, answer: Any) -> Array:
        parts = answer if isinstance(answer, tuple) else [answer]
        if any(each is None or getattr(each, "dtype", type(each)) in _BOOLEANS for each in parts):
            raise InputTypeError(
                f"{self._source} must return the repaired position, got {show(answer)}; "
                "to tell whether a point is allowed, write feasible(x)"
            )
        return super()._numbers(answer)


class FlagCaller(RowCaller):
    """Calls ``feasible``. Its table has one column, the violation: 0 for True and 1 for False."""

    def _rows(self, answer: Any, count: int) -> Array:
        flags = np.asarray(answer)
        if flags.size != count or flags.dtype.kind not in "biu":
            raise InputTypeError(
                f"{self._source} must return True or False per point, got {show(answer)}"
            )
        violations: Array = 1.0 - flags.reshape(count, 1).astype(bool)
        return violations

    def _checked(self, answer: Any) -> list[Any]:
        if answer is True or answer is False:
            return [1.0 - answer]
        return [1.0 - bool(answer) if type(answer) is np.bool_ else self._rows(answer, 1).item()]


def as_table(numbers: Array, source: str, count: int) -> Array:
    """Return a copy of a vectorized function's numbers, with a row for each of its points."""
    if numbers.shape[:1] != (count,):
        hint = "; join columns with np.column_stack" * (numbers.shape[1:] == (count,))
        raise InputError(
            f"{source} is vectorized and must return one row per point, "
            f"got shape {numbers.shape} for {count} points{hint}"
        )
    return numbers.reshape(count, numbers.size // count).copy()
