"""Calls the user's model: once for many curves if it takes columns, and else for one at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.engine.deadline import Deadline
from swarmops.fitting.data_sets import OwnX
from swarmops.fitting.parameters import Parameters
from swarmops.model.vectorized import is_vectorized
from swarmops.problems.fit_frames import as_model_wants, inner_point
from swarmops.problems.fit_input import as_curves, copy_of, numbers
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, show
from swarmops.support.notices import add_note


class Answers(NamedTuple):
    """What a model gave for some rows of coordinates.

    Attributes:
        values: A flat curve for each row, or a matrix of slopes. NaN where it gave none.
            The model may still own this array, so it must be neither changed nor kept.
        calls: The number of rows that it was called for, before the time was up.
        failures: What it raised, by the row; as text, since an exception may not pickle.
    """

    values: Array
    calls: int
    failures: dict[int, str]


@attrs.frozen(eq=False)
class Model:
    """A function of x and parameters, with what is known of it.

    Attributes:
        shape: That of one curve.
        columns: The names of the columns of x, if it was given as a DataFrame.
        gives_slopes: Whether this is a Jacobian, which adds an axis for the parameters.
        jacobian: The model of this one's slopes, if the user has one.
        forgives: Whether an exception only makes that curve NaN.
        takes_columns: Whether it returns k right curves if each parameter is a column of k values.
        linear: The indices of parameters in which it is linear, all of them together.
        terms: A row for each summand that is not simply linear. It marks the parameters of that
            summand, which occur in no other.
        noise: The error of its values, as a share of their size.
    """

    function: Callable[..., Any]
    parameters: Parameters
    shape: tuple[int, ...]
    is_complex: bool = False
    columns: list[Any] | None = None
    gives_slopes: bool = False
    jacobian: Model | None = None
    forgives: bool = False
    takes_columns: bool = False
    linear: Array = attrs.Factory(lambda: np.empty(0, np.intp))
    terms: Array = attrs.Factory(lambda self: np.empty((0, len(self.parameters)), bool), True)
    noise: float = 2e-16

    @property
    def size(self) -> int:
        """The number of points of a curve."""
        return math.prod(self.shape)

    def for_frame(self, x: Any, frame: Any) -> tuple[Model, Any]:
        """Return a copy that knows any DataFrame's columns, and x in the form that it takes."""
        if frame is None:
            return self, x
        parameters = self.parameters
        point = inner_point(parameters.low, parameters.high, parameters.naming.integers)
        x = as_model_wants(x, frame, lambda x: self._checked(self.at_point(x, point), self.shape))
        return attrs.evolve(self, columns=list(frame.columns)), x

    def with_jacobian(self, function: Any) -> Model:
        """Return a copy that has the user's Jacobian, if there is one."""
        if function is None:
            return self
        if not callable(function):
            raise InputError(f"jacobian must be a function like the model, got {show(function)}")
        return attrs.evolve(self, jacobian=attrs.evolve(self, function=function, gives_slopes=True))

    def __call__(self, x: Any, at: Array, deadline: Deadline | None = None) -> Answers:
        """Evaluate rows of coordinates, at shared predictors or at an ``OwnX`` for each row."""
        if deadline is not None and deadline.has_passed:
            return Answers(self.blank(len(at)), 0, {})
        if self.takes_columns and (values := self.on_columns(x, at)) is not None:
            return Answers(values, len(at), {})
        return self._one_by_one(x, at, deadline)  # which also tells the values that are at fault

    def on_columns(self, x: Any, at: Array) -> Array | None:
        """Return what one call on columns gives, which is not a copy; None if that fails."""
        if isinstance(x, OwnX):  # several predictors come first, as they do for one data set
            x = np.moveaxis(x.values, 0, -len(self.shape) - 1)
        try:
            answer = self._call_on_columns(copy_of(x), self.parameters.values(at))
            checked = self._checked(answer, self.shape, len(at))
        except Exception:
            return None
        values = np.asarray(checked, complex if self.is_complex else float)
        return values.reshape(len(at), self.size, *self.last_axes)

    def at_point(self, x: Any, values: Array) -> Any:
        """Return what the function returns for one row of values."""
        naming = self.parameters.naming
        if is_vectorized(self.function):
            return np.asarray(self._call_on_columns(x, values[None]))[0]
        if not (naming.keyed or naming.integers):
            return self.function(x, *values)
        # As NumPy's numbers, they overflow to inf where Python's would raise.
        cells = [np.float64(each) if type(each) is float else each for each in naming.cells(values)]
        if naming.keyed:
            return self.function(x, **dict(zip(naming.names, cells, strict=True)))
        return self.function(x, *cells)

    @property
    def last_axes(self) -> tuple[int, ...]:
        return (len(self.parameters),) if self.gives_slopes else ()

    def blank(self, count: int) -> Array:
        kind = complex if self.is_complex else float
        return np.full((count, self.size, *self.last_axes), np.nan, kind)

    def _one_by_one(self, x: Any, at: Array, deadline: Deadline | None) -> Answers:
        answers, last = self.blank(len(at)), self.last_axes
        failures: dict[int, str] = {}
        for number, values in enumerate(self.parameters.values(at)):
            if deadline is not None and deadline.has_passed:
                return Answers(answers, number, failures)
            own, shape = x.of_one(number, self.shape) if type(x) is OwnX else (x, self.shape)
            try:
                answer = self.at_point(copy_of(own), values)
                is_usual = type(answer) is np.ndarray and answer.dtype == answers.dtype
                if not (is_usual and answer.shape == shape + last):
                    answer = self._checked(answer, shape)
                answers[number, : math.prod(shape)] = answer.reshape(-1, *last)
            except Exception as error:
                if not self.forgives:
                    point = show(self.parameters.naming.point(values))
                    add_note(error, f"with the parameters {point}")
                    raise
                failures[number] = repr(error)
        return Answers(answers, len(at), failures)

    def _call_on_columns(self, x: Any, values: Array) -> Any:
        naming, column = self.parameters.naming, (len(values), *[1] * len(self.shape))
        if not (naming.keyed or naming.integers):
            return self.function(x, *values.T.copy().reshape(-1, *column))
        named = {name: each.reshape(column) for name, each in naming.columns(values).items()}
        return self.function(x, **named) if naming.keyed else self.function(x, *named.values())

    def _checked(self, answer: Any, shape: tuple[int, ...], rows: int | None = None) -> Array:
        if not self.gives_slopes:
            return as_curves(answer, shape, self.is_complex, rows)
        values = numbers("the answer of jacobian", answer, may_be_complex=self.is_complex)
        first, matrix = () if rows is None else (rows,), (math.prod(shape), *self.last_axes)
        if values.shape not in (first + matrix, first + shape + self.last_axes):
            raise InputError(
                "jacobian must return a row for each point and a column for each parameter, "
                f"shape {matrix}, got {values.shape}"
            )
        return values
