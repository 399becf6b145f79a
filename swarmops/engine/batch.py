"""A batch of runs in lock-step. It evaluates proposals, and halts at the budget or deadline."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from swarmops.engine.earlier.prior import Prior
from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.scores import Hurdles, Scorer, Scores
from swarmops.engine.evaluation.splitter import Splitter
from swarmops.engine.job import Job
from swarmops.engine.ledger import Ledger
from swarmops.engine.minima import Minima
from swarmops.engine.remeasure import Remeasurement, candidates, led_by
from swarmops.engine.reporting import Evaluated, add_to_history, result_of, solutions_of
from swarmops.engine.streams import Streams
from swarmops.model.hooks import Hooks
from swarmops.model.noise import scramble
from swarmops.model.result import Result
from swarmops.model.solution import Solutions
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

_NATURAL_ENDS = ("max_evaluations", "patience", "finished")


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
    """Runs that advance in lock-step, as a ``StepwiseOptimizer`` sees them.

    Arrays have one row per run. A run that has ended keeps its row, and is no longer evaluated.

    A method may use the attributes below, and ``evaluations``, ``remaining``, ``best``,
    ``starting_box``, ``random_positions``, ``repair``, ``gradient``, ``offers_gradient`` and
    ``stop``. The other members belong to the engine, and may change.

    Attributes:
        runs, dimensionality, budget: The number of runs, of variables and of evaluations a run.
        lower, upper, span: The bounds and their difference, ``(n,)``.
        integers, choices: The indices of whole-number variables, and of those that have no order.
        random: The runs' random streams, with ``uniform``, ``normal`` and ``integers``.
        arithmetic: The runs' number type; its ``array`` converts to it.
        uses_rivals: Whether a proposal's ``rival`` can save this problem any work.
        repairs: Whether ``repair`` does more than clip to the bounds.
        problem: The problem; the method must not evaluate it itself.
    """

    def __init__(self, job: Job, numbers: range | None = None, hooks: Hooks | None = None) -> None:
        keep_heap()
        self.job = job
        self.numbers = job.runs if numbers is None else numbers
        self.runs = len(self.numbers)
        self.problem = job.problem
        self.dimensionality = job.space.dimensionality
        self.integers, self.choices = job.space.integers, job.space.choices
        self.budget = job.search_budget
        self.first_budget = job.budget  # stays when a checkpoint goes on with a larger one
        self.random = Streams(job.stream_seed, self.numbers)
        self.arithmetic = job.new_arithmetic()
        with self.arithmetic.active():
            if hooks is None:
                self.evaluator = job.new_evaluator(self.arithmetic)
            else:
                self.evaluator = Evaluator(job.problem, hooks, job.space, self.arithmetic)
            self.lower = self.arithmetic.array(job.space.lower)
            self.upper = self.arithmetic.array(job.space.upper)
            self.span = self.upper - self.lower
            self.constrained = self.evaluator.constrained  # until an Outcome shows otherwise
            nowhere = np.full((self.runs, 1, self.dimensionality), np.nan)
            self.ledger = Ledger.empty(self.losers(nowhere), job)
        self.ledger.rescaled = self.evaluator.forbids
        self.uses_rivals = self.evaluator.uses_rivals and not job.history  # it needs every value
        self.repairs = self.evaluator.repairs
        self.splitter = Splitter(self.evaluator, job.deadline)
        self.scorer: Scorer = self.evaluator if self.evaluator.vectorized else self.splitter
        self.should_continue = job.hooks.should_continue
        self.watchers: list[Callable[[], None]] = []  # called whenever the state is consistent
        self.halted: str | None = None  # why all runs stand still, though they could go on
        self.scores: Scores | None = None  # the latest, with their constraint values
        self.estimates: dict[str, Array] = {}  # of a noisy optimum, (n,), by who made them
        self.proven: Array | None = None  # the latest of those, if it needs no race
        self.minima: Minima | None = None  # if the method tells them
        self.prior = None if job.known is None else Prior(job, self.arithmetic)
        self.curvature: Array | None = None  # for the result; see ``Job.keeps_curvature``
        # Wraps computations on residuals, so that a checkpoint can store just their small results.
        self.digest: Callable[[Callable[[], Array], int], Array] = _computed
        # The evaluations that each run has counted only for a Mixture's padding, (runs, 1).
        self.blanks: Array | int = 0
        self._live = self.runs
        self._unfinished: Evaluated | None = None  # what was done of a request at Ctrl-C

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

    @property
    def searching(self) -> bool:
        """Whether the next step is the method's, and not one of measuring again."""
        return self._live > 0 and self.halted is None and self.ledger.remeasurement is None

    def random_positions(self, count: int) -> Array:
        """Return ``(runs, count, n)`` positions, uniform in the starting box.

        Args:
            count: How many for each run.
        """
        low, high = self.starting_box
        positions: Array = low + (high - low) * self.random.uniform(count, self.dimensionality)
        return positions

    def gradient(self, x: Array) -> Array:
        """Return the gradient at some positions, and charge its cost.

        If no evaluation would be left after that, this ends the step; so call it first.

        Args:
            x: One position for each run, ``(runs, 1, n)``.

        Raises:
            InputError: ``x`` has another shape, or the problem has no gradient.
        """
        if x.shape != (self.runs, 1, self.dimensionality):
            raise InputError(
                "batch.gradient takes one position for each run, shape "
                f"({self.runs}, 1, {self.dimensionality}), got {x.shape}"
            )
        if not self.affords_gradient():
            raise Finished(self)
        rows = np.flatnonzero(self.ledger.active)
        gradient = np.zeros_like(x)
        gradient[rows, 0] = self.evaluator.gradient(x[rows, 0], lambda: self.keys(1, rows))
        self.charge_gradient(x)
        return gradient

    def charge_gradient(self, x: Array) -> None:
        """Count the cost of the gradient at ``x``."""
        if self.ledger.is_empty:  # there must be a best point even if no fitness is ever valid
            self.ledger.best.x[...] = x
        self.ledger.charge(self._gradient_cost)

    def affords_gradient(self) -> bool:
        """Tell whether an evaluation would be left after a gradient, and halt if not."""
        if self._gradient_cost >= self.remaining:
            self.halted = "max_evaluations"
        return self._gradient_cost < self.remaining

    def stop(self, where: Array | bool = True, reason: str = "finished") -> None:
        """End runs for good.

        Args:
            where: A mask of them, ``(runs,)`` or ``(runs, 1)``; by default all.
            reason: Their ``stop_reason``.
        """
        self.ledger.end(np.ravel(where), reason)
        self._live = int(np.count_nonzero(self.ledger.active))

    def resume(self, ledger: Ledger) -> None:
        """Go on from a saved ledger."""
        self.ledger, self.constrained = ledger, ledger.best.violation is not None
        self.budget = self.job.budget if ledger.remeasurement else self.job.search_budget
        self._live = int(np.count_nonzero(ledger.active))
        self.halted = "max_evaluations" if self.remaining <= 0 else None

    def end_search(self) -> bool:
        """Turn to measuring again if a noisy run's search has just ended; tell whether it has."""
        ledger, reserve = self.ledger, self.job.budget - self.job.search_budget
        is_spent = self.remaining <= 0 or self.halted == "max_evaluations"
        reason = ledger.reasons[0] or ("max_evaluations" if is_spent else "")
        if not reserve or ledger.remeasurement or reason not in _NATURAL_ENDS:
            return False
        repair = functools.partial(self.evaluator.repair, keys=lambda: self.keys(1))
        points = candidates(ledger.best, ledger.shortlist, reserve, self.choices, repair)
        if self.proven is not None:
            points = repair(self.proven[None, None])
        elif self.estimates:
            points = led_by(repair(np.array([[*reversed(self.estimates.values())]])), points)
        ledger.reopen(Remeasurement.among(points, reserve, reason))
        self.resume(ledger)
        return True

    def losers(self, x: Array) -> Solutions:
        """Return solutions at ``x`` that rank last."""
        worst = self.arithmetic.array(np.full(x.shape[:2], np.inf))
        violation = worst.copy() if self.constrained else None
        return Solutions(self.arithmetic.array(x), worst, violation)

    def keys(self, count: int, rows: Array | None = None) -> Array:
        """Return the noise keys of the next ``count`` evaluations of each run, flat."""
        numbers = np.arange(self.evaluations, self.evaluations + count, dtype=np.uint64)
        keys = scramble(self._noise_keys, numbers - self.blanks).ravel()
        return keys if rows is None else keys[rows]

    def repair(self, x: Array) -> Array:
        """Return a copy of some positions, as they would be evaluated.

        Args:
            x: Positions, ``(runs, k, n)``, which may lie outside the bounds.
        """
        if not self.repairs:
            return self.evaluator.confine(x)
        count = x.shape[1]
        if self._live == self.runs:
            return self.evaluator.repair(x, lambda: self.keys(count))
        active = self.ledger.active
        x = self.evaluator.confine(x)
        x[active] = self.evaluator.repair(x[active], lambda: self.keys(count, active.repeat(count)))
        return x

    def portion(self) -> int:
        """Return how many candidates of each run to evaluate before the next ``pause``."""
        return self.splitter.portion(self.runs)

    def evaluate(self, proposal: Proposal, hurdles: Hurdles | None = None) -> Solutions:
        """Evaluate repaired candidates that fit the budget, and count them in the ledger.

        With ``hurdles``, which are for a single run, it ends at the first candidate that may win.
        """
        x, rival, wanted = proposal.x, proposal.rival, proposal.wanted
        runs, count, dimensionality = x.shape
        points = x.reshape(-1, dimensionality)
        rows = None
        if wanted is not None or self._live < runs:
            live = self.ledger.active.repeat(count)
            (rows,) = (live if wanted is None else live & wanted.ravel()).nonzero()
            points = points.take(rows, 0)
        if not len(points):
            self.scores, trial = None, self.losers(x)
            self.ledger.record(trial)
            return trial
        to_beat = self._to_beat(rival, rows) if rival and self.uses_rivals else hurdles
        places = None if self.prior is None else self.prior.places(self.ledger, points)
        try:
            if self.prior is None or places is None:
                scores = self.scorer.score(points, lambda: self.keys(count, rows), to_beat)
            else:
                scores = self.prior.score(
                    self.scorer, points, lambda: self.keys(count, rows), to_beat, places
                )
        except KeyboardInterrupt:
            self._unfinished = self._finished_part(x)
            raise
        return self.count(
            x if hurdles is None else x[:, : len(scores.fitness)], scores, rows, places
        )

    def count(
        self, x: Array, scores: Scores, rows: Array | None = None, places: Array | None = None
    ) -> Solutions:
        """Enter the scores of some rows. Those with a place among the known are in the history."""
        ledger = self.ledger
        for row, spent in scores.charges:
            ledger.inner_evaluations[(row if rows is None else rows[row]) // x.shape[1]] += spent
        if scores.failures is not None:
            ledger.add_failures(_by_run(scores.failures, rows, x.shape[:2]))
        if self.constrained or scores.violation is not None:
            scores = self._reconciled(scores)
        self.scores, trial = scores, solutions_of(x, scores, rows)
        if ledger.history is not None:
            listed = Evaluated(trial, rows, scores)
            if places is not None:
                (new,) = (places < 0).nonzero()
                listed = Evaluated(trial, new if rows is None else rows[new], scores.take(new))
            add_to_history(self.job, ledger, listed)
        ledger.record(trial)
        if self.constrained:
            self._note_limits(Evaluated(trial, rows, scores))
        return trial

    def probes(self) -> Array | None:
        """Return any points to evaluate before the ``known`` ones can be admitted."""
        if self.prior is None or not self.prior.waits(self.ledger):
            return None
        return self.repair(self.prior.probes(self.numbers[0], self.ledger, self.evaluator.confine))

    def admit(self) -> Evaluated | None:
        """Return the evaluations from before the run, which the first call enters in the ledger."""
        if self.prior is None or (earlier := self.prior.admit(self.ledger)) is None:
            return None
        self.constrained = self.ledger.best.violation is not None
        return self.prior.ranked(self.ledger, earlier)

    def take_news(self) -> Evaluated | None:
        """Enter and return the evaluations that have been made elsewhere meanwhile."""
        if self.prior is None or (news := self.prior.news()) is None:
            return None
        evaluated = self.prior.enter(self.ledger, news)
        self.constrained = self.ledger.best.violation is not None
        return evaluated

    def pause(self) -> None:
        """Halt if the budget is spent or the deadline has passed, and then call the watchers."""
        if self.ledger.evaluations >= self.budget:
            self.halted = "max_evaluations"
        elif self.job.deadline is not None and self.job.deadline.has_passed:
            self.halted = "max_seconds"
        for watcher in self.watchers:
            watcher()

    def result(self, run: int) -> Result:
        """Return the result so far of the run in row ``run``."""
        facts = {"number": self.numbers[run], "bits": self.arithmetic.bits}
        ledger = self.ledger
        if self.prior is not None and not ledger.has_admitted:
            with computing(self):
                self.prior.admit_unseen(ledger := copy.deepcopy(ledger))
        result = result_of(
            self.job, ledger, run, self.halted, self._unfinished, self.minima, **facts
        )
        return result if self.curvature is None else attrs.evolve(result, curvature=self.curvature)

    def results(self) -> list[Result]:
        """Return every run's result so far."""
        return [self.result(run) for run in range(self.runs)]

    @functools.cached_property
    def starting_box(self) -> tuple[Array, Array]:
        """The lower and the upper corner of the box in which runs start. Do not write to them."""
        low, high = self.job.space.starting_box()
        return self.arithmetic.array(low), self.arithmetic.array(high)

    @functools.cached_property
    def offers_gradient(self) -> bool:
        """Whether there is a gradient to use in place of differences. A repair would void it."""
        hooks = self.job.hooks
        if hooks.gradient is None or hooks.enforce_constraints is not None:
            return False
        return self.problem.__swarmops_offers_gradient__(self._gradient_cost)

    @functools.cached_property
    def _noise_keys(self) -> Array:
        return self.random.noise_keys()[:, None]

    @functools.cached_property
    def _gradient_cost(self) -> int:
        return checks.whole("gradient_cost", self.problem.gradient_cost, 0)

    def _to_beat(self, rival: Solutions, rows: Array | None) -> Scores:
        if self.ledger.shortlist is not None:
            rival = self.ledger.shortlist.lenient(rival)
        pick: Any = slice(None) if rows is None else rows
        violation = None if rival.violation is None else rival.violation.ravel()[pick]
        return Scores(rival.fitness.ravel()[pick], violation)

    def _finished_part(self, x: Array) -> Evaluated | None:
        keys = self.keys(x.shape[1])
        if not (pieces := self.splitter.recall(keys)):
            return None
        rows = np.sort(np.concatenate([rows for rows, _ in pieces]))
        scores = Scores.join(pieces, len(keys)).take(rows)
        if self.constrained or scores.violation is not None:
            scores = self._reconciled(scores)
        failures = None if scores.failures is None else _by_run(scores.failures, rows, x.shape[:2])
        return Evaluated(solutions_of(x, scores, rows), rows, scores, failures)

    def _note_limits(self, evaluated: Evaluated) -> None:
        ledger, log = self.ledger, self.ledger.constraints
        if ledger.remeasurement is not None:
            points = ledger.remeasurement.points
            if points.shape[1] == 1 and (evaluated.trial.x == points).all():
                log.note_answer(evaluated.limits())
        elif ledger.improved or log.at_best is None:
            log.note_best(ledger.best, evaluated.trial, evaluated.limits())

    def _reconciled(self, scores: Scores) -> Scores:
        self.constrained = True
        return self.ledger.reconciled(scores, self.problem, self.arithmetic.array)


@contextlib.contextmanager
def computing(batch: Batch) -> Iterator[None]:
    """Enter a batch's arithmetic, with NumPy's warnings off for all but the user's code."""
    with batch.arithmetic.active(), np.errstate(all="ignore"):
        yield


@functools.cache
def keep_heap() -> None:
    """Stop glibc from returning a step's temporaries to the system, only to fault them in again.

    It keeps as much as the largest block ever freed, so free one; its pages are never touched.
    This saves about a fifth of the time of 50 repeats of synchronous DE in 20 dimensions.
    """
    np.empty(2**21)


def _computed(compute: Callable[[], Array], width: int) -> Array:
    return compute().flatten().reshape(-1, width)


def _by_run(counts: Array, rows: Array | None, shape: tuple[int, ...]) -> Array:
    """Add up the counts of some rows for each run."""
    owners = (np.arange(len(counts)) if rows is None else rows) // shape[1]
    return np.bincount(owners, counts, shape[0]).astype(np.int64)
