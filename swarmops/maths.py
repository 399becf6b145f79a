"""Functions and constants for a fitness that works in float64 and at any precision."""

from swarmops.core.maths import *  # noqa: F403
from swarmops.core.maths import __all__ as __all__
