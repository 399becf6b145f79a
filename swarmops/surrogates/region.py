"""The trust region around the best point, in which fitted models choose the next ones."""

import numpy as np

from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array
from swarmops.support.linalg import solve_linear
from swarmops.surrogates.known import Known
from swarmops.surrogates.steps import Minimum, merits, minimum_within, newton_steps

_OPTIMISM = (0, 1, 0.3, 2)  # standard deviations by which a point may beat its prediction, in turn
_GROWTH = 1.2  # of the radius, beyond the distance of the nearest points
_PENALTY, _NEW_PENALTY = 1.3, 3.9  # times a multiplier, for an evaluated point and for a candidate
_LEAST_MARGIN = 1e-7  # from a limit, so that rounding leaves it met
_CAUTION = 0.35  # standard deviations of margin, for each of the latest points that broke a limit
_MOST_CAUTION = 8  # such points
_JUMP_RADIUS = 0.15  # the least within which reals may follow a change of an integer or an option


class Region:
    """The surroundings of the best of some known points.

    With limits, that is the one with the least fitness plus weighted excesses, so it may lie just
    outside them. A step that follows such a point aims inside, by a margin of the models' doubt.

    Args:
        latest: The numbers of the last centre, and of the points since.
        own: Those of all points of the attempt.
        neighbours: The radius reaches just beyond this many of the nearest points.

    Attributes:
        centre: The number of that point.

    Raises:
        Singular: The points or their values are too close to tell anything.
    """

    def __init__(
        self, attempt: Attempt, known: Known, latest: list[int], own: list[int], neighbours: float
    ) -> None:
        self._attempt, self._known = attempt, known
        self._fit = fit = known.fit(latest)
        self._models = models = fit.models
        self._lengths = np.linalg.norm(fit.matrix, axis=1)  # of a unit step in each coordinate
        self._has_limits = bool(len(models.slack))
        self._is_exact = self._has_limits and not attempt.noisy
        self._levels = models.measured if self._is_exact else models.smoothed
        self._weigh(models.points[fit.places[latest[-1]]])
        self._own = [number for number in own if known.solutions[number].feasible]
        rivals = [number for number in (*latest, *self._own) if number in fit.places]
        scores = merits(self._levels[[fit.places[each] for each in rivals]], self._penalties)
        self.centre = rivals[scores.argmin()]
        self._point, self._x = models.points[fit.places[self.centre]], known.x[self.centre]
        if self._is_exact:
            models.pin(fit.places[self.centre])
        distances = np.sort(self._distances(self._point[None])[0])
        near = neighbours * (1 + self._has_limits)  # steps back inside crowd the centre
        if attempt.noisy:  # points fail by luck, and a short step would show nothing
            near = max(near, len(distances) / 2)
        self._radius = _GROWTH * distances[min(int(near) + 1, len(distances) - 1)]

    def estimate(self) -> Array:
        """Return the position that is likeliest to be best, and feasible in spite of noise."""
        places, noise = self._fit.places, self._models.noise[1:]
        inside = [
            number
            for number in self._own
            if number in places and (self._levels[places[number], 1:] + noise / 2 <= 0).all()
        ]
        best = min(inside, key=lambda number: self._levels[places[number], 0], default=self.centre)
        position: Array = self._known.x[best]
        return position

    def chosen(self, count: int, misses: int, must_jump: bool) -> Array:
        """Return the most promising of many candidates, none close to another or a known point.

        Args:
            misses: How many of the latest steps, in a row, should have met the limits and did not.
            must_jump: Whether to take only points with other integers or options.
        """
        models, turn = self._models, self._attempt.spent
        caution = _CAUTION * min(1 + misses, _MOST_CAUTION) if misses else 0
        self._radius = max(self._radius, _JUMP_RADIUS * must_jump)
        x, solved = self._candidates(count, caution)
        levels, deviations = models.predict(points := self._points_of(x))
        scores = merits(levels, self._penalties * (_NEW_PENALTY / _PENALTY))
        is_new = self._distances(points).min(axis=1) > (1e-12 if misses else 1e-3 * self._radius)
        if must_jump:
            is_new &= (x != self._x)[:, self._attempt.integers].any(axis=1)
        elif misses % 4:  # a chance candidate has no margin. Now and then it must widen the view
            scores[:solved] -= 1e6
        rows: list[np.intp] = []
        while len(rows) < count and is_new.any():
            optimism = 0 if misses and not rows else _OPTIMISM[(turn + len(rows)) % len(_OPTIMISM)]
            optimism = max(_OPTIMISM) if must_jump else optimism
            hopes = np.fmin(scores - optimism * deviations[:, 0], 1e300)
            rows.append(row := np.where(is_new, hopes, np.inf).argmin())
            gaps = np.linalg.norm(
                (np.vstack([self._point, points]) - points[row]) @ self._fit.matrix, axis=1
            )
            is_new &= gaps[1:] > gaps[0] / 2
        return x[rows]

    def _weigh(self, point: Array) -> None:
        """Find the multipliers at a point, and weigh each excess above its own and by distance."""
        self._multipliers = self._penalties = none = np.zeros(len(self._models.slack))
        if self._has_limits:
            chart = self._fit.chart
            fixed = chart.is_option if chart.is_discrete.all() else chart.is_discrete
            start, box = Minimum(point, none, True), self._box(point, _JUMP_RADIUS, fixed)
            found = minimum_within(self._models, start, box, none, steps=1)
            slopes = np.linalg.norm(self._models.derivatives(point, none)[0], axis=1) + 1e-9
            self._multipliers = found.multipliers * found.is_met
            self._penalties = np.maximum(_PENALTY * found.multipliers, slopes[0] / slopes[1:])

    def _candidates(self, count: int, caution: float) -> tuple[Array, int]:
        """Return positions, and how many of the first are minima within the limits."""
        chart, size = self._fit.chart, 30 + len(self._point) + 2 * count
        if not self._has_limits:
            steps = newton_steps(self._models, self._point, self._fit.matrix, self._radius)
            return self._around(steps, steps[self._attempt.rng.integers(len(steps), size=size)]), 0
        is_mixed, is_discrete = chart.is_discrete.any(), chart.is_discrete.all()
        radius = max(self._radius, _JUMP_RADIUS * is_mixed)
        step = self._solved(self._point, radius, chart.is_option, caution * (not is_mixed))
        step -= self._point
        shares = (2 * self._attempt.rng.random((size, 1))).clip(0, 1)
        x = self._around(step[None], shares * step)
        if is_discrete or not is_mixed:
            return x, int(not is_mixed)
        starts = np.vstack([self._x, self._jump(x)])
        points = [
            self._solved(point, reach, chart.is_discrete, caution)
            for point, reach in zip(self._points_of(starts), (self._radius, radius), strict=False)
        ]
        return np.vstack([self._positions(np.array(points), starts), x]), len(starts)

    def _solved(self, point: Array, radius: float, fixed: Array, caution: float) -> Array:
        """Return the models' minimum, with some coordinates of a point, and the others near."""
        models, start = self._models, Minimum(point, self._multipliers, True)
        least = np.minimum(_LEAST_MARGIN + self._attempt.noisy * models.noise[1:], models.slack)
        for reach in radius, max(4 * radius, _JUMP_RADIUS):
            box = np.where(fixed, point, self._box(self._point, reach, fixed))
            if (found := minimum_within(models, start, box, least, steps=8)).is_met:
                self._penalties = np.maximum(self._penalties, _PENALTY * found.multipliers)
                break
        if caution and found.is_met:
            doubt = caution * models.predict(found.point[None])[1][0, 1:]
            for share in 1, 0.1:  # where limits leave no room between them, no margin can be kept
                margins = np.minimum(least + share * doubt, models.slack)
                if (safe := minimum_within(models, found, box, margins, steps=4)).is_met:
                    return safe.point
        return np.array(found.point)

    def _jump(self, x: Array) -> Array:
        """Return a row of the likeliest position with other integers or options, if there is one.

        Every other time, it is judged as if its reals could partly follow the limits.
        """
        integers = self._attempt.integers
        x = x[(x[:, integers] != self._x[integers]).any(axis=1)]
        levels, deviations = self._models.predict(self._points_of(x))
        scores = merits(levels, self._penalties * (_NEW_PENALTY / _PENALTY))
        if self._attempt.spent % 2:
            luck = self._attempt.rng.standard_normal(len(x)) * deviations[:, 0]
            scores += levels[:, 0] + levels[:, 1:] @ self._multipliers + luck
        return np.asarray(x[np.argsort(scores, kind="stable")[:1]])

    def _around(self, steps: Array, bases: Array) -> Array:
        """Return the positions after some steps, near others, and after moves of a few variables.

        In some of those, an integer or a choice takes a jump.
        """
        attempt, fit, (count, n) = self._attempt, self._fit, bases.shape
        rng, integers = attempt.rng, attempt.integers
        lengths = self._radius * 10 ** rng.uniform(-1, 0, (2, count, 1))
        normal = lengths * rng.standard_normal((2, count, n))
        near = bases + solve_linear(fit.matrix.T, normal[0].T).T / n**0.5
        moved = rng.random((count, n)) < 0.6 * (0.5 / n) ** rng.random((count, 1))
        moved[np.arange(count), rng.integers(n, size=count)] = True
        few = moved * normal[1] / np.sqrt(moved.sum(axis=1))[:, None] / self._lengths
        points = self._point + np.vstack([steps, near, few])
        points = np.where(fit.chart.is_discrete, points, points.clip(fit.low, fit.high))
        x = fit.chart.positions(points + fit.origin, self._x)
        if len(integers):
            shape, is_choice = (2 * count, len(integers)), np.isin(integers, attempt.choices)
            shaken = x[len(steps) :, integers] + rng.uniform(-0.5, 0.5, shape) * ~is_choice
            beside = self._x[integers] + rng.choice([-1, 1], shape)
            anywhere = np.floor((attempt.span[integers] + 1) * rng.random(shape))
            jumps = rng.random(shape) < 0.5 / np.count_nonzero(attempt.span)
            jumped = np.where(is_choice, anywhere, beside)
            x[len(steps) :, integers] = np.where(jumps, jumped, shaken)
            x[:, integers] = x[:, integers].round()
        inside: Array = x.clip(attempt.lower, attempt.upper)
        return inside

    def _box(self, point: Array, radius: float, fixed: Array) -> Array:
        """Return the corners of the region around a point. An integer can take at least a step."""
        chart, origin = self._fit.chart, self._fit.origin
        x = chart.positions(point[None] + origin, self._attempt.lower)[0]
        cell = 1.01 * abs(chart.points(x + 1) - origin - point) * chart.is_discrete
        reach = np.maximum(radius / self._lengths, cell)
        corners = np.fmax(point - reach, self._fit.low), np.fmin(point + reach, self._fit.high)
        return np.where(fixed, point, corners)

    def _positions(self, points: Array, like: Array) -> Array:
        x = self._fit.chart.positions(points + self._fit.origin, like)
        x[:, self._attempt.integers] = like[:, self._attempt.integers]
        return x

    def _points_of(self, x: Array) -> Array:
        points: Array = self._fit.chart.points(x) - self._fit.origin
        return points

    def _distances(self, points: Array) -> Array:
        """Return those from each of some points to each of the models' own."""
        offsets = (points @ self._fit.matrix)[:, None] - self._models.points @ self._fit.matrix
        distances: Array = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
        return distances
