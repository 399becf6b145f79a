"""Robust losses, which let outliers count for less. Their names and formulas are SciPy's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

Derivatives = tuple[Array, Array, Array]


def _soft_l1(z: Array) -> Derivatives:
    root = np.sqrt(1 + z)
    return 2 * z / (root + 1), 1 / root, -0.5 / root**3


def _huber(z: Array) -> Derivatives:
    root, is_small = np.sqrt(np.maximum(z, 1)), z <= 1
    return np.where(is_small, z, 2 * root - 1), 1 / root, np.where(is_small, 0, -0.5 / root**3)


def _cauchy(z: Array) -> Derivatives:
    return np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2


def _arctan(z: Array) -> Derivatives:
    slope = 1 / (1 + z * z)
    return np.arctan(z), slope, -2 * z * slope**2


_LOSSES = {"soft_l1": _soft_l1, "huber": _huber, "cauchy": _cauchy, "arctan": _arctan}


@attrs.frozen
class Loss:
    """The cost of a residual r is scale² · ρ((r / scale)²).

    Attributes:
        rho: The name of ρ, or a function that returns ρ and its first two derivatives.
    """

    rho: str | Callable[[Array], Any]
    scale: float

    @classmethod
    def of(cls, loss: Any, f_scale: Any) -> Loss | None:
        """Check the options. None stands for plain squares."""
        if not (scale := checks.finite("f_scale", f_scale)) > 0:
            raise InputError(f"f_scale must be above 0, got {f_scale}")
        if not callable(loss) and checks.one_of("loss", loss, ["linear", *_LOSSES]) == "linear":
            return None
        return cls(loss, scale)

    def __call__(self, residuals: Array) -> Derivatives:
        """Return each residual's cost, its weight in a step, and half its cost's curvature."""
        z = (residuals / self.scale) ** 2
        if isinstance(self.rho, str):
            rho, slope, bend = _LOSSES[self.rho](z)
        else:
            answer = np.asarray(self.rho(z.flatten()), float)
            if answer.shape != (3, z.size):
                raise InputError(
                    f"loss must return its values and two derivatives, shape (3, {z.size}), "
                    f"got {answer.shape}"
                )
            rho, slope, bend = answer.reshape(3, *z.shape)
        return self.scale**2 * rho, slope, slope + 2 * z * bend
