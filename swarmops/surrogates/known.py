"""The points that a run has evaluated, and the fit of models to those nearest to a centre."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import Singular
from swarmops.surrogates.charts import Chart, charts_of
from swarmops.surrogates.gaussian_process import Kernels, Models
from swarmops.surrogates.warps import Warps

# The time of a fit grows as the cube of its points, and in proportion to its outputs.
_MOST_POINTS, _MOST_WITH_LIMITS, _MOST_OUTPUTS = 96, 60, 20
_FIRST_FITS = 8  # that try both charts. Later, every third does, and any after a near tie
_CATCHING_UP = 12  # fits that teach the kernels, in a run that begins with known points
_NEAR_TIE = 3  # in the logarithm of the likelihood
_TOWARDS_FAILURE = 0.8  # of the way to a bound on which all points have failed


class LocalFit(NamedTuple):
    """Models whose points are those of a chart, less an origin.

    Attributes:
        places: For each known point that they were fitted to, its place among theirs.
        matrix: The map to the coordinates in which distances are measured.
        low, high: The corners of the box in which to search.
    """

    models: Models
    chart: Chart
    origin: Array
    places: dict[int, int]
    matrix: Array
    low: Array
    high: Array


class Known:
    """Distinct solutions, and what the models have learnt from them in each chart.

    The outputs are the fitness, the constraints, the equalities, and a last one that is above 0
    where evaluations fail.
    """

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self.charts = attempt, charts_of(attempt)
        self.solutions: list[Solution] = []
        self.x = np.empty((0, attempt.dimensionality))
        self._numbers: dict[bytes, int] = {}
        self._likeliest, self._is_clear, self._fits = 0, False, 0
        self._adopted = 0  # of the run's known solutions
        self._values: list[Array] = []
        self._outputs: Array = np.zeros(1, np.intp)
        self._expect((0, 0))

    def add(self, solutions: Iterable[Solution]) -> list[int]:
        """Take some solutions, and return their numbers. A position keeps its first."""
        numbers = []
        for each in solutions:
            numbers.append(self._numbers.setdefault(each.x.tobytes(), len(self.solutions)))
            if numbers[-1] == len(self.solutions):
                if not any(self._counts) and (len(each.constraints) or len(each.equalities)):
                    self._expect((len(each.constraints), len(each.equalities)))
                self.solutions.append(each)
                self._values.append(self._values_of(each))
                self.x = np.vstack([self.x, each.x])
        return numbers

    def catch_up(self) -> list[int]:
        """Take the solutions that the run has got from elsewhere, and return their numbers."""
        news, self._adopted = self._attempt.known[self._adopted :], len(self._attempt.known)
        return self.add(news)

    def fit(self, needed: list[int]) -> LocalFit:
        """Return models of some points, and of those nearest to the first of them.

        Raises:
            Singular: The points or their values are too close to tell anything.
        """
        points = self.charts[self._likeliest].points(self.x)
        matrix = self._kernels[self._likeliest].shared_matrix(self._outputs)
        distances = np.linalg.norm((points - points[needed[0]]) @ matrix, axis=1)
        distances[needed] = 0
        most = _MOST_WITH_LIMITS if any(self._counts) else _MOST_POINTS
        chosen = np.argsort(distances, kind="stable")[: min(10 * len(matrix) + 10, most)]
        values = np.array(self._values).T
        failed = np.isnan(values).any(axis=0)
        values = np.vstack([values[:, chosen], _failures(points[chosen], failed[chosen])])
        if np.isnan(values[0]).all():
            values[0] = 0
        self._outputs = self._relevant(values)
        is_flat = not np.nanmax(values[0]) - (low := np.nanmin(values[0])) > 1e-13 * abs(low)
        if (is_flat and len(self._outputs) == 1) or np.ptp(points[chosen], axis=0).max() < 1e-10:
            raise Singular
        warps = Warps.of(values[self._outputs], self._limits[self._outputs])
        for _ in range(0 if self._fits else min(self._adopted // 2, _CATCHING_UP)):
            self._likeliest_models(chosen, self.x[needed[0]], warps, 2)
        models = self._likeliest_models(chosen, self.x[needed[0]], warps, len(needed) - 1)
        chart = self.charts[self._likeliest]
        origin = chart.points(self.x[needed[0]])
        places = dict(zip(chosen.tolist(), range(len(chosen)), strict=True))
        matrix = self._kernels[self._likeliest].shared_matrix(self._outputs)
        return LocalFit(
            models, chart, origin, places, matrix, *self._corners(chart, origin, failed)
        )

    def _expect(self, counts: tuple[int, int]) -> None:
        """Prepare for so many constraints and equalities. Failed points do not show them."""
        self._counts, band = counts, float(self._attempt.problem.equality_tolerance)
        kinds = [[np.nan, np.nan], [np.nan, 0], [-band, band], [np.nan, 0]]
        self._limits = np.repeat(kinds, [1, *counts, 1], axis=0)
        sizes = [len(chart.is_option) for chart in self.charts]
        self._kernels = [Kernels.isotropic(len(self._limits), size) for size in sizes]
        self._outputs = np.zeros(1, np.intp)
        self._values = list(map(self._values_of, self.solutions))

    def _values_of(self, solution: Solution) -> Array:
        """Return all outputs but the last, with NaN for those that are undefined."""
        values = np.concatenate([[solution.fitness], solution.constraints, solution.equalities])
        is_blank = len(values) > 1 and (values[1:] == np.inf).all()  # as if the call had raised
        if is_blank or len(values) != len(self._limits) - 1:
            return np.full(len(self._limits) - 1, np.nan)
        low, high = self._limits[:-1].T
        if not (solution.feasible or ((values < low) | (values > high)).any()):
            values[0] = np.nan  # a plain "not feasible" has no slope to follow
        return np.where(abs(values) < 1e300, values, np.nan)

    def _relevant(self, values: Array) -> Array:
        """Return the fitness and the outputs that may reach a limit, given the nearest first."""
        highest, lowest = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
        spread, is_equality = highest - lowest, np.isfinite(self._limits[:, 0])
        may_bind = (spread > 0) & (is_equality | (highest + spread > 0))
        may_bind[0] = False
        (outputs,) = may_bind.nonzero()
        nearness = np.where(is_equality, np.inf, np.fmax.reduce(values[:, :4], axis=1) / spread)
        kept = outputs[np.argsort(-nearness[outputs], kind="stable")[:_MOST_OUTPUTS]]
        return np.append(0, np.sort(kept))

    def _likeliest_models(self, chosen: Array, centre: Array, warps: Warps, new: int) -> Models:
        self._fits += 1
        tries_all = self._fits < _FIRST_FITS or not (self._fits % 3 and self._is_clear)
        fits = {}
        for number, chart in enumerate(self.charts):
            if tries_all or number == self._likeliest:
                points = chart.points(self.x[chosen]) - chart.points(centre)
                kernels, noisy = self._kernels[number], self._attempt.noisy
                fits[number] = Models(kernels, self._outputs, points, warps, noisy)
                is_behind = number != self._likeliest and self._fits >= _FIRST_FITS
                fits[number].teach_kernels(max(new, 3 if is_behind else 1))
        if len(fits) > 1:
            lead = fits[0].cost - fits[1].cost
            self._likeliest, self._is_clear = int(lead > 0), abs(lead) > _NEAR_TIE
        return fits[self._likeliest]

    def _corners(self, chart: Chart, origin: Array, failed: Array) -> Array:
        """Return those of the box, but short of bounds that fail, such as a thickness of 0."""
        bounds = np.array([self._attempt.lower, self._attempt.upper])
        corners: Array = chart.points(bounds) - origin
        if failed.any():
            is_on = (self.x == bounds[:, None])[..., chart.ordered]
            fails = is_on[:, failed].any(axis=1) & ~is_on[:, ~failed].any(axis=1)
            corners[:, : len(chart.ordered)][fails] *= _TOWARDS_FAILURE
        return corners


def _failures(points: Array, failed: Array) -> Array:
    """Return each point's distance to the nearest of the other kind: above 0 if it has failed."""
    if failed.all() or not failed.any():
        return np.full(len(points), -1.0)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearest: Array = np.where(failed[:, None] != failed, distances, np.inf).min(axis=1)
    nearest[~failed] *= -1
    return nearest
