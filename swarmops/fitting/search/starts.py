"""Chooses where descents start. Of five kinds of start, those that have paid are drawn more often.

- A *neighbour* is a known curve that lies near the data.
- A *fresh* start is the best of some random candidates.
- A *built* start is a neighbour, after each term of the model has been put in its best place.
- A *change* is the best point so far with one term of the model somewhere else, since a wrong
  minimum mostly has one term in the wrong place.
- A *split* moves a term next to a like one, for two features that have been taken for one.
"""

from __future__ import annotations

from typing import cast

import attrs
import numpy as np

from swarmops.fitting.data_sets import OwnX
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.parameters import Box
from swarmops.fitting.search import draws
from swarmops.fitting.search.catalogue import Library, best_shapes
from swarmops.fitting.search.effort import Record
from swarmops.fitting.search.screening import best_of_each
from swarmops.support.arithmetic import Array

NEIGHBOUR, FRESH, BUILT, CHANGE, SPLIT = KINDS = range(5)
# These have a row for a data set's first start, and one for its later ones. A kind's chance is in
# proportion to its favour, times a power of the share of its starts that have won.
_FAVOUR = np.array([[30, 1, 2, 0, 0], [2, 1, 0.5, 1.5, 0.7]])
_POWER = np.array([[6], [2]])
_IMAGINED = np.array([[[4], [2]], [[1], [4]]])  # wins and losses of each kind, before any real one
_LEAST_CHANCE = np.array([[0.005], [0.04]])
_FEWEST_SHARING = 3  # data sets, for a catalogue to pay
_FEWEST_KNOWN = 6  # solved data sets, for their curves to be good starts
_CANDIDATES = 12  # for a start, if each is evaluated for its own data set
_CANDIDATES_BESIDE_CATALOGUE = 4
_MOST_CANDIDATES = 48  # after many vain descents
_SHORTLIST = 2  # for a start, out of a catalogue
_CATALOGUE, _CATALOGUE_OF_TERM = 1024, 384  # the most candidates
_CURVES_PER_EFFORT = 35  # in the library, for each curve that a data set costs
_MOST_MADE_UP, _MADE_UP_PER_START = 6000, 12  # curves of the library that belong to no data set
_LIKE_SOLVED = 0.7  # the share of draws that take after solved data sets, once there are many
_PATIENCE = 16  # vain descents, after which that share is halved, and candidates are doubled
_FIRST_DECADES = 2


@attrs.define(eq=False)
class Experience:
    """What solved data sets teach.

    Attributes:
        solved: Their coordinates.
        curves: Theirs, if they have been computed for the x that all data sets share.
        score: The wins and the losses, of first and of later starts, by their kind.
        effort: The curves that were computed, and the data sets that they were for.
    """

    solved: Array
    curves: Array | None = None
    record: Record = attrs.Factory(Record)
    score: Array = attrs.Factory(lambda: np.zeros((2, 2, len(KINDS)), np.int64))
    effort: Array = attrs.Factory(lambda: np.zeros(2, np.int64))

    @property
    def counts(self) -> list[Array]:
        """All but the coordinates and the curves, as a file holds it."""
        return [self.record.tries, self.record.gains, self.score, self.effort]

    @classmethod
    def of(cls, solved: Array, counts: list[Array]) -> Experience:
        """Undo ``counts``."""
        return cls(solved, None, Record(*counts[:2]), *counts[2:])

    def __add__(self, other: Experience) -> Experience:
        counts = [own + more for own, more in zip(self.counts, other.counts, strict=True)]
        return Experience.of(np.concatenate([self.solved, other.solved]), counts)


