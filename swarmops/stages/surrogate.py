"""The stage for small budgets: a trust region in which a model chooses each point."""

import attrs
import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.coordinates import Coordinates, sizes_of
from swarmops.descent.least_squares import suits
from swarmops.model.parameters import parameter
from swarmops.model.problem import derived
from swarmops.model.ranking import best_of, level_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.stages.base import Behaviour, Stage
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular, solve_linear
from swarmops.surrogates.gaussian_process import Kernel, LocalModel

_MOST_VARIABLES = 48
_OPTIMISM = (0, 1, 0.3, 2)  # standard deviations by which a point may beat its prediction, in turn
_MARK = 0.25  # in the column of a chosen option, where a variable's whole range is 1
_LEAST_IN_NOISE = 0.1  # of the box around x0, since noise may hide all differences nearer to it
_GROWTH = 1.2  # of the radius, beyond the distance of the nearest points


@attrs.frozen
class Surrogate(Stage):
    """Chooses each point by a Gaussian process, and needs no finite differences.

    It takes up to a few milliseconds for each point, so it joins only runs with a small budget, and
    the beginning of noisy ones. It leaves out those with more than 48 variables, counting each
    option of a choice as one. Descents do better with constraints, residuals, a gradient, or bounds
    that do not tell the scale.

    Attributes:
        neighbours: The search reaches just beyond this many of the nearest points per variable.
            So it narrows while points fail, and widens as they lead away. With noise it
            reaches at least half of the points.
        lead: The evaluations per variable for which it goes alone. With noise it goes alone
            throughout a small budget, and for twice as many in a larger one.
        reach: The largest budget that counts as small, in evaluations per variable.
    """

    neighbours: float = parameter(0.5, low=0.2, high=2.0, minimum=0, maximum=10, log=True)
    lead: float = parameter(16.0, low=3.0, high=60.0, minimum=0, maximum=1e9, log=True)
    reach: float = parameter(50.0, low=10.0, high=60.0, minimum=0, maximum=1e9)

    @derived
    def behaviour(self) -> Behaviour:
        """It models noise, and joins runs within its ``reach``."""
        return Behaviour(waits=True, noise="models", reach=self.reach)

    def wants(self, attempt: Attempt) -> bool:
        n, best = attempt.dimensionality, attempt.best
        is_small = max(attempt.first_budget, attempt.evaluations + 1) <= self.reach * n
        is_early = attempt.noisy and attempt.evaluations < min(2 * self.lead, self.reach) * n
        suits_descents = attempt.constrained or attempt.offers_gradient or (best and suits(best))
        features = n + attempt.span[attempt.choices].sum()
        is_suited = features <= _MOST_VARIABLES and not suits_descents
        return (is_small or is_early) and is_suited and _fits_box(attempt)

    def head_start(self, dimensionality: int, integers: int) -> float:
        return self.lead * dimensionality

    def search(self, attempt: Attempt) -> Steps[None]:
        known = _Known(attempt)
        n = known.units.shape[1]
        known.add([] if attempt.number else attempt.starts)
        low, high = _first_box(attempt)
        known.add((yield _design(attempt, low, high, max(n + 2, attempt.width))))
        kernel = Kernel.isotropic(known.features(known.units).shape[1])
        count = max(1 + n // 12, attempt.width)
        shared = attempt.best
        while self.wants(attempt):
            if attempt.best is not shared and attempt.best is not None:  # perhaps another stage's
                known.add([shared := attempt.best])
            try:
                points, centre = known.features(known.units), known.features(known.centre[None])
                model = LocalModel(kernel, points, known.values(), centre[0])
                if model.is_flat:
                    return
                known.centre = known.units[model.chosen[model.leader]]
                attempt.recommend(known.positions(known.centre[None])[0])
                units = self._chosen(model, known, attempt, count)
                model.teach_kernel(count)
            except Singular:
                return
            if not len(units):
                return
            known.add((yield known.positions(units)))

    def _chosen(self, model: LocalModel, known: "_Known", attempt: Attempt, count: int) -> Array:
        """Return the most promising of many candidates, none close to another or a known point."""
        leader, n = model.points[model.leader], len(known.centre)
        distances = np.sort(np.linalg.norm(model.points - leader, axis=1))
        near = self.neighbours * n
        if attempt.noisy:  # points fail by luck, and a short step would show nothing
            near = max(near, len(distances) / 2)
        radius = _GROWTH * distances[min(int(near) + 1, len(distances) - 1)]
        moves = _moves(model, radius, attempt.rng, 60 + 2 * n + 4 * count)
        units = known.snapped(known.centre + moves[:, :n], attempt.rng)
        points = model.coordinates(known.features(units))
        mean, deviation, nearest = model.predict(points)
        is_new = nearest > 1e-3 * radius
        chosen: list[np.intp] = []
        while len(chosen) < count and is_new.any():
            optimism = _OPTIMISM[(attempt.spent + len(chosen)) % len(_OPTIMISM)]
            chosen.append(row := np.where(is_new, mean - optimism * deviation, np.inf).argmin())
            gaps = np.linalg.norm(points - points[row], axis=1)
            is_new &= gaps > np.linalg.norm(points[row] - leader) / 2
        return units[chosen]


class _Known:
    """The points of an attempt, in the unit box of the free variables.

    Attributes:
        centre: The best of them, or the one that the model takes for the best.
    """

    def __init__(self, attempt: Attempt) -> None:
        self._box = box = UnitBox.of(attempt)
        self._is_choice = np.isin(box.free, attempt.choices)
        self.units, self._fitness = np.empty((0, len(box.free))), np.empty(0)
        self.centre = np.full(len(box.free), 0.5)

    def add(self, solutions: list[Solution]) -> None:
        for each in solutions:
            unit = (each.x[self._box.free] - self._box.corner) / self._box.width
            if not (self.units == unit).all(axis=1).any():
                fitness = level_of(each)
                if fitness < self._fitness.min(initial=np.inf):
                    self.centre = unit
                self.units = np.vstack([self.units, unit])
                self._fitness = np.append(self._fitness, fitness)

    def values(self) -> Array:
        """Return the fitness of each point. A failure counts as the worst of the others."""
        is_valid = np.isfinite(self._fitness)
        return np.where(is_valid, self._fitness, self._fitness[is_valid].max(initial=-1e300))

    def features(self, units: Array) -> Array:
        """Return rows for the model, with a column for each option, so that none is a neighbour."""
        features, more = units.copy(), []
        for index in np.flatnonzero(self._is_choice):
            cell = self._box.cell[index]
            marks = _MARK * (units[:, [index]] // cell == np.arange(round(1 / cell)))
            features[:, index] = marks[:, 0]
            more.append(marks[:, 1:])
        return np.hstack([features, *more])

    def snapped(self, units: Array, rng: np.random.Generator) -> Array:
        """Return points that can be evaluated. In some, an integer or a choice takes a jump."""
        cell = self._box.cell
        if cell.any():
            jumps = (rng.random(units.shape) < 0.5 / len(cell)) & (cell > 0)
            beside = self.centre + cell * rng.choice([-1, 1], units.shape)
            units = np.where(self._is_choice, self.centre, units)
            units = np.where(
                jumps, np.where(self._is_choice, rng.random(units.shape), beside), units
            )
            inside = units.clip(cell / 2, 1 - cell / 2)
            units = np.where(cell > 0, (np.floor(inside / cell) + 0.5) * cell, units)
        return units.clip(0, 1)

    def positions(self, units: Array) -> Array:
        x = self._box.lower[None].repeat(len(units), axis=0)
        x[:, self._box.free] = self._box.corner + self._box.width * units
        return x


def _fits_box(attempt: Attempt) -> bool:
    """Tell whether the box gives the scale, and does not span decades or dwarf the user's start."""
    x0 = attempt.starts[0].x if attempt.starts else None
    return Coordinates.of_box(attempt).natural(attempt, x0) is None


def _first_box(attempt: Attempt) -> tuple[Array, Array]:
    """Return the corners of the first points. Given x0, they are about its size away from it."""
    if attempt.number:
        return attempt.starting_box
    if not attempt.starts:
        return attempt.focus or attempt.starting_box
    x0 = best_of(attempt.starts).x
    shares = sizes_of(x0) / np.maximum(attempt.span, 1e-300)
    least = _LEAST_IN_NOISE if attempt.noisy else 0
    reach = attempt.span * min(max(np.median(shares), least), 1 / 4)
    reach[attempt.integers] = np.maximum(reach[attempt.integers], 1)
    reach[attempt.choices] = attempt.span[attempt.choices]
    return np.maximum(x0 - reach, attempt.lower), np.minimum(x0 + reach, attempt.upper)


def _design(attempt: Attempt, low: Array, high: Array, count: int) -> Array:
    """Return a Latin hypercube clear of a box's faces. With nothing known, it has the centre."""
    shape = (count, attempt.dimensionality)
    shares = (np.argsort(attempt.rng.random(shape), axis=0) + attempt.rng.random(shape)) / count
    if not attempt.number and not attempt.starts:
        shares[0] = 0.5
    continuous = np.isin(np.arange(shape[1]), attempt.integers, invert=True)
    positions: Array = low + (high - low) * np.where(continuous, 0.1 + 0.8 * shares, shares)
    return positions


def _moves(model: LocalModel, radius: float, rng: np.random.Generator, count: int) -> Array:
    """Return moves in the unit box: Newton steps, others near them, and some of a few variables."""
    steps, shape = model.newton_steps(radius), (count // 2, len(model.matrix))
    lengths = radius * 10 ** rng.uniform(-1, 0, (2, shape[0], 1))
    normal = lengths * rng.standard_normal((2, *shape))
    near = steps[rng.integers(len(steps), size=shape[0])] + normal[0] / shape[1] ** 0.5
    moved = rng.random(shape) < 0.6 * (0.5 / shape[1]) ** rng.random((shape[0], 1))
    moved[np.arange(shape[0]), rng.integers(shape[1], size=shape[0])] = True
    few = moved * normal[1] / np.sqrt(moved.sum(axis=1))[:, None]
    dense = solve_linear(model.matrix.T, np.vstack([steps, near]).T).T
    return np.vstack([dense, few / np.linalg.norm(model.matrix, axis=1)])
