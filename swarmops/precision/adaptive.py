"""Arithmetic that lengthens its numbers, and then makes the run again from its start.

To go on with longer numbers would not do. The errors already made would stay, and decide the
run as soon as the loop has narrowed to their size, or has amplified them.
"""

from __future__ import annotations

import warnings
from typing import Any

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.model.solution import Solutions
from swarmops.precision.fixed import Fixed
from swarmops.precision.gauge import NOISE_BITS, Gauge
from swarmops.precision.replay import replay
from swarmops.precision.ties import is_false_tie

_LEAST_DRIFT = 1 / 256  # about what a swarm of two loses; larger populations lose less
_DRIFT_RESERVE = 1.25


@attrs.define(slots=False)
class Adaptive(Fixed):
    """Keeps ``margin`` bits between the smallest gap that the loop has met and its errors.

    Attributes:
        drift: The bits that the loop is taken to lose per evaluation, by amplifying errors.
        gauge: None until the first positions are evaluated.
        replaying: Whether the run is being made again.
    """

    margin: int
    max_bits: int
    drift: float = _LEAST_DRIFT
    gauge: Gauge | None = None
    replaying: bool = False

    def after_step(self, loop: StepwiseLoop[Any], trial: Solutions) -> None:
        batch = loop.batch
        if self.gauge is None:
            self.gauge = Gauge.at_start(batch, trial)
        else:
            self._watch(self.gauge, batch, trial)
        while self._is_short(self.gauge, batch) and not self.replaying:
            if self.bits >= self.max_bits:
                batch.stop(reason="max_bits")
                return
            if not self._grow(loop, self.gauge):
                return

    def _watch(self, gauge: Gauge, batch: Batch, trial: Solutions) -> None:
        tie = gauge.measure(trial, self.bits)
        if batch.ledger.improved:
            gauge.follow(batch.best)
        if tie is not None and batch.evaluations >= gauge.next_inquiry:
            if is_false_tie(batch, tie, gauge.scales):
                gauge.depth = self.bits
            gauge.next_inquiry = 2 * batch.evaluations  # a plateau has no end of ties

    def _is_short(self, gauge: Gauge, batch: Batch) -> bool:
        lost = self.drift * batch.ledger.evaluations + NOISE_BITS
        return gauge.depth + lost + self.margin > self.bits

    def _grow(self, loop: StepwiseLoop[Any], gauge: Gauge) -> bool:
        """Bring the loop to where it would be with twice the bits. False if time ran out."""
        shorter = self.bits
        # This outcome stands if the time runs out, and on Ctrl-C or an error.
        outcome = attrs.evolve(loop.snapshot(), arithmetic=attrs.evolve(self))
        try:
            self.bits = min(2 * shorter, self.max_bits)
            self.gauge, self.replaying = None, True
            again = replay(loop)
            self.replaying = False
            if again.batch.halted != "max_seconds":
                self._learn_drift(gauge, shorter, loop.batch)
                _warn_if_departed(loop.batch, again.batch, shorter)
                outcome = again.snapshot()
        finally:
            loop.restore(outcome)
        return self.bits > shorter

    def _learn_drift(self, earlier: Gauge, bits: int, batch: Batch) -> None:
        """The two runs differ by the earlier one's error, which shows how fast errors grow."""
        n = batch.dimensionality
        pairs = zip(earlier.recent, (self.gauge or earlier).recent, strict=True)
        errors = [depth for old, new in pairs for depth in earlier.depths(old[:n], new[:n])]
        lost = bits - min(errors, default=bits)
        self.drift = max(_LEAST_DRIFT, _DRIFT_RESERVE * lost / batch.evaluations)


def _warn_if_departed(earlier: Batch, later: Batch, bits: int) -> None:
    old, new = earlier.best.fitness.item(), later.best.fitness.item()
    if old != new and not abs(old - new) < 1e-15 * abs(new):
        warnings.warn(
            f"with more than {bits:,} bits the run took another course: after "
            f"{earlier.evaluations:,} evaluations its best fitness is {new:.16g}, not {old:.16g}. "
            "Either the margin is too small, rounding broke an exact tie, or the fitness is not "
            "repeatable (draw noise from self.rng)",
            stacklevel=2,
        )
