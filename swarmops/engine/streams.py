"""The random streams of a batch: one per run, drawn in blocks."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from swarmops.model.noise import box_muller
from swarmops.support.arithmetic import Array

# The size of a block changes the speed, and never the numbers.
_LEAST_PER_RUN = 1024
_PER_BATCH = 2**14


def new_seed() -> int:
    """Draw a seed from the operating system, small enough to survive any JSON reader."""
    return int(np.random.SeedSequence().generate_state(1, np.uint64)[0]) >> 11


class Streams:
    """Random numbers with a leading run axis.

    Run ``k`` reads, in order, the numbers of ``Generator(PCG64(SeedSequence(seed).spawn(k+1)[k]))
    .random()``. All runs draw alike, so a method must never let a draw depend on the data of the
    batch, as in ``if mask.any(): draw``.
    """

    def __init__(self, seed: int, runs: Sequence[int]) -> None:
        self._seeds = [np.random.SeedSequence(seed, spawn_key=(run,)) for run in runs]
        self.seek(0)

    @property
    def position(self) -> int:
        """How many numbers each run has used: all that a checkpoint needs."""
        return self._fetched - self._block.shape[1] + self._used

    def seek(self, position: int) -> None:
        """Go to a position."""
        self.generators = [
            np.random.Generator(np.random.PCG64(seed).advance(position)) for seed in self._seeds
        ]
        self._block = np.empty((len(self._seeds), 0))
        self._used = 0
        self._fetched = position

    def noise_keys(self) -> Array:
        """Return one 64-bit key per run, apart from the words that seed its generator."""
        return np.array([seed.generate_state(5, np.uint64)[4] for seed in self._seeds])

    def uniform(self, *shape: int, where: Array | None = None) -> Array:
        """Return float64 numbers in [0, 1), shape ``(runs, *shape)``.

        ``where`` marks the entries that will be used. A source that imitates another program
        may draw for those alone; this one ignores it.
        """
        count = math.prod(shape)
        if self._used + count > self._block.shape[1]:
            self._refill(count)
        start = self._used
        self._used += count
        return self._block[:, start : self._used].reshape(len(self._block), *shape)

    def integers(self, bound: int | Array, *shape: int) -> Array:
        """Return whole numbers from 0 to ``bound - 1``, one uniform number each."""
        return (self.uniform(*shape) * bound).astype(np.intp)

    def normal(self, *shape: int, where: Array | None = None) -> Array:
        """Return standard normal numbers, two uniform numbers each."""
        return box_muller(self.uniform(*shape, 2))

    def ahead(self, rounds: int, count: int) -> Streams:
        """Take one run's next ``rounds`` × ``count`` numbers, as streams with a row per round."""
        rows = copy.copy(self)
        rows.serve(self.uniform(rounds, count)[0])
        return rows

    def part(self, rows: slice, position: int) -> Streams:
        """Return the streams of some runs, to be read on their own from a position."""
        part = copy.copy(self)
        part._seeds = self._seeds[rows]  # noqa: SLF001
        part.seek(position)
        return part

    def serve(self, block: Array) -> None:
        """Hand out these numbers next, a row for each run."""
        self._block, self._used = block, 0

    def _refill(self, count: int) -> None:
        # A new array each time, since methods may keep views of the old one.
        rest = self._block[:, self._used :]
        left = rest.shape[1]
        size = max(_LEAST_PER_RUN, _PER_BATCH // len(self._seeds), count)
        block = np.empty((len(self._seeds), size - size % count))
        block[:, :left] = rest
        for generator, row in zip(self.generators, block[:, left:], strict=True):
            generator.random(out=row)
        self._fetched += block.shape[1] - left
        self.serve(block)
