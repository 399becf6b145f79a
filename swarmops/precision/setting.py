"""The value of the ``precision`` option."""

from __future__ import annotations

from typing import Any

import attrs

from swarmops.core import checks
from swarmops.core.arithmetic import Arithmetic
from swarmops.core.checks import InputError
from swarmops.core.maths import gmpy2
from swarmops.core.optimizer import Optimizer
from swarmops.core.parameters import switch
from swarmops.core.stepwise import StepwiseOptimizer
from swarmops.precision.fixed import Fixed

MIN_BITS = 8
MAX_BITS = 2**20  # 128 kB a number


def _bits(value: Any) -> int:
    return checks.whole("bits", value, MIN_BITS, MAX_BITS)


def _margin(value: Any) -> int:
    return checks.whole("margin", value, 1, MAX_BITS)


def _max_bits(value: Any) -> int:
    return checks.whole("max_bits", value, MIN_BITS, MAX_BITS)


@attrs.frozen
class Precision:
    """Makes a run compute with long numbers: ``optimize(precision=Precision(256))``."""

    bits: int = attrs.field(converter=_bits)
    adaptive: bool = switch(False)
    margin: int = attrs.field(default=256, kw_only=True, converter=_margin)
    max_bits: int = attrs.field(default=2**16, kw_only=True, converter=_max_bits)

    def __attrs_post_init__(self) -> None:
        gmpy2()

    def arithmetic(self) -> Arithmetic:
        """Return the arithmetic for one new run."""
        return Fixed(self.bits + 1024 * self.adaptive)

    def check(self, optimizer: Optimizer) -> None:
        """Refuse a method that cannot work with this setting."""
        if self.adaptive and not isinstance(optimizer, StepwiseOptimizer):
            raise InputError(
                f"adaptive precision needs a StepwiseOptimizer, and {optimizer.name} is not one; "
                "use a fixed Precision(bits)"
            )
