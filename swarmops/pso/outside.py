"""How positions that may lie outside the bounds get a fitness."""

from __future__ import annotations

import numpy as np

from swarmops.core import maths
from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch, Proposal
from swarmops.pso.box import Box

BEHAVIORS = ("infinity", "normal", "periodic")


def proposal_at(x: Array, outside: str, box: Box, batch: Batch) -> tuple[Proposal, Array | None]:
    """Return what to evaluate for particles at ``x``, and which are inside; None if all are."""
    if box.holds(x):
        return Proposal(x, repair=batch.evaluator.repairs), None
    inside = np.asarray(box.within(x).all(axis=2))
    if outside == "infinity":
        return Proposal(x, wanted=inside), inside
    finite = maths.isfinite(x).all(axis=2)
    if outside == "periodic":
        return Proposal(box.wrap(x), wanted=finite), inside
    if batch.evaluator.repairs:
        repaired = batch.evaluator.repair(x, lambda: batch.keys(inside.shape[1]))
        x = np.where(inside[..., None], repaired, x)
        integers = batch.job.space.integers
        x[..., integers] = batch.arithmetic.round(x[..., integers])
    return Proposal(x, wanted=finite, repair=False), inside
