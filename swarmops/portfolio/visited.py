"""Remembers the points of a discrete space, so that none is evaluated twice."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_MOST_NUMBERS = 2**22  # to remember, with 50 more for each point's own objects
_RECALLS = 10  # answers from memory that each evaluation pays for
_BATCH = 16


class Visited:
    """The solutions so far. Once its memory is full, the points that come later may repeat."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._counts = run.span + 1
        self._size = math.prod(np.minimum(self._counts, 1e9).tolist())
        self._room = _MOST_NUMBERS // (run.dimensionality + 50)
        self._known = {self.key(each.x): each for each in run.starts}
        self._credit = 0

    @staticmethod
    def suits(run: Run) -> bool:
        """Tell whether only integers and choices are free, and a value would come again."""
        return not np.delete(run.span, run.integers).any() and not run.batch.job.noisy

    @property
    def is_complete(self) -> bool:
        """Whether every point has been evaluated."""
        return len(self._known) >= self._size

    def new_among(self, rows: Array) -> tuple[list[bytes], list[int]]:
        """Return a key for each row, and the first row of each point that is not known."""
        keys = list(map(self.key, self._run.batch.evaluator.confine(rows)))
        firsts = {
            key: row for row, key in reversed(list(enumerate(keys))) if key not in self._known
        }
        self._credit += (_RECALLS + 1) * len(firsts) - len(rows)
        return keys, sorted(firsts.values())

    def answers(
        self, keys: list[bytes], new: list[int], solutions: list[Solution]
    ) -> list[Solution]:
        """Take the solutions of the new rows, and return those of all rows."""
        found = {keys[row]: solution for row, solution in zip(new, solutions, strict=True)}
        if len(self._known) < self._room:
            self._known |= found
        return [found.get(key) or self._known[key] for key in keys]

    @property
    def is_stuck(self) -> bool:
        """Whether the stages have long proposed no new point."""
        return self._credit < -_RECALLS * _BATCH

    def unvisited(self, count: int, taken: Iterable[bytes] = ()) -> Array:
        """Return so many new points, or all that are left. Those near the best come first."""
        run, rng, shape = self._run, self._run.rng, (max(count, _BATCH), self._run.dimensionality)
        taken, found = set(taken) - self._known.keys(), dict[bytes, Array]()
        count = int(min(count, self._size - len(self._known) - len(taken)))
        shares = itertools.chain(np.geomspace(1 / shape[1], 1, 8), itertools.repeat(1.0))
        while len(found) < count:
            rows = run.lower + np.floor(self._counts * rng.random(shape))
            if run.best is not None:
                rows = np.where(rng.random(shape) < next(shares), rows, run.best.x)
            for key, row in zip(map(self.key, rows), rows, strict=True):
                if key not in self._known and key not in taken:
                    found[key] = row
        return np.array(list(found.values())[:count]).reshape(-1, shape[1])

    @staticmethod
    def key(x: Array) -> bytes:
        """Return what a point is known by."""
        return (x + 0.0).tobytes()
