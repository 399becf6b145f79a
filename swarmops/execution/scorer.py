"""Scores a request in pieces, here or on workers, and remembers the pieces that are done."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from swarmops.core.arithmetic import Arithmetic, Array
from swarmops.core.batch import Batch
from swarmops.core.checks import InputError
from swarmops.core.evaluator import Evaluator, Keys, PartlyScored, Scores
from swarmops.core.job import Job
from swarmops.execution.pool import Pool

_SECONDS_PER_PIECE = 0.2
_FIRST_PIECES_PER_WORKER = 16  # while the cost of a row is unknown
_COLUMNS = ("fitness", "violation", "constraints", "equalities")

Piece = tuple[Array, Scores]
"""Some rows of a request, and their scores."""


class OutOfTime(PartlyScored):
    """The deadline passed inside a request."""


class Host(Protocol):
    """Whoever attends to the batch."""

    def before_scoring(self, rows: int) -> bool:
        """Note that a request begins; tell whether it belongs to the run's own course."""

    def between_pieces(self) -> None:
        """Use the chance to save or to pause."""

    def after_scoring(self) -> None:
        """Note that a request is complete."""


class Scorer(Evaluator):
    """Stands in for a batch's evaluator, so that no slow request is lost or waited for whole.

    Attributes:
        scored: The finished pieces of the request under way, each row named by its noise key.
            A resumed run may ask in other portions, and the key is the same in any of them.
        seconds: The time spent on requests.
    """

    def __init__(
        self, batch: Batch, host: Host, pool: Pool | None, scored: list[dict[str, Any]]
    ) -> None:
        vars(self).update(vars(batch.evaluator))
        self.scored = scored
        self.seconds = 0.0
        self._local = batch.evaluator
        self._deadline = batch.job.deadline
        self._host = host
        self._pool = pool
        self._each = math.inf  # the seconds that a row takes
        self._most = 1  # the rows of the next piece that is scored here
        self._unfinished = False  # whether the latest request raised
        self.divisible = self.divisible and pool is None

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        started = time.perf_counter()
        if self._unfinished:  # a search has gone on, with other points under the same keys
            self.scored.clear()
        self._unfinished = True
        on_course = self._host.before_scoring(len(x))
        if (on_course and self.scored) or not self._at_once(len(x)):
            scores = self._in_pieces(x, keys(), rival, self.scored if on_course else [])
        else:
            scores = self._local.score(x, keys, rival)
            self._learn(len(x), time.perf_counter() - started)
        self._unfinished = False
        self._host.after_scoring()
        self.seconds += time.perf_counter() - started
        return scores

    def _at_once(self, rows: int) -> bool:
        if self._pool is not None:
            return rows == 1
        return rows <= self._most or not self._local.divisible

    def _learn(self, rows: int, seconds: float) -> None:
        self._each = seconds / rows + 1e-9
        self._most = max(1, min(8 * rows, int(_SECONDS_PER_PIECE / self._each)))

    def _in_pieces(
        self, x: Array, keys: Array, rival: Scores | None, scored: list[dict[str, Any]]
    ) -> Scores:
        pieces = [piece for entry in scored if len((piece := _recalled(entry, keys))[0])]
        for_later = [rest for entry in scored if len((rest := _without(entry, keys))["keys"])]
        rows = _missing(pieces, len(x))
        source = self._here if self._pool is None else self._on_workers
        try:
            for some, scores in source(rows, _Request(x, keys, rival)):
                pieces.append((some, scores))
                scored.append({"keys": keys[some], "scores": scores})
                self._host.between_pieces()
        except KeyboardInterrupt as interrupt:
            raise self._partly(PartlyScored, pieces, x) from interrupt
        if len(_missing(pieces, len(x))):
            raise self._partly(OutOfTime, pieces, x)
        scored[:] = for_later
        return _joined(pieces, len(x))

    def _here(self, rows: Array, request: _Request) -> Iterator[Piece]:
        while len(rows):
            count = self._most if self._local.divisible else len(rows)
            some, rows = rows[:count], rows[count:]
            try:
                scores, seconds = request.part(some).score(self._local)
            except PartlyScored as partly:
                if partly.count:
                    yield some[: partly.count], _taken(partly.scores, np.arange(partly.count))
                raise
            self._learn(len(some), seconds)
            yield some, scores

    def _on_workers(self, rows: Array, request: _Request) -> Iterator[Piece]:
        if self._pool is None or not len(rows):
            return
        shares = np.array_split(rows, self._piece_count(len(rows), self._pool.size))
        tasks = (
            (self._arithmetic.bits, request.part(some))
            for number, some in enumerate(shares)
            if not number or self._deadline is None or time.time() < self._deadline
        )
        for number, (scores, seconds) in self._pool.completed(_score_on_worker, tasks):
            self._learn(len(shares[number]), seconds)
            yield shares[number], scores

    def _piece_count(self, rows: int, workers: int) -> int:
        """Return a multiple of the workers, so that they finish together."""
        if not self._local.divisible:
            rounds = 1
        elif math.isinf(self._each):
            rounds = _FIRST_PIECES_PER_WORKER
        else:
            rounds = math.ceil(rows * self._each / _SECONDS_PER_PIECE / workers)
        return min(rows, rounds * workers)

    def _partly(self, kind: type[PartlyScored], pieces: list[Piece], x: Array) -> PartlyScored:
        if not pieces:
            nothing = np.full(len(x), np.inf, x.dtype)
            return kind(Scores(nothing, nothing if self.constrained else None), 0)
        return kind(_joined(pieces, len(x)), int(min(_missing(pieces, len(x)), default=len(x))))


