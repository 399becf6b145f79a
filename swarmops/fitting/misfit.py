"""Evaluates a model for some data sets, within their budget and the time."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from swarmops.engine.deadline import Deadline
from swarmops.execution.scheduler import Scheduler
from swarmops.fitting.data_sets import DataSets, OwnX
from swarmops.fitting.losses import Loss
from swarmops.fitting.model import Answers, Model
from swarmops.fitting.parameters import Box
from swarmops.support.arithmetic import Array
from swarmops.support.checks import MAX_EVALUATIONS

_NUMBERS_PER_CALL = 20_000  # so that a model's temporary arrays stay in the processor's cache
_NUMBERS_PER_LOOP = 500_000  # for a model that is called for one curve at a time
_TASKS_PER_WORKER = 2


@attrs.define(eq=False)
class Misfit:
    """How badly curves fit data sets, which are named by their *rows*. A row may repeat.

    Nothing is raised when a limit is reached. The curves are NaN, so that every search ends.

    Attributes:
        budget: The most curves for each data set.
        scheduler: If given, its workers share the calls of a model that takes no columns.
        on_call: Is called after each use of the model.
        spent: For each data set, the curves that were computed for it alone.
        shared: The curves that served all of them.
        is_spent: Marks the data sets that have been refused a curve.
        failures: The latest exception of the model, by row.
    """

    model: Model
    data: DataSets
    box: Box
    loss: Loss | None = None
    budget: int = MAX_EVALUATIONS
    deadline: Deadline | None = None
    scheduler: Scheduler | None = None
    on_call: Callable[[], None] | None = None
    spent: Array = attrs.Factory(lambda self: np.zeros(len(self.data), np.int64), True)
    shared: int = 0
    is_spent: Array = attrs.Factory(lambda self: np.zeros(len(self.data), bool), True)
    failures: dict[int, Exception] = attrs.Factory(dict)

    @property
    def is_late(self) -> bool:
        """Whether the time is up."""
        return self.deadline is not None and self.deadline.has_passed

    def stop(self) -> None:
        """Call the model no more."""
        self.deadline = Deadline(-1)

    def curves(self, rows: Array, at: Array, model: Model | None = None) -> Array:
        """Return the curves ``(k, c, points)`` at c coordinates for each of k rows, in one call."""
        model, (count, each, n) = model or self.model, at.shape
        wanted = each * np.bincount(rows, minlength=len(self.spent))
        if (is_over := self.spent + wanted > self.budget).any():
            self.is_spent |= is_over
            (kept,) = (~is_over[rows]).nonzero()
            values = model.blank(count * each).reshape(count, each, model.size, *model.last_axes)
            if len(kept):
                values[kept] = self.curves(rows[kept], at[kept], model)
            return values
        owners = rows.repeat(each)
        answers = self._answers(model, self.data.x_of(owners), at.reshape(count * each, n))
        if answers.calls < len(owners):
            wanted = np.bincount(owners[: answers.calls], minlength=len(self.spent))
        self.spent += wanted
        self.failures |= {int(owners[place]): error for place, error in answers.failures.items()}
        if self.on_call is not None:
            self.on_call()
        return answers.values.reshape(count, each, *answers.values.shape[1:])

    def curve_of_each(self, rows: Array, at: Array) -> Array:
        """Return ``(k, 1, points)`` curves at one point for each of any number of rows."""
        return np.concatenate([self.curves(rows[p], at[p, None]) for p in self.parts(len(rows), 1)])

    def shared_curves(self, at: Array) -> Array:
        """Return curves at ``(k, c, n)`` coordinates, which count for no one data set."""
        count, each, n = at.shape
        parts = (at[part].reshape(-1, n) for part in self.parts(count, each))
        curves = np.concatenate([self._answers(self.model, self.data.x, p).values for p in parts])
        self.shared += len(curves)
        return curves.reshape(count, each, -1)

    def columns(self, rows: Array, curves: Array) -> Array:
        """Make the first of each row's curves its residuals, and the others their changes."""
        curves[:, 1:] -= curves[:, :1].copy()
        curves[:, 0] -= self.data.y[rows]
        return self.data.weighed(curves, rows)

    def costs(self, residuals: Array) -> Array:
        """Return the sum of the squares, or of the losses, of each row; inf in place of NaN."""
        if self.loss is None:
            return np.asarray(np.fmin(np.einsum("km,km->k", residuals, residuals), np.inf))
        return np.asarray(np.fmin(self.loss(residuals)[0].sum(axis=1), np.inf))

    def parts(self, count: int, curves: int) -> Iterator[slice]:
        """Divide rows that need so many curves each into parts for one use of the model."""
        numbers = _NUMBERS_PER_CALL if self.model.takes_columns else _NUMBERS_PER_LOOP
        return _evenly(count, -(-count // max(1, numbers // (curves * self.model.size))))

    def _answers(self, model: Model, x: Any, at: Array) -> Answers:
        if self.scheduler is None or model.takes_columns or len(at) < 2 or self.is_late:
            return model(x, at, self.deadline)
        tasks = (
            functools.partial(model, x.take(p) if type(x) is OwnX else x, at[p], self.deadline)
            for p in _evenly(len(at), min(len(at), _TASKS_PER_WORKER * self.scheduler.size))
        )
        parts: list[Answers] = [each for _, each in sorted(self.scheduler.run_tasks(tasks))]
        firsts = itertools.accumulate((len(part.values) for part in parts), initial=0)
        failures = {
            first + place: error
            for first, part in zip(firsts, parts, strict=False)
            for place, error in part.failures.items()
        }
        values = np.concatenate([part.values for part in parts])
        return Answers(values, sum(part.calls for part in parts), failures)


def _evenly(count: int, parts: int) -> Iterator[slice]:
    return (slice(i * count // parts, (i + 1) * count // parts) for i in range(parts))
