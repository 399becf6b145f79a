"""The PSO's ``outside`` option: how a particle outside the bounds is evaluated."""

from __future__ import annotations

import numpy as np

from swarmops import maths
from swarmops.engine.batch import Batch, Proposal
from swarmops.pso.swarm_bounds import SwarmBounds
from swarmops.support.arithmetic import Array

BEHAVIORS = ("infinity", "normal", "periodic")


def proposal_at(
    x: Array, outside: str, box: SwarmBounds, batch: Batch
) -> tuple[Proposal, Array | None]:
    """Return what to evaluate for particles at ``x``, and which are inside; None if all are."""
    if box.holds(x):
        return Proposal(x, repair=batch.repairs), None
    inside = np.asarray(box.within(x).all(axis=2))
    if outside == "infinity":
        return Proposal(x, wanted=inside), inside
    finite = maths.isfinite(x).all(axis=2)
    if outside == "periodic":
        return Proposal(box.wrap(x), wanted=finite), inside
    if batch.repairs:
        repaired = batch.repair(x)
        x = np.where(inside[..., None], repaired, x)
        integers = batch.integers
        x[..., integers] = batch.arithmetic.round(x[..., integers])
    return Proposal(x, wanted=finite, repair=False), inside
