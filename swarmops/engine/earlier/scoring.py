"""Gives known evaluations the scores that today's problem would."""

from typing import NamedTuple

import numpy as np

from swarmops.engine.constraint_log import ConstraintLog
from swarmops.engine.evaluation import ranks
from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.measurements import Measurements
from swarmops.engine.evaluation.scores import KINDS, Scores
from swarmops.engine.job import Job
from swarmops.model.known import Known
from swarmops.support.arithmetic import Arithmetic, Array


class Scored(NamedTuple):
    """The scores of all known rows, and whether they have the values of all constraints."""

    scores: Scores
    is_complete: bool


def scored(job: Job, known: Known, log: ConstraintLog, arithmetic: Arithmetic) -> Scored:
    """Score the rows, once a new evaluation has shown which constraints there are.

    Values come from columns, or else from the problem's own methods. Failing both, a column of
    violations still ranks the rows.
    """
    fitness = arithmetic.array(known.fitness)
    if log.counts is None or not (any(log.counts) or job.hooks.constrained):
        return Scored(Scores(fitness), True)
    given = log.names or ((), ())
    names = [(each + ("",) * count)[:count] for each, count in zip(given, log.counts, strict=True)]
    tables = known.limits(names, job.space.naming.headers(job.space.dimensionality))
    is_valid, violation = fitness < np.inf, arithmetic.array(np.zeros(len(fitness)))
    (used,) = (is_valid & known.allowed).nonzero()
    measured = [0, 0]
    has_gaps = any((table[used] != table[used]).any() for table in tables)
    hooks = job.hooks
    if len(used) and (hooks.feasible or hooks.kept_feasible or (hooks.constrained and has_gaps)):
        own = _own_scores(job, known.x[used], arithmetic)
        violation[used] = ranks.as_measured(own.violation)
        for part, values in enumerate((own.constraints, own.equalities)):
            if values is not None:
                measured[part] = values.shape[1]
                tables[part][used, : measured[part]] = np.fmin(values, np.inf)
    tolerance = arithmetic.setting("equality_tolerance", job.problem.equality_tolerance)
    found = Measurements(len(fitness), arithmetic, tolerance)
    for kind, table, width in zip(KINDS, tables, measured, strict=True):
        rest = table.copy()
        rest[used, :width] = 0
        found.add(kind, np.arange(len(rest)), rest)
    violation += found.violation()
    is_gap = np.hstack([table != table for table in tables])
    lacks = is_gap.any(axis=1) & is_valid
    if known.violation is not None:
        violation[lacks] = np.fmin(known.violation[lacks], np.inf)
    elif lacks[used].any():
        raise known.columns.lack(
            _missing([*names[0], *names[1]][is_gap[used].any(axis=0).argmax()])
        )
    violation[~is_valid] = (
        0 if known.violation is None else np.nan_to_num(known.violation[~is_valid])
    )
    for table in tables:
        table[~is_valid] = np.nan
    first, second = (arithmetic.array(table) if table.shape[1] else None for table in tables)
    return Scored(Scores(fitness, violation, first, second, names=log.names), not lacks[used].any())


def guessed(job: Job, known: Known, arithmetic: Arithmetic) -> Scored | None:
    """Score the rows by their own word, for a result before any valid evaluation; or give up."""
    fitness, names = arithmetic.array(known.fitness), known.further_headers
    if known.violation is None:
        has_more = len(known.columns.headers) > len(known.columns.places) - 1
        return None if has_more or job.hooks.constrained else Scored(Scores(fitness), False)
    scores = Scores(fitness, arithmetic.array(np.fmin(known.violation, np.inf)))
    if numeric := tuple(name for name in names if known.columns.are_numbers(name)):
        variables = job.space.naming.headers(job.space.dimensionality)
        scores.constraints, scores.names = known.limits([numeric], variables)[0], (numeric, ())
    return Scored(scores, False)


def _missing(name: str) -> str:
    if name:
        return f"the constraint {name!r}"
    return "the 'violation', which constraints without names need"


def _own_scores(job: Job, x: Array, arithmetic: Arithmetic) -> Scores:
    """Call the problem's methods for constraints, and not its fitness."""
    hooks = job.hooks._replace(fitness=lambda point: 0.0, fitness_within=None)
    evaluator = Evaluator(job.problem, hooks, job.space, arithmetic)
    keys = np.arange(len(x), dtype=np.uint64)
    return evaluator.score(arithmetic.array(job.space.to_box(x)), keys.copy)
