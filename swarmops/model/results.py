"""The results of repeated runs, and the exception that carries them after Ctrl-C."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, overload

import attrs
import numpy as np

from swarmops.model.result import Result, count_runs, load_results, save_results, top_table
from swarmops.model.solution import rank
from swarmops.model.summary import Summary, TraceSummary
from swarmops.storage import files
from swarmops.storage.classes import gains_fields
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table


def _as_tuple(results: Iterable[Result]) -> tuple[Result, ...]:
    return tuple(results)


@gains_fields
@attrs.frozen(repr=False)
class Results(Sequence[Result]):
    """The results of repeated runs in the order of their streams, or of many problems in theirs.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> results = LUS(Sphere(2)).repeat(5, max_evaluations=200, seed=1)
    >>> len(results), results.best.fitness == min(results.fitness.tolist())
    (5, True)

    Args:
        results: The ``Result`` of each run. Index, slice or iterate to get them back.

    Attributes:
        names: Those of the problems, from ``optimize_many``.
        lesson: What a portfolio has learnt from them, for ``learn_from``; its form may change. A
            slice has none.
    """

    _results: tuple[Result, ...] = attrs.field(converter=_as_tuple)
    names: tuple[str, ...] = attrs.field(default=(), kw_only=True, eq=False)
    lesson: dict[str, Any] | None = attrs.field(default=None, kw_only=True, eq=False)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Results: ...
    def __getitem__(self, index: int | slice) -> Result | Results:
        if isinstance(index, slice):
            return Results(self._results[index], names=self.names[index])
        return self._results[index]

    @property
    def fitness(self) -> Array:
        """Each run's best fitness."""
        return np.array([result.fitness for result in self._results])

    @property
    def best(self) -> Result:
        """The best run; the first among equals."""
        count_runs(self._results)
        return min(self._results, key=lambda result: rank(result.violation, result.fitness))

    @property
    def table(self) -> Table:
        """A row for each run or problem, with its fitness, its cost and its variables."""
        points = [result.naming.labelled().point(result.x) for result in self]
        variables = list(dict.fromkeys(name for point in points for name in point))
        facts = ["fitness", "violation", "evaluations", "success", "stop_reason"]
        if all(result.feasible for result in self):
            facts.remove("violation")
        rows = [
            [
                result.run,
                *self.names[row : row + 1],
                *(getattr(result, fact) for fact in facts),
                *map(point.get, variables),
            ]
            for row, (result, point) in enumerate(zip(self, points, strict=True))
        ]
        return Table(
            [*(["problem", "name"] if self.names else ["run"]), *facts, *variables], rows, digits=6
        )

    def summary(self) -> Summary:
        """Return statistics of the final fitness.

        Returns:
            An object with ``runs``, ``mean``, ``std``, ``min``, ``q1``, ``median``, ``q3``,
            ``max``, ``success_rate``, ``feasible_rate`` and the mean ``evaluations``. It prints as
            a table, and has ``table``, ``to_csv``, ``to_json`` and ``save``.

        Raises:
            InputError: There are no runs.
        """
        return Summary.of(self)

    def trace_summary(self) -> TraceSummary:
        """Return statistics of the best fitness over time, for runs made with ``trace``.

        Returns:
            An object like that of ``summary``, without ``runs`` and ``success_rate``. Each
            statistic is an array, with a value for each count in its ``evaluations``.

        Raises:
            InputError: There are no runs, or one has no trace.
        """
        return TraceSummary.of(self)

    def top_table(self, k: int | None = None, names: Sequence[str] | None = None) -> Table:
        """Return a table of the best distinct solutions of all runs.

        Args:
            k, names: As in ``Result.top_table``.

        Raises:
            InputError: There are no runs, or an argument is refused.
        """
        return top_table(self, k, names)

    def save(self, path: files.Path) -> None:
        """Write these results to a file, from which ``load`` gives back every bit.

        Args:
            path: A file that is already there is replaced in one step.

        Raises:
            InputError, OSError: As in ``Result.save``.
        """
        more = {"names": self.names, "lesson": self.lesson} if self.names else {}
        save_results(path, self, **more)

    @classmethod
    def load(cls, path: files.Path) -> Results:
        """Return the results that a file holds.

        Args:
            path: A file from ``save``, or a checkpoint, for its results so far.

        Raises:
            InputError: The file is damaged, or is of another kind or a newer format.
            OSError: It cannot be read.
        """
        results, more = load_results(path, "names", "lesson")
        return cls(results, **more)

    def __repr__(self) -> str:
        if self.names:
            spent, failed = sum(r.evaluations for r in self), sum(not r.success for r in self)
            return (
                f"Results({len(self):,} problems, {f'{failed:,} without success, ' * bool(failed)}"
                f"median fitness={np.median(self.fitness):.6g}, evaluations={spent:,})"
            )
        return f"Results({len(self)} runs" + (f", best={self.best!r})" if self else ")")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> def press_ctrl_c(result):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     LUS(Sphere(2)).optimize(callback=press_ctrl_c)
    ... except Interrupted as interrupt:
    ...     interrupt.result.evaluations
    1

    Attributes:
        result: What the call would have returned, for the work done so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
