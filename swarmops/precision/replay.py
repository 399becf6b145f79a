"""Repeats a run from its start up to its current number of evaluations."""

from __future__ import annotations

import copy
from typing import Any

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.loops.stepwise import StepwiseLoop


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
