"""Runs several parameter settings of one method in a single batch, to save NumPy's overhead.

A step of a batch costs about as much for one run as for twenty. Neither way changes a result:

- ``merged`` replaces each real-valued parameter with a *column*, an array with one value for each
  run, which the formulas of the methods in ``_COLUMNS`` broadcast. The populations must be equal.
- ``mixed`` also allows different population sizes, for DE and its like, through a ``Mixture``.
"""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.model.result import Result
from swarmops.optimizers.base import Optimizer
from swarmops.optimizers.differential_evolution.base import DEBase
from swarmops.optimizers.differential_evolution.de import DE
from swarmops.optimizers.differential_evolution.de_suite import DESuite
from swarmops.optimizers.differential_evolution.jde import JDE
from swarmops.optimizers.differential_evolution.mixture import Mixture
from swarmops.optimizers.differential_evolution.myg import MYG
from swarmops.pso.mol import MOL
from swarmops.pso.optimizer import PSO

T = TypeVar("T")

_COLUMNS: dict[type, tuple[str, ...]] = {
    DE: ("crossover", "weight"),
    DESuite: ("crossover", "weight"),
    JDE: tuple(name for name in JDE().parameters if name != "population"),
    MOL: ("inertia", "social"),
    MYG: ("weight",),
    PSO: ("inertia", "inertia.start", "inertia.end", "cognitive", "social"),
}


def column_names(optimizer: Optimizer) -> list[str]:
    """Name the parameters that may differ between the runs of a batch.

    There are none if any part of the optimizer is a user's class, which expects plain numbers.
    """
    if not _built_in(optimizer.with_problem(None)):
        return []
    return [name for name in optimizer.parameters if name in _COLUMNS.get(type(optimizer), ())]


def batch_key(optimizer: Optimizer) -> Optimizer | None:
    """Return a key that is equal for optimizers that can be ``merged``; None if this cannot be."""
    names = column_names(optimizer)
    if not names:
        return None
    key = optimizer.with_problem(None)
    for name in names:
        key = _unchecked(key, name, 0.0)
    return key


def merged(optimizers: Sequence[Optimizer], problem: Any, runs: int = 1) -> Optimizer:
    """Combine optimizers of equal ``batch_key`` into one, in which each gets ``runs`` runs."""
    first = optimizers[0]
    shared = first.with_problem(problem)
    if all(optimizer is first for optimizer in optimizers):
        return shared
    rows = [optimizer.parameters for optimizer in optimizers]
    for name in column_names(first):
        column = np.repeat([row[name] for row in rows], runs).reshape(-1, 1, 1)
        shared = _unchecked(shared, name, column)
    return shared


def can_mix(optimizer: Any) -> bool:
    """Tell whether variants of an optimizer can share a batch, whatever their populations."""
    is_suited = type(optimizer) in (DE, DESuite, MYG) and not optimizer.synchronous
    return is_suited and bool(column_names(optimizer))


def mixable(job: Job) -> int:
    """Return how many jobs like this one, with other parameters, can be ``mixed``; at least 1."""
    if not can_mix(job.optimizer) or cast(DEBase, job.optimizer).population >= job.budget:
        return 1
    hooks = job.hooks
    if not hooks.vectorized or hooks.should_continue or hooks.enforce_constraints:
        # A one-point fitness gains little from a wider batch. The two hooks would be exposed to a
        # Mixture's padding: one sees the evaluation count, and the other every proposed point.
        return 1
    return max(1, job.batch_size // len(job.runs))


def mixed(jobs: Sequence[Job]) -> Job:
    """Return one job that makes the runs of all these, which must be ``mixable``."""
    if len(jobs) == 1:
        return jobs[0]
    rule = merged([cast(Optimizer, job.optimizer) for job in jobs], None, len(jobs[0].runs))
    return Mixture.job(jobs, cast(DEBase, rule))  # only its formula is used, not its population


def unmixed(job: Job, results: Sequence[Result]) -> Iterable[Sequence[Result]]:
    """Divide the results of a job among those that it was ``mixed`` from."""
    return job.optimizer.apart(results) if isinstance(job.optimizer, Mixture) else [results]


def _built_in(part: Any) -> bool:
    """Tell whether an object consists of plain values and swarmops' own classes alone."""
    kind = type(part)
    if not attrs.has(kind):
        return part is None or kind in (bool, int, float, str)
    fields = (getattr(part, field.name) for field in attrs.fields(kind))
    return kind.__module__.startswith("swarmops.") and all(map(_built_in, fields))


def _unchecked(owner: T, name: str, value: Any) -> T:
    """Return a copy with one field changed, bypassing the validator that would refuse an array."""
    head, dot, rest = name.partition(".")
    changed = copy.copy(owner)
    part = _unchecked(getattr(owner, head), rest, value) if dot else value
    object.__setattr__(changed, head, part)
    return changed
