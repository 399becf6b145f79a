"""Turns a ledger into results, in the user's own units."""

import copy
import math
from typing import NamedTuple

import attrs
import numpy as np

from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.job import Job
from swarmops.engine.ledger import Ledger
from swarmops.engine.minima import Minima
from swarmops.model.result import Result
from swarmops.model.solution import Solution, Solutions
from swarmops.support.arithmetic import Array
from swarmops.support.notices import warn


class Evaluated(NamedTuple):
    """The solutions of a request, and the flat numbers of those that were evaluated, or None."""

    trial: Solutions
    rows: Array | None
    scores: Scores
    failures: Array | None = None  # by run

    @classmethod
    def of(cls, x: Array, scores: Scores, rows: Array | None) -> "Evaluated":
        """Return the solutions at ``(runs, k, n)`` positions, with what they are made of."""
        return cls(solutions_of(x, scores, rows), rows, scores)

    def limits(self) -> list[Array]:
        """Return the constraints and the equalities, ``(runs, k, c)``, with NaN where unknown."""
        scores, shape, tables = self.scores, self.trial.fitness.shape, []
        for table in scores.constraints, scores.equalities:
            width = 0 if table is None else table.shape[1]
            spread = np.full((math.prod(shape), width), np.nan, scores.fitness.dtype)
            if width:
                spread[slice(None) if self.rows is None else self.rows] = table
            tables.append(spread.reshape(*shape, width))
        return tables


def solutions_of(x: Array, scores: Scores, rows: Array | None) -> Solutions:
    """Join positions with the scores of some of their rows. The other rows rank last."""
    fitness, violation, shape = scores.fitness, scores.violation, x.shape[:2]
    if rows is not None:
        fitness = _scattered(fitness, rows, shape)
        violation = None if violation is None else _scattered(violation, rows, shape)
    return Solutions(
        x, fitness.reshape(shape), None if violation is None else violation.reshape(shape)
    )


def add_to_history(job: Job, ledger: Ledger, evaluated: Evaluated) -> None:
    """Append evaluated solutions to the histories of their runs."""
    if ledger.history is None:
        return
    trial, rows = evaluated.trial, evaluated.rows
    limits = [] if trial.violation is None else evaluated.limits()
    runs, count = trial.fitness.shape
    violation = np.zeros((runs, count)) if trial.violation is None else trial.violation
    table = np.dstack([job.space.to_user(trial.x), trial.fitness, ledger.as_measured(violation)])
    wanted = np.full((runs, count), rows is None)
    if rows is not None:
        wanted.put(rows, True)
    for run in np.flatnonzero(wanted.any(axis=1)).tolist():
        stages = list(map(ledger.stage_of, np.flatnonzero(wanted[run]).tolist()))
        values = [each[run, wanted[run]] for each in limits]
        ledger.history.add(run, table[run, wanted[run]], stages, values)


