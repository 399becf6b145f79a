"""Learns a portfolio's parameters from the runs that solve the problems."""

from typing import Any, cast

import attrs
import numpy as np

from swarmops.model.parameters import Parameter, member_names
from swarmops.portfolio.base import Portfolio
from swarmops.support.arithmetic import Array
from swarmops.tuning.arguments import tuning_ranges
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.regression.grid import LevelGrid
from swarmops.tuning.regression.model import Model

BLOCK = 8
"""The runs that are compared with each other. They are of one wave, and so share a memory."""

_MOST_BLOCKS = 250  # to learn from
_FITS = 2  # the second knows which parameters may interact
_BOLD, _CAREFUL = 0.3, 0.25  # the gain needed to leave a default, in units of the scores' noise
_HORIZON = 400  # problems to come, for which the most trials are worth making
_MOST_TRIALS = 0.25  # of the runs
_RECENT = 200  # runs
_USEFUL = 0.1  # the share of the answers that a stage must find, for its parameters to be tried
# These trade the last digits of an answer for speed, and only a known minimum shows the loss.
_OF_ACCURACY = ("tolerance", "difference")

_MODEST = 0.5  # the recall's share in a run that leaves the other stages their turns
_MODEST_RUNS = 12, 48  # the fewest and the most to judge by
_GLOBAL = (
    0.25  # the share of their answers from other stages than descents, to keep all runs modest
)


class Steering:
    """Gives most runs the best parameters so far, and some a sample of what may be better.

    ``tune``'s model finds only large effects in single runs of unlike problems, and only after
    hundreds. The recall's share matters sooner, so it follows a simpler sign. Its descents starve
    the global searches, so they get the full share only while *modest* runs, of which each block
    keeps one, show that those seldom find the answer.
    """

    def __init__(self, portfolio: Portfolio, *, trusts_recall: bool) -> None:
        self._portfolio = portfolio
        self._grid = grid = LevelGrid([ParameterSpace(portfolio, _ranges(portfolio), ())])
        self._levels = np.empty((0, BLOCK, len(grid.axes)), np.int64)
        self._scores = np.empty((0, BLOCK))
        self._finders: list[str | None] = []  # the stages that found the latest answers
        self._of_modest: list[str | None] = [None] * (_MODEST_RUNS[0] * trusts_recall)
        self._share = [axis.name for axis in grid.axes].index("recall.share")
        modest = np.searchsorted(grid.axes[self._share].values, _MODEST)
        self._modest = min(modest, grid.default[self._share])
        named = zip(member_names(portfolio.stages), portfolio.stages, strict=True)
        self._global = {name for name, stage in named if not stage.behaviour.local}

    def record(self) -> dict[str, Any]:
        """Return the runs so far as plain values."""
        runs = [self._levels, self._scores, self._finders, self._of_modest]
        return {"axes": self._described(), "runs": runs}

    def restore(self, record: dict[str, Any]) -> None:
        """Take up the runs of a record, if they are of the same parameters and defaults."""
        if record["axes"] == self._described():
            self._levels, self._scores, self._finders, self._of_modest = record["runs"]

    def add(self, levels: Array, scores: Array, finders: list[str | None]) -> None:
        """Take the runs of one wave: their levels, their scores and the stages of their answers."""
        modest = np.flatnonzero(levels[:, self._share] == self._modest)
        self._of_modest = [*self._of_modest, *(finders[i] for i in modest)][-_MODEST_RUNS[1] :]
        self._finders = [*self._finders, *finders][-_RECENT:]
        rows = np.arange(len(scores) // BLOCK * BLOCK).reshape(-1, BLOCK)
        self._levels = np.concatenate([self._levels, levels[rows]])[-_MOST_BLOCKS:]
        self._scores = np.concatenate([self._scores, scores[rows]])[-_MOST_BLOCKS:]

    def choose(
        self, count: int, to_come: int, rng: np.random.Generator, *, knows_minimum: bool
    ) -> tuple[Array, list[Portfolio]]:
        """Return the levels and the portfolio of each run. Trials must pay on those to come."""
        grid, model = self._grid, Model(self._grid)
        for _ in range(_FITS if len(self._scores) else 0):
            model.fit(self._levels, self._scores, np.ones(len(self._scores)))
        is_trial = rng.random((count, 1)) < _MOST_TRIALS * min(to_come / _HORIZON, 1)
        levels = np.where(is_trial, model.sample(rng, count, _BOLD), model.best(_CAREFUL))
        is_free = [self._is_free(axis.name, knows_minimum) for axis in grid.axes]
        levels = np.where(is_free, levels, grid.default)
        levels[:: BLOCK if self._descents_suffice() else 1, self._share] = self._modest
        distinct, places = np.unique(levels, axis=0, return_inverse=True)
        built = list(map(grid.build, distinct))
        distinct[[each is None for each in built]] = grid.default
        portfolios = [cast(Portfolio, built[place] or self._portfolio) for place in places.ravel()]
        return distinct[places.ravel()], portfolios

    def _descents_suffice(self) -> bool:
        found = [stage in self._global for stage in self._of_modest]
        return len(found) >= _MODEST_RUNS[0] and sum(found) < _GLOBAL * len(found)

    def _is_free(self, name: str, knows_minimum: bool) -> bool:
        """Tell whether the model may move a parameter. Few runs can judge only a few."""
        stage, _, parameter = name.partition(".")
        if name == "recall.share" or (parameter in _OF_ACCURACY and not knows_minimum):
            return False
        is_useful = self._finders.count(stage) > _USEFUL * len(self._finders)
        return is_useful or parameter in ("share", "") or stage == "rule"

    def _described(self) -> list[Any]:
        return [[axis.name, axis.values.tolist(), axis.default] for axis in self._grid.axes]


def _ranges(portfolio: Portfolio) -> list[Parameter]:
    """Return the tuning ranges. A parameter that was set outside its range stays as it is."""
    return [
        attrs.evolve(
            entry, low=entry.low if entry.name == "recall.share" else entry.value, high=entry.value
        )
        if not entry.low <= entry.value <= entry.high
        else entry
        for entry in tuning_ranges(portfolio, None)
    ]
