"""Splits slow requests into short pieces, and keeps the pieces that are finished."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from swarmops.engine.deadline import NEVER, Deadline
from swarmops.engine.evaluation.evaluator import Evaluator, PartlyScored
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.support.arithmetic import Array
from swarmops.support.checks import MAX_ELEMENTS

SECONDS_PER_PIECE = 0.2
_SECONDS_TOGETHER = 20.0  # for rows that are cheaper together

Piece = tuple[Array, Scores]
"""The numbers of some rows of a request, and their scores."""


class Request(NamedTuple):
    """Rows to score, with their noise keys and their rivals."""

    x: Array
    keys: Array
    rival: Scores | None

    def take(self, rows: Array) -> Request:
        """Return the request for some of the rows."""
        return Request(self.x[rows], self.keys[rows], self.rival and self.rival.take(rows))


class Splitter:
    """A scorer that times the fitness, so that a deadline or a checkpoint never waits long.

    A vectorized fitness is not split: it gets the same rows however fast the machine is.

    Attributes:
        finished: The finished pieces of the request under way, each a dict of ``keys`` and
            ``scores``. Checkpoints store them. A resumed run may split its step differently, so
            rows are known by their noise keys.
        between_pieces: Called after each piece.
        piece_rows: The most rows of a piece, by the times so far.
    """

    def __init__(self, evaluator: Evaluator, deadline: Deadline | None) -> None:
        self.finished: list[dict[str, Any]] = []
        self.between_pieces: Callable[[], None] = lambda: None
        self._evaluator = evaluator
        self._deadline = deadline or NEVER
        self.piece_rows = MAX_ELEMENTS if evaluator.vectorized else 1
        self._seconds_per_row = math.inf
        self._abandoned = False  # whether ``finished`` is left from a request that raised

    def portion(self, runs: int) -> int:
        """Return how many candidates of each run to put in one request."""
        return max(1, self.piece_rows // runs)

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        if not self.finished:
            if len(x) == 1 and self.piece_rows > 1:  # the commonest request, so it is not timed
                return self._evaluator.score(x, keys, rival)
            if self._is_one_piece(len(x)):
                return self._score_here(x, keys, rival)
        return self._score_in_pieces(Request(x, keys(), rival))

    def recall(self, keys: Array) -> list[Piece]:
        """Return the finished pieces among the rows with these noise keys."""
        pieces = []
        for entry in self.finished:
            _, rows, places = np.intersect1d(keys, entry["keys"], return_indices=True)
            if len(rows):
                pieces.append((rows, entry["scores"].take(places)))
        return pieces

    def _is_one_piece(self, rows: int) -> bool:
        return rows <= self.piece_rows

    def _pieces(self, request: Request, rows: Array) -> Iterator[Piece]:
        """Score some rows of a request, and yield them piece by piece."""
        while len(rows):
            some, rows = np.split(rows, [self.piece_rows])
            x, keys, rival = request.take(some)
            yield some, self._score_here(x, keys.copy, rival)
            if len(rows):
                self._deadline.check()

    def _score_in_pieces(self, request: Request) -> Scores:
        if self._abandoned:  # a search has caught the exception, and other points have these keys
            self.finished.clear()
        self._abandoned = True
        pieces, for_later = self.recall(request.keys), self._others(request.keys)
        missing = np.ones(len(request.x), bool)
        for rows, _ in pieces:
            missing[rows] = False
        for rows, scores in self._pieces(request, np.flatnonzero(missing)):
            pieces.append((rows, scores))
            self.finished.append({"keys": request.keys[rows], "scores": scores})
            self.between_pieces()
        self.finished, self._abandoned = for_later, False
        return Scores.join(pieces, len(request.x))

    def _others(self, keys: Array) -> list[dict[str, Any]]:
        """Return what is finished of rows with other keys than these."""
        return [
            {"keys": entry["keys"][places], "scores": entry["scores"].take(places)}
            for entry in self.finished
            if len(places := np.flatnonzero(~np.isin(entry["keys"], keys)))
        ]

    def _score_here(self, x: Array, keys: Keys, rival: Scores | None) -> Scores:
        started = time.perf_counter()
        try:
            scores = self._evaluator.score(x, keys, rival)
        except PartlyScored as partly:
            done, self._abandoned = np.arange(partly.count), True
            self.finished.append({"keys": keys()[done], "scores": partly.scores.take(done)})
            raise
        self._learn(len(scores.fitness), time.perf_counter() - started)
        return scores

    def _learn(self, rows: int, seconds: float) -> None:
        if self._evaluator.vectorized:
            return
        self._seconds_per_row = seconds / rows + 1e-9
        most, allowed = 8 * self.piece_rows, SECONDS_PER_PIECE
        if (together := self._evaluator.together) is not None:
            most, allowed = together.most, _SECONDS_TOGETHER
        self.piece_rows = max(1, min(most, int(allowed / self._seconds_per_row)))
