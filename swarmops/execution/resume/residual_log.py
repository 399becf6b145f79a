"""Records residuals for a replay, compactly, since one evaluation may have thousands."""

import array
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.evaluation.scores import separately
from swarmops.support.arithmetic import Array


class ResidualLog:
    """Keeps only those residuals that a replay will need.

    These are the ones that the method still holds, and the ones that it has read. A reading inside
    ``digest`` does not count, since the few numbers that come of it are kept instead.

    Args:
        diverged: Makes the error for a replay that reads other residuals than its run did.
    """

    def __init__(self, saved: dict[str, Any] | None, diverged: Callable[[], Exception]) -> None:
        saved = saved or {"lengths": [], "digests": [], "kept": {}, "read": []}
        self._lengths = array.array("i", saved["lengths"])  # by row, up to the last that had any
        self._digests = array.array("d", saved["digests"])  # each after its length
        self._kept: dict[int, Array] = dict(saved["kept"])
        self._read = set(saved["read"])
        self._diverged = diverged
        self._dropped: list[int] = []
        self._place = 0  # in the digests
        self._is_digesting = False

    @property
    def size(self) -> int:
        """How many numbers it holds for good."""
        return len(self._digests) + len(self._read) * (self._lengths[-1] if self._read else 0)

    def saved(self, rows: int) -> dict[str, Any] | None:
        """Return a copy of what concerns the first rows; None if there were no residuals."""
        if not self._lengths:
            return None
        return {
            "lengths": np.array(self._lengths[:rows], np.int32),
            "digests": np.array(self._digests),
            "kept": {row: values for row, values in self._kept.items() if row < rows},
            "read": sorted(self._read),
        }

    def add(self, first: int, residuals: Array) -> None:
        """Enter those of newly scored rows."""
        del self._lengths[first:]
        self._lengths.extend([0] * (first - len(self._lengths)))
        self._lengths.extend([0 if values is None else len(values) for values in residuals])
        self._kept |= {row: v for row, v in enumerate(residuals, first) if v is not None}

    def lend(self, first: int, last: int) -> Array | None:
        """Return the residuals of some rows, as objects that report their use."""
        if first >= len(self._lengths):
            return None
        # Free them here and not in ``drop``: an interrupted method drops all, but may be resumed.
        while self._dropped:
            if (row := self._dropped.pop()) not in self._read:
                self._kept.pop(row, None)
        lent: list[_Lent | None] = [None] * (last - first)
        for row, length in enumerate(self._lengths[first:last], first):
            if length:
                lent[row - first] = _Lent(self, row, length)
        return separately(lent)

    def digest(self, compute: Callable[[], Array], width: int) -> Array:
        """Return the result of a computation on residuals, or its record, in rows of a width."""
        if self._place == len(self._digests):
            self._is_digesting = True
            try:
                numbers = compute().ravel().tolist()
            finally:
                self._is_digesting = False
            self._digests.fromlist([len(numbers), *numbers])
        first = self._place + 1
        self._place = first + int(self._digests[self._place])
        if (self._place - first) % width:
            raise self._diverged()
        return np.array(self._digests[first : self._place]).reshape(-1, width)

    def drop(self, row: int) -> None:
        """Note that the method no longer holds a row's residuals."""
        self._dropped.append(row)

    def read(self, row: int) -> Array:
        """Return a copy of one row's residuals."""
        if row not in self._kept:
            raise self._diverged()
        if not self._is_digesting:
            self._read.add(row)
        return self._kept[row].copy()


@attrs.define(eq=False)
class _Lent:
    """The residuals of one row, as a ``Solution`` holds them."""

    log: ResidualLog
    row: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.log.read(self.row)

    def __del__(self) -> None:
        self.log.drop(self.row)
