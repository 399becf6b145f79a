"""Finds out how accurate a fitness is, so that finite differences can be long enough for it.

Rounded output or a solver's tolerance hides the change over a short probe, and a descent stalls.
A few points on a line then show the size of the error, and the descent goes on with that in mind.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from swarmops.descent.context import Context, Steps
from swarmops.descent.finite_differences import Accuracy, FiniteDifferences
from swarmops.support.arithmetic import Array

_TRIES = 2  # measurements that a caller makes before it takes the fitness to be exact
_NEGLIGIBLE = 1e-12  # an error, as a share of the fitness and of what a descent has gained
_SHORTEST, _LONGEST = 1e-8, 0.2  # distances along the line
_PLACES = np.array([0, 1, 0.19, 0.43, 0.71])  # uneven, so that errors do not line up
# What is left of values at those places once the best parabola is taken away.
_ROUGHNESS = np.linalg.svd(np.vander(_PLACES, 3))[0][:, 3:]


@attrs.define
class _Experience:
    """How often the descents of one caller have measured, and whether that ever brought a gain."""

    tries: int = 0
    has_paid: bool = False


def adapted(
    context: Context, differences: FiniteDifferences, downhill: Callable[[], Steps[None]]
) -> Steps[None]:
    """Descend, and again whenever the accuracy proves to be other than was assumed."""
    experience = context.memory.setdefault(__name__, _Experience())
    first = differences.best.fitness
    if experience.has_paid:
        differences.accuracy = yield from _measure(differences, math.inf)
    yield from downhill()
    while differences.is_needed and (experience.has_paid or experience.tries < _TRIES):
        assumed, before = differences.accuracy, differences.best
        found = yield from _measure(differences, abs(first - before.fitness))
        experience.tries += 1
        expected = assumed.at(before.fitness)
        if _near(expected, found.error, 10) and _near(assumed.step, found.step, 3):
            return
        if assumed.error and found.error > 10 * expected:  # it does not shrink with the fitness
            found = found._replace(size=0.0)
        differences.accuracy = found
        yield from downhill()
        if not found.shows_gain(before, differences.best):
            return
        experience.has_paid = True


def _near(one: float, other: float, factor: float) -> bool:
    return one <= factor * other and other <= factor * one


def _measure(differences: FiniteDifferences, gain: float) -> Steps[Accuracy]:
    """Return the accuracy at the best point; exact if the usual probes suit it, or if unclear."""
    base = differences.best_point()
    if not base.defined:
        return Accuracy()
    at, level = base.at, float(base.values[0])
    inwards = np.where(differences.upper - at > at - differences.lower, 1, -1)
    direction = inwards * (1.5 + np.sin(2.4 * np.arange(len(at))))  # along no axis or diagonal
    direction /= np.linalg.norm(direction)

    def rises(*distances: float) -> Steps[Array]:
        points = yield from differences.points(at + np.outer(distances, direction))
        return np.array([point.values[0] - level for point in points])

    distance = max(_SHORTEST, 1e-11 * abs(at).max())
    while not (rise := (yield from rises(distance))[0]):
        if (distance := 10 * distance) > _LONGEST:
            return Accuracy()
    line = np.array([0, rise, *(yield from rises(*distance * _PLACES[2:]))])
    error = math.hypot(*line @ _ROUGHNESS) / math.sqrt(2)
    if not _NEGLIGIBLE * min(abs(level), gain or math.inf) < error < math.inf:
        return Accuracy()
    # The best step depends on the curvature, so go on until that stands out from the error.
    distance = max(distance, min(math.sqrt(error / (abs(level) + error)) / 16, _LONGEST / 16))
    (near,) = yield from rises(distance)
    while True:
        (far,) = yield from rises(distance := 4 * distance)
        bend = abs(far - 4 * near)  # 3/8 of the curvature, times the distance squared
        if not (bend < 50 * error and 4 * distance < _LONGEST):
            break
        near = far
    bend = max(bend, 50 * error) if math.isfinite(bend) else 1000 * error
    return Accuracy(error, abs(level), distance * math.sqrt(1.5 * error / bend))
