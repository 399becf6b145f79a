"""The scores of evaluated points, and the interface of everything that produces them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

Keys = Callable[[], Array]
"""Returns the noise key of each row. It is called only when needed, since keys cost time."""

_COLUMNS = ("fitness", "violation", "constraints", "equalities")


@attrs.define(eq=False)
class Scores:
    """What a problem says of ``m`` points. Arrays that it has no use for are None.

    Attributes:
        fitness: ``(m,)``; +inf for NaN, and for a value that was skipped or pre-empted.
        violation: ``(m,)``.
        constraints, equalities: The values behind the violation, ``(m, c)``.
        charges: Pairs of a row and the evaluations that runs inside its fitness spent.
    """

    fitness: Array
    violation: Array | None = None
    constraints: Array | None = None
    equalities: Array | None = None
    charges: Sequence[tuple[int, int]] = ()

    @classmethod
    def join(cls, pieces: Sequence[tuple[Array, Scores]], count: int) -> Scores:
        """Put the scores of some rows together as ``count`` rows. Those left out rank last."""
        columns: dict[str, Any] = {}
        for name in _COLUMNS:
            if (first := getattr(pieces[0][1], name)) is None:
                continue
            columns[name] = np.full((count, *first.shape[1:]), np.inf, first.dtype)
            for rows, scores in pieces:
                if (values := getattr(scores, name)).shape[1:] != first.shape[1:]:
                    raise InputError(
                        f"{name} must return {first.shape[1]} values for each point, "
                        f"got {values.shape[1]}"
                    )
                columns[name][rows] = values
        charges = [(int(rows[row]), spent) for rows, each in pieces for row, spent in each.charges]
        return cls(**columns, charges=charges)

    def take(self, rows: Array) -> Scores:
        """Return a copy of some rows."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        taken = Scores(**{name: a[rows] for name, a in columns.items() if a is not None})
        if self.charges:
            place = {row: index for index, row in enumerate(rows.tolist())}
            taken.charges = [(place[row], spent) for row, spent in self.charges if row in place]
        return taken


class Scorer(Protocol):
    """Scores points. ``Evaluator`` does the work; any other scorer wraps one and adds to it."""

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        """Score the rows of ``x``. A row that cannot beat its ``rival`` may get +inf."""
