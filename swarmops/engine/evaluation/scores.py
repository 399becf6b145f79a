"""The scores of evaluated points, and the interface of everything that produces them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from swarmops.engine.evaluation.named_values import changed_names
from swarmops.support.arithmetic import Array

Keys = Callable[[], Array]
"""Returns the noise key of each row. It is called only when needed, since keys cost time."""

Names = tuple[tuple[str, ...], tuple[str, ...]]
"""Those of the constraints and of the equalities, with "" for each that has none."""

KINDS = ("constraints", "equalities")
_COLUMNS = ("fitness", "violation", "constraints", "equalities", "residuals", "failures")


@attrs.define(eq=False)
class Scores:
    """What a problem says of ``m`` points. Arrays that it has no use for are None.

    Attributes:
        fitness: ``(m,)``; +inf for NaN, and for a value that was skipped or pre-empted.
        violation: ``(m,)``.
        constraints, equalities: The values behind the violation, ``(m, c)``. A NaN from the
            problem has become +inf. NaN here pads the rows of which only a part was measured.
        charges: Pairs of a row and the evaluations that runs inside its fitness spent.
        residuals: ``(m,)`` objects: for each row None, or the values whose squares add up to its
            fitness. They are separate arrays, so that keeping one does not keep all.
        failures: ``(m,)``: 1 for a row that was skipped, or the count of its inner runs' failures.
        names: None if the problem names no constraint or equality.
    """

    fitness: Array
    violation: Array | None = None
    constraints: Array | None = None
    equalities: Array | None = None
    charges: Sequence[tuple[int, int]] = ()
    residuals: Array | None = None
    failures: Array | None = None
    names: Names | None = None

    @classmethod
    def join(cls, pieces: Sequence[tuple[Array, Scores]], count: int) -> Scores:
        """Put the scores of some rows together as ``count`` rows. Those left out rank last."""
        columns: dict[str, Any] = {}
        named = [piece for piece in pieces if piece[1].names]
        for _, each in sorted(named, key=lambda piece: piece[0].min(initial=count)):
            columns["names"] = each.follow(columns.get("names"))
        for name in _COLUMNS:
            given = [(rows, a) for rows, each in pieces if (a := getattr(each, name)) is not None]
            if not given:
                continue
            dtype = given[0][1].dtype
            if name in ("fitness", "violation"):
                column = np.full(count, np.inf, dtype)
                for rows, each in pieces:
                    column[rows] = 0 if getattr(each, name) is None else getattr(each, name)
            elif name in ("residuals", "failures"):
                column = np.full(count, None if name == "residuals" else 0)
                for rows, values in given:
                    column[rows] = values
            else:
                column = np.full((count, max(a.shape[1] for _, a in given)), np.nan, dtype)
                for rows, values in given:
                    column[rows, : values.shape[1]] = values
            columns[name] = column
        charges = [(int(rows[row]), spent) for rows, each in pieces for row, spent in each.charges]
        return cls(**columns, charges=charges)

    def take(self, rows: Array) -> Scores:
        """Return a copy of some rows."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        taken = Scores(**{name: a[rows] for name, a in columns.items() if a is not None})
        taken.names = self.names
        if self.charges:
            place = {row: index for index, row in enumerate(rows.tolist())}
            taken.charges = [(place[row], spent) for row, spent in self.charges if row in place]
        return taken

    def follow(self, earlier: Names | None) -> Names | None:
        """Put the columns in the order of some earlier names, and return the names of both.

        A failed simulation has only the first of them.
        """
        if self.names is None or earlier is None or self.names == earlier:
            return earlier or self.names
        own, both = [], []
        for kind, names, first in zip(KINDS, self.names, earlier, strict=True):
            shared = min(len(names), len(first))
            if sorted(names[:shared]) != sorted(first[:shared]):
                raise changed_names(f"the {kind}", first, names)
            own.append(wanted := first[:shared] + names[shared:])
            both.append(first + names[shared:])
            if wanted != names:
                order = [
                    i if name == names[i] else names.index(name) for i, name in enumerate(wanted)
                ]
                setattr(self, kind, getattr(self, kind)[:, order])
        self.names = own[0], own[1]
        return both[0], both[1]


class Hurdles(Scores):
    """Rivals for rows that are scored in turn. The scores end with the first row that may win."""


def padded(rows: Sequence[Any], convert: Callable[[Any], Array]) -> Array | None:
    """Return rows of different lengths, or None, as a table padded with NaN; None if all are."""
    lengths = [0 if row is None else len(row) for row in rows]
    if min(lengths) == max(lengths):
        return convert(rows) if lengths[0] else None
    given = {place: convert(row) for place, row in enumerate(rows) if lengths[place]}
    table = np.full((len(rows), max(lengths)), np.nan, next(iter(given.values())).dtype)
    for place, row in given.items():
        table[place, : len(row)] = row
    return table


def separately(rows: Sequence[Any]) -> Array | None:
    """Return an array with each row as one object; None if all of them are None."""
    return None if all(row is None for row in rows) else np.fromiter(rows, object, len(rows))


class Scorer(Protocol):
    """Scores points. ``Evaluator`` does the work; any other scorer wraps one and adds to it."""

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score the rows of ``x``. A row that cannot beat its ``rival`` may get +inf."""
