"""Evaluated points and their one order: by violation, then by fitness, with NaN last."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.storage.classes import gains_fields
from swarmops.support.arithmetic import Array

same_array: Any = attrs.cmp_using(
    eq=lambda a, b: np.shape(a) == np.shape(b) and bool(np.all((a == b) | ((a != a) & (b != b)))),
    require_same_type=False,
)
"""Compares array fields of attrs classes by value, with NaN equal to itself."""


def rank(violation: Any, fitness: Any) -> tuple[Any, Any]:
    """Return the key that sorts solutions from best to worst."""
    return (
        violation if violation == violation else math.inf,
        fitness if fitness == fitness else math.inf,
    )


@functools.lru_cache(maxsize=64)
def _first_points(runs: int, count: int) -> Array:
    return count * np.arange(runs)[:, None]


@gains_fields
@attrs.frozen
class Solution:
    """One evaluated point.

    >>> feasible = Solution(np.zeros(2), fitness=9.0)
    >>> feasible.better_than(Solution(np.ones(2), fitness=1.0, violation=0.5))
    True

    Attributes:
        x: The position, ``(n,)``.
        fitness: It is +inf where the problem gave NaN, and where it was not worked out in full
            because the point had already lost to its rival.
        violation: How far the point is from feasible; 0 if it is feasible.
        constraints, equalities: Their values at the point; empty where there are none.
        residuals: The errors of a fit, if the fitness is the sum of their squares.
    """

    x: Array = attrs.field(eq=same_array)
    fitness: Any
    violation: Any = 0.0
    constraints: Array = attrs.field(factory=lambda: np.empty(0), eq=False, repr=False)
    equalities: Array = attrs.field(factory=lambda: np.empty(0), eq=False, repr=False)
    _residuals: Any = attrs.field(default=None, eq=False, repr=False)

    @property
    def residuals(self) -> Array:
        """The values whose squares add up to the fitness; empty if none came with it.

        Only stages and ``search`` methods get them, and a result does not hold them.
        """
        return np.empty(0) if self._residuals is None else np.asarray(self._residuals)

    @property
    def feasible(self) -> bool:
        """Whether every constraint is met."""
        return bool(self.violation == 0)

    def better_than(self, other: Solution) -> bool:
        """Tell whether this solution is strictly better.

        Args:
            other: The one to compare with, by violation and then by fitness.
        """
        if self.violation == other.violation and other.fitness == other.fitness:
            return bool(self.fitness < other.fitness)
        return rank(self.violation, self.fitness) < rank(other.violation, other.fitness)


def unread_residuals(solution: Solution) -> Any:
    """Return the residuals, or None, without the read that would make a checkpoint store them."""
    return solution._residuals  # noqa: SLF001


@attrs.define(eq=False)
class Solutions:
    """``k`` evaluated points for each run of a batch. No value is NaN.

    An *index* is an integer array ``(runs, j)`` that counts through all runs, so point ``i`` of
    run ``r`` is ``r * k + i``; ``index`` makes one.

    Attributes:
        x: Positions, ``(runs, k, n)``.
        fitness: ``(runs, k)``.
        violation: ``(runs, k)``, or None if the problem has no constraints.
    """

    x: Array
    fitness: Array
    violation: Array | None = None

    @classmethod
    def join(cls, parts: Sequence[Solutions]) -> Solutions:
        """Return the parts side by side.

        Args:
            parts: Solutions of the same runs.
        """
        violations = [part.violation for part in parts if part.violation is not None]
        return cls(
            np.concatenate([part.x for part in parts], axis=1),
            np.concatenate([part.fitness for part in parts], axis=1),
            np.concatenate(violations, axis=1) if violations else None,
        )

    def __getitem__(self, points: slice) -> Solutions:
        """Return a view of the same slice of every run's points."""
        violation = None if self.violation is None else self.violation[:, points]
        return Solutions(self.x[:, points], self.fitness[:, points], violation)

    def copy(self) -> Solutions:
        """Return a copy that shares no memory."""
        violation = None if self.violation is None else self.violation.copy()
        return Solutions(self.x.copy(), self.fitness.copy(), violation)

    def solution(self, run: int, point: int = 0) -> Solution:
        """Return a copy of one point.

        Args:
            run, point: The number of the run in the batch, and of the point in that run.
        """
        violation = 0.0 if self.violation is None else self.violation.item(run, point)
        return Solution(self.x[run, point].copy(), self.fitness.item(run, point), violation)

    def better_than(self, other: Solutions) -> Array:
        """Return where these are strictly better than ``other``.

        Args:
            other: As many solutions, or one for each run.
        """
        better: Array = self.fitness < other.fitness
        if self.violation is not None and other.violation is not None:
            better &= self.violation == other.violation
            better |= self.violation < other.violation
        return better

    def order(self) -> Array:
        """Return each run's point numbers from best to worst; equals keep their order."""
        order = np.argsort(self.fitness, axis=1, kind="stable")
        if self.violation is None:
            return order
        second = np.argsort(np.take_along_axis(self.violation, order, 1), axis=1, kind="stable")
        return np.take_along_axis(order, second, 1)

    def leader(self) -> Array:
        """Return the number of each run's first best point, ``(runs, 1)``."""
        if self.violation is None:
            return np.asarray(self.fitness.argmin(axis=1))[:, None]
        return self.order()[:, :1]

    def index(self, points: Array) -> Array:
        """Return the index of some points.

        Args:
            points: Their numbers within each run, ``(runs, j)``, or ``(j,)`` for all runs alike.
        """
        runs, count = self.fitness.shape
        index: Array = points + _first_points(runs, count)
        return index

    def positions(self, index: Array) -> Array:
        """Return a copy of the positions at ``index``, ``(runs, j, n)``.

        Args:
            index: From ``Solutions.index``.
        """
        return self.x.reshape(-1, self.x.shape[2]).take(index, 0)

    def take(self, index: Array) -> Solutions:
        """Return a copy of the solutions at ``index``.

        Args:
            index: From ``Solutions.index``.
        """
        violation = None if self.violation is None else self.violation.take(index)
        return Solutions(self.positions(index), self.fitness.take(index), violation)

    def put(self, index: Array, new: Solutions, where: Array) -> None:
        """Overwrite some of these solutions, whose arrays must not be slices.

        Args:
            index: The places to write to, from ``Solutions.index``.
            new: A solution for each place.
            where: A mask of those to store, ``(runs, j)``.
        """
        if where.size == 1:  # a lone run: plain indexing is several times faster
            if where.item():
                place = index.item()
                self.x[0, place] = new.x
                self.fitness[0, place] = new.fitness.item()
                if self.violation is not None and new.violation is not None:
                    self.violation[0, place] = new.violation.item()
            return
        (chosen,) = where.ravel().nonzero()
        if len(chosen):
            places = index.take(chosen)
            self.x.reshape(-1, self.x.shape[2])[places] = new.positions(chosen)
            self.fitness.put(places, new.fitness.take(chosen))
            if self.violation is not None and new.violation is not None:
                self.violation.put(places, new.violation.take(chosen))

    def replace(self, new: Solutions, where: Array) -> bool:
        """Overwrite these with ``new`` where the mask is set.

        Args:
            new: As many solutions as these.
            where: The mask, ``(runs, k)``.

        Returns:
            Whether any was overwritten.
        """
        if where.size == 1 and self.violation is None:  # a lone run needs no mask
            if where.item():
                self.x[...], self.fitness[...] = new.x, new.fitness
                return True
            return False
        if not np.count_nonzero(where):
            return False
        np.copyto(self.x, new.x, where=where[..., None])
        np.copyto(self.fitness, new.fitness, where=where)
        if self.violation is not None and new.violation is not None:
            np.copyto(self.violation, new.violation, where=where)
        return True

    def improve(self, new: Solutions) -> Array:
        """Overwrite these with ``new`` where it is better.

        Args:
            new: As many solutions as these.

        Returns:
            The mask of those that were overwritten, ``(runs, k)``.
        """
        better = new.better_than(self)
        self.replace(new, better)
        return better
