"""Restarts a run from its stored result, when its checkpoint cannot be resumed exactly.

That happens if the method, the environment or the fitness has changed. The new run inherits the
best solutions and the evaluations spent. A *record* is the saved form of a ``Replay``, and its
``"legacy"`` entry holds the result to inherit.
"""

import math
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.engine.job import Job
from swarmops.model.history import KNOWN
from swarmops.model.result import Result, from_records, to_records
from swarmops.model.solution import Solution, Solutions
from swarmops.storage.classes import is_ours
from swarmops.support.notices import warn


def is_outdated(job: Job, record: Any) -> bool:
    """Tell whether a stored state was recorded by another revision of a ``search`` method."""
    is_record = isinstance(record, dict) and not job.traits.stepwise
    return is_record and record.get("revision", 0) != job.traits.revision


def is_excused(job: Job, is_elsewhere: bool) -> bool:
    """Tell whether a replay that chooses other points leads to a restart, and not to an error.

    It is an error only for a user's own method in an unchanged environment, since that method
    cannot be deterministic.
    """
    return is_elsewhere or is_ours(type(job.optimizer).__module__)


def handed_down(job: Job, record: dict[str, Any], result: Result) -> dict[str, Any]:
    """Replace a record that cannot be replayed with an empty one that inherits its result."""
    return _beginning_with(job, result, constrained=bool(record["widths"]))


def without_values(job: Job, result: Result) -> tuple[Result, dict[str, Any]]:
    """Drop a result's outdated values. Return it, and a record that evaluates its points again."""
    bare = attrs.evolve(result, trace=None, records=None)
    blank = attrs.evolve(bare, fitness=math.inf, violation=0.0, top=(), stop_reason="running")
    return blank, _beginning_with(job, bare, is_stale=True)


def _beginning_with(job: Job, result: Result, **facts: bool) -> dict[str, Any]:
    legacy = {"result": to_records([result])[0], **facts}
    return {"revision": job.traits.revision, "values": [], "legacy": legacy}


def warn_of_change(job: Job, path: str, novelties: list[str] | None, is_revised: bool) -> None:
    """Warn that a run restarts from its best solution, and name the likely cause."""
    name = job.optimizer.name
    if is_revised:
        cause = f"{name} has changed since {path} was saved"
    elif novelties:
        cause = f"the environment has changed since {path} was saved ({'; '.join(novelties)})"
    else:
        suspects = "a stage, a gradient or a repair" + ", or the environment," * (novelties is None)
        cause = f"{name} chooses other points than when {path} was saved, as {suspects} may differ"
    warn(
        f"{cause}, so the search cannot be replayed. It goes on from the best stored solution, "
        "with the budget that is left"
    )


def inherit(batch: Batch, legacy: dict[str, Any]) -> None:
    """Let a new batch of one run begin where a stored result ended."""
    (result,) = from_records([legacy["result"]])
    if not result.evaluations:
        return
    batch.ledger.inner_evaluations[0] = result.inner_evaluations
    batch.ledger.add_failures(np.array([result.failures]))
    batch.ledger.best.x[0] = batch.job.space.to_box(result.x[None])
    if legacy.get("is_stale"):
        _inherit_points(batch, result)
    else:
        _inherit_values(batch, result, legacy["constrained"])
    if batch.ledger.improved_at is not None:
        batch.ledger.improved_at[...] = batch.evaluations


def _inherit_points(batch: Batch, result: Result) -> None:
    """Evaluate a result's points again, as ``x0``, at no cost to the remaining budget."""
    job = batch.job
    x = job.space.to_box(np.array([result.x, *(each.x for each in result.top[1:])]))
    batch.job = attrs.evolve(job, x0=x if job.x0 is None else np.concatenate([x, job.x0]))
    batch.ledger.charge(max(result.evaluations - len(x), 0))


def _inherit_values(batch: Batch, result: Result, constrained: bool) -> None:
    """Enter a result in the ledger, and evaluate its best point again, as ``x0``.

    That evaluation is needed, since a result lacks the values of the constraints.
    """
    ledger, job = batch.ledger, batch.job
    # A noisy run that had begun its final re-evaluations gets their whole budget back.
    _enter_trace(batch, result, min(result.evaluations, batch.budget - 1))
    batch.job = attrs.evolve(job, x0=job.space.to_box(result.x[None]))
    if ledger.history is not None and (history := result.records) is not None:
        stages = np.array(history.stages, object)[history.rows[:, -1].astype(int)]
        own = stages != KNOWN  # the others are admitted again
        limits = [each[own] for each in history.limits]
        ledger.history.add(0, history.rows[own, :-1], stages[own].tolist(), limits)
    # Constraints that come in an Outcome show only in an evaluation, so evaluate all kept points.
    if constrained and not batch.constrained:
        batch.job = attrs.evolve(
            job, x0=job.space.to_box(np.array([result.x, *(each.x for each in result.top[1:])]))
        )
        return
    for solution in (*result.top, Solution(result.x, result.fitness, result.violation)):
        if solution.feasible or not ledger.rescaled:
            ledger.best.improve(entry := _in_box(batch, solution))
            if ledger.shortlist is not None:
                ledger.shortlist.add(entry)
    ledger.best_stage = result.stage


def _enter_trace(batch: Batch, result: Result, spent: int) -> None:
    """Count ``spent`` evaluations as used, and copy the result's trace up to there."""
    ledger, trace = batch.ledger, result.trace
    if ledger.recorder is not None and trace is not None:
        for count, fitness, violation in zip(
            trace.evaluations, trace.fitness, trace.violation, strict=True
        ):
            best = Solutions(ledger.best.x, np.array([[fitness]]), np.array([[violation]]))
            ledger.recorder.note(min(count, spent), best, ledger.active)
    ledger.evaluations = spent


def _in_box(batch: Batch, solution: Solution) -> Solutions:
    violation = np.array([[solution.violation]]) if batch.constrained else None
    x = batch.job.space.to_box(solution.x[None])
    return Solutions(x[None], np.array([[solution.fitness]]), violation)
