"""The value of the ``precision`` option."""

import attrs

from swarmops.maths import gmpy2
from swarmops.model.parameters import switch, whole_field
from swarmops.optimizers.base import Optimizer
from swarmops.optimizers.stepwise import StepwiseOptimizer
from swarmops.precision.adaptive import Adaptive
from swarmops.precision.fixed import Fixed
from swarmops.precision.gauge import NOISE_BITS
from swarmops.support import checks
from swarmops.support.arithmetic import Arithmetic
from swarmops.support.checks import InputError

MIN_BITS = 8
MAX_BITS = 2**20  # 128 kB a number
_MAX_TOTAL_BITS = 64 * checks.MAX_ELEMENTS  # bits: the memory that a float64 population may take
HEADROOM = 512  # spare bits that save most runs a replay, at less cost than Python's overhead


@attrs.frozen
class Precision:
    """Makes a run compute in arbitrary precision, as the ``precision`` option. It needs gmpy2.

    >>> from swarmops import LUS
    >>> from swarmops.problems import Sphere
    >>> search = LUS(Sphere(1, displaced=True, max_evaluations=1_000))
    >>> search.optimize(seed=1, precision=Precision(128)).fitness.precision
    128
    >>> search.optimize(seed=1, precision=Precision(64, adaptive=True)).fitness.precision
    1536

    Attributes:
        bits: The length of every significand; float64 has 53. An adaptive run starts with this
            or with ``margin + 512``, whichever is more.
        adaptive: Double the bits before rounding can affect the search, and replay the run from
            its start. The fitness must be repeatable; the extra calls are not counted.
        margin: The bits that an adaptive run keeps to spare.
        max_bits: An adaptive run that needs more stops, with ``stop_reason="max_bits"``.

    Raises:
        ImportError: gmpy2 is not installed.
        InputError: A number of bits is out of range, or ``max_bits`` is too low for an adaptive
            run.
    """

    bits: int = whole_field("bits", MIN_BITS, MAX_BITS)
    adaptive: bool = switch(False)
    margin: int = whole_field("margin", 1, MAX_BITS, default=256, kw_only=True)
    max_bits: int = whole_field("max_bits", MIN_BITS, MAX_BITS, default=2**16, kw_only=True)

    def __attrs_post_init__(self) -> None:
        gmpy2()  # fail before any work is done if it is not installed
        least = max(self.bits, self.margin + 2 * NOISE_BITS)
        if self.adaptive and self.max_bits < least:
            raise InputError(
                f"max_bits must be at least {least:,} for bits = {self.bits:,} and "
                f"margin = {self.margin:,}, got {self.max_bits:,}"
            )

    def arithmetic(self) -> Arithmetic:
        """Return the arithmetic for one new run."""
        if not self.adaptive:
            return Fixed(self.bits)
        bits = min(max(self.bits, self.margin + HEADROOM), self.max_bits)
        return Adaptive(bits, self.margin, self.max_bits)

    def check(self, optimizer: Optimizer) -> None:
        """Refuse a method that cannot work with this setting."""
        if self.adaptive and not isinstance(optimizer, StepwiseOptimizer):
            raise InputError(
                f"adaptive precision needs a StepwiseOptimizer, and {optimizer.name} is not one; "
                "use a fixed Precision(bits)"
            )
        if optimizer.problem is not None:
            n = optimizer.problem.dimensionality
            agents = optimizer.agents(n) if isinstance(optimizer, StepwiseOptimizer) else 1
            size = agents * n * self.bits
            checks.whole("population × dimensionality × bits", size, 0, _MAX_TOTAL_BITS)
