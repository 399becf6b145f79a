"""Makes a run again, up to where it stands."""

from __future__ import annotations

import copy
from typing import Any

import attrs

from swarmops.core.batch import Batch
from swarmops.core.search import Search
from swarmops.core.stopping import Rules


def replay(search: Search[Any]) -> Search[Any]:
    """Return a new search that has come as far as this one, unseen by callbacks and watchers.

    The two share a random source, so the old one must be restored before it takes another step.
    """
    batch = copy.copy(search.batch)  # it keeps the evaluator, which may have workers
    target = batch.evaluations
    batch.watchers = []
    batch.rules = Rules(attrs.evolve(batch.job, callback=None))
    batch.rules.should_continue = None
    batch.resume(Batch(batch.job, batch.numbers).ledger)
    batch.random.seek(0)
    again = Search(search.optimizer, batch)
    while batch.running and batch.evaluations < target:
        again.step()
    return again
