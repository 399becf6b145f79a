"""Learns a portfolio's parameters from the runs that solve the problems, by ``tune``'s model."""

from typing import Any, cast

import numpy as np

from swarmops.portfolio.base import Portfolio
from swarmops.support.arithmetic import Array
from swarmops.tuning.arguments import tuning_ranges
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.regression.grid import LevelGrid
from swarmops.tuning.regression.model import Model

BLOCK = 8
"""The runs that are compared with each other. They are of one wave, and so share a memory."""

_MOST_BLOCKS = 250  # to learn from
_MOST_FINDERS = 200
_USEFUL = 0.1  # the share of the answers that a stage must find, for its parameters to be tried
_FITS = 2  # the second knows which parameters may interact
_BOLD, _CAREFUL = 0.3, 0.25  # the gain needed to leave a default, in units of the scores' noise
_HORIZON = 400  # problems to come, for which the most trials are worth making
_MOST_TRIALS = 0.25
# These trade the last digits of an answer for speed, and only a known minimum shows the loss.
_OF_ACCURACY = ("tolerance", "difference")


class Steering:
    """Gives most runs the best parameters so far, and some a sample of what may be better."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._grid = LevelGrid([ParameterSpace(portfolio, tuning_ranges(portfolio, None), ())])
        self._levels = np.empty((0, BLOCK, len(self._grid.axes)), np.int64)
        self._scores = np.empty((0, BLOCK))
        self._finders: list[str | None] = []  # the stages that found the latest answers

    def record(self) -> dict[str, Any]:
        """Return the runs so far as plain values."""
        return {
            "axes": self._described(),
            "levels": self._levels,
            "scores": self._scores,
            "finders": self._finders,
        }

    def restore(self, record: dict[str, Any]) -> None:
        """Take up the runs of a record, if they are of the same parameters and defaults."""
        if record["axes"] == self._described():
            self._levels, self._scores = record["levels"], record["scores"]
            self._finders = record["finders"]

    def add(self, levels: Array, scores: Array, finders: list[str | None]) -> None:
        """Take the runs of one wave, in whole blocks."""
        self._finders = (self._finders + finders)[-_MOST_FINDERS:]
        count = len(scores) // BLOCK * BLOCK
        levels = levels[:count].reshape(-1, *self._levels.shape[1:])
        self._levels = np.concatenate([self._levels, levels])[-_MOST_BLOCKS:]
        self._scores = np.concatenate([self._scores, scores[:count].reshape(-1, BLOCK)])
        self._scores = self._scores[-_MOST_BLOCKS:]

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
        distinct, places = np.unique(levels, axis=0, return_inverse=True)
        built = [self._built(row) for row in distinct]
        distinct[[each is self._portfolio for each in built]] = grid.default
        return distinct[places.ravel()], [built[place] for place in places.ravel()]

    def _is_free(self, name: str, knows_minimum: bool) -> bool:
        """Tell whether a parameter may leave its default. Few runs can judge only a few."""
        stage, _, parameter = name.partition(".")
        if parameter in _OF_ACCURACY and not knows_minimum:
            return False
        is_useful = self._finders.count(stage) > _USEFUL * len(self._finders)
        return is_useful or parameter in ("share", "") or stage == "rule"

    def _built(self, levels: Array) -> Portfolio:
        """Return the portfolio as it was given at its default levels, or if it refuses these."""
        is_default = (levels == self._grid.default).all()
        return cast(Portfolio, (not is_default and self._grid.build(levels)) or self._portfolio)

    def _described(self) -> list[Any]:
        return [[axis.name, axis.values.tolist(), axis.default] for axis in self._grid.axes]
