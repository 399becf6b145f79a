"""Finds a model's linear parameters and its terms, from moves of one and two parameters at a time.

Two parameters *interact* if the effects of their moves do not add up, and one that does not
interact with itself is linear. A mistake here makes the starts worse, and no answer wrong.
"""

import numpy as np

from swarmops.fitting.misfit import Misfit
from swarmops.fitting.search.screening import base_of
from swarmops.support.arithmetic import Array

_MOST_PARAMETERS = 60
_MOVE = 0.45  # of the way to the farther bound
_CLEAR = 100  # times the noise


def structure_of(misfit: Misfit, rows: Array, points: Array) -> tuple[Array, Array]:
    """Return the ``linear`` and the ``terms`` of a misfit's model, as they show at some points."""
    model, parameters, n = misfit.model, misfit.model.parameters, points.shape[1]
    varied = np.array(sorted([*parameters.free, *parameters.integers]), np.intp)
    if not 0 < len(varied) <= _MOST_PARAMETERS:
        return model.linear, model.terms
    found = [_moves(misfit, row, at, varied) for row, at in zip(rows[:, None], points, strict=True)]
    zeroed: list[int] = []
    while True:
        interacts, has_effect = (np.logical_or.reduce(each) for each in zip(*found, strict=True))
        interacts |= interacts.T
        linear: list[int] = []
        for index in parameters.free:  # one that shows no effect here may have one elsewhere
            is_straight = has_effect[index] and index not in parameters.logs
            if is_straight and not interacts[index, [*linear, index]].any():
                linear.append(index)
        if has_effect[varied].all() or len(linear) <= len(zeroed):
            break
        # A huge linear term may have rounded the effects of the others away.
        point, zeroed = points[0].copy(), linear
        point[linear] = base_of(misfit.box.take(rows[:1], np.array(linear)))[0][0]
        found.append(_moves(misfit, rows[:1], point, varied))
    for _ in range(n.bit_length()):  # a term is all that a chain of interactions joins
        interacts |= interacts @ interacts
    terms = {row.tobytes(): row for row in interacts if row.any()}
    return np.array(linear, np.intp), np.array(list(terms.values()), bool).reshape(-1, n)


def _moves(misfit: Misfit, row: Array, point: Array, varied: Array) -> tuple[Array, Array]:
    """Mark the pairs of parameters that interact at a point, and the parameters with an effect."""
    box, whole, n = misfit.box.take(row), misfit.model.parameters.integers, len(point)
    move = (np.where(box.high - point > point - box.low, box.high, box.low) - point)[0] * _MOVE
    move[whole] = np.sign(move[whole])
    units, (first, second) = np.eye(n)[varied], np.triu_indices(len(varied))
    at = point + np.concatenate([np.zeros((1, n)), units, units[first] + units[second]]) * move
    curves = misfit.curve_of_each(row.repeat(len(at)), at.clip(box.lower, box.upper))
    curves = misfit.data.blanked(row, curves)[:, 0]
    single, double = np.split(curves[1:] - curves[0], [len(varied)])
    effects = abs(double).max(axis=1)
    rounding = _CLEAR * max(misfit.model.noise, 1e-14) * (effects + abs(curves[0]).max())
    unexplained = abs(double - single[first] - single[second]).max(axis=1)
    interacts, has_effect = np.zeros((n, n), bool), np.zeros(n, bool)
    interacts[varied[first], varied[second]] = ~(unexplained <= rounding)
    has_effect[varied] = (effects > rounding)[first == second]
    return interacts, has_effect
