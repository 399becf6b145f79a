"""Gradients of the fitness and the constraints, by forward differences or from the problem."""

import math
from typing import NamedTuple

import numpy as np

from swarmops.descent.context import Context, Steps
from swarmops.descent.coordinates import Coordinates
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import all_finite, inverse_root, solve_linear


class Accuracy(NamedTuple):
    """How far off the values of a fitness are. By default they are exact.

    Attributes:
        error: The typical error of a fitness of this ``size``. Smaller ones have less of it.
        step: The length that suits a forward difference.
    """

    error: float = 0.0
    size: float = 0.0
    step: float = 0.0

    def at(self, fitness: float) -> float:
        """Return the error to expect in a value."""
        return self.error * abs(fitness) / self.size if abs(fitness) < self.size else self.error

    def shows_gain(self, before: Solution, after: Solution) -> bool:
        """Tell whether a solution is better by more than the errors explain."""
        is_lower = before.fitness - after.fitness > 10 * self.at(after.fitness)
        return bool(after.violation < before.violation or is_lower)


class Point(NamedTuple):
    """Scaled coordinates, and the values there: the fitness, then constraints that are ≤ 0."""

    at: Array
    values: Array
    solution: Solution

    @property
    def defined(self) -> bool:
        """Whether all values are finite."""
        return all_finite(self.values)


def given_gradient(context: Context, solution: Solution, free: Array) -> Array | None:
    """Return the problem's own slopes along some variables, at their cost; None if it has none."""
    if not context.offers_gradient:
        return None
    slopes: Array = context.gradient(solution.x)[free]
    return slopes if np.isfinite(slopes).all() else None


