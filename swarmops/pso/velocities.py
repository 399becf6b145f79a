"""Velocity initialization and clamping for particle swarms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops import maths
from swarmops.engine.batch import Batch
from swarmops.support.arithmetic import Array

_SMALLEST_NORMAL = np.finfo(float).tiny
_STEPS_PER_FLUSH = 16


def _uniform(batch: Batch, x: Array, reach: Array) -> Array:
    velocities: Array = 2 * reach * batch.random.uniform(*x.shape[1:]) - reach
    return velocities


INITIAL_VELOCITIES: dict[str, Callable[[Batch, Array], Array]] = {
    "zero": lambda batch, x: batch.arithmetic.array(np.zeros(x.shape)),
    "half_difference": lambda batch, x: (batch.random_positions(x.shape[1]) - x) / 2,
    "random": lambda batch, x: _uniform(batch, x, batch.span / 2),
    "full_span": lambda batch, x: _uniform(batch, x, batch.span),
}
"""For each value of ``initial_velocity``, a function of the batch and the initial positions."""


def clamp(velocities: Array, limit: Any) -> Array:
    """Return the velocities cut to ± ``limit``."""
    clamped: Array = np.minimum(np.maximum(velocities, -limit), limit)
    return clamped


def flush_subnormal(velocities: Array, step: int) -> None:
    """Every few steps, zero the subnormal float64 velocities, which slow arithmetic down."""
    if step % _STEPS_PER_FLUSH == 0 and not maths.is_precise(velocities):
        velocities[abs(velocities) < _SMALLEST_NORMAL] = 0.0
