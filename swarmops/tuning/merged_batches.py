"""Lets candidates that differ only in real-valued parameters run in one batch.

A step of a batch costs about as much for one run as for twenty. The formulas of the methods below
broadcast, so a parameter may be a column with one value a run. Every run keeps its bits.
"""

import copy
from collections.abc import Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from swarmops.optimizers.base import Optimizer
from swarmops.optimizers.differential_evolution.de import DE
from swarmops.optimizers.differential_evolution.de_suite import DESuite
from swarmops.optimizers.differential_evolution.jde import JDE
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
    """Name the parameters that may differ within a batch. A user's code never meets a column."""
    if not _built_in(optimizer.with_problem(None)):
        return []
    return [name for name in optimizer.parameters if name in _COLUMNS.get(type(optimizer), ())]


def batch_key(optimizer: Optimizer) -> Optimizer | None:
    """Return what is equal for optimizers that can share a batch; None if this one cannot."""
    names = column_names(optimizer)
    if not names:
        return None
    key = optimizer.with_problem(None)
    for name in names:
        key = _unchecked(key, name, 0.0)
    return key


def merged(optimizers: Sequence[Optimizer], problem: Any) -> Optimizer:
    """Return one optimizer that acts as each of these, of equal ``batch_key``, in its own run."""
    first = optimizers[0]
    shared = first.with_problem(problem)
    if all(optimizer is first for optimizer in optimizers):
        return shared
    rows = [optimizer.parameters for optimizer in optimizers]
    for name in column_names(first):
        column = np.array([row[name] for row in rows]).reshape(-1, 1, 1)
        shared = _unchecked(shared, name, column)
    return shared


def _built_in(part: Any) -> bool:
    kind = type(part)
    if not attrs.has(kind):
        return part is None or kind in (bool, int, float, str)
    fields = (getattr(part, field.name) for field in attrs.fields(kind))
    return kind.__module__.startswith("swarmops.") and all(map(_built_in, fields))


def _unchecked(owner: T, name: str, value: Any) -> T:
    head, dot, rest = name.partition(".")
    changed = copy.copy(owner)
    part = _unchecked(getattr(owner, head), rest, value) if dot else value
    object.__setattr__(changed, head, part)
    return changed
