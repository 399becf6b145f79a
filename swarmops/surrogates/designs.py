"""The first points of a search by models, before these can choose any."""

import numpy as np

from swarmops.descent.context import Steps
from swarmops.descent.coordinates import Coordinates, sizes_of
from swarmops.model.ranking import best_of
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.support.arithmetic import Array
from swarmops.surrogates.known import Known

_LEAST_IN_NOISE = 0.1  # of the box around x0, since noise may hide all differences nearer to it
_STRIDE = 0.18  # of a walk, as a share of the first box
_LEVEL_STEPS = 2  # without any change, after which a walk is given up
_STARTS = 30  # to choose among, for a further attempt


def fits_box(attempt: Attempt) -> bool:
    """Tell whether the box gives the scale, and does not dwarf the user's start."""
    if not attempt.starts:
        return True
    box = Coordinates.of_box(attempt)
    usual, given = (box.natural(attempt, x0) or box for x0 in (None, attempt.starts[0].x))
    return np.array_equal(usual.scale, given.scale)


def _first_box(attempt: Attempt) -> tuple[Array, Array]:
    """Return the corners of the first points. Given x0, they are about its size away from it."""
    if not attempt.starts:
        return attempt.focus or attempt.starting_box
    x0 = best_of(attempt.starts).x
    shares = sizes_of(x0) / np.maximum(attempt.span, 1e-300)
    least = _LEAST_IN_NOISE if attempt.noisy else 0
    reach = attempt.span * min(max(np.median(shares), least), 1 / 4)
    reach[attempt.integers] = np.maximum(reach[attempt.integers], 1)
    reach[attempt.choices] = attempt.span[attempt.choices]
    return np.maximum(x0 - reach, attempt.lower), np.minimum(x0 + reach, attempt.upper)


def first_points(attempt: Attempt, known: Known, earlier: int) -> Steps[list[Solution]]:
    """Evaluate enough points for a first model, less some that are known from elsewhere.

    A walk from the centre gains as it goes. But it takes one point at a time, noise misleads it,
    and it sees too little of the box to find where limits are met or the fitness is defined. Nor
    can it leave a plateau, such as that where like parts of a design all coincide.
    """
    design, solutions = _hypercube(attempt, known)[earlier:], []
    if not (known.solutions or attempt.noisy or attempt.width > 1):
        solutions, design = (yield design[:1]), design[1:]
        if solutions[0].fitness < np.inf and not attempt.constrained:
            solutions = yield from _walk(attempt, known, solutions[0])
            if not _is_flat(solutions):
                return solutions
    return solutions + ((yield design) if len(design) else [])


def _walk(attempt: Attempt, known: Known, centre: Solution) -> Steps[list[Solution]]:
    """Step along each axis in turn. After a step that fails, go on from half a step back."""
    box, shares, solutions = _first_box(attempt), np.full(attempt.dimensionality, 0.5), [centre]
    for axis in attempt.rng.permutation(np.flatnonzero(attempt.span)):
        is_integer, best, trial = axis in attempt.integers, best_of(solutions), shares.copy()
        step = attempt.rng.choice([-1, 1]) * max(_STRIDE, is_integer / attempt.span[axis])
        trial[axis] += step
        if _within(attempt, known, box, trial[None])[0, axis] == centre.x[axis]:  # at a bound
            trial[axis] -= 2 * step
        solutions += yield _within(attempt, known, box, trial[None])
        if _is_flat(solutions):
            break
        if solutions[-1].better_than(best):
            shares = trial
        elif not is_integer:
            shares[axis] -= step / 2
    return solutions


def _is_flat(solutions: list[Solution]) -> bool:
    return len(solutions) > _LEVEL_STEPS and len({each.fitness for each in solutions}) == 1


def _hypercube(attempt: Attempt, known: Known) -> Array:
    """Return a Latin hypercube clear of a box's faces. With nothing known, it has the centre."""
    shape = (max(int(np.count_nonzero(attempt.span)) + 2, attempt.width), attempt.dimensionality)
    shares = (np.argsort(attempt.rng.random(shape), axis=0) + attempt.rng.random(shape)) / shape[0]
    if not attempt.number and not attempt.starts:
        shares[0] = 0.5
    continuous = np.isin(np.arange(shape[1]), attempt.integers, invert=True)
    shares = np.where(continuous, 0.1 + 0.8 * shares, shares)
    return _within(attempt, known, _first_box(attempt), shares)


def far_start(attempt: Attempt, known: Known) -> Array:
    """Return a row of the random position that is farthest from all known ones."""
    shares = attempt.rng.random((_STARTS, attempt.dimensionality))
    x, chart = _within(attempt, known, attempt.starting_box, shares), known.charts[0]
    distances = np.linalg.norm(chart.points(x)[:, None] - chart.points(known.x), axis=2)
    return x[[distances.min(axis=1).argmax()]]


def _within(attempt: Attempt, known: Known, box: tuple[Array, Array], shares: Array) -> Array:
    """Return the positions at some shares of a box, in logarithms where bounds span decades."""
    (low, high), chart = box, known.charts[0]
    x = low + (high - low) * shares
    logs = chart.ordered[chart.logs]
    x[:, logs] = low[logs] * (high[logs] / low[logs]) ** shares[:, logs]
    x[:, attempt.integers] = x[:, attempt.integers].round()
    inside: Array = x.clip(attempt.lower, attempt.upper)
    return inside
