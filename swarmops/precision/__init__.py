"""Arbitrary-precision arithmetic, fixed or adaptive, on NumPy object arrays of gmpy2 numbers."""

from swarmops.precision.setting import Precision

__all__ = ["Precision"]
