"""The checkpoint of a tuning: the final values of every finished run.

Given its seed and those values, a tuning is deterministic. So it resumes by starting from the
beginning, and looks up each finished run here instead of making it. The candidates' parameters are
stored too, though not read, so that a version with another search could still use the values.
"""

import contextlib
import itertools
import os
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import Self

from swarmops.engine.streams import new_seed
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.model.parameters import Parameter, parameters_of
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.auto import Auto, own_parameters
from swarmops.portfolio.base import REVISION
from swarmops.storage import files
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn

# A file's "scheme" says how its runs were chosen: 1 as in release 0.1.0, any other number as now.
_FIRST_SCHEME, _SCHEME = 1, 7
_FIRST_STORED_REVISION = 6  # assumed where a file of the present scheme has no "revision"


class Rules(NamedTuple):
    """How a tuning chooses its runs. A checkpoint is resumed by the rules that it began with.

    Attributes:
        is_old: Whether they are those of release 0.1.0, which always searches by a race, validates
            by final values alone, and does not tune the parameters of ``Auto``'s stages.
        recalls: Whether a portfolio learns a recall from instances.
    """

    is_old: bool = False
    recalls: bool = True

    @classmethod
    def of(cls, path: Any) -> "Rules":
        """Return those of a checkpoint, or the present ones if there is none."""
        if path is None or not os.path.exists(path := files.checked_path("checkpoint", path)):
            return cls()
        with files.reading(path):
            content = files.File(path, "tune").content()
            is_old = content.get("scheme", _FIRST_SCHEME) == _FIRST_SCHEME
            return cls(is_old, content.get("recalls", False))


def known_parameters(optimizer: Optimizer, is_old: bool) -> list[Parameter]:
    """Return an optimizer's parameters, or if ``is_old``, those that release 0.1.0 knew."""
    if is_old and isinstance(optimizer, Auto):
        return own_parameters(optimizer)
    return list(parameters_of(optimizer))


class Journal(contextlib.AbstractContextManager["Journal"]):
    """Stores the results of a tuning's runs, as one *page* for each group of runs that it requests.

    A page is an array ``(runs, problems, values)``, in which an unfinished run is NaN. Pages are
    matched to requests by their order, and a checksum of the request confirms the match.

    Args:
        recheck: Whether stored values must be confirmed by evaluating the problems again.
        tunes_auto: Whether ``Auto`` is being tuned, whose results may change between releases.

    Attributes:
        file: The checkpoint. Its seed is the one given, or else the file's, or else a new one.
        is_old: As in ``Rules``.
        is_in_doubt: Whether the stored values have yet to be checked against the problems.
    """

    def __init__(
        self,
        seed: int | None,
        path: Any = None,
        identify: Callable[[], Identity] = Identity,
        *,
        rules: Rules = Rules(),  # noqa: B008
        recheck: bool = False,
        tunes_auto: bool = False,
    ) -> None:
        self._pages: list[tuple[int, Array]] = []
        self._candidates: list[list[tuple[str, Array]]] = []
        self._requests = 0
        (self.is_old, self._recalls), self._revision = rules, REVISION
        first_seed = new_seed() if seed is None else checks.seed(seed)
        self.file = Checkpoint(path, "tune", identify, self._content, first_seed)
        if content := self.file.load(seed is not None):
            with files.reading(self.file.path):
                self._pages = [(digest, np.array(page, float)) for digest, page in content["pages"]]
                self._candidates = list(content.get("candidates", []))
                implied = _FIRST_STORED_REVISION if content.get("scheme") == _SCHEME else 0
                self._revision = content.get("revision", implied)
        else:
            self.file.save()
        # Whether the stored runs were made by another revision of Auto than new ones would be.
        self._is_mixed = tunes_auto and self._revision != REVISION
        if self._is_mixed and content and "environments" not in content:  # from release 0.1.0
            for _, page in self._pages:
                if np.isnan(page[..., 2]).any():  # unfinished: redo it all with one revision
                    page[...] = np.nan
        self.is_in_doubt = recheck and bool(self._pages)

    def __enter__(self) -> Self:
        self.file.__enter__()
        return self

    def __exit__(self, *details: object) -> None:
        self.file.__exit__()

    def start_over(self, change: str) -> None:
        """Forget every value, since the problems have changed. The first page stays, but empty."""
        self.file.set_aside(change, "The tuning starts over")
        del self._pages[1:], self._candidates[1:]
        self._pages[0][1][...] = np.nan

    def page(self, optimizers: Sequence[Optimizer], rest: Any, shape: tuple[int, ...]) -> Array:
        """Return the page of the next request, stored or new, for the caller to fill in place.

        A run's values are its fitness, failure and evaluations, then the rest of ``FinalValues``
        that is asked for. A stored page of another request is dropped, with all later ones.

        Args:
            rest: Plain values that identify the request together with the optimizers.
        """
        described = [
            (each.name, {entry.name: entry.value for entry in known_parameters(each, self.is_old)})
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
        return {
            "pages": self._pages,
            "scheme": _FIRST_SCHEME if self.is_old else _SCHEME,
            "recalls": self._recalls,
            "revision": self._revision,
            "candidates": self._candidates,
        }


def _tables(described: list[tuple[str, dict[str, float]]]) -> list[tuple[str, Array]]:
    """Tabulate parameter values. Consecutive optimizers with the same names share a table."""
    kinds = itertools.groupby(described, lambda each: " ".join([each[0], *each[1]]))
    return [
        (key, np.array([[*values.values()] for _, values in rows], float)) for key, rows in kinds
    ]
