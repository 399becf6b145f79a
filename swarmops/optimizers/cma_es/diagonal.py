"""A search distribution with one variance for each variable, whose cost grows only as n.

This is the idea of R. Ros and N. Hansen's separable CMA-ES (2008): with n entries to learn in
place of n², the learning rates can be about n / 3 times as high.
"""

import math

import attrs
import numpy as np

from swarmops.optimizers.cma_es.distribution import Gaussian, Rates
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.support.arithmetic import Array


class DiagonalGaussian(Gaussian):
    """``covariance`` holds the diagonal alone. ``axes`` and ``lengths`` are not used."""

    @classmethod
    def around(cls, box: UnitBox, x: Array, step: float, population: int) -> Gaussian:
        n = len(box.free)
        rates, unused = Rates.of(n, population), np.empty((0, n))
        c_1 = rates.c_1 * (n + 2) / 3
        c_mu = min(rates.c_mu * (n + 2) / 3, 1 - c_1)
        rates = attrs.evolve(rates, weights=rates.weights.clip(0), c_1=c_1, c_mu=c_mu)
        paths = np.zeros(n), np.zeros(n)
        return cls(box, box.point(x), step, rates, np.ones(n), unused, unused, *paths, unused)

    @property
    def size(self) -> float:
        return self.step * float(np.exp(np.log(self.covariance).mean() / 2))

    @property
    def degenerate(self) -> bool:
        return not 1e-15 < self.step * math.sqrt(self.covariance.max()) < 1e3

    def learn(self, order: Array) -> None:
        rates, z = self.rates, self.normal[order]
        y = self._shaped(z)
        shift = rates.weights @ y
        self.mean = self.mean + self._scale() * shift
        self.generation += 1
        gain = self._adapt_step(rates.weights @ z) * math.sqrt(
            rates.c_c * (2 - rates.c_c) * rates.mu_eff
        )
        self.p_c = (1 - rates.c_c) * self.p_c + gain * shift
        self.covariance *= 1 - rates.c_1 - rates.c_mu
        self.covariance += rates.c_1 * self.p_c**2 + rates.c_mu * (rates.weights @ y**2)

    def _shaped(self, normal: Array) -> Array:
        shaped: Array = normal * np.sqrt(self.covariance)
        return shaped

    def _variances(self) -> Array:
        return self.covariance
