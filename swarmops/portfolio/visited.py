"""Remembers the points of a space in which they recur, so that none is evaluated twice."""

import itertools
import math
from collections.abc import Iterable

import attrs
import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_MOST_NUMBERS = 2**22  # to remember, with 50 more for each point's own objects
_RECALLS = 10  # answers from memory that each evaluation pays for
_BATCH = 16
_MOST_DRAWS = 1000  # batches, to find a new point where it is not known how many there are


class Visited:
    """The solutions so far. Once its memory is full, the points that come later may repeat."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.keys, self._has_aliases = run.batch.job.space.keys, run.batch.job.space.has_aliases
        self._is_whole = np.isin(np.arange(run.dimensionality), run.integers) | (run.span == 0)
        self._counts = run.span + self._is_whole
        self._size = math.prod(np.where(self._is_whole, self._counts, 1e9).clip(1, 1e9).tolist())
        self._room = _MOST_NUMBERS // (run.dimensionality + 50)
        given = [*run.starts, *run.known]
        self._known = {self.keys(each.x[None])[0]: each for each in given}
        self._credit = 0

    @staticmethod
    def suits(run: Run) -> bool:
        """Tell whether points would come again, and with the same values."""
        job = run.batch.job
        return not job.noisy and (
            job.space.has_aliases or not np.delete(run.span, run.integers).any()
        )

    @property
    def is_complete(self) -> bool:
        """Whether every point has been evaluated."""
        return len(self._known) >= self._size

    def new_among(self, rows: Array) -> tuple[list[bytes], list[int]]:
        """Return a key for each row, and the first row of each point that is not known."""
        keys = self.keys(self._run.batch.evaluator.confine(rows))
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

    def in_place(self, solutions: list[Solution], rows: Array) -> list[Solution]:
        """Move recalled solutions to the rows that were asked for, which are the same points."""
        if not self._has_aliases or self._run.batch.job.hooks.enforce_constraints:
            return solutions
        pairs = zip(solutions, self._run.batch.evaluator.confine(rows), strict=True)
        return [attrs.evolve(solution, x=row) for solution, row in pairs]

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
        for _ in range(_MOST_DRAWS) if self._has_aliases else itertools.count():
            if len(found) >= count:
                break
            offsets = self._counts * rng.random(shape)
            rows = run.lower + np.where(self._is_whole, np.floor(offsets), offsets)
            if run.best is not None:
                rows = np.where(rng.random(shape) < next(shares), rows, run.best.x)
            for key, row in zip(self.keys(rows), rows, strict=True):
                if key not in self._known and key not in taken:
                    found[key] = row
        if count and not found:  # there are fewer points than the box has
            self._size = len(self._known) + len(taken)
        return np.array(list(found.values())[:count]).reshape(-1, shape[1])
