"""The results of repeated runs, and the exception that carries them after Ctrl-C."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, overload

import attrs
import numpy as np

from swarmops.model.result import Result, load_results, save_results, top_table
from swarmops.model.solution import rank
from swarmops.model.summary import Summary, TraceSummary
from swarmops.storage import files
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table


def _as_tuple(results: Iterable[Result]) -> tuple[Result, ...]:
    return tuple(results)


@attrs.frozen(repr=False)
class Results(Sequence[Result]):
    """The results of repeated runs, in the order of their streams.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> results = LUS(Sphere(2)).repeat(5, max_evaluations=200, seed=1)
    >>> len(results), results.best.fitness == min(results.fitness.tolist())
    (5, True)
    """

    _results: tuple[Result, ...] = attrs.field(converter=_as_tuple)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Results: ...
    def __getitem__(self, index: int | slice) -> Result | Results:
        return Results(self._results[index]) if isinstance(index, slice) else self._results[index]

    @property
    def fitness(self) -> Array:
        """Each run's best fitness."""
        return np.array([result.fitness for result in self._results])

    @property
    def best(self) -> Result:
        """The best run; the first among equals."""
        return min(self._results, key=lambda result: rank(result.violation, result.fitness))

    def summary(self) -> Summary:
        """Return statistics of the final fitness."""
        return Summary.of(self)

    def trace_summary(self) -> TraceSummary:
        """Return statistics of the best fitness over time, for runs made with ``trace``."""
        return TraceSummary.of(self)

    def top_table(self, k: int | None = None, names: Sequence[str] | None = None) -> Table:
        """Return a table of the ``k`` best solutions of all runs, under the variables' names."""
        return top_table(self, k, names)

    def save(self, path: files.Path) -> None:
        """Write these results to a file, from which ``load`` gives back every bit."""
        save_results(path, self)

    @classmethod
    def load(cls, path: files.Path) -> Results:
        """Read saved results, or the results so far in a checkpoint."""
        return cls(load_results(path))

    def __repr__(self) -> str:
        return f"Results({len(self)} runs" + (f", best={self.best!r})" if self else ")")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work; ``result`` holds what the call would have returned so far.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> def press_ctrl_c(result):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     LUS(Sphere(2)).optimize(callback=press_ctrl_c)
    ... except Interrupted as interrupt:
    ...     interrupt.result.evaluations
    1
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
