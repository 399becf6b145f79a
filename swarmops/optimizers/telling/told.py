"""Reads the arguments of ``tell``."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch, computing
from swarmops.engine.evaluation.fitness import FitnessCaller
from swarmops.engine.evaluation.named_values import NamedValues, as_columns
from swarmops.engine.evaluation.scores import KINDS, Scores
from swarmops.model.outcome import Outcome
from swarmops.model.space.box import Space
from swarmops.model.space.naming import Naming
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show

_SAME = 1e-12  # the share of each range within which a told point is one that was asked
_ROUNDED = 0.005  # and within which it takes the place of one


@attrs.frozen(eq=False)
class Told:
    """The values of some points.

    Attributes:
        fitness: With the constraints and the residuals of any outcomes.
        tables: The constraints and the equalities that came as arguments of their own.
        names: Those of their columns, where they have any.
    """

    fitness: Scores
    tables: dict[str, Array]
    names: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, batch: Batch, count: int, points: Any, values: Any, **limits: Any) -> "Told":
        """Check what was told of so many points: those given, or else those last asked."""
        reader, tables, names = _Reader(batch, count, points), {}, {}
        for kind, given in limits.items():
            if given is not None:
                names[kind], tables[kind] = reader.limits(kind, given)
        return cls(reader.fitness(values), tables, names)

    @property
    def widths(self) -> dict[str, int]:
        """The number of each kind of limit that came as an argument."""
        return {kind: table.shape[1] for kind, table in self.tables.items()}

    @property
    def have_failed(self) -> bool:
        """Whether no point has a valid fitness."""
        return not (self.fitness.fitness < np.inf).any()

    @property
    def has_plain_values(self) -> bool:
        """Whether no limits have come in outcomes."""
        return self.fitness.constraints is self.fitness.equalities is None

    def take(self, rows: Array) -> "Told":
        """Return those of some of the points."""
        tables = {kind: table[rows] for kind, table in self.tables.items()}
        return Told(self.fitness.take(rows), tables, self.names)

    def as_outcomes(self) -> "Told":
        """Return the same, as if the limits had come in outcomes."""
        scores = self.fitness.take(np.arange(len(self.fitness.fitness)))
        for kind, table in self.tables.items():
            setattr(scores, kind, np.fmin(table, np.inf))
        first, second = (self.names.get(k) or ("",) * self.widths.get(k, 0) for k in KINDS)
        scores.names = (first, second) if any(first + second) else None
        return Told(scores, {}, {})

    def with_blanks(self, widths: dict[str, int]) -> "Told":
        """Return the same with NaN for some limits, as failed points have."""
        count = len(self.fitness.fitness)
        return Told(self.fitness, {k: np.full((count, n), np.nan) for k, n in widths.items()}, {})

    def answers(self) -> dict[str, Any]:
        """Return what the problem's methods would, by their names."""
        answers: dict[str, Any] = {"fitness": self.fitness}
        for kind, table in self.tables.items():
            names = self.names.get(kind)
            answers[kind] = dict(zip(names, table.T, strict=True)) if names else table
        return answers


def matches(space: Space, told: Array, waiting: Array) -> list[tuple[int, bool]]:
    """Return for each told row the waiting one that it stands for, or -1, and if it is the same."""
    found = [(-1, False)] * len(told)
    if not len(waiting):
        return found
    asked, told = space.to_box(space.to_user(waiting)).astype(float), told.astype(float)
    scale = np.maximum(space.upper - space.lower, 1e-300)
    scale[space.integers] = 1
    is_present = ~space.naming.absent(space.to_user(told))
    gaps = np.array(
        [
            (abs(asked - row) / scale * has).max(axis=1)
            for row, has in zip(told, is_present, strict=True)
        ]
    )
    is_free = np.ones(len(asked), bool)
    for row in np.argsort(gaps.min(axis=1), kind="stable").tolist():
        place = int(np.where(is_free, gaps[row], np.inf).argmin())
        if is_free[place] and gaps[row, place] <= _ROUNDED:
            found[row], is_free[place] = (place, bool(gaps[row, place] <= _SAME)), False
    return found


@attrs.frozen
class _Reader:
    batch: Batch
    count: int
    points: Any

    def fitness(self, values: Any) -> Scores:
        values = self._in_order("values", values)
        listed = [values] if isinstance(values, Outcome) else values
        listed = list(listed) if getattr(listed, "dtype", None) == np.dtype(object) else listed
        with computing(self.batch):
            if not isinstance(listed, list | tuple) or not any(
                isinstance(v, Outcome) for v in listed
            ):
                table = self._table("values", values)
                if table.shape[1] != 1:
                    raise InputError(
                        f"values must hold one number per point, got shape {table.shape}"
                    )
                return Scores(self.batch.arithmetic.ranked(table[:, 0]))
            self._table("values", np.zeros(len(listed)))  # checks their number
            reader = FitnessCaller(lambda x: None, "tell", self.batch.arithmetic, Naming())
            reader.keeps_residuals = self.batch.job.hooks.keeps_residuals
            return reader.read(listed)

    def limits(self, kind: str, given: Any) -> tuple[tuple[str, ...], Array]:
        """Read rows, a dict for each point, or a dict of columns. Return any names too."""
        names: tuple[str, ...] = ()
        if isinstance(given, Mapping) and given:
            columns = {name: self._in_order(kind, each) for name, each in given.items()}
            names, given = as_columns(columns, kind, by_rows=True)
        elif isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given):
            named = NamedValues(by_rows=False)
            given, names = [named.numbers(row, kind) for row in given], named.names
        with computing(self.batch):
            return names, self._table(kind, self._in_order(kind, given))

    def _in_order(self, name: str, values: Any) -> Any:
        """Put a Series or a DataFrame in the order of the points, by its index."""
        if not hasattr(values, "reindex") or len(values) != self.count:
            return values
        labels = list(values.index)
        if hasattr(self.points, "reindex") and np.ndim(self.points) == 2:
            wanted = list(self.points.index)
        elif self.points is None and values.index.dtype.kind in "iu":
            wanted = list(range(self.count))
        else:
            return values
        if labels == wanted or sorted(set(labels), key=str) == sorted(wanted, key=str):
            return values if labels == wanted else values.loc[wanted]
        if values.index.is_monotonic_increasing:
            return values
        raise InputError(
            f"the index of {name} is not in order, and is not that of the points: {show(labels)}. "
            "Give points= too, or to_numpy() if they are in the order of the points"
        )

    def _table(self, name: str, values: Any) -> Array:
        """Return what was told as a new array with a row per point."""
        try:
            table = self.batch.arithmetic.numbers(values, name)
        except InputTypeError:
            raise InputTypeError(
                f"{name} must hold real numbers, got {show(values)}; tell NaN for a failure"
            ) from None
        if name != "values" and np.asarray(values).dtype == bool:
            raise InputTypeError(f"{name} must hold numbers, not True or False, got {show(values)}")
        if self.count == 1 and table.ndim < 2 and (name != "values" or table.size == 1):
            table = table.reshape(1, -1)
        if table.ndim not in (1, 2) or len(table) != self.count:
            which = "that were asked" if self.points is None else "in points="
            hint = "; to tell only some, give points= too" * (self.points is None)
            raise InputError(
                f"{name} must have one entry for each of the {self.count} points {which}, "
                f"got shape {table.shape}{hint}"
            )
        return table.reshape(self.count, table.size // self.count).copy()
