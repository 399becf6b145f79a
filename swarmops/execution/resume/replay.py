"""Resumes a ``search`` method, whose state is a call stack, by giving it the same values again."""

import array
import zlib
from typing import Any

import numpy as np

from swarmops.engine.batch import Batch
from swarmops.engine.evaluation.scores import Keys, Names, Scores
from swarmops.execution.resume.inheritance import inherit
from swarmops.execution.resume.residual_log import ResidualLog
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError


class Diverged(InputError):
    """Given the recorded values, a search has chosen other points than the recorded ones."""


class Replay:
    """A scorer that records every score of one run, and answers from the record while it lasts.

    The record has a row per evaluation: the fitness, then any violation, constraints and
    equalities. The points are not kept, but their checksum shows whether they come again.
    Residuals have a ``ResidualLog`` of their own.
    """

    def __init__(self, batch: Batch, saved: dict[str, Any] | None) -> None:
        self._scorer = batch.scorer
        self._method = batch.job.optimizer.name
        self._always_constrained = batch.evaluator.constrained
        self._values: Any = []
        self._widths: list[int | None] = []  # of constraints and equalities, once there are any
        self._names: Names | None = (saved or {}).get("names")
        self._charges: dict[int, int] = {}
        self._failures: dict[int, int] = dict((saved or {}).get("failures", {}))
        self._resumed_at = 0 if saved is None else len(saved["values"])
        self._recorded = self._given = (0, 0)  # a count of rows, and the checksum of their points
        self._revision = batch.job.traits.revision
        self._first_budget = (saved or {}).get("first_budget", batch.first_budget)
        batch.first_budget = self._first_budget
        self._residuals = ResidualLog(saved.get("residuals") if saved else None, self._diverged)
        batch.digest = self._residuals.digest
        self._legacy = saved and saved.get("legacy")
        if self._legacy:
            inherit(batch, self._legacy)
        if saved is not None and self._resumed_at:
            self._widths, self._charges = saved["widths"], dict(saved["charges"])
            self._values = _extended(self._values, saved["values"])
            self._recorded = (self._resumed_at, saved["checksum"])

    @property
    def replaying(self) -> bool:
        """Whether recorded values are still to come."""
        return self._given[0] < self._recorded[0]

    @property
    def has_advanced(self) -> bool:
        """Whether the run has gone beyond the record that it was resumed from."""
        return self._given[0] > self._resumed_at

    @property
    def size(self) -> int:
        """How many numbers the record holds."""
        return len(self._values) + self._residuals.size

    def saved(self) -> dict[str, Any]:
        """Return a copy of the record. It is consistent even after Ctrl-C inside ``score``."""
        rows, checksum = self._recorded
        return {
            "values": self._rows(0, rows),
            "widths": self._widths,
            "names": self._names,
            "charges": {row: spent for row, spent in self._charges.items() if row < rows},
            "failures": {row: count for row, count in self._failures.items() if row < rows},
            "checksum": checksum,
            "revision": self._revision,
            "first_budget": self._first_budget,
            "legacy": self._legacy,
            "residuals": self._residuals.saved(rows),
        }

    def require_used_up(self) -> None:
        """Refuse a run that ended before the end of its record."""
        if self.replaying:
            raise self._diverged()

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        first, checksum = before = self._given
        known = min(len(x), self._recorded[0] - first)
        if known:
            checksum = _checksum(x[:known], checksum)
            if first + known == self._recorded[0] and checksum != self._recorded[1]:
                raise self._diverged()
            self._given = (first + known, checksum)
        if known < len(x):
            try:
                scores = self._score_anew(x, keys, rival, known)
            except BaseException as error:
                if not isinstance(error, KeyboardInterrupt):  # ask/tell makes this request again
                    self._given = before
                raise
            self._record(scores)
            self._recorded = self._given = (first + len(x), _checksum(x[known:], checksum))
        if known:
            scores = self._scores(first, first + len(x))
        scores.residuals = self._residuals.lend(first, first + len(x))
        return scores

    def _score_anew(self, x: Array, keys: Keys, rival: Scores | None, known: int) -> Scores:
        if not known:
            return self._scorer.score(x, keys, rival)
        rival = rival and rival.take(np.arange(known, len(x)))
        return self._scorer.score(x[known:], lambda: keys()[known:], rival)

    def _record(self, scores: Scores) -> None:
        if scores.residuals is not None:
            self._residuals.add(self._recorded[0], scores.residuals)
        if scores.failures is not None:
            counts = enumerate(scores.failures.tolist(), self._recorded[0])
            self._failures |= {row: count for row, count in counts if count}
        for row, spent in scores.charges:
            row += self._recorded[0]
            self._charges[row] = self._charges.get(row, 0) + spent
        if scores.violation is None and not self._widths:
            self._values = _extended(self._values, scores.fitness)
            return
        self._names = scores.follow(self._names)
        tables = (scores.constraints, scores.equalities)
        widths = [None if table is None else table.shape[1] for table in tables]
        if widths != self._widths:
            self._widen(widths)
        self._values = _extended(self._values, _as_rows(scores, self._widths))

    def _widen(self, widths: list[int | None]) -> None:
        """Make room for values that the points so far have lacked, as failed simulations do."""
        pairs = zip(widths, self._widths or [None, None], strict=True)
        wider = [max((w for w in pair if w is not None), default=None) for pair in pairs]
        if wider != self._widths:
            rows = _as_rows(self._scores(0, self._recorded[0]), wider)
            self._values, self._widths = _extended([], rows), wider

    def _rows(self, first: int, last: int) -> Array:
        width = 2 + sum(width or 0 for width in self._widths) if self._widths else 1
        values = self._values[first * width : last * width]
        return np.asarray(values, object if isinstance(values, list) else float).reshape(-1, width)

    def _scores(self, first: int, last: int) -> Scores:
        rows = self._rows(first, last)
        scores = Scores(rows[:, 0].copy())
        if self._failures:
            scores.failures = np.array([self._failures.get(row, 0) for row in range(first, last)])
        if self._charges:
            charged = [row for row in range(first, last) if row in self._charges]
            scores.charges = [(row - first, self._charges[row]) for row in charged]
        if self._widths and (self._always_constrained or (rows[:, 2:] == rows[:, 2:]).any()):
            constraints, equalities = self._widths
            split = 2 + (constraints or 0)
            scores.violation, scores.names = rows[:, 1].copy(), self._names
            scores.constraints = None if constraints is None else rows[:, 2:split].copy()
            scores.equalities = None if equalities is None else rows[:, split:].copy()
        return scores

    def _diverged(self) -> Diverged:
        return Diverged(
            f"{self._method} cannot go on from where it was: given the same values, its search "
            "chose other points. It must draw from run.rng alone, and not catch the exceptions "
            "of the fitness; if it plans by the budget, that must stay the same"
        )


def _extended(record: Any, values: Array) -> Any:
    if not record and len(values) and values.dtype != object:
        record = array.array("d")  # a quarter of the memory of a list
    record.extend(values.ravel().tolist())
    return record


def _as_rows(scores: Scores, widths: list[int | None]) -> Array:
    """Return the record's rows for some scores, with NaN for the values that they lack."""
    first, second = (width or 0 for width in widths)
    rows = np.full((len(scores.fitness), 2 + first + second), np.nan, scores.fitness.dtype)
    rows[:, 0], rows[:, 1] = scores.fitness, 0 if scores.violation is None else scores.violation
    for start, table in ((2, scores.constraints), (2 + first, scores.equalities)):
        if table is not None:
            rows[:, start : start + table.shape[1]] = table
    return rows


def _checksum(x: Array, so_far: int) -> int:
    return zlib.crc32(np.ascontiguousarray(x, "<f8").data, so_far)