def result_of(
    job: Job,
    ledger: Ledger,
    run: int,
    halted: str | None,
    unfinished: Evaluated | None,
    minima: Minima | None,
    *,
    number: int,
    bits: int,
) -> Result:
    """Return the result so far of the run in one row of the ledger.

    Args:
        halted: Why the batch stands still, if it does.
        unfinished: The part of a request that was done at Ctrl-C, which the ledger lacks.
        minima: Those that the method has told of.
        number: That of the run's random stream.
    """

    def reported(solution: Solution) -> Solution:
        if job.space.scaling is None and not ledger.rescaled:
            return solution
        violation = solution.violation and np.asarray(ledger.as_measured(solution.violation)).item()
        return Solution(job.space.to_user(solution.x), solution.fitness, violation)

    best, evaluations = ledger.best.solution(run), ledger.evaluations_of(run)
    if unfinished is not None and unfinished.rows is not None:
        trial = unfinished.trial
        finished = int(np.count_nonzero(unfinished.rows // trial.x.shape[1] == run))
        found = trial.solution(run, trial.leader().item(run))
        ledger = copy.deepcopy(ledger)
        if finished and (ledger.is_empty or found.better_than(best)) and not ledger.remeasurement:
            best = found
            if trial.violation is not None:
                leaders = trial.take(trial.index(trial.leader()))
                ledger.constraints.note_best(leaders, trial, unfinished.limits())
        evaluations += finished
        add_to_history(job, ledger, unfinished)
        if unfinished.failures is not None:
            ledger.add_failures(unfinished.failures)
    again = ledger.remeasurement
    best = again.answer if again and again.answer else best
    trace = None
    if ledger.recorder is not None:
        trace = ledger.recorder.trace(run, evaluations, best)
        trace = attrs.evolve(trace, violation=ledger.as_measured(trace.violation))
    top = ledger.shortlist.solutions(run)[: job.keep] if ledger.shortlist else ()
    top = minima.among(top) if minima else top
    best, log = reported(best), ledger.constraints
    constraints, equalities = log.values(run, is_remeasured=bool(again and again.answer))
    return Result(
        x=best.x,
        fitness=best.fitness,
        violation=best.violation,
        constraints=constraints,
        equalities=equalities,
        equality_tolerance=float(job.problem.equality_tolerance),
        standard_error=again and again.standard_error,
        seed=job.seed,
        run=number,
        trace=trace,
        top=tuple(map(reported, top)),
        stage=ledger.best_stage,
        inner_evaluations=int(ledger.inner_evaluations[run]),
        failures=0 if ledger.failures is None else int(ledger.failures[run]),
        acceptable_fitness=job.acceptable_fitness,
        require_feasible=job.require_feasible,
        noisy=job.noisy,
        naming=job.space.naming,
        records=ledger.history.history(run, log.names or ()) if ledger.history else None,
        evaluations=evaluations,
        stop_reason=_stop_reason(job, ledger, run, halted),
        bits=bits,
    )


def _stop_reason(job: Job, ledger: Ledger, run: int, halted: str | None) -> str:
    """Return why a run has stopped, or ``"running"``."""
    reason = ledger.reasons[run] or halted or "running"
    if reason == "max_evaluations" and job.is_acceptable(ledger.best)[run, 0]:
        reason = "acceptable_fitness"  # the budget ended inside the step that reached it
    is_unbounded = reason == "acceptable_fitness" and job.acceptable_fitness == -math.inf
    return "unbounded" if is_unbounded else reason


def warn_of_doubts(job: Job, ledger: Ledger) -> None:
    """Warn of signs that finished runs have solved another problem than the one that was meant."""
    space, best = job.space, ledger.best
    if best.violation is not None:
        if job.hooks.enforce_constraints is None:  # a repair may well meet an equality everywhere
            x, starts = space.to_user(best.x[:, 0]), space.to_user(np.array(space.starting_box()))
            span = np.ptp(starts, axis=0).max()
            ledger.constraints.warn_of_loose_equalities(job.problem, ledger.evaluations, x, span)
        if best.violation.all() and (advice := getattr(job.problem, "__swarmops_infeasible__", "")):
            warn(advice)
    open_below, open_above = np.isinf(space.declared.lower), np.isinf(space.declared.upper)
    if open_below.any() or open_above.any():
        x = best.x[best.fitness < np.inf]
        at_end = ((x <= space.lower) & open_below) | ((x >= space.upper) & open_above)
        for row, index in np.argwhere(at_end)[:1]:
            warn(
                f"the best point has {space.declared.describe(index)} at "
                f"{space.to_user(x)[row, index]:.3g}, as far as its open end is searched. The "
                "problem may be unbounded; if not, give a bound, or an x0 of the right size"
            )


def _scattered(values: Array, rows: Array, shape: tuple[int, ...]) -> Array:
    full = np.full(shape[0] * shape[1], np.inf, values.dtype)
    full[rows] = values
    return full
