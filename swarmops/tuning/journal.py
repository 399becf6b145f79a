"""The checkpoint of a tuning: the final values of every finished run.

A tuning's course depends on those values alone, so it resumes by starting again and reading them.
The candidates are stored too, for a later version that would have chosen others.
"""

import itertools
import os
import re
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from typing_extensions import Self

from swarmops.engine.streams import new_seed
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.model.parameters import Parameter, parameters_of
from swarmops.optimizers.base import Optimizer
from swarmops.stages.auto import Auto, own_parameters, with_earlier_stages
from swarmops.storage import files
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn

SCHEME = 7
"""How a tuning chooses its runs. A file goes on by the scheme that began it.

Scheme 1 always races, validates without curves, and knows no parameters of ``Auto``'s stages.
Scheme 2 knows the first set of those stages, with their defaults. Scheme 3 knows the second, and
no ``delay`` of the stage ``Evolution``. Scheme 4 learns no ``focus``, and never extends a
validation. Schemes 5 and 6 differ only in the points that ``Auto``'s stages propose.
"""
_DELAY = re.compile(r"lshade\d*\.delay")


def scheme_of(path: Any) -> int:
    """Return the scheme of a checkpoint, or the present one if there is no file yet."""
    if path is None or not os.path.exists(path := files.checked_path("checkpoint", path)):
        return SCHEME
    with files.reading(path):
        return int(files.File(path, "tune").content().get("scheme", 1))


def optimizer_in(scheme: int, optimizer: Optimizer) -> Optimizer:
    """Return an optimizer with the parameters that it had when a scheme was current."""
    return with_earlier_stages(optimizer, scheme) if isinstance(optimizer, Auto) else optimizer


def parameters_in(scheme: int, optimizer: Optimizer) -> list[Parameter]:
    """Return those of an optimizer's parameters that a scheme knows."""
    if scheme == 1 and isinstance(optimizer, Auto):
        return own_parameters(optimizer)
    return [e for e in parameters_of(optimizer) if scheme > 3 or not _DELAY.fullmatch(e.name)]


class Journal:
    """Holds one table of final values for each request for runs, in the order of the requests.

    Attributes:
        file: The checkpoint. Its seed is the one given, or else the file's, or else a new one.
        is_in_doubt: Whether the stored values have yet to be checked against the problems.
    """

    def __init__(
        self,
        seed: int | None,
        path: Any = None,
        identify: Callable[[], Identity] = Identity,
        scheme: int = SCHEME,
        *,
        recheck: bool = False,
        tunes_auto: bool = False,
    ) -> None:
        self._pages: list[tuple[int, Array]] = []
        self._candidates: list[list[tuple[str, Array]]] = []
        self._requests = 0
        self.scheme = scheme
        # Whether runs of an earlier Auto would be joined by those of the present one.
        self._is_mixed = tunes_auto and scheme < SCHEME
        first_seed = new_seed() if seed is None else checks.seed(seed)
        self.file = Checkpoint(path, "tune", identify, self._content, first_seed)
        if content := self.file.load(seed is not None):
            with files.reading(self.file.path):
                self._pages = [(digest, np.array(page, float)) for digest, page in content["pages"]]
                self._candidates = list(content.get("candidates", []))
            for _, page in self._pages if self._is_mixed and "environments" not in content else ():
                if np.isnan(page[..., 2]).any():  # the runs of one page are compared
                    page[...] = np.nan
        else:
            self.file.save()
        self.is_in_doubt = recheck and bool(self._pages)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.file.__exit__()

    def start_over(self, change: str) -> None:
        """Forget every value, since the problems have changed. Only the first page is out yet."""
        self.file.set_aside(change, "The tuning starts over")
        del self._pages[1:], self._candidates[1:]
        self._pages[0][1][...] = np.nan

    def page(self, optimizers: Sequence[Optimizer], rest: Any, shape: tuple[int, ...]) -> Array:
        """Return the next request's fitness, failure, evaluations and curves, NaN where missing.

        Args:
            rest: What else the request is known by, as a tuple of plain values.
        """
        described = [
            (each.name, {entry.name: entry.value for entry in parameters_in(self.scheme, each)})
            for each in optimizers
        ]
        digest = zlib.crc32(repr((described, *rest)).encode())
        number = self._requests
        stored = self._pages[number] if number < len(self._pages) else None
        if stored and (stored[0], stored[1].shape) != (digest, shape):
            self.file.set_aside(
                "it now tries other candidates",
                "It keeps its rounds up to there, and makes the later ones anew",
                subject="tuning",
            )
            del self._pages[number:], self._candidates[number:]
        if self.file.path and number == len(self._candidates):
            self._candidates.append(_tables(described))
        if number == len(self._pages):
            self._pages.append((digest, np.full(shape, np.nan)))
        page = self._pages[number][1]
        if self._is_mixed and np.isnan(page[..., 2]).any():
            self._is_mixed = False
            warn(
                f"Auto has changed since {self.file.path} was saved. The tuning keeps its finished "
                "rounds, and makes the others with the present Auto"
            )
        self._requests += 1
        return page

    def _content(self) -> dict[str, Any]:
        return {"pages": self._pages, "scheme": self.scheme, "candidates": self._candidates}


def _tables(described: list[tuple[str, dict[str, float]]]) -> list[tuple[str, Array]]:
    """Return a heading and rows of values for each stretch of optimizers of one kind."""
    kinds = itertools.groupby(described, lambda each: " ".join([each[0], *each[1]]))
    return [
        (key, np.array([[*values.values()] for _, values in rows], float)) for key, rows in kinds
    ]
