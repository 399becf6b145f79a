"""Measures how many bits it takes to tell a run's candidates apart."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import attrs

from swarmops.engine.batch import Batch
from swarmops.maths import gmpy2
from swarmops.model.solution import Solutions

NOISE_BITS = 32  # values that differ only in this many last bits may be equal but for rounding

Row = list[Any]
"""One solution: its coordinates, its fitness and, if there are constraints, its violation."""


@attrs.define(eq=False)
class Gauge:
    """Compares each candidate with the best before it, and with the same agent's last candidate.

    A difference, or gap, is measured against the largest magnitude that its quantity has had: a
    rounding error made while the numbers were large stays as large when they have shrunk.

    Attributes:
        recent: The latest candidate of each agent.
        scales: For each entry of a row, the exponent of its bounds or of its largest best value.
        depth: The largest number of bits by which a gap has been below its scale.
        floors: The exponents below which a gap would add to the depth.
        next_inquiry: The evaluation count from which the next tie is checked by ``is_false_tie``.
    """

    dimensionality: int
    recent: list[Row]
    best: Row
    scales: list[float]
    floors: list[float]
    depth: int = 0
    turn: int = 0
    next_inquiry: int = 0

    @classmethod
    def at_start(cls, batch: Batch, first: Solutions) -> Gauge:
        """Return a gauge that has seen the first positions."""
        (best,) = rows(batch.best)
        scales = [max(map(_exponent, ends)) for ends in zip(batch.lower, batch.upper, strict=True)]
        scales += [-math.inf] * (len(best) - len(scales))
        gauge = cls(batch.dimensionality, rows(first), best, scales, scales.copy())
        gauge.follow(batch.best)
        return gauge

    def measure(self, trial: Solutions, bits: int) -> tuple[Row, Row] | None:
        """Note the gaps of new candidates. Return two points whose fitness ties, if any."""
        n, noise, tie = self.dimensionality, bits - NOISE_BITS, None
        exponent, minus, below = gmpy2().get_exp, gmpy2().get_context().sub, operator.lt
        for row in rows(trial):
            for other in (self.best, self.recent[self.turn]):
                # A cheap test first, in which gaps of 0, inf and NaN have the exponent 0.
                if any(map(below, map(exponent, map(minus, row, other)), self.floors)):
                    depths = [depth for depth in self.depths(row, other) if depth < noise]
                    self.depth = max([self.depth, *depths])
                    self._set_floors()
                    if -math.inf < _exponent(row[n] - other[n]) <= self.scales[n] - noise:
                        tie = row, other
                if row[n] == other[n] < math.inf and row[:n] != other[:n]:
                    tie = row, other
            self.recent[self.turn] = row
            self.turn = (self.turn + 1) % len(self.recent)
        return tie

    def follow(self, best: Solutions) -> None:
        """Note a new best solution."""
        (self.best,) = rows(best)
        exponents = map(gmpy2().get_exp, map(gmpy2().get_context().plus, self.best))
        if any(map(operator.gt, exponents, self.scales)):  # a cheap test first, as in `measure`
            self.scales = list(map(max, self.scales, map(_exponent, self.best)))
            self._set_floors()

    def depths(self, row: Sequence[Any], other: Sequence[Any]) -> list[int]:
        """Return how many bits below its scale each difference lies, unless it is 0, inf or NaN."""
        gaps = map(_exponent, map(operator.sub, row, other))
        pairs = zip(self.scales, gaps, strict=False)
        return [int(scale - gap) for scale, gap in pairs if min(scale, gap) > -math.inf]

    def _set_floors(self) -> None:
        self.floors = [scale - self.depth for scale in self.scales]


def rows(solutions: Solutions) -> list[Row]:
    """Return the solutions of a batch of one run, each as a ``Row``."""
    table: list[Row] = solutions.x[0].tolist()
    for place, row in enumerate(table):
        row.append(solutions.fitness.item(place))
        if solutions.violation is not None:
            row.append(solutions.violation.item(place))
    return table


def _exponent(value: Any) -> float:
    module = gmpy2()
    is_regular = type(value) is module.mpfr and value.is_regular()
    return module.get_exp(value) if is_regular else -math.inf
