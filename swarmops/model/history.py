"""Every evaluation of a run, for the ``history`` option."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from swarmops.model.solution import same_array
from swarmops.model.space.columns import HISTORY_COLUMNS
from swarmops.model.space.naming import Naming
from swarmops.storage.classes import gains_fields
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table, distinct

KNOWN = "known"  # the stage of evaluations that were made before the run


@gains_fields
@attrs.frozen
class History:
    """The evaluations of one run, in order.

    Attributes:
        rows: Each point in the user's units, then its fitness, its violation and its stage.
        stages: The names of the stages, which the last column holds as indices.
        limits: The values of the constraints and of the equalities, with NaN where unknown.
        names: Theirs, with "" for each that has none.
    """

    rows: Array = attrs.field(eq=same_array)
    stages: tuple[str | None, ...]
    limits: tuple[Array, ...] = attrs.field(default=(), eq=False)
    names: tuple[tuple[str, ...], ...] = attrs.field(default=(), eq=False)
    _tables: list[Table] = attrs.field(factory=list, init=False, eq=False, repr=False)

    def table(self, naming: Naming) -> Table:
        """Return the rows as a table, which is made only once."""
        if not self._tables:
            labelled = naming.labelled()
            headers = [*naming.headers(self.rows.shape[1] - 3), *HISTORY_COLUMNS]
            rows = [[*labelled.cells(row[:-1]), self.stages[int(row[-1])]] for row in self.rows]
            for values, names in zip(self.limits, self.names, strict=False):
                named = [index for index, name in enumerate(names) if name]
                headers += (names[index] for index in named)
                cells = widened(values, len(names))[:, named].tolist()
                for row, more in zip(rows, cells, strict=True):
                    row += (value if value == value else None for value in more)
            first = self.rows.shape[1]
            headers[first:] = distinct(headers)[first:]
            self._tables.append(HistoryTable(headers, rows, digits=6, limits=self.limits))
        return self._tables[0]


@attrs.frozen(repr=False, eq=False)
class HistoryTable(Table):
    """A history, which also carries the values of constraints that have no name and no column."""

    limits: tuple[Array, ...] = attrs.field(kw_only=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (other.headers, other.rows, other.digits) == self._cells

    def __hash__(self) -> int:
        return hash(self._cells)

    @property
    def _cells(self) -> tuple[object, ...]:
        return self.headers, self.rows, self.digits


@attrs.define(eq=False)
class HistoryRecorder:
    """Collects the histories of a batch, in one array per run that doubles when it is full."""

    rows: list[Array]
    counts: list[int]
    stages: list[list[str | None]]
    limits: dict[int, list[Array]] = attrs.Factory(dict)

    @classmethod
    def empty(cls, x: Array) -> HistoryRecorder:
        """Make a recorder for positions like ``x``, which is ``(runs, 1, n)``."""
        runs, _, size = x.shape
        rows = [np.zeros((0, size + 3), x.dtype) for _ in range(runs)]
        return cls(rows, [0] * runs, [[] for _ in range(runs)])

    def add(
        self, run: int, evaluated: Array, names: list[str | None], limits: Sequence[Array] = ()
    ) -> None:
        """Append rows that each hold a point, its fitness and its violation, with their stages."""
        start, rows, stages = self.counts[run], self.rows[run], self.stages[run]
        end = start + len(evaluated)
        if end > len(rows):
            spare = np.zeros((end, rows.shape[1]), rows.dtype)
            rows = self.rows[run] = np.concatenate([rows, spare])
        stages += [name for name in dict.fromkeys(names) if name not in stages]
        rows[start:end, :-1], rows[start:end, -1] = evaluated, list(map(stages.index, names))
        if limits or run in self.limits:
            tables = self.limits.get(run) or [rows[:0, :0]] * 2
            for kind, new in enumerate(limits or [evaluated[:, :0]] * 2):
                tables[kind] = widened(tables[kind], new.shape[1], len(rows))
                tables[kind][start:end, : new.shape[1]] = new
            self.limits[run] = tables
        self.counts[run] = end

    def put_first(self, run: int, count: int) -> None:
        """Move the latest rows of a run to the beginning, in copies of its arrays."""
        end = self.counts[run]
        self.rows[run] = np.roll(self.rows[run][:end], count, axis=0)
        if run in self.limits:
            self.limits[run] = [np.roll(each[:end], count, axis=0) for each in self.limits[run]]

    def history(self, run: int, names: tuple[tuple[str, ...], ...] = ()) -> History:
        """Return a run's history so far. Later rows leave it as it is."""
        end = self.counts[run]
        limits = tuple(each[:end] for each in self.limits.get(run, ()))
        return History(self.rows[run][:end], tuple(self.stages[run]), limits, names)


def widened(table: Array, width: int, height: int = 0) -> Array:
    """Return a table of at least some size, padded with NaN; the same one if it is that large."""
    rows, columns = table.shape
    if columns >= width and rows >= height:
        return table
    larger = np.full((max(rows, height), max(columns, width)), np.nan, table.dtype)
    larger[:rows, :columns] = table
    return larger
