"""The checkpoint of a tuning: the outcome of every finished run.

A tuning's course depends on those outcomes alone, so resuming is replaying them.
"""

from __future__ import annotations

import zlib

import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.checks import InputError
from swarmops.core.storage.checkpoint import Checkpoint
from swarmops.core.streams import new_seed


class Journal:
    """One page per request for runs. Without a file, it lasts as long as the call.

    Attributes:
        seed: The seed that was given; failing that the file's, or a new one.
    """

    def __init__(self, seed: int | None, file: Checkpoint | None = None) -> None:
        self.seed = new_seed() if seed is None else seed
        self._file = file
        self._pages: list[tuple[int, Array]] = []
        self._turned = 0
        if file is None:
            return
        content = file.load(seed)
        if content is None:
            file.save(self.seed, {"pages": self._pages})
            return
        with file.reading():
            self.seed = int(content["seed"])
            self._pages = [(digest, np.array(page, float)) for digest, page in content["pages"]]

    def page(self, request: object, runs: int, problems: int) -> Array:
        """Return the next request's fitness, failure and evaluations, to fill in where NaN."""
        digest = zlib.crc32(repr(request).encode())
        if self._turned == len(self._pages):
            self._pages.append((digest, np.full((runs, problems, 3), np.nan)))
        stored, page = self._pages[self._turned]
        if self._file is not None and (stored, page.shape) != (digest, (runs, problems, 3)):
            raise InputError(
                f"{self._file.path} is from a tuning that tried other candidates, as another "
                "version or machine may; use another path, or delete it to start afresh"
            )
        self._turned += 1
        return page

    def save(self, only_if_due: bool = False) -> None:
        """Write the file, if there is one."""
        if self._file is not None and (self._file.due or not only_if_due):
            self._file.update(self.seed, {"pages": self._pages})
