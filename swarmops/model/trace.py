"""The best fitness over the course of a run, in bounded memory."""

from __future__ import annotations

import attrs
import numpy as np

from swarmops.model.solution import Solution, Solutions, same_array
from swarmops.support.arithmetic import Array


@attrs.frozen(repr=False)
class Trace:
    """A run's best solution at evenly spaced counts of evaluations, and at its last.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> LUS(Sphere(2)).optimize(max_evaluations=100, seed=1, trace=4).trace.evaluations.tolist()
    [32, 64, 96, 100]
    """

    evaluations: Array = attrs.field(eq=same_array)
    fitness: Array = attrs.field(eq=same_array)
    violation: Array = attrs.field(eq=same_array)

    def __len__(self) -> int:
        return len(self.evaluations)

    def __repr__(self) -> str:
        return f"Trace(evaluations, fitness and violation at {len(self):,} points)"

    @property
    def feasible(self) -> Array:
        """Whether the best solution was feasible at each point."""
        return np.asarray(self.violation == 0)


@attrs.define(eq=False)
class TraceRecorder:
    """Records traces. When full it drops every other point, so it needs no budget in advance.

    Attributes:
        values: Fitness and violation, ``(runs, capacity, 2)``.
        strides: The spacing of each run's points, which stays as it is once the run ends.
    """

    values: Array
    strides: Array
    stride: int = 1
    count: int = 0

    @classmethod
    def empty(cls, best: Solutions, points: int) -> TraceRecorder:
        """Make a recorder whose traces have at most ``points`` points."""
        runs = len(best.x)
        return cls(np.zeros((runs, points, 2), best.x.dtype), np.ones(runs, np.int64))

    @property
    def due(self) -> int:
        """The count of evaluations at the next point."""
        return (self.count + 1) * self.stride

    def note(self, evaluations: int, best: Solutions, active: Array) -> None:
        """Record the points that have come due."""
        while self.due <= evaluations:
            self.values[active, self.count, 0] = best.fitness[active, 0]
            if best.violation is not None:
                self.values[active, self.count, 1] = best.violation[active, 0]
            self.count += 1
            if self.count == self.values.shape[1]:
                self.count //= 2
                self.values[active, : self.count] = self.values[active, 1::2]
                self.stride *= 2
                self.strides[active] = self.stride

    def trace(self, run: int, evaluations: int, best: Solution) -> Trace:
        """Return the trace of a run that has come this far."""
        stride = int(self.strides[run])
        count = min(max(evaluations - 1, 0) // stride, self.values.shape[1] - 1)
        fitness, violation = self.values[run, :count].T
        return Trace(
            np.append(stride * np.arange(1, count + 1), evaluations),
            np.append(fitness, best.fitness),
            np.append(violation, best.violation),
        )
