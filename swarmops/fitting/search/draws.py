"""Random coordinates: anywhere in a box, like those of solved data sets, or near a given point."""

import numpy as np

from swarmops.fitting.parameters import Box, Parameters
from swarmops.support.arithmetic import Array

_BY_RATIOS = 0.4  # the share of draws in which each factor of ten is as likely as any other
_HUGE = 1e6  # a bound beyond this may stand for infinity, so the draws reach deeper
_WHOLE_TERM = 0.85  # the share of changes that move a whole term, if there are several
_NEARBY = 0.25  # the share of moving parameters that go only part of the way to their draw
_SHORTEST = 0.01  # of that way


def anywhere(
    rng: np.random.Generator, parameters: Parameters, box: Box, count: int, decades: float
) -> Array:
    """Return ``(boxes, count, n)`` coordinates.

    Bounds are often far too wide, so some draws favour small magnitudes, down to ``decades`` below.
    """
    low, high = box.low[:, None], box.high[:, None]
    shares, kinds, depths = rng.random((3, len(low), count, len(parameters)))
    at = low + (high - low) * shares
    nearest, farthest = np.clip(0, low, high), np.where(high > -low, high, low)
    ratios = np.fmin(abs(farthest / nearest), 10.0**decades * np.maximum(abs(farthest) / _HUGE, 1))
    by_ratios = np.where(nearest == 0, at, farthest) * ratios**-depths
    kinds[..., parameters.logs] = 1
    at = np.where(kinds < _BY_RATIOS, by_ratios, at)
    if len(whole := parameters.integers):
        at[..., whole] = np.floor(low + (high - low + 1) * shares)[..., whole]
    return np.asarray(np.minimum(np.maximum(at, low), high))


def like_solved(rng: np.random.Generator, solved: Array, shape: tuple[int, ...]) -> Array:
    """Return ``(..., n)`` coordinates, each of which is that of some solved data set."""
    return np.asarray(solved[rng.integers(len(solved), size=shape), np.arange(shape[-1])])


def parts_to_change(
    rng: np.random.Generator, terms: Array, doubts: Array, needs_term: Array
) -> Array:
    """Mark, for each lane, a whole term of the model, or else a parameter or two.

    Args:
        terms: A row for each term, which marks its parameters.
        doubts: How much each parameter of each lane deserves a change; 0 for never.
    """
    lanes, n = doubts.shape
    first, second = (rng.random((2, lanes, n)) ** (1 / doubts)).argmax(axis=2)
    moving: Array = np.arange(n) == first[:, None]
    moving |= (np.arange(n) == second[:, None]) & (rng.random((lanes, 1)) < 0.5)
    if len(terms) < 2:
        return moving
    is_whole = (rng.random(lanes) < _WHOLE_TERM) | needs_term
    return np.where(is_whole[:, None], terms[terms[:, first].argmax(axis=0)], moving)


def on_like_term(rng: np.random.Generator, terms: Array, best: Array, moving: Array) -> Array:
    """Put each lane's moving term where another with as many parameters is, if there is one."""
    copies, sizes = best.copy(), terms.sum(axis=1)
    for number, term in enumerate(terms):
        (lanes,) = (moving == term).all(axis=1).nonzero()
        like = [
            terms[i].nonzero()[0] for i in np.flatnonzero(sizes == sizes[number]) if i != number
        ]
        if like and len(lanes):
            donors = np.array(like)[rng.integers(len(like), size=len(lanes))]
            copies[lanes[:, None], term.nonzero()[0]] = best[lanes[:, None], donors]
    return copies


def changed(
    rng: np.random.Generator,
    parameters: Parameters,
    centres: Array,
    moving: Array,
    drawn: Array,
    stays_near: Array,
) -> Array:
    """Return copies of each lane's centre, with the moving parameters at or towards their draws."""
    moves = (drawn - centres[:, None]) * _SHORTEST ** rng.random(drawn.shape)
    if len(whole := parameters.integers):
        moves[..., whole] = (np.sign(moves) * np.ceil(abs(moves)))[..., whole]
    is_near = (rng.random(centres.shape) < _NEARBY) & ~moving.all(axis=1, keepdims=True)
    new = np.where((is_near | stays_near[:, None])[:, None], centres[:, None] + moves, drawn)
    return np.where(moving[:, None], new, centres[:, None])
