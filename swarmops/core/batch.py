"""Runs in lock-step: the one path from a proposal to the budget, the best and the stop."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Arithmetic, Array
from swarmops.core.evaluator import Evaluator, PartlyScored, Scores
from swarmops.core.job import Job
from swarmops.core.ledger import Ledger
from swarmops.core.noise import scramble
from swarmops.core.results import Result
from swarmops.core.solution import Solutions
from swarmops.core.stopping import Rules
from swarmops.core.streams import Streams


class Finished(BaseException):
    """Unwinds a method whose runs are over. ``except Exception`` does not catch it."""


@attrs.define(eq=False)
class Proposal:
    """The candidates that a method wants evaluated next: ``k`` for each run.

    Attributes:
        x: Positions, ``(runs, k, n)``.
        rival: What each must beat, ``(runs, k)``, if "better or not" is all that the method
            needs. A loser's fitness may then come back as +inf.
        wanted: Which to evaluate, ``(runs, k)``. The others count, and rank last.
        repair: False lets points outside the bounds reach the problem.

    >>> Proposal(np.zeros((50, 1, 20))).x.shape
    (50, 1, 20)
    """

    x: Array
    rival: Solutions | None = None
    wanted: Array | None = None
    repair: bool = True

    def __getitem__(self, points: slice) -> Proposal:
        rival = None if self.rival is None else self.rival[points]
        wanted = None if self.wanted is None else self.wanted[:, points]
        return Proposal(self.x[:, points], rival, wanted, self.repair)


class Batch:
    """Runs of one job that advance together. A run that ends is masked, and keeps its row.

    A stepwise method uses the attributes below, and ``evaluations``, ``remaining``, ``best``,
    ``random_positions``, ``gradient`` and ``stop``. The rest is for the driver.

    Attributes:
        runs, dimensionality, budget: Counts.
        lower, upper, span: The bounds and their difference, ``(n,)``, in working numbers.
        random: The runs' random streams.
        problem: The problem; the method must not evaluate it itself.
    """

    def __init__(self, job: Job, numbers: range | None = None) -> None:
        _keep_heap()
        self.job = job
        self.numbers = job.runs if numbers is None else numbers
        self.runs = len(self.numbers)
        self.problem = job.problem
        self.dimensionality = job.space.dimensionality
        self.budget = job.budget
        self.random = Streams(job.seed, self.numbers)
        self.arithmetic = Arithmetic() if job.precision is None else job.precision.arithmetic()
        with self.arithmetic.active():
            self.evaluator = Evaluator(job.problem, job.space, self.arithmetic)
            self.lower = self.arithmetic.array(job.space.lower)
            self.upper = self.arithmetic.array(job.space.upper)
            self.span = self.upper - self.lower
            self.ledger = Ledger.empty(
                self.losers(np.full((self.runs, 1, self.dimensionality), np.nan)),
                patient=job.patience is not None,
                trace=job.trace,
                keep=job.keep,
            )
        self.watchers: list[Callable[[], None]] = []  # called whenever the state is consistent
        self.halted: str | None = None  # why all runs stand still, though they could go on
        self.scores: Scores | None = None  # the latest, with their constraint values
        self.rules = Rules(job)
        self._live = self.runs
        self._salvage: tuple[Solutions, Array] | None = None

    @property
    def evaluations(self) -> int:
        """The evaluations that each active run has used."""
        return self.ledger.evaluations

    @property
    def remaining(self) -> int:
        """The evaluations that each active run has left."""
        return self.budget - self.ledger.evaluations

    @property
    def best(self) -> Solutions:
        """Each run's best solution, ``(runs, 1)``. It changes in place; do not write to it."""
        return self.ledger.best

    @property
    def running(self) -> bool:
        """Whether any run wants another step."""
        return self._live > 0 and self.halted is None

    def random_positions(self, count: int) -> Array:
        """Return ``(runs, count, n)`` positions, uniform in the starting box."""
        low, high = self._starting_box
        positions: Array = low + (high - low) * self.random.uniform(count, self.dimensionality)
        return positions

    def gradient(self, x: Array) -> Array:
        """Return the gradient at ``(runs, 1, n)`` positions, and charge its cost.

        If no evaluation would be left after that, this ends the step; so call it first.
        """
        if self._gradient_cost >= self.remaining:
            self.halted = "max_evaluations"
            raise Finished(self)
        rows = np.flatnonzero(self.ledger.active)
        gradient = np.zeros_like(x)
        gradient[rows, 0] = self.evaluator.gradient(x[rows, 0], lambda: self.keys(1, rows))
        self.ledger.charge(self._gradient_cost)
        return gradient

    def stop(self, where: Array | bool = True, reason: str = "finished") -> None:
        """End the marked runs, ``(runs,)`` or ``(runs, 1)``, for good."""
        self.ledger.end(np.ravel(where), reason)
        self._live = int(np.count_nonzero(self.ledger.active))

    def resume(self, ledger: Ledger) -> None:
        """Go on from saved accounts."""
        self.ledger = ledger
        self._live = int(np.count_nonzero(ledger.active))
        self.halted = "max_evaluations" if self.remaining <= 0 else None

    def losers(self, x: Array) -> Solutions:
        """Return solutions at ``x`` that rank last."""
        worst = self.arithmetic.array(np.full(x.shape[:2], np.inf))
        violation = worst.copy() if self.evaluator.constrained else None
        return Solutions(self.arithmetic.array(x), worst, violation)

    def keys(self, count: int, rows: Array | None = None) -> Array:
        """Return the noise keys of the next ``count`` evaluations of each run, flat."""
        numbers = np.arange(self.evaluations, self.evaluations + count, dtype=np.uint64)
        keys = scramble(self._noise_keys, numbers).ravel()
        return keys if rows is None else keys[rows]

    def repair(self, x: Array) -> Array:
        """Return a repaired copy of ``(runs, k, n)`` positions."""
        if not self.evaluator.repairs:
            return self.evaluator.confine(x)
        count = x.shape[1]
        if self._live == self.runs:
            return self.evaluator.repair(x, lambda: self.keys(count))
        active = self.ledger.active
        x = self.evaluator.confine(x)
        x[active] = self.evaluator.repair(x[active], lambda: self.keys(count, active.repeat(count)))
        return x

    def evaluate(self, proposal: Proposal) -> Solutions:
        """Evaluate and record repaired candidates that fit the budget."""
        x, rival, wanted = proposal.x, proposal.rival, proposal.wanted
        runs, count, dimensionality = x.shape
        points = x.reshape(-1, dimensionality)
        rows = None
        if wanted is not None or self._live < runs:
            live = self.ledger.active.repeat(count)
            (rows,) = (live if wanted is None else live & wanted.ravel()).nonzero()
            points = points.take(rows, 0)
        if len(points):
            bar = self._bar(rival, rows) if rival and self.evaluator.uses_rivals else None
            try:
                scores = self.evaluator.score(points, lambda: self.keys(count, rows), bar)
            except PartlyScored as partly:
                self._keep_salvage(x, partly, rows)
                raise
            for row, spent in scores.charges:
                self.ledger.inner_evaluations[(row if rows is None else rows[row]) // count] += (
                    spent
                )
            self.scores = scores
            trial = _solutions(x, scores, rows)
        else:
            self.scores, trial = None, self.losers(x)
        self.ledger.record(trial)
        return trial

    def review(self) -> None:
        """Apply the stopping rules that look at a complete step."""
        self.rules.apply(self)

    def pause(self) -> None:
        """Apply the budget and the deadline, and let the watchers look."""
        if self.ledger.evaluations >= self.budget:
            self.halted = "max_evaluations"
        elif self.job.deadline is not None and time.time() >= self.job.deadline:
            self.halted = "max_seconds"
        for watcher in self.watchers:
            watcher()

    def result(self, run: int) -> Result:
        """Return the result so far of the run in row ``run``."""
        ledger = self.ledger
        best, evaluations = ledger.best.solution(run), ledger.evaluations_of(run)
        if self._salvage is not None:
            found, counts = self._salvage
            evaluations += int(counts[run])
            if counts[run] and (not ledger.evaluations or found.solution(run).better_than(best)):
                best = found.solution(run)
        reason = ledger.reasons[run] or self.halted or "running"
        if reason == "max_evaluations" and self.rules.acceptable(ledger.best)[run, 0]:
            reason = "acceptable_fitness"  # the budget ended inside the step that reached it
        return Result(
            x=best.x,
            fitness=best.fitness,
            violation=best.violation,
            evaluations=evaluations,
            stop_reason=reason,
            seed=self.job.seed,
            run=self.numbers[run],
            trace=ledger.recorder.trace(run, evaluations, best) if ledger.recorder else None,
            top=ledger.shortlist.solutions(run) if ledger.shortlist else (),
            stage=ledger.best_stage,
            inner_evaluations=int(ledger.inner_evaluations[run]),
            acceptable_fitness=self.job.acceptable_fitness,
            require_feasible=self.rules.require_feasible,
            bits=self.arithmetic.bits,
        )

    def results(self) -> list[Result]:
        """Return every run's result so far."""
        return [self.result(run) for run in range(self.runs)]

    @functools.cached_property
    def _starting_box(self) -> tuple[Array, Array]:
        low, high = self.job.space.starting_box()
        return self.arithmetic.array(low), self.arithmetic.array(high)

    @functools.cached_property
    def _noise_keys(self) -> Array:
        return self.random.noise_keys()[:, None]

    @functools.cached_property
    def _gradient_cost(self) -> int:
        return checks.whole("gradient_cost", self.problem.gradient_cost, 0)

    def _bar(self, rival: Solutions, rows: Array | None) -> Scores:
        if self.ledger.shortlist is not None:
            rival = self.ledger.shortlist.lenient(rival)
        pick: Any = slice(None) if rows is None else rows
        violation = None if rival.violation is None else rival.violation.ravel()[pick]
        return Scores(rival.fitness.ravel()[pick], violation)

    def _keep_salvage(self, x: Array, partly: PartlyScored, rows: Array | None) -> None:
        """Keep finished evaluations of an interrupted step for the result, outside the ledger."""
        done = np.arange(partly.count) if rows is None else rows[: partly.count]
        violation = partly.scores.violation
        scores = Scores(
            partly.scores.fitness[: partly.count],
            None if violation is None else violation[: partly.count],
        )
        trial = _solutions(x, scores, done)
        counts = np.bincount(done // x.shape[1], minlength=self.runs)
        self._salvage = trial.take(trial.index(trial.leader())), counts


@functools.cache
def _keep_heap() -> None:
    """Stop glibc from returning a step's temporaries to the system, only to fault them in again.

    It keeps as much as the largest block ever freed, so free one; its pages are never touched.
    """
    np.empty(2**21)


def _solutions(x: Array, scores: Scores, rows: Array | None) -> Solutions:
    """Join positions with the scores of some of their rows. The other rows rank last."""
    fitness, violation, shape = scores.fitness, scores.violation, x.shape[:2]
    if rows is not None:
        fitness = _scattered(fitness, rows, shape)
        violation = None if violation is None else _scattered(violation, rows, shape)
    return Solutions(
        x, fitness.reshape(shape), None if violation is None else violation.reshape(shape)
    )


def _scattered(values: Array, rows: Array, shape: tuple[int, ...]) -> Array:
    full = np.full(shape[0] * shape[1], np.inf, values.dtype)
    full[rows] = values
    return full
