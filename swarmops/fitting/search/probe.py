"""Finds out about a model by running it: its columns, noise, structure and Jacobian."""

import attrs
import numpy as np

from swarmops.fitting.data_sets import OwnX
from swarmops.fitting.differences import descents_from
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.model import Model
from swarmops.fitting.search import draws
from swarmops.fitting.search.structure import structure_of
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

_TRIES = 24  # points, of which some must give a finite curve
_DECADES = (1, 2, 3, 5)  # of their magnitudes, from one such attempt to the next
_COMPARED, _COMPARED_AGAIN = 3, 16  # curves, between a call on columns and single calls
_SAME = 1e-9  # of a curve's largest value
_SHARE_OF_BUDGET = 0.3
_LINE = np.array([1, -5, 10, -10, 5, -1]) / 252**0.5  # leaves only the noise of six values in a row
_SPACINGS = (3e-5, 3e-3)  # of those values, as shares of the parameters
_MOST_NOISE = 1e-3


def examine(misfit: Misfit, rng: np.random.Generator, hints: Array) -> Array:
    """Tell a misfit's model all that can be learnt about it, as far as the budget allows.

    Args:
        hints: A point for each data set, to try before random ones; NaN for none.

    Returns:
        A few finite curves, if there were any.
    """
    model, n = misfit.model, hints.shape[1]
    room = _SHARE_OF_BUDGET * misfit.budget
    if room < 2 * _COMPARED:
        return np.empty(0)
    for decades in _DECADES:
        rows, points, curves = _valid(misfit, *_drawn(misfit, rng, hints, decades), int(room))
        if len(rows) > 1 or room < len(_DECADES) * _TRIES:
            break
    if len(rows) < 2:
        return curves
    misfit.model = attrs.evolve(model, takes_columns=_agrees(misfit, model, rows, points, curves))
    if room > 4 * len(_LINE):
        misfit.model = attrs.evolve(misfit.model, noise=_noise(misfit, rows[:2], points[:2]))
    if model.jacobian is not None and room > 20 * n:
        _check_jacobian(misfit, model.jacobian, rows, points)
    if room > n * (n + 4) + 4 * len(_LINE):
        linear, terms = structure_of(misfit, rows[:2], points[:2])
        misfit.model = attrs.evolve(misfit.model, linear=linear, terms=terms)
    return curves


def still_agrees(misfit: Misfit, best: Array, rng: np.random.Generator) -> bool:
    """Compare columns with single calls again at some answers, where alone a fault may show.

    If each data set has its own x, all are compared, since one x may be unlike the others.
    """
    (rows,) = (~np.isnan(best[:, 0]) & (misfit.spent + 8 < misfit.budget)).nonzero()
    if not len(rows) or misfit.is_late:
        return True
    rows = rng.permutation(rows)[: None if isinstance(misfit.data.x, OwnX) else _COMPARED_AGAIN]
    other = draws.anywhere(rng, misfit.model.parameters, misfit.box.take(rows[:1]), 1, 1)[0]
    together = misfit.curve_of_each(np.append(rows, rows[0]), np.vstack([best[rows], other]))
    singles = misfit.curves(rows, best[rows, None], attrs.evolve(misfit.model, takes_columns=False))
    together, singles = (misfit.data.blanked(rows, each) for each in (together[:-1], singles))
    return misfit.is_late or _are_same(together, singles)


def _are_same(first: Array, second: Array) -> bool:
    """Tell whether each of some curves differs from its partner only by rounding."""
    first, second = first.reshape(len(first), -1), second.reshape(len(first), -1)
    return bool((abs(first - second).max(axis=1) <= _SAME * abs(second).max(axis=1)).all())


def _drawn(
    misfit: Misfit, rng: np.random.Generator, hints: Array, decades: int
) -> tuple[Array, Array]:
    """Return rows and random points. The later ones lie ever nearer to the hints."""
    parameters = misfit.model.parameters
    rows = rng.permutation(max(len(hints), _TRIES))[:_TRIES] % len(hints)
    points = draws.anywhere(rng, parameters, misfit.box.take(rows), 1, decades)[:, 0]
    # A model that is undefined nearly everywhere is most likely defined near the hint.
    nearby = hints[rows] + (points - hints[rows]) * 0.1 ** (np.arange(_TRIES)[:, None] / 4)
    nearby[:, parameters.integers] = points[:, parameters.integers]
    points[2 * _COMPARED :] = np.where(np.isnan(nearby), points, nearby)[2 * _COMPARED :]
    return rows, points


