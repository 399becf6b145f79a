"""Arbitrary-precision arithmetic behind the same array code."""

from swarmops.precision.setting import Precision

__all__ = ["Precision"]
