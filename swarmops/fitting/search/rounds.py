"""Rounds of descents for some data sets, until each is settled."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from swarmops.descent.lock_step import Descents, Quadratic, moved
from swarmops.fitting.differences import descents_from
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.search import doubts
from swarmops.fitting.search.starts import Experience, Starts
from swarmops.support.arithmetic import Array

# The fewest descents of a round. On columns, eight cost little more than one.
_LANES_ON_COLUMNS, _LANES_ONE_BY_ONE = 8, 3
_MOST_LANES = 32  # of one data set
_FIRST_JOINING, _GROWTH = 48, 4  # data sets join in groups, so that the later ones can learn
_STEPS = 30  # of a descent; the best one of a data set goes on afterwards
_USUAL_STEPS = 20  # for planning by a budget, screening included
_ODD = 4  # times the usual variance of the residuals
_FEWEST_COMPARED = 16  # data sets, to tell what is usual
# These are in units of the cost for each degree of freedom, of which 1 is one standard error:
_TOLERANCE = 0.01  # the gain that a converged descent may still promise
_CLEAR_GAIN = 0.5
AS_GOOD = 4  # the 95% limit, within which another solution fits as well
_CLEAR_SHARE = 0.005  # of the cost, which is a clear gain too


class Search:
    """The best point so far of each data set, and how sure that is.

    Attributes:
        at: The coordinates, with a row for each data set; NaN before the first finite cost.
        local: The model of the cost there, or a step before.
        has_converged: Whether a descent has ended there.
        is_near_bound: Whether a value is so near a bound that it may belong on it.
        grades, patterns: As in ``doubts.by_residuals``.
        tries, agreeing, idle: All descents, those that have ended as low as the best, and those
            since the last clear gain.
        rivals: The rows, coordinates and costs of descents that ended about as low as the best.
        freedom: The degrees of freedom, but at least 1.
        floor: A cost that is only rounding.
    """

    def __init__(self, misfit: Misfit, rng: np.random.Generator, experience: Experience) -> None:
        self.misfit, self._rng = misfit, rng
        self.starts = Starts(misfit, rng, experience)
        parameters = misfit.model.parameters
        count, n = len(misfit.data), len(parameters.free)
        self.at = np.full((count, len(parameters)), np.nan)
        sizes = misfit.box.take(np.arange(count), parameters.free).width
        unknown = np.full((count, n, n), np.nan)
        self.local = Quadratic(np.full(count, np.inf), np.zeros((count, n)), unknown, sizes)
        self.has_converged, self.is_near_bound = np.zeros((2, count), bool)
        self.grades, self.patterns = np.full(count, doubts.POOR), np.zeros(count)
        self.tries, self.agreeing, self.idle = np.zeros((3, count), np.int64)
        self.rivals: list[tuple[Array, Array, Array]] = []
        self.freedom = np.maximum(misfit.data.counts - n, 1)
        self._doubts = np.ones_like(self.at)

    @property
    def floor(self) -> Array:
        return np.asarray(max(1e-14, self.misfit.model.noise) ** 2 * self.misfit.data.squares[0])

    @property
    def is_open(self) -> Array:
        """Marks the data sets that deserve more descents."""
        return self.starts.experience.record.wants_more(self.grades, self.idle, self.agreeing)

    def evaluate(self, rows: Array, at: Array) -> None:
        """Try a point for each of some rows, so that there is an answer however soon all ends."""
        costs = self.misfit.costs_at(rows, at)
        wins = costs < self.local.cost[rows]
        self.at[rows[wins]], self.local.cost[rows[wins]] = at[wins], costs[wins]

    def descend_from(self, rows: Array, starts: Array) -> None:
        """Make descents from the user's starts, whose rows are in order and may repeat."""
        if len(rows):
            self._descend(rows, starts)

    def run(self, on_round: Callable[[int], None] | None = None) -> None:
        """Make rounds until all is settled or spent. ``on_round`` gets the number that are."""
        misfit, count, joined = self.misfit, len(self.at), 0
        order, known = self._rng.permutation(count), len(self.starts.experience.solved)
        while not misfit.is_late:
            joined = max(_FIRST_JOINING, _GROWTH * (joined + known))
            joined = count if 2 * joined > count else joined
            is_open = self.is_open
            if on_round is not None:
                on_round(count - int(is_open.sum()))
            is_open &= ~misfit.is_spent
            is_open[order[joined:]] = False
            if is_open.any():
                self._round(np.flatnonzero(is_open))
            elif joined == count:
                return

    def adopt(self, rows: Array, starts: Array, descents: Descents, lanes: Array) -> None:
        """Make some lanes the best of their rows, with their last steps, and grade them."""
        misfit, at = self.misfit, starts[lanes]
        free, local = misfit.model.parameters.free, descents.model.take(lanes)
        at[:, free] = z = descents.at[lanes]
        self.at[rows], self.has_converged[rows] = at, descents.has_converged[lanes]
        self.local.put(rows, local)
        if not len(rows) or misfit.is_late:
            return
        at[:, free] = moved(
            z, descents.last_step[lanes], descents.lower[lanes], descents.upper[lanes]
        )
        curves = misfit.curve_of_each(rows, at)
        residuals = misfit.columns(rows, curves)[:, 0]
        costs = misfit.costs(residuals)
        wins = costs <= local.cost + self.floor[rows]
        self.at[rows[wins]], self.local.cost[rows[wins]] = at[wins], costs[wins]
        variances = self.local.cost / self.freedom
        least, self._doubts[rows], self.is_near_bound[rows] = doubts.by_values(
            misfit, rows, at, local, variances[rows]
        )
        is_odd = least == doubts.WEAK
        if len(self.at) >= _FEWEST_COMPARED:
            is_odd = variances[rows] > _ODD * np.median(variances[variances < np.inf])
        grades, self.patterns[rows] = doubts.by_residuals(misfit, rows, residuals, is_odd)
        least[~self.has_converged[rows]] = doubts.WEAK
        self.grades[rows] = np.where(grades == doubts.EXACT, grades, np.maximum(grades, least))
        self.starts.learn(rows, at, curves[:, 0], grades != doubts.POOR)

    def _round(self, rows: Array) -> None:
        misfit, gained = self.misfit, self.starts.gained
        fewest = _LANES_ON_COLUMNS if misfit.model.takes_columns else _LANES_ONE_BY_ONE
        grades, idle, tries = self.grades[rows], self.idle[rows], self.tries[rows]
        affordable = (misfit.budget - misfit.spent[rows]) // (_USUAL_STEPS * (self.at.shape[1] + 1))
        counts = np.clip(idle, -(-fewest // len(rows)), _MOST_LANES)
        counts = np.maximum(np.minimum(counts, affordable), 1)
        lanes = rows.repeat(counts)
        is_later = ((tries > 0) & (self.local.cost[rows] < np.inf)).repeat(counts)
        starts, kinds = self.starts.choose(
            lanes, self.at[lanes], self._doubts[lanes], is_later, int(idle.max())
        )
        is_unfinished = ~self.has_converged[rows] & is_later[firsts := np.cumsum(counts) - counts]
        starts[firsts[is_unfinished]] = self.at[rows[is_unfinished]]
        has_gained, has_won = self._descend(lanes, starts)
        self.starts.note(
            kinds, is_later, has_won & (is_later | (self.grades[lanes] < doubts.PATTERNED))
        )
        gained.record.note(*(each[tries > 0] for each in (grades, idle, counts, has_gained)))
        gained.effort[:] = misfit.spent.sum(), np.count_nonzero(self.tries)

    def _descend(self, lanes: Array, starts: Array) -> tuple[Array, Array]:
        """Descend from some starts. Mark the rows that clearly gain, and the lanes that do it."""
        firsts = np.flatnonzero(np.diff(lanes, prepend=-1))
        rows, counts = lanes[firsts], np.diff(firsts, append=len(lanes))
        before, floor = self.local.cost[rows], self.floor[rows]

        def lowest_of(costs: Array) -> Array:
            return np.asarray(np.minimum(np.minimum.reduceat(costs, firsts), before))

        descents = descents_from(self.misfit, lanes, starts)
        try:
            tolerance = _TOLERANCE / self.freedom[lanes]
            descents.run(
                _STEPS,
                tolerance,
                floor.repeat(counts),
                lambda costs: lowest_of(costs).repeat(counts),
            )
        except BaseException:  # the lanes keep what they have reached
            self.misfit.stop()
            raise
        finally:
            costs = descents.model.cost
            lowest = lowest_of(costs)
            unit = lowest / self.freedom[rows] + 1e4 * floor
            clear = np.minimum(_CLEAR_GAIN * unit, _CLEAR_SHARE * lowest + 1e4 * floor)
            has_gained = before > lowest + clear
            # Of two solutions that are as good, such as swapped terms, the earlier one stays.
            leaders = np.lexsort((costs, lanes))[firsts]
            margins = np.where(self.has_converged[rows], clear / 50, -floor)
            wins = costs[leaders] + margins < before
            self.adopt(rows[wins], starts, descents, leaders[wins])
        agrees = (costs <= (lowest + clear / 3).repeat(counts)) & (costs < np.inf)
        self.agreeing[rows] = self.agreeing[rows] * ~has_gained + np.add.reduceat(
            agrees + 0, firsts
        )
        self.idle[rows] = np.where(has_gained, -1, self.idle[rows]) + counts
        self.tries[rows] += counts
        is_rival = descents.has_converged & (costs <= (lowest + AS_GOOD * unit).repeat(counts))
        ends = starts[is_rival]
        ends[:, self.misfit.model.parameters.free] = (descents.at + descents.last_step)[is_rival]
        self.rivals.append((lanes[is_rival], ends, costs[is_rival]))
        return has_gained, agrees & has_gained.repeat(counts)
