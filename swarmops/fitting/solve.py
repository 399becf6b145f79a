"""Fits some data sets from beginning to end: the search, the last digits, and the findings."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from swarmops.engine.batch import keep_heap
from swarmops.fitting.differences import descents_from
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.results import uncertainty
from swarmops.fitting.results.findings import Findings, Status, findings_of
from swarmops.fitting.search import effort, probe
from swarmops.fitting.search.rounds import Search
from swarmops.fitting.search.starts import Experience
from swarmops.model.results import Interrupted
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.interrupts import origin

_LAST_STEPS, _LAST_STEPS_AMONG_MANY = 1000, 60
_TOLERANCE, _TOLERANCE_AMONG_MANY = 1e-13, 1e-8  # of the cost
_DAMPING = 1e-8
_RESERVED_STEPS = 4  # of a small budget, for the last digits and the error bars


@attrs.frozen(eq=False)
class Task:
    """Data sets to fit together. Call it for the findings and for what it has learnt.

    Attributes:
        seed: Numbers that fix the random starts.
        x0: The user's coordinates, ``(data sets, starts, n)``, with NaN for none.
        absolute_sigma: Whether the residuals are known to have a variance of 1.
        is_lone: Whether it is all of a call of ``fit``. Its model has then yet to be examined, and
            its answer is always worked out to the last digits.
    """

    misfit: Misfit
    seed: list[int]
    experience: Experience
    x0: Array | None = None
    absolute_sigma: bool = False
    is_lone: bool = False

    def __call__(
        self, on_round: Callable[[int], None] | None = None
    ) -> tuple[Findings, Experience]:
        """Do the work. After Ctrl-C, ``Interrupted`` carries the findings so far."""
        nothing = Experience(self.experience.solved[:0])
        if not len(self.misfit.data):
            return Findings.blank(*self.misfit.box.low.shape), nothing
        keep_heap()
        misfit, rng = self.misfit, np.random.default_rng(self.seed)
        with np.errstate(all="ignore"), one_thread:
            search = Search(misfit, rng, self.experience)
            try:
                self._begin(search, rng, self.is_lone)
                self._search(search, on_round)
                if misfit.model.takes_columns and not probe.still_agrees(misfit, search.at, rng):
                    misfit.model = attrs.evolve(misfit.model, takes_columns=False)
                    search = Search(misfit, rng, nothing)
                    self._begin(search, rng, False)
                    self._search(search, on_round)
                return self._finish(search), search.starts.gained
            except KeyboardInterrupt as interrupt:
                misfit.stop()
                raise Interrupted(self._finish(search)) from origin(interrupt)

    def _begin(self, search: Search, rng: np.random.Generator, examines: bool) -> None:
        """Get a first answer where the budget or the time may end soon, and examine the model."""
        misfit, (count, n) = self.misfit, search.at.shape
        if not self.is_lone and misfit.budget > 100 * (n + 1):
            return
        deadline, misfit.deadline = misfit.deadline, None
        centres = (misfit.box.low + misfit.box.high) / 2
        whole = misfit.model.parameters.integers
        centres[:, whole] = np.floor(centres[:, whole])
        for at in centres[None] if self.x0 is None else self.x0.swapaxes(0, 1):
            search.evaluate(np.arange(count), np.where(np.isnan(at), centres, at))
        misfit.deadline = deadline
        if examines:
            probe.examine(misfit, rng, search.at)

    def _search(self, search: Search, on_round: Callable[[int], None] | None) -> None:
        misfit, budget = self.misfit, self.misfit.budget
        misfit.budget -= min(_RESERVED_STEPS * (2 * search.at.shape[1] + 2), budget // 4)
        try:
            if self.x0 is not None:
                rows, starts = np.nonzero(~np.isnan(self.x0).any(axis=2))
                search.descend_from(rows, self.x0[rows, starts])
            search.run(on_round)
        finally:
            misfit.budget = budget

    def _finish(self, search: Search) -> Findings:
        """Descend carefully where the normal equations will not do, and say how each fit ended."""
        misfit, is_valid = self.misfit, search.local.cost < np.inf
        status = np.where(search.is_open, Status.CUT_SHORT, Status.SETTLED)
        status[effort.is_unsettled(search.grades, search.idle, search.agreeing)] = Status.UNSETTLED
        spread = uncertainty.from_curvature(search.local.curvature, misfit.model.noise)
        is_rough = spread.is_rough | ~search.has_converged | search.is_near_bound | self.is_lone
        is_rough[list(misfit.failures)] = True
        rows = np.flatnonzero(is_rough & is_valid & (not misfit.is_late))
        earlier, misfit.failures = misfit.failures, {}
        if len(rows):
            misfit.is_spent[:], starts = False, search.at[rows]
            descents = descents_from(
                misfit, rows, starts, search.local.sizes[rows], is_careful=True
            )
            steps, tolerance = (
                (_LAST_STEPS, _TOLERANCE)
                if self.is_lone
                else (_LAST_STEPS_AMONG_MANY, _TOLERANCE_AMONG_MANY)
            )
            descents.run(
                steps, max(tolerance, misfit.model.noise), search.floor[rows], damping=_DAMPING
            )
            (lanes,) = (descents.model.cost < np.inf).nonzero()
            search.adopt(rows[lanes], starts, descents, lanes)
            spread.put(
                rows[lanes],
                uncertainty.from_factor(misfit, rows[lanes], descents.model.take(lanes)),
            )
            is_creeping = ~descents.has_converged & (
                descents.last_gain > 1e-3 * descents.model.cost / search.freedom[rows]
            )
            status[rows[is_creeping]] = np.maximum(status[rows[is_creeping]], Status.UNSETTLED)
        status[~is_valid] = np.where(
            search.tries[~is_valid] > 0, Status.NOWHERE_VALID, Status.NOT_REACHED
        )
        # An exception matters where the model has no other answer, or where it bars the way down.
        failures = {row: text for row, text in earlier.items() if not is_valid[row]}
        faults = {row: f"the model raised {e}" for row, e in (failures | misfit.failures).items()}
        faults = _undefined_points(misfit, np.flatnonzero(status == Status.NOWHERE_VALID)) | faults
        return findings_of(search, status, spread, faults, self.absolute_sigma)


def _undefined_points(misfit: Misfit, rows: Array) -> dict[int, str]:
    """Name a point for each hopeless row, if the model is undefined there but not elsewhere."""
    if not len(rows):
        return {}
    box = misfit.box.take(rows)
    curves = misfit.curve_of_each(rows, np.rint((box.low + box.high) / 2).clip(box.low, box.high))
    is_lost = ~np.isfinite(misfit.data.blanked(rows, curves)[:, 0])
    return {
        int(row): f"the model was never finite at all points, as at point {lost.argmax()}"
        for row, lost in zip(rows, is_lost, strict=True)
        if lost.any() and 2 * lost.sum() < misfit.data.counts[row]
    }