class Starts:
    """Draws starts for some data sets, and learns from the outcome.

    Attributes:
        gained: The experience of these data sets alone.
    """

    def __init__(self, misfit: Misfit, rng: np.random.Generator, given: Experience) -> None:
        self._misfit, self._rng, self._given = misfit, rng, given
        self._parameters = misfit.model.parameters
        self.gained = Experience(given.solved[:0])
        self._library, self._made_up = None, 0
        known = len(given.solved) + len(misfit.data)
        if not isinstance(misfit.data.x, OwnX) and known >= _FEWEST_SHARING:
            self._library = Library(misfit, _MOST_MADE_UP + known + len(misfit.data))
            if given.curves is not None:
                self._library.add(given.solved, given.curves)

    @property
    def experience(self) -> Experience:
        """All that is known, from these data sets and from earlier ones."""
        return self._given + self.gained

    def learn(self, rows: Array, at: Array, curves: Array, is_solved: Array) -> None:
        """Take the new best points of some data sets."""
        self.gained.solved = np.concatenate([self.gained.solved, at[is_solved]])
        if self._library is not None:
            self._library.add(at, curves, rows)

    def note(self, kinds: Array, is_later: Array, has_won: Array) -> None:
        """Enter what has become of some starts."""
        np.add.at(self.gained.score, (1 - has_won, is_later + 0, kinds), 1)

    def choose(
        self, rows: Array, best: Array, doubts: Array, is_later: Array, tries: int
    ) -> tuple[Array, Array]:
        """Return a start for each of some rows, which are in order and may repeat, and its kind.

        Args:
            best, doubts: For each start, the best point so far and the doubt in each parameter.
            is_later: Marks the starts whose data sets have had a descent.
            tries: How long the search has been in vain. The longer, the wider the draws.
        """
        misfit, known = self._misfit, self.experience
        terms = misfit.model.terms
        kinds = self._kinds(known, is_later)
        starts, moving = np.empty_like(best), np.ones(best.shape, bool)
        if (own := kinds >= CHANGE).any():
            moving[own] = draws.parts_to_change(self._rng, terms, doubts[own], kinds[own] == SPLIT)
        is_left = (kinds != NEIGHBOUR) & (kinds != BUILT)
        if not is_left.all():
            starts[~is_left] = self._neighbours(rows[~is_left], known)
        for term in self._rng.permutation(terms) if (own := kinds == BUILT).any() else ():
            shortlist = self._shortlist(rows[own], starts[own], term, known, tries)
            starts[own] = self._best(rows[own], np.concatenate([starts[own, None], shortlist], 1))
        parts = [np.ones(best.shape[1], bool), *(terms if len(terms) > 1 else ())]
        for part in parts if self._library is not None else ():
            own = (moving == part).all(axis=1) & is_left & (kinds != SPLIT)
            if len(np.unique(rows[own])) >= _FEWEST_SHARING:
                shortlist = self._shortlist(rows[own], best[own], part, known, tries)
                starts[own], is_left[own] = self._best(rows[own], shortlist), False
        if is_left.any():
            is_split, centres, moving = kinds[is_left] == SPLIT, best[is_left], moving[is_left]
            if is_split.any():
                centres[is_split] = draws.on_like_term(
                    self._rng, terms, centres[is_split], moving[is_split]
                )
            drawn = self._drawn(
                misfit.box.take(rows[is_left]), self._candidates(rows, tries), known, tries
            )
            candidates = draws.changed(
                self._rng, self._parameters, centres, moving, drawn, is_split
            )
            starts[is_left] = self._best(rows[is_left], candidates)
        box = misfit.box.take(rows)
        return np.minimum(np.maximum(starts, box.lower), box.upper), kinds

    def _kinds(self, known: Experience, is_later: Array) -> Array:
        sizes = self._misfit.model.terms.sum(axis=1).tolist()
        has_neighbours = self._library is not None and len(known.solved) >= _FEWEST_KNOWN
        has_likes = len(set(sizes)) < len(sizes)
        wins, losses = known.score + _IMAGINED
        is_possible = [has_neighbours, True, has_neighbours and len(sizes) > 1, True, has_likes]
        odds = (wins / (wins + losses)) ** _POWER * _FAVOUR * is_possible
        chances = np.where(odds > 0, odds / odds.sum(axis=1, keepdims=True) + _LEAST_CHANCE, 0)
        limits = chances.cumsum(axis=1)[is_later + 0]
        return np.asarray((self._rng.random((len(limits), 1)) * limits[:, -1:] >= limits).sum(1))

    def _candidates(self, rows: Array, tries: int) -> int:
        """Return how many candidates to evaluate for each start. They get a fifth of the budget."""
        misfit = self._misfit
        has_catalogue = self._library is not None and rows[-1] - rows[0] >= _FEWEST_SHARING
        left = (misfit.budget - misfit.spent[rows]) / np.bincount(rows)[rows]
        usual = _CANDIDATES_BESIDE_CATALOGUE if has_catalogue else _CANDIDATES
        wanted = min(usual * (1 + tries // _PATIENCE), _MOST_CANDIDATES)
        return max(1, int(min(left.min() / 5 / (len(misfit.model.linear) + 1), wanted)))

    def _neighbours(self, rows: Array, known: Experience) -> Array:
        """Ask the library, which grows with the cost of a data set, since it then saves more."""
        library, (curves, data_sets) = cast(Library, self._library), known.effort
        wanted = int(min(_CURVES_PER_EFFORT * (curves + 100) / (data_sets + 1), _MOST_MADE_UP))
        count = min(
            wanted - library.size, _MADE_UP_PER_START * len(rows), _MOST_MADE_UP - self._made_up
        )
        if count > 0:
            at = draws.like_solved(self._rng, known.solved, (count, len(self._parameters)))
            library.add(at, self._misfit.shared_curves(at[:, None])[:, 0])
            self._made_up += count
        return library.nearest(*np.unique(rows, return_counts=True), 2 * wanted)

    def _shortlist(
        self, rows: Array, best: Array, part: Array, known: Experience, tries: int
    ) -> Array:
        """Return a few candidates for each start, from a catalogue of one term or of all."""
        misfit, linear = self._misfit, self._misfit.model.linear
        repeats = np.arange(len(rows)) - np.searchsorted(rows, rows)
        groups = (int(repeats.max()) + 1) * _SHORTLIST
        size = min(_CATALOGUE if part.all() else _CATALOGUE_OF_TERM, _CANDIDATES * len(rows))
        drawn = self._drawn(self._parameters.box(1), max(size, 4 * groups), known, tries)[0]
        targets = misfit.data.evened.y[rows]
        is_alone = misfit.model.terms[:, linear].sum(axis=0) == 0
        if not part.all():  # the terms add up, so any one point can stand in for the other terms
            drawn, swapped = np.where(part, drawn, best[0]), np.where(part, best, best[0])
            others = misfit.curve_of_each(rows, best) - misfit.curve_of_each(rows, swapped)
            targets = np.nan_to_num(targets - others[:, 0])
        linear = np.concatenate([linear[is_alone], linear[~is_alone & part[linear]]])
        chosen = best_shapes(misfit, drawn, linear, targets, groups)
        chosen = chosen.reshape(len(rows), -1, _SHORTLIST)[np.arange(len(rows)), repeats]
        return np.where(part, drawn[chosen], best[:, None])

    def _drawn(self, box: Box, count: int, known: Experience, tries: int) -> Array:
        decades = _FIRST_DECADES + np.log2(1 + tries)
        drawn = draws.anywhere(self._rng, self._parameters, box, count, decades)
        if not (solved := len(known.solved)):
            return drawn
        share = _LIKE_SOLVED * solved / (solved + 20) / (1 + tries / _PATIENCE)
        is_like = self._rng.random((*drawn.shape[:2], 1)) < share
        return np.where(is_like, draws.like_solved(self._rng, known.solved, drawn.shape), drawn)

    def _best(self, rows: Array, candidates: Array) -> Array:
        box = self._misfit.box.take(rows)
        inside = np.minimum(np.maximum(candidates, box.lower[:, None]), box.upper[:, None])
        return best_of_each(self._misfit, rows, inside)
