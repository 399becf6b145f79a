"""Adaptive precision: doubles the bits when they run short, and replays the run from its start.

Merely continuing with more bits would keep the earlier rounding errors. They would change the
trajectory once the search has converged to their magnitude, or has amplified them.
"""

import copy
import warnings
from typing import Any

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.model.solution import Solutions
from swarmops.precision.fixed import Fixed
from swarmops.precision.gauge import NOISE_BITS, Gauge
from swarmops.precision.ties import is_false_tie

_LEAST_DRIFT = 1 / 256  # bits per evaluation, as in a swarm of two; larger populations lose less
_DRIFT_SAFETY_FACTOR = 1.25


@attrs.define(slots=False)
class Adaptive(Fixed):
    """Keeps rounding errors ``margin`` bits below the smallest difference between candidates.

    Attributes:
        drift: The estimated bits lost per evaluation, as the search amplifies rounding errors.
        gauge: Measures those differences. None until the first positions are evaluated.
        replaying: Whether a replay at a higher precision is in progress.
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
            self._update_gauge(self.gauge, batch, trial)
        while self._needs_more_bits(self.gauge, batch) and not self.replaying:
            if self.bits >= self.max_bits:
                batch.stop(reason="max_bits")
                return
            if not self._grow(loop, self.gauge):
                return

    def _update_gauge(self, gauge: Gauge, batch: Batch, trial: Solutions) -> None:
        tie = gauge.measure(trial, self.bits)
        if batch.ledger.improved:
            gauge.follow(batch.best)
        if tie is not None and batch.evaluations >= gauge.next_inquiry:
            if is_false_tie(batch, tie, gauge.scales):
                gauge.depth = self.bits
            gauge.next_inquiry = 2 * batch.evaluations  # back off: a plateau ties at every step

    def _needs_more_bits(self, gauge: Gauge, batch: Batch) -> bool:
        lost = self.drift * batch.ledger.evaluations + NOISE_BITS
        return gauge.depth + lost + self.margin > self.bits

    def _grow(self, loop: StepwiseLoop[Any], gauge: Gauge) -> bool:
        """Replay the run with twice the bits, up to ``max_bits``. Return False if time ran out."""
        old_bits = self.bits
        # The state to restore if the replay is cut short by the time limit, Ctrl-C or an error.
        outcome = attrs.evolve(loop.snapshot(), arithmetic=attrs.evolve(self))
        try:
            self.bits = min(2 * old_bits, self.max_bits)
            self.gauge, self.replaying = None, True
            again = replay(loop)
            self.replaying = False
            if again.batch.halted != "max_seconds":
                self._learn_drift(gauge, old_bits, loop.batch)
                _warn_if_diverged(loop.batch, again.batch, old_bits)
                outcome = again.snapshot()
        finally:
            loop.restore(outcome)
        return self.bits > old_bits

    def _learn_drift(self, earlier: Gauge, bits: int, batch: Batch) -> None:
        """Estimate ``drift`` from how far the replay's candidates are from the earlier run's."""
        n = batch.dimensionality
        pairs = zip(earlier.recent, (self.gauge or earlier).recent, strict=True)
        errors = [depth for old, new in pairs for depth in earlier.depths(old[:n], new[:n])]
        lost = bits - min(errors, default=bits)
        self.drift = max(_LEAST_DRIFT, _DRIFT_SAFETY_FACTOR * lost / batch.evaluations)


def _warn_if_diverged(earlier: Batch, later: Batch, bits: int) -> None:
    old, new = earlier.best.fitness.item(), later.best.fitness.item()
    if old != new and not abs(old - new) < 1e-15 * abs(new):
        warnings.warn(
            f"with more than {bits:,} bits the run took another course: after "
            f"{earlier.evaluations:,} evaluations its best fitness is {new:.16g}, not {old:.16g}. "
            "Either the margin is too small, rounding broke an exact tie, or the fitness is not "
            "repeatable (draw noise from self.rng)",
            stacklevel=2,
        )


def replay(search: StepwiseLoop[Any]) -> StepwiseLoop[Any]:
    """Return a new search, run to the same evaluation count without callbacks or watchers.

    The two share a random source, so the old one must be restored before it takes another step.
    """
    batch = copy.copy(search.batch)  # it keeps the scorer, which may have workers
    target = batch.evaluations
    batch.watchers = []
    batch.job, batch.should_continue = attrs.evolve(batch.job, callback=None), None
    batch.resume(Batch(batch.job, batch.numbers).ledger)
    batch.random.seek(0)
    again: StepwiseLoop[Any] = StepwiseLoop(batch)
    while batch.running and batch.evaluations < target:
        again.step()
    return again