class FiniteDifferences:
    """Evaluates the continuous variables around a solution, whose other variables stay fixed.

    An equality becomes two inequalities, one for each side of its tolerance.

    Attributes:
        lower, upper: The scaled bounds.
        best: The best solution seen here.
        accuracy: That of the fitness, as far as it is known.
        is_needed: False if the problem's own gradient has so far done in place of differences.
    """

    def __init__(
        self, context: Context, start: Solution, coordinates: Coordinates, least_step: float
    ) -> None:
        self._context, self._least_step = context, least_step
        self.accuracy, self.is_needed = Accuracy(), False
        self.coordinates, self._free = coordinates, coordinates.free
        self._tolerance = float(context.problem.equality_tolerance)
        self._counts = len(start.constraints), len(start.equalities)
        self._has_values = any(self._counts)
        self.lower, self.upper = coordinates.of(context.lower), coordinates.of(context.upper)
        self.best = start

    def best_point(self) -> Point:
        """Return the best solution as a point."""
        return Point(self.coordinates.of(self.best.x), self._values([self.best])[0], self.best)

    def point(self, at: Array) -> Steps[Point]:
        """Evaluate the nearest point within the bounds."""
        at = self._inside(at)
        solution = yield self._positions(at)
        if solution.better_than(self.best):
            self.best = solution
        is_plain = not (self._has_values or solution.violation)
        values = np.array([solution.fitness]) if is_plain else self._values([solution])[0]
        return Point(at, values, solution)

    def points(self, rows: Array) -> Steps[list[Point]]:
        """Do the same for several at once."""
        rows = self._inside(rows)
        solutions = yield from self._evaluate(rows)
        return list(map(Point, rows, self._values(solutions), solutions))

    def along_axes(self, point: Point, share: float) -> Steps[list[Point]]:
        """Return a probe for each variable, at a distance of some share of its size."""
        steps = np.maximum(share * abs(point.at).clip(1e-3, 1), self._least(point.at))
        moves = np.diag(np.maximum(steps, self.accuracy.step))
        return list(map(Point, *(yield from self._probe(point.at, moves))))

    def slopes(
        self,
        point: Point,
        curvature: Array | None = None,
        root: Array | None = None,
        rise: float = 0.0,
    ) -> Steps[Array]:
        """Return the gradient of each value as a row, from one forward difference per variable.

        Given the ``curvature`` and the ``root`` of its inverse, the probes go along directions that
        it makes independent, each so far that it adds about ``rise`` to the fitness. The error is
        then as small along a narrow valley as across it, which the axes cannot achieve.

        If the problem has a gradient, only constraints need probes.
        """
        given = given_gradient(self._context, point.solution, self._free)
        if given is not None:
            given *= self.coordinates.slopes(point.solution.x)
            if not self._has_values:
                return given[None]
        rise = max(rise, 16 * self.accuracy.at(point.solution.fitness))
        moves = self._moves(point.at, curvature, root, rise)
        probes, values, _ = yield from self._probe(point.at, moves)
        if self.accuracy.error and curvature is not None and not self._has_values:
            # Such probes are long enough for the curvature to bias them.
            values[:, 0] -= ((moves @ curvature) * moves).sum(axis=1) / 2
        if not all_finite(values):
            values[~np.isfinite(values).all(axis=1)] = point.values
        slopes = solve_linear(probes - point.at, values - point.values).T
        if given is not None:
            slopes[0] = given
        return slopes

    def contains(self, at: Array) -> bool:
        """Tell whether a point, or each of some rows, is within the bounds."""
        return not np.count_nonzero(self._inside(at) != at)

    def margins(self, slopes: Array, depth: float = 0.0) -> Array:
        """Return how far inside each constraint to aim: at some depth, and beyond rounding."""
        margins: Array = max(depth, 1e-11) * np.linalg.norm(slopes[1:], axis=1)
        bands = margins[len(self.best.constraints) :]
        np.minimum(bands, self._tolerance / 2, out=bands)
        return margins

    def _probe(self, at: Array, moves: Array) -> Steps[tuple[Array, Array, list[Solution]]]:
        """Evaluate moves, or their opposites where they leave the bounds or are undefined."""
        self.is_needed = True
        if not self.contains(probes := at + moves):
            moves[(self._inside(probes) != probes).any(axis=1)] *= -1
            probes = self._inside(at + moves)
        solutions = yield from self._evaluate(probes)
        values = self._values(solutions)
        if not all_finite(values):
            opposite = self._inside(at - moves)
            (rows,) = (~np.isfinite(values).all(axis=1) & (opposite != at).any(axis=1)).nonzero()
            if len(rows):
                probes[rows] = opposite[rows]
                for row, found in zip(rows, (yield from self._evaluate(probes[rows])), strict=True):
                    solutions[row] = found
                values = self._values(solutions)
        return probes, values, solutions

    def _least(self, at: Array) -> float:
        return max(1e-13 * max(map(abs, at.tolist())), self._least_step)

    def _moves(self, at: Array, curvature: Array | None, root: Array | None, rise: float) -> Array:
        least, step = self._least(at), self.accuracy.step
        if curvature is None or root is None:
            return np.eye(len(at)) * max(1e-8, least, step)
        moves = root.T
        (inner,) = (np.minimum(at - self.lower, self.upper - at) > max(1e-7, step)).nonzero()
        if len(inner) < len(at):  # a variable on a bound is probed alone, inwards
            moves = np.diag(curvature.diagonal() ** -0.5)
            moves[inner[:, None], inner] = inverse_root(curvature[inner[:, None], inner]).T
        # The curvature says little about each constraint, so those get the usual lengths.
        if self._has_values:
            shortest, longest = max(1e-9, step), max(1e-7, step)
        else:
            shortest, longest = 1e-19, 0.1 if step else 1e-5
        lengths = np.maximum.reduce(abs(moves), 1, keepdims=True)
        wanted = np.maximum(np.minimum(math.sqrt(rise) * lengths, longest), max(shortest, least))
        scaled: Array = moves * (wanted / lengths)
        return scaled

    def _inside(self, at: Array) -> Array:
        inside: Array = np.fmin(np.fmax(at, self.lower), self.upper)
        return inside

    def _positions(self, at: Array) -> Array:
        """Return the whole position at some coordinates, or at each row of them."""
        moved = self.coordinates.values(at)
        if len(self._free) == len(self.best.x):
            return moved
        x = np.tile(self.best.x, (*at.shape[:-1], 1))
        x[..., self._free] = moved
        return x

    def _evaluate(self, rows: Array) -> Steps[list[Solution]]:
        solutions: list[Solution] = yield self._positions(rows)
        self.best = best_of([self.best, *solutions])
        return solutions

    def _values(self, solutions: list[Solution]) -> Array:
        values = np.array([solution.fitness for solution in solutions])[:, None]
        if self._has_values:
            limits = _table([solution.constraints for solution in solutions], self._counts[0])
            errors = _table([solution.equalities for solution in solutions], self._counts[1])
            values = np.hstack(
                [values, limits, errors - self._tolerance, -errors - self._tolerance]
            )
        for row, solution in enumerate(solutions):
            # A plain "not feasible" has no slope to follow, so it is like an undefined fitness.
            if solution.violation and not (values[row, 1:] > 0).any():
                values[row, 0] = np.inf
        return values


def _table(rows: list[Array], width: int) -> Array:
    """Stack rows of constraint values. A forbidden or failed point lacks some, and gets NaN."""
    return np.array([row if len(row) == width else np.full(width, np.nan) for row in rows])
