"""The checkpoint of a tuning: the final values of every finished run.

A tuning's course depends on those values alone, so it resumes by starting again and reading them.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.engine.streams import new_seed
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.storage import files
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError


class Journal:
    """Holds one table of final values for each request for runs, in the order of the requests.

    Attributes:
        file: The checkpoint. Its seed is the one given, or else the file's, or else a new one.
    """

    def __init__(
        self, seed: int | None, path: Any = None, identify: Callable[[], Identity] = Identity
    ) -> None:
        self._pages: list[tuple[int, Array]] = []
        self._requests = 0
        first_seed = new_seed() if seed is None else checks.seed(seed)
        self.file = Checkpoint(path, "tune", identify, lambda: {"pages": self._pages}, first_seed)
        if content := self.file.load(seed is not None):
            with files.reading(self.file.path):
                self._pages = [(digest, np.array(page, float)) for digest, page in content["pages"]]
        else:
            self.file.save()

    def page(self, request: object, runs: int, problems: int) -> Array:
        """Return the next request's fitness, failure and evaluations, to fill in where NaN."""
        digest = zlib.crc32(repr(request).encode())
        if self._requests == len(self._pages):
            self._pages.append((digest, np.full((runs, problems, 3), np.nan)))
        stored, page = self._pages[self._requests]
        if (stored, page.shape) != (digest, (runs, problems, 3)):
            raise InputError(
                f"{self.file.path} is from a tuning that tried other candidates, as another "
                "version or machine may; use another path, or delete it to start afresh"
            )
        self._requests += 1
        return page
