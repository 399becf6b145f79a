"""Tells a true tie of two fitness values from one that rounding has made."""

import numpy as np

from swarmops.engine.batch import Batch
from swarmops.maths import gmpy2
from swarmops.precision.gauge import NOISE_BITS, Row
from swarmops.support.arithmetic import Array

_PRECISION_FACTOR = 8


def is_false_tie(batch: Batch, pair: tuple[Row, Row], scales: list[float]) -> bool:
    """Tell whether a much higher precision shows a fitness difference that the current one loses.

    The two points carry rounding errors of their own. So each is also evaluated after a tiny step
    towards the other, and the difference must exceed the change in fitness that these steps cause.
    """
    arithmetic, n, exp2 = batch.arithmetic, batch.dimensionality, gmpy2().exp2
    bits = arithmetic.bits
    x = arithmetic.array([row[:n] for row in pair])
    rounded_a, rounded_b = _fitness(batch, x)
    try:
        arithmetic.bits = _PRECISION_FACTOR * bits
        nudge = arithmetic.array([exp2(scale + NOISE_BITS - bits) for scale in scales[:n]])
        near = batch.evaluator.confine(x + nudge * np.sign(x[::-1] - x))
        a, b, near_a, near_b = _fitness(batch, np.concatenate([arithmetic.array(x), near]))
        noise = abs(a - near_a) + abs(b - near_b) + abs(a) * exp2(bits - arithmetic.bits)
        error = abs((rounded_a - rounded_b) - (a - b))
        return bool(noise < abs(a - b) < error * 4**NOISE_BITS)
    finally:
        arithmetic.bits = bits


def _fitness(batch: Batch, x: Array) -> Array:
    """Evaluate points outside the budget. A noisy problem gives them all the same noise."""
    return batch.evaluator.score(x, lambda: batch.keys(1).repeat(len(x))).fitness
