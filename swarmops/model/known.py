"""The ``known`` option, read and checked."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from swarmops.model.history import HistoryTable, widened
from swarmops.model.space.columns import HISTORY_COLUMNS, Columns
from swarmops.model.space.domain import Domain
from swarmops.model.space.points import are_allowed, nearest_points, with_absent_filled
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.support.notices import warn
from swarmops.support.table import distinct


@attrs.frozen(eq=False)
class Known:
    """Earlier evaluations. Which columns are constraints shows only once a new one has come.

    Attributes:
        x: The points, in the user's units.
        fitness: With +inf for a failure.
        violation: As the table has it; None if it has no such column.
        allowed: Marks the points within today's bounds and steps.
        unnamed: The constraints and the equalities that a history carries without columns.
    """

    columns: Columns
    x: Array
    fitness: Array
    violation: Array | None
    allowed: Array
    unnamed: tuple[Array, ...]

    @classmethod
    def of(cls, given: Any, domain: Domain) -> Known | None:
        """Return the evaluations in a table or a file; None if it has none."""
        naming = domain.naming.with_names(len(domain.lower))
        columns = Columns.of(given, "known", naming)
        *_, fitness, violation = columns.places
        if fitness is None:
            raise columns.lack("the 'fitness'")
        is_blank = columns.is_blank(fitness)
        for row in np.flatnonzero(is_blank)[:1]:
            count = np.count_nonzero(is_blank)
            warn(
                f"{columns.lines[row]} of {columns.source} has no fitness, so it is left out"
                f"{f', and {count - 1} more like it' * int(count > 1)}; for a failure, write nan"
            )
        columns = columns.only(np.flatnonzero(~is_blank).tolist())
        x, strangers = columns.points(naming)
        for stranger in strangers[:1]:
            warn(f"{columns.source} has {stranger}, which is no option; such rows are left out")
        (kept,) = (x[:, list(domain.naming.options)] != -1).all(axis=1).nonzero()
        if not len(kept):
            return None
        columns, x = columns.only(kept.tolist()), with_absent_filled(domain, x[kept])
        x, allowed = _checked(x, columns, domain)
        is_whole = isinstance(given, HistoryTable) and len(given.rows) == len(is_blank)
        return cls(
            columns,
            x,
            np.fmin(columns.numbers(fitness), np.inf),
            None if violation is None else columns.numbers(violation),
            allowed,
            tuple(table[kept] for table in given.limits) if is_whole else (),
        )

    @property
    def further_headers(self) -> tuple[str, ...]:
        """Those after the stage, which in a history are the names of constraints."""
        headers = self.columns.headers
        return tuple(headers[headers.index("stage") + 1 :] if "stage" in headers else ())

    def limits(self, names: list[tuple[str, ...]], variables: tuple[str, ...]) -> list[Array]:
        """Return the constraints and the equalities with some names; NaN where missing."""
        named = [name for each in names for name in each if name]
        headers = distinct([*variables, *HISTORY_COLUMNS, *named])[len(variables) + 3 :]
        places, tables = iter(self.columns.find(headers)), []
        for kind, each in enumerate(names):
            table = self.unnamed[kind] if self.unnamed else self.x[:, :0]
            table = (
                table.copy() if table.shape[1] == len(each) else widened(table[:, :0], len(each))
            )
            for column in (index for index, name in enumerate(each) if name):
                place = next(places)
                values = self.columns.numbers(place)
                table[:, column] = values if place is None else np.fmin(values, np.inf)
            tables.append(table)
        return tables

    def __swarmops_labels__(self) -> dict[str, Any]:
        """Let a checkpoint know the numbers, whatever file they were in."""
        return {"columns": None, "unnamed": None}


def _checked(x: Array, columns: Columns, domain: Domain) -> tuple[Array, Array]:
    """Move points that miss an allowed value by rounding onto it, and mark the allowed ones."""
    rows = x.astype(float)
    whole = rows[:, domain.integers]
    for row, index in np.argwhere(abs(whole - whole.round()) > 1e-9)[:1]:
        raise InputError(
            f"{domain.describe(domain.integers[index])} in {columns.lines[row]} of "
            f"{columns.source} must be a whole number, got {whole[row, index]}"
        )
    allowed, nearest = are_allowed(domain, rows), nearest_points(domain, rows)[0]
    if not allowed.any():
        warn(f"no row of {columns.source} lies within the bounds, so the search cannot use any")
    return np.where(allowed[:, None] & (nearest != rows), nearest, x), allowed
