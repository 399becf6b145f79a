"""What runs return."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, overload

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.checks import InputError
from swarmops.core.solution import Solution, rank, same_array
from swarmops.core.storage import files
from swarmops.core.summary import Summary, TraceSummary, top_table
from swarmops.core.table import Table
from swarmops.core.trace import Trace

_REASONS = {
    "running": "the run is under way",
    "max_evaluations": "the budget is spent",
    "acceptable_fitness": "an acceptable fitness is reached",
    "max_seconds": "the time is up",
    "patience": "the best solution has stopped improving",
    "callback": "the callback stopped the run",
    "should_continue": "the problem stopped the run",
    "finished": "the method has nothing more to try",
    "max_bits": "adaptive precision needs more than max_bits",
    "interrupted": "the run was interrupted",
}


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The best solution of one run, and how the run went.

    >>> from swarmops import PS
    >>> from swarmops.problems import Sphere
    >>> result = PS(Sphere(2)).optimize(max_evaluations=200, seed=1)
    >>> result.fitness < 1e-6, result.evaluations, result.stop_reason
    (True, 200, 'max_evaluations')

    Attributes:
        x: The best position, ``(n,)``.
        fitness: Its fitness; +inf if no point had a valid one.
        violation: How far it is from feasible.
        evaluations: The candidates considered.
        stop_reason: ``max_evaluations``, ``acceptable_fitness``, ``max_seconds``, ``patience``,
            ``callback``, ``should_continue``, ``finished``, ``max_bits``, ``interrupted``, or
            ``running``.
        seed, run: The seed, and which of its streams this run had.
        trace: The course of the run, with the ``trace`` option.
        top: The best distinct solutions, with the ``keep`` option.
        stage: The stage that found the answer, in a method that has stages.
        inner_evaluations: What the runs inside a tuning's evaluations spent.
        bits: The length of the numbers that the run ended with.
        acceptable_fitness, require_feasible: The problem's terms of success.
    """

    x: Array = attrs.field(eq=same_array)
    fitness: Any
    violation: Any
    evaluations: int
    stop_reason: str
    seed: int
    run: int = 0
    trace: Trace | None = None
    top: tuple[Solution, ...] = ()
    stage: str | None = None
    inner_evaluations: int = attrs.field(default=0, eq=False)
    bits: int = 53
    acceptable_fitness: float = -math.inf
    require_feasible: bool = True

    @property
    def feasible(self) -> bool:
        """Whether ``x`` meets every constraint."""
        return bool(self.violation == 0)

    @property
    def success(self) -> bool:
        """Whether ``x`` has a valid fitness and, if that is required, is feasible."""
        return bool(self.fitness < math.inf) and (self.feasible or not self.require_feasible)

    @property
    def message(self) -> str:
        """Why the run stopped, and what went wrong if anything did."""
        message = _REASONS.get(self.stop_reason, self.stop_reason)
        if not self.evaluations:
            return f"{message}; nothing was evaluated"
        if not self.feasible:
            return f"{message}; no feasible point was found"
        if not self.success:
            return f"{message}; no valid fitness was found, only NaN or +inf"
        return message

    @property
    def fun(self) -> Any:
        """SciPy's name for ``fitness``."""
        return self.fitness

    @property
    def nfev(self) -> int:
        """SciPy's name for ``evaluations``."""
        return self.evaluations

    def top_table(self, k: int | None = None, names: Sequence[str] | None = None) -> Table:
        """Return a table of the ``k`` best solutions that the ``keep`` option has kept."""
        return top_table([self], k, names)

    def save(self, path: files.Path) -> None:
        """Write this result to a file, from which ``load`` gives back every bit."""
        Results([self]).save(path)

    @classmethod
    def load(cls, path: files.Path) -> Result:
        """Read a saved result, or the result so far in the checkpoint of a single run."""
        results = Results.load(path)
        if len(results) != 1:
            raise InputError(f"{path} holds {len(results)} runs, not one: use Results.load")
        return results[0]

    def __repr__(self) -> str:
        coordinates = [format(value, ".6g") for value in self.x[:6]] + ["..."] * (len(self.x) > 6)
        parts = [f"fitness={self.fitness:.6g}", f"x=[{', '.join(coordinates)}]"]
        if not self.feasible:
            parts.append(f"violation={self.violation:.3g}")
        parts.append(f"evaluations={self.evaluations}")
        if self.stage is not None:
            parts.append(f"stage={self.stage!r}")
        if self.success:
            parts.append(f"stop_reason={self.stop_reason!r}")
        else:
            parts.append(f"success=False, message={self.message!r}")
        return f"Result({', '.join(parts)})"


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
        files.save(path, "results", {"results": to_records(self)})

    @classmethod
    def load(cls, path: files.Path) -> Results:
        """Read saved results, or the results so far in a checkpoint."""
        file = files.File(path, "results", "checkpoint", "ask_tell")
        with files.reading(path):
            return cls(from_records(file.content("results", plain=True)))

    def __repr__(self) -> str:
        return f"Results({len(self)} runs" + (f", best={self.best!r})" if self else ")")


def to_records(results: Iterable[Result]) -> list[dict[str, Any]]:
    """Return results as plain values under their public names, as files hold them."""
    return [attrs.asdict(result) for result in results]


def from_records(records: Iterable[dict[str, Any]]) -> list[Result]:
    """Return the results that ``to_records`` was given."""

    def result(trace: Any, top: Any, **fields: Any) -> Result:
        solutions = tuple(Solution(**solution) for solution in top)
        return Result(trace=trace and Trace(**trace), top=solutions, **fields)

    return [result(**record) for record in records]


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