class _Request:
    def __init__(self, x: Array, keys: Array, rival: Scores | None) -> None:
        self._x, self._keys, self._rival = x, keys, rival

    def part(self, rows: Array) -> _Request:
        rival = None if self._rival is None else _taken(self._rival, rows)
        return _Request(self._x[rows], self._keys[rows], rival)

    def score(self, evaluator: Evaluator) -> tuple[Scores, float]:
        started = time.perf_counter()
        scores = evaluator.score(self._x, lambda: self._keys, self._rival)
        return scores, time.perf_counter() - started


def _score_on_worker(job: Job, task: tuple[int, _Request]) -> tuple[Scores, float]:
    bits, request = task
    arithmetic = Arithmetic() if job.precision is None else job.precision.arithmetic()
    with arithmetic.active():
        arithmetic.bits = bits  # adaptive precision grows as the run goes on
        evaluator = Evaluator(job.problem, job.space, arithmetic)
        with np.errstate(all="ignore"):
            return request.score(evaluator)


def _recalled(entry: dict[str, Any], keys: Array) -> Piece:
    _, rows, places = np.intersect1d(keys, entry["keys"], return_indices=True)
    return rows, _taken(entry["scores"], places)


def _without(entry: dict[str, Any], keys: Array) -> dict[str, Any]:
    places = np.flatnonzero(~np.isin(entry["keys"], keys))
    return {"keys": entry["keys"][places], "scores": _taken(entry["scores"], places)}


def _missing(pieces: list[Piece], count: int) -> Array:
    done = np.zeros(count, bool)
    for rows, _ in pieces:
        done[rows] = True
    return np.flatnonzero(~done)


def _taken(scores: Scores, rows: Array) -> Scores:
    columns = {name: getattr(scores, name) for name in _COLUMNS}
    taken = Scores(**{name: a[rows] for name, a in columns.items() if a is not None})
    if scores.charges:
        place = {row: index for index, row in enumerate(rows.tolist())}
        taken.charges = [(place[row], spent) for row, spent in scores.charges if row in place]
    return taken


def _joined(pieces: list[Piece], count: int) -> Scores:
    """Put pieces together. Rows that none of them has rank last."""
    columns: dict[str, Any] = {}
    for name in _COLUMNS:
        if (first := getattr(pieces[0][1], name)) is not None:
            columns[name] = np.full((count, *first.shape[1:]), np.inf, first.dtype)
            for rows, scores in pieces:
                _require_same_width(name, first, getattr(scores, name))
                columns[name][rows] = getattr(scores, name)
    charges = [(int(rows[row]), spent) for rows, scores in pieces for row, spent in scores.charges]
    return Scores(**columns, charges=charges)


def _require_same_width(name: str, first: Array, other: Array) -> None:
    if first.shape[1:] != other.shape[1:]:
        raise InputError(
            f"{name} must return {first.shape[1]} values for each point, got {other.shape[1]}"
        )
