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

_NUMBERS_PER_CALL = 80_000  # more would gain little, and a model's temporary arrays may be larger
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
        failures: What the model last raised, by row.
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
    failures: dict[int, str] = attrs.Factory(dict)

    def __attrs_post_init__(self) -> None:
        if self.loss is not None and not self.data.has_outliers:
            self.data = attrs.evolve(self.data, has_outliers=True)

    @property
    def is_late(self) -> bool:
        """Whether the time is up."""
        return self.deadline is not None and self.deadline.has_passed

    def stop(self) -> None:
        """Call the model no more."""
        self.deadline = Deadline(-1)

    def curves(self, rows: Array, at: Array, model: Model | None = None) -> Array:
        """Return the curves ``(k, c, points)`` at c coordinates for each of k rows, in one call.

        As with ``Answers``, they must be neither changed nor kept.
        """
        model, (count, each, n) = model or self.model, at.shape
        is_safe = self.spent[rows].max() + count * each <= self.budget
        if not is_safe and not (is_allowed := self._allowed(rows, each)).all():
            (kept,) = is_allowed.nonzero()
            values = model.blank(count * each).reshape(count, each, model.size, *model.last_axes)
            if len(kept):
                values[kept] = self.curves(rows[kept], at[kept], model)
            return values
        x = self.data.x.take(rows.repeat(each)) if type(self.data.x) is OwnX else self.data.x
        answers = self._answers(model, x, at.reshape(count * each, n))
        if answers.calls == count * each:
            np.add.at(self.spent, rows, each)
        else:
            np.add.at(self.spent, rows.repeat(each)[: answers.calls], 1)
        for place, error in answers.failures.items():
            self.failures[int(rows[place // each])] = error
        if self.on_call is not None:
            self.on_call()
        return answers.values.reshape(count, each, *answers.values.shape[1:])

    def curve_of_each(self, rows: Array, at: Array) -> Array:
        """Return ``(k, 1, points)`` curves at one point for each of any number of rows."""
        return np.concatenate(
            [self.curves(rows[p], at[p, None]).copy() for p in self.parts(len(rows), 1)]
        )

    def shared_curves(self, at: Array) -> Array:
        """Return curves at ``(k, c, n)`` coordinates, which count for no one data set."""
        count, each, n = at.shape
        parts = (at[part].reshape(-1, n) for part in self.parts(count, each))
        curves = np.concatenate(
            [self._answers(self.model, self.data.x, p).values.copy() for p in parts]
        )
        self.shared += len(curves)
        return curves.reshape(count, each, -1)

    def columns(self, rows: Array, curves: Array) -> Array:
        """Return the residuals of each row's first curve, and the others' changes from that."""
        columns = np.subtract(curves, curves[:, :1], order="C")
        np.subtract(curves[:, 0], self.data.y.take(rows, 0), out=columns[:, 0])
        return self.data.weighed(columns, rows)

    def costs(self, residuals: Array) -> Array:
        """Return the sum of the squares, or of the losses, of each row; inf in place of NaN."""
        if self.loss is None:
            return np.asarray(np.fmin(np.einsum("km,km->k", residuals, residuals), np.inf))
        return np.asarray(np.fmin(self.loss(residuals)[0].sum(axis=1), np.inf))

    def costs_at(self, rows: Array, at: Array) -> Array:
        """Return the cost at one point for each of some rows."""
        return self.costs(self.columns(rows, self.curve_of_each(rows, at))[:, 0])

    def reproduces(self, values: Array, fitness: Array) -> bool:
        """Tell whether earlier answers, one for each data set, still have their fitness."""
        with np.errstate(all="ignore"):
            costs = self.costs_at(np.arange(len(values)), self.model.parameters.coordinates(values))
            rounding = 100 * max(self.model.noise, 1e-14) * np.sqrt(self.data.squares[0])
            return bool((abs(costs**0.5 - fitness**0.5) <= 1e-6 * fitness**0.5 + rounding).all())

    def parts(self, count: int, curves: int) -> Iterator[slice]:
        """Divide rows that need so many curves each into parts for one use of the model."""
        numbers = _NUMBERS_PER_CALL if self.model.takes_columns else _NUMBERS_PER_LOOP
        return _evenly(count, -(-count // max(1, numbers // (curves * self.model.size))))

    def _allowed(self, rows: Array, each: int) -> Array:
        """Mark the rows that can afford so many curves for each time that they are named."""
        is_over = self.spent + each * np.bincount(rows, minlength=len(self.spent)) > self.budget
        self.is_spent[rows] |= is_over[rows]
        return np.asarray(~is_over[rows])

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
