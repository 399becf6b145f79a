"""Every evaluation of a run, for the ``history`` option."""

from __future__ import annotations

import attrs
import numpy as np

from swarmops.model.solution import same_array
from swarmops.model.space.naming import Naming
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table


@attrs.frozen
class History:
    """The evaluations of one run, in order.

    Attributes:
        rows: Each point in the user's units, then its fitness, its violation and its stage.
        stages: The names of the stages, which the last column holds as indices.
    """

    rows: Array = attrs.field(eq=same_array)
    stages: tuple[str | None, ...]
    _tables: list[Table] = attrs.field(factory=list, init=False, eq=False, repr=False)

    def table(self, naming: Naming) -> Table:
        """Return the rows as a table, which is made only once."""
        if not self._tables:
            labelled = naming.labelled()
            headers = [*naming.headers(self.rows.shape[1] - 3), "fitness", "violation", "stage"]
            rows = [[*labelled.cells(row[:-1]), self.stages[int(row[-1])]] for row in self.rows]
            self._tables.append(Table(headers, rows, digits=6))
        return self._tables[0]


@attrs.define(eq=False)
class HistoryRecorder:
    """Collects the histories of a batch, in one array per run that doubles when it is full."""

    rows: list[Array]
    counts: list[int]
    stages: list[list[str | None]]

    @classmethod
    def empty(cls, x: Array) -> HistoryRecorder:
        """Make a recorder for positions like ``x``, which is ``(runs, 1, n)``."""
        runs, _, size = x.shape
        rows = [np.zeros((0, size + 3), x.dtype) for _ in range(runs)]
        return cls(rows, [0] * runs, [[] for _ in range(runs)])

    def add(self, run: int, evaluated: Array, names: list[str | None]) -> None:
        """Append rows that each hold a point, its fitness and its violation, with their stages."""
        start, rows, stages = self.counts[run], self.rows[run], self.stages[run]
        end = start + len(evaluated)
        if end > len(rows):
            spare = np.zeros((end, rows.shape[1]), rows.dtype)
            rows = self.rows[run] = np.concatenate([rows, spare])
        stages += [name for name in dict.fromkeys(names) if name not in stages]
        rows[start:end, :-1], rows[start:end, -1] = evaluated, list(map(stages.index, names))
        self.counts[run] = end

    def history(self, run: int) -> History:
        """Return a run's history so far. Later rows leave it as it is."""
        return History(self.rows[run][: self.counts[run]], tuple(self.stages[run]))
