"""The rules that end a run for good. The budget and the deadline only halt it: see ``Batch``."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.engine.batch import Batch
from swarmops.model.noise import CALLBACK, SHOULD_CONTINUE, with_noise
from swarmops.support import checks


def apply_stopping_rules(batch: Batch) -> None:
    """End runs by acceptable fitness, patience, ``should_continue`` and the callback, in turn.

    It is called after complete steps only, so it never matters how a step was split.
    """
    ledger, job = batch.ledger, batch.job
    if ledger.improved:
        stop_if_acceptable(batch)
    if ledger.improved_at is not None:
        is_idle = ledger.evaluations - ledger.improved_at >= job.patience
        if job.patience_below is not None and np.count_nonzero(is_idle):
            is_idle &= ledger.best.fitness <= job.patience_below
            is_idle &= ledger.best.violation is None or ledger.best.violation == 0
        if np.count_nonzero(is_idle):
            batch.stop(is_idle, "patience")
    if (should_continue := batch.should_continue) is not None:
        declines = functools.partial(_declines, should_continue, batch)
        _ask_each_run(batch, declines, "should_continue", SHOULD_CONTINUE)
    if (callback := job.callback) is not None:
        _ask_each_run(batch, functools.partial(_call_back, callback, batch), "callback", CALLBACK)


def stop_if_acceptable(batch: Batch) -> None:
    """End the runs whose best solution is good enough."""
    ledger = batch.ledger
    ledger.improved, reached = False, batch.job.is_acceptable(ledger.best)
    if np.count_nonzero(reached) and np.count_nonzero(reached[:, 0] & ledger.active):
        batch.stop(reached, "acceptable_fitness")


def _ask_each_run(
    batch: Batch, wants_to_stop: Callable[[int], object], reason: str, noise: int
) -> None:
    ledger = batch.ledger
    took_part = ledger.active | (ledger.ended_at == ledger.evaluations)
    stopping = np.zeros(batch.runs, bool)
    keys = functools.partial(batch.keys, 1)
    for run in np.flatnonzero(took_part).tolist():
        ask = functools.partial(wants_to_stop, run)
        stopping[run] = bool(batch.evaluator.call(with_noise, keys, run, noise, ask))
    batch.stop(stopping, reason)


def _declines(should_continue: Callable[..., Any], batch: Batch, run: int) -> bool:
    best = batch.best.solution(run)
    answer = should_continue(batch.evaluations, best.fitness, best.feasible)
    return not checks.flag("the answer of should_continue", answer)


def _call_back(callback: Callable[..., object], batch: Batch, run: int) -> object:
    result = batch.result(run)
    try:
        return callback(result)
    except StopIteration:  # SciPy's way to stop
        return True