def _valid(misfit: Misfit, rows: Array, points: Array, most: int) -> tuple[Array, Array, Array]:
    """Return the first few rows and points whose curves are finite, and those curves."""
    kept, curves = [], []
    for place, row in enumerate(rows[:most, None]):
        curve = misfit.curves(row, points[None, place : place + 1])
        if np.isfinite(misfit.data.blanked(row, curve)).all():
            kept.append(place)
            curves.append(curve[0].copy())
            if len(kept) == _COMPARED:
                break
    return rows[kept], points[kept], np.array(curves)


def _agrees(misfit: Misfit, model: Model, rows: Array, points: Array, singles: Array) -> bool:
    """Tell whether one call on columns gives the ``(rows, c, points)`` answers of single calls."""
    misfit.spent += np.bincount(rows, minlength=len(misfit.spent))
    if misfit.is_late or (found := model.on_columns(misfit.data.x_of(rows), points)) is None:
        return False
    found = found.swapaxes(1, 2) if model.gives_slopes else found[:, None]
    return _are_same(misfit.data.blanked(rows, found), misfit.data.blanked(rows, singles))


def _noise(misfit: Misfit, rows: Array, points: Array) -> float:
    """Return the roughness of the curves along a short line, as a solver or float32 causes it."""
    free = misfit.model.parameters.free
    box, z = misfit.box.take(rows, free), points[:, free]
    room = np.where(box.upper - z > z - box.lower, box.upper, box.lower) - z
    sizes = np.minimum(np.minimum(abs(room), box.width), abs(z) + np.minimum(1e-3 * box.width, 1))
    for spacing in _SPACINGS:
        line = points[:, None].repeat(len(_LINE), axis=1)
        line[:, :, free] += (
            spacing * np.arange(len(_LINE))[:, None] * (np.sign(room) * sizes)[:, None]
        )
        curves = misfit.data.blanked(rows, misfit.curves(rows, line))
        if (curves[:, 1:] != curves[:, :-1]).mean() > 0.1:  # else rounding hides so short a move
            break
    shares = np.linalg.norm(_LINE @ curves, axis=1) / np.linalg.norm(curves, axis=2).max(axis=1)
    return float(np.clip(np.nan_to_num(np.fmax.reduce(shares)), misfit.model.noise, _MOST_NOISE))


def _check_jacobian(misfit: Misfit, jacobian: Model, rows: Array, points: Array) -> None:
    """Refuse a Jacobian that contradicts differences at every point, and try it on columns."""
    model = misfit.model
    given, measured = (
        descents_from(attrs.evolve(misfit, model=each), rows, points, is_careful=True).model
        for each in (
            attrs.evolve(model, jacobian=attrs.evolve(jacobian, forgives=False)),
            attrs.evolve(model, jacobian=None),
        )
    )
    lengths, own = (np.sqrt(m.curvature.diagonal(axis1=1, axis2=2)) for m in (measured, given))
    residual = np.sqrt(measured.cost[:, None])
    errors = abs(given.slopes - measured.slopes) / residual + abs(own - lengths)
    is_clear = (lengths * measured.sizes > 1e-3 * residual) & (given.cost < np.inf)[:, None]
    is_wrong = errors > max(0.01, 100 * model.noise**0.5) * lengths
    wrong = model.parameters.free[(is_wrong | ~is_clear).all(axis=0) & is_clear.any(axis=0)]
    if len(wrong) and not misfit.is_late:
        names = model.parameters.naming.names
        raise InputError(
            f"the jacobian's column for {names[wrong[0]]!r} is not the slope of the model along "
            f"that parameter (the columns are {', '.join(names)}); correct it, or leave it out"
        )
    singles = misfit.curves(rows, points[:, None], jacobian)[:, 0].swapaxes(1, 2)
    jacobian = attrs.evolve(
        jacobian, takes_columns=_agrees(misfit, jacobian, rows, points, singles)
    )
    misfit.model = attrs.evolve(model, jacobian=jacobian)
