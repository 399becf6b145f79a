"""Tells whether a fitness is still the one that a checkpoint knew, by evaluating it again.

A *witness* is a stored evaluation kept for that check: one row with a point of the box, its fitness
and its violation.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.engine.driver import run_job
from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.job import Job, Runnable, Traits
from swarmops.model.history import KNOWN, History
from swarmops.model.result import Result
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

_ROUNDING = 1e-12
# Evaluations of a witness, to tell a noisy fitness from a changed one:
_IF_EXACT, _IF_NOISY = 3, 8
_BEYOND_NOISE = 12  # times the range of its new values, which even a lucky old one stays within


class Witnesses:
    """Collects a few of a batch's evaluations: the first, and two that are far apart in time."""

    def __init__(self, saved: Array | None) -> None:
        self._rows = [] if saved is None else list(saved[1:])
        self.due = 0  # the evaluations after which it wants another

    def note(self, x: Array, scores: Scores, evaluations: int) -> None:
        """Take a row that has a fitness, and so was not cut short."""
        for row in np.flatnonzero(scores.fitness < np.inf)[:1]:
            violation = 0 if scores.violation is None else scores.violation[row]
            self._rows.append(np.append(x[row], [scores.fitness[row], violation]))
            del self._rows[1:-2]
            self.due = 4 * evaluations + 1

    def after_best(self, batch: Batch) -> Array | None:
        """Return the batch's best solution and then the others; None before the first."""
        best = batch.best
        violations = np.zeros_like(best.fitness) if best.violation is None else best.violation
        run = np.lexsort((best.fitness[:, 0], violations[:, 0]))[0]
        values = [best.fitness[run, 0], batch.ledger.as_measured(violations[run])[0]]
        is_known = batch.ledger.best_stage == KNOWN  # and so must not be evaluated
        if self._rows and (is_known or not is_measured(*values)):  # or from a step under way
            return np.array([self._rows[0], *self._rows])
        rows = np.array([np.append(best.x[run, 0], values), *self._rows])
        return rows if batch.evaluations and not is_known else None


def is_measured(fitness: Any, violation: Any) -> bool:
    """Tell whether these values can only have come from an evaluation."""
    return bool(fitness < math.inf or 0 < violation < math.inf)


def witnesses_in(job: Job, result: Result) -> Array:
    """Make witnesses of a result's best solutions, for a file that stores none."""
    solutions: list[Any] = [result, *result.top[1:4]]
    x = job.space.to_box(np.array([each.x for each in solutions]))
    return np.column_stack([x, [(each.fitness, each.violation) for each in solutions]])


def change_at(job: Job, run: int, witnesses: Array) -> str | None:
    """Evaluate the witnesses as one of a job's runs would, and describe a difference."""
    x, tolerance = witnesses[:, :-2], _ROUNDING
    if job.precision is not None:  # an adaptive run has had other numbers of bits
        tolerance = max(tolerance, 2 ** (-job.new_arithmetic().bits / 2))

    def measure(repeat: int) -> Array:
        # Shift the rows in each repeat, so that noise, or a dependence on the batch, will show.
        rows = np.concatenate([x[:1].repeat(repeat, axis=0), x])
        return _values(job, run, rows)[repeat:]

    skips = job.on_failure is not None and job.on_failure.skips
    return change(witnesses[:, -2:], measure, tolerance, skips=skips, noisy=job.noisy)


def change(
    stored: Array,
    measure: Callable[[int], Array],
    tolerance: float = _ROUNDING,
    *,
    skips: bool,
    noisy: bool = False,
) -> str | None:
    """Describe how new values differ from stored ones. None if they agree within their noise.

    Args:
        stored: A fitness and a violation in each row.
        measure: Gives such rows anew, when told how often it has done so before.
        skips: Whether a failed evaluation comes back as +inf, instead of raising its error.
        noisy: Whether values may vary even if a few in a row do not.

    Raises:
        InputError: Every point now fails. Going on would spend the budget on skipped evaluations.
    """
    stored, now = stored.astype(float), measure(0).astype(float)
    doubts, values = _differ(stored, now, tolerance), [now]
    while doubts.any() and len(values) < (_IF_NOISY if noisy else _IF_EXACT):
        values.append(measure(len(values)).astype(float))
        noisy = noisy or bool(_differ(now, values[-1], tolerance).any())
        if noisy:
            with np.errstate(all="ignore"):
                spread, gap = np.ptp(values, axis=0), abs(np.mean(values, axis=0) - stored)
            # Where rare events are all the noise, a lucky value may never come again.
            is_telling = (spread > 0) | (doubts[:, 0].all() and len(stored) > 2)
            doubts &= (gap > _BEYOND_NOISE * spread) & (gap < np.inf) & is_telling
    if not len(places := np.argwhere(doubts)):
        return None
    if skips and (stored[:, 0] < np.inf).any() and not (now[:, 0] < np.inf).any():
        raise InputError(
            "the problem now fails at all the stored points that were evaluated again, so the "
            'checkpoint is left as it is; without "skip", the error is shown'
        )
    row, column = places[0]
    name = ("fitness", "violation")[column]
    return f"a point whose {name} was {stored[row, column]:.15g} now has {now[row, column]:.15g}"


def _differ(old: Array, new: Array, tolerance: float) -> Array:
    """Mark differences beyond rounding. A value near 0 is judged at the scale of the others."""
    sizes = np.where(np.isfinite(old), abs(old), 0)
    typical = np.sort(sizes, axis=0)[len(sizes) // 2]
    with np.errstate(all="ignore"):
        is_near = abs(new - old) <= tolerance * np.maximum(sizes, typical)
    marks: Array = ~(is_near | (old == new) | (np.isnan(old) & np.isnan(new)))
    return marks


class _NoSearch:
    """A method for a job that only evaluates its ``x0``."""

    name = "recheck"

    def __swarmops_traits__(self) -> Traits:
        return Traits(False, lambda job: None, lambda space: 1, lambda dimensionality: 1)

    def search(self, run: Any) -> None:
        """Add no point."""


def _values(job: Job, run: int, x: Array) -> Array:
    probe = attrs.evolve(
        job,
        optimizer=cast(Runnable, _NoSearch()),
        runs=range(run, run + 1),
        x0=x,
        known=None,
        budget=len(x),
        history=True,
        acceptable_fitness=-math.inf,
        deadline=None,
        patience=None,
        callback=None,
        noisy=False,
    )
    return cast(History, run_job(probe)[0].records).rows[:, -3:-1]
