"""Statistics of repeated runs: of their final fitness, and of their fitness over time."""

from __future__ import annotations

import abc
import math
import os
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.model.result import Result, count_runs
from swarmops.model.solution import same_array
from swarmops.model.trace import Trace
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.support.table import Table

_QUARTILES = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}
_PRINTED_POINTS = 12


class _Exportable(abc.ABC):
    @abc.abstractmethod
    def table(self) -> Table:
        """Return the figures as a table."""

    def to_csv(self) -> str:
        """Return the table as CSV."""
        return self.table().to_csv()

    def to_json(self) -> str:
        """Return the table as JSON, a list with one object a row."""
        return self.table().to_json()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table in the format that the file's ending names: .csv, .json, .md or .txt."""
        self.table().save(path)


@attrs.frozen(kw_only=True, repr=False)
class Summary(_Exportable):
    """Statistics of the final fitness of repeated runs, feasible or not.

    >>> from swarmops import PS
    >>> from swarmops.problems import Step
    >>> PS(Step(2)).repeat(10, seed=1).summary()
    runs  mean  std  min  q1  median  q3  max  success_rate  feasible_rate  evaluations
    ----  ----  ---  ---  --  ------  --  ---  ------------  -------------  -----------
      10 ...

    Attributes:
        std: The root of the mean squared distance from the mean.
        q1, median, q3: Quartiles, interpolated linearly between runs.
        success_rate: The share of runs with ``success`` that also reached the problem's
            acceptable fitness, if it states one.
        feasible_rate: The share of runs that ended at a feasible point.
        evaluations: The mean number used by a run.
    """

    runs: int
    mean: Any
    std: Any
    min: Any
    q1: Any
    median: Any
    q3: Any
    max: Any
    success_rate: float
    feasible_rate: float
    evaluations: float

    @classmethod
    def of(cls, results: Sequence[Result]) -> Summary:
        """Summarize some results."""
        runs = count_runs(results)
        statistics = _statistics(np.array([[result.fitness] for result in results]))
        return cls(
            runs=runs,
            **{name: values.item() for name, values in statistics.items()},
            success_rate=sum(map(_succeeded, results)) / runs,
            feasible_rate=sum(result.feasible for result in results) / runs,
            evaluations=sum(result.evaluations for result in results) / runs,
        )

    def table(self) -> Table:
        """Return the figures as a table of one row."""
        cells = attrs.asdict(self)
        if self.evaluations.is_integer():
            cells["evaluations"] = int(self.evaluations)  # so that it prints in full
        return Table(cells, [cells.values()])

    def __repr__(self) -> str:
        return str(self.table())


@attrs.frozen(kw_only=True, repr=False)
class TraceSummary(_Exportable):
    """The statistics of ``Summary`` over the course of repeated runs, as arrays of equal length.

    They describe each run's best solution after so many ``evaluations``. A run that has ended
    keeps its last value.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> course = TraceSummary.of(LUS(Sphere(2)).repeat(10, max_evaluations=100, seed=1, trace=4))
    >>> course.evaluations.tolist(), bool(course.median[-1] < course.median[0])
    ([32, 64, 96, 100], True)
    """

    evaluations: Array = attrs.field(eq=same_array)
    mean: Array = attrs.field(eq=same_array)
    std: Array = attrs.field(eq=same_array)
    min: Array = attrs.field(eq=same_array)
    q1: Array = attrs.field(eq=same_array)
    median: Array = attrs.field(eq=same_array)
    q3: Array = attrs.field(eq=same_array)
    max: Array = attrs.field(eq=same_array)
    feasible_rate: Array = attrs.field(eq=same_array)

    @classmethod
    def of(cls, results: Sequence[Result]) -> TraceSummary:
        """Summarize results that were made with ``trace=``, at the points of the longest."""
        runs = count_runs(results)
        traces = [result.trace for result in results if result.trace is not None]
        if len(traces) < runs:
            raise InputError(
                f"{runs - len(traces)} of the {runs} runs have no trace; make them with trace=True"
            )
        evaluations = max((trace.evaluations for trace in traces), key=lambda counts: counts[-1])
        fitness, feasible = zip(*(_sampled(trace, evaluations) for trace in traces), strict=True)
        return cls(
            evaluations=evaluations.copy(),
            **_statistics(np.array(fitness)),
            feasible_rate=np.mean(feasible, axis=0),
        )

    def table(self, points: int | None = None) -> Table:
        """Return one row per point, or at most ``points`` evenly spread rows, the last included."""
        count = len(self) if points is None else min(len(self), checks.whole("points", points))
        rows = np.linspace(len(self) - 1, 0, count).round().astype(int)[::-1]
        columns = attrs.asdict(self, recurse=False)
        return Table(columns, zip(*(column[rows] for column in columns.values()), strict=True))

    def __len__(self) -> int:
        return len(self.evaluations)

    def __repr__(self) -> str:
        return str(self.table(_PRINTED_POINTS))


def _succeeded(result: Result) -> bool:
    target = result.acceptable_fitness
    return result.success and bool(target == -math.inf or result.fitness <= target)


def _sampled(trace: Trace, evaluations: Array) -> tuple[Array, Array]:
    """Return the fitness and feasibility that a trace had last recorded at each count."""
    places = np.searchsorted(trace.evaluations, evaluations, side="right")
    return np.append(np.inf, trace.fitness)[places], np.append(False, trace.feasible)[places]


def _statistics(values: Array) -> dict[str, Array]:
    """Describe each column of ``(runs, points)`` values, which may be infinite or very precise."""
    ordered = np.sort(values, axis=0)
    with np.errstate(all="ignore"):
        # An exact power of two keeps sums and squares of floats from overflow and underflow.
        scale: Any = 1
        if values.dtype != object:
            scale = np.ldexp(1.0, np.frexp(abs(values).max(axis=0))[1] - 1)
        scaled = ordered / scale
        offsets = scaled - scaled[0]
        deviations = offsets - offsets.sum(axis=0) / len(values)
        std = ((deviations * deviations).sum(axis=0) / len(values)) ** 0.5 * scale
        return {
            "mean": scaled.sum(axis=0) / len(values) * scale,
            "std": np.where(std == std, std, np.inf),
            **{name: _quantile(ordered, share) for name, share in _QUARTILES.items()},
        }


def _quantile(ordered: Array, share: float) -> Any:
    """Interpolate as NumPy does by default, but without the NaN that it gets from infinities."""
    index, weight = divmod(share * (len(ordered) - 1), 1)
    low = ordered[int(index)]
    if not weight:
        return low
    high = ordered[int(index) + 1]
    return np.where((low == high) | (low == -np.inf), low, (1 - weight) * low + weight * high)
