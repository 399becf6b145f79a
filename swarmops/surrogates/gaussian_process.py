"""A Gaussian process on the points nearest to the best, which learns its own measure of distance.

The kernel is a sum of a Matérn 5/2 term, a linear and a quadratic term, and noise. So the model is
nearly exact on a quadratic, and sees the trend through ripples or rounding. Each fit is followed by
one step up the marginal likelihood (C. E. Rasmussen and C. K. I. Williams, 2006), so learning is
spread over the run.
"""

import math

import attrs
import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.linalg import eigen, solve_linear

_MOST_POINTS = 96  # the time of a fit grows as their cube
_KNEES = np.array([1e-2, 0.1, 1, 10, 1e6])  # where a warp turns from linear to logarithmic
_LEAST_WEIGHTS = np.array([1e-7, 1e-4, 1e-4, 1e-11])
_RATE = 0.3
_LONGEST_STEP = 0.2  # of the logarithm of a length
_DAMPINGS = np.array([1e-6, 0.01, 0.1, 0.3, 1, 3])[:, None]


@attrs.define(eq=False)
class Kernel:
    """What the model has learnt. Distances are those between points times ``matrix``.

    Attributes:
        scales: The logarithm of how much each variable matters.
        shear: The logarithm, as a symmetric matrix, of a further stretch in any direction.
        roughness: That of the inverse length of the Matérn term, in units of the points' spread.
        weights: Of the Matérn, linear, quadratic and noise terms.
    """

    scales: Array
    shear: Array
    stretch: Array
    roughness: float = 0.1
    weights: Array = attrs.Factory(lambda: np.array([1, 0.3, 0.3, 1e-3]))

    @classmethod
    def isotropic(cls, n: int) -> "Kernel":
        """Return a kernel to which all directions are alike."""
        return cls(np.zeros(n), np.zeros((n, n)), np.eye(n))

    @property
    def matrix(self) -> Array:
        """The map from the unit box to the coordinates in which distances are measured."""
        matrix: Array = np.exp(self.scales)[:, None] * self.stretch
        return matrix


class LocalModel:
    """One fit. Its coordinates are the kernel's, around a centre and in units of the spread.

    Attributes:
        chosen: The indices of the points that it was fitted to.
        points: Those in its coordinates.
        leader: The place among them of the point that it takes for the best.
        is_flat: Whether the points or their values are too close to tell anything.
    """

    def __init__(self, kernel: Kernel, units: Array, values: Array, centre: Array) -> None:
        self._kernel, self._centre = kernel, centre
        distances = np.linalg.norm((units - centre) @ kernel.matrix, axis=1)
        self.chosen = np.argsort(distances, kind="stable")[
            : min(10 * len(centre) + 10, _MOST_POINTS)
        ]
        offsets, values = (units[self.chosen] - centre) @ kernel.matrix, values[self.chosen]
        spread = math.sqrt((offsets * offsets).sum(axis=1).mean())
        self.is_flat = not (spread > 1e-10 and np.ptp(values) > 1e-13 * abs(values.min()))
        if self.is_flat:
            return
        self.matrix, self.points = kernel.matrix / spread, offsets / spread
        self._products, self._distances = self._compared(self.points)
        self._terms = [*self._terms_of(self._products, self._distances), np.eye(len(values))]
        covariance = self._summed(self._terms)
        self._inverse = solve_linear(covariance, self._terms[-1])
        warped = self._warped(values)
        self._amounts = self._inverse @ warped
        self.leader = int((warped - kernel.weights[-1] * self._amounts).argmin())

    def coordinates(self, units: Array) -> Array:
        """Return the model's coordinates of rows of the unit box."""
        points: Array = (units - self._centre) @ self.matrix
        return points

    def predict(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the mean, its standard deviation, and the distance to the nearest known point."""
        products, distances = self._compared(points)
        weights, squares = self._kernel.weights, (points * points).sum(axis=1)
        shared = self._summed(self._terms_of(products, distances))
        prior = 1 + weights[0] + squares * (weights[1] + weights[2] * squares)
        variance = np.maximum(prior - ((shared @ self._inverse) * shared).sum(axis=1), 0)
        nearest = distances.min(axis=1) / math.exp(self._kernel.roughness)
        return shared @ self._amounts, np.sqrt(variance), nearest

    def newton_steps(self, radius: float) -> Array:
        """Return steps from the leader down the mean, more and more damped, within a radius."""
        (rough, linear, quadratic, _), z, amounts = self._kernel.weights, self.points, self._amounts
        sharpness, distances = math.exp(2 * self._kernel.roughness), self._distances[self.leader]
        offsets, pulls = z[self.leader] - z, rough * sharpness / 3 * np.exp(-distances) * amounts
        gradient = (amounts * (linear + 2 * quadratic * self._products[self.leader])) @ z
        gradient -= ((1 + distances) * pulls) @ offsets
        hessian = sharpness * (offsets.T * pulls) @ offsets + 2 * quadratic * (z.T * amounts) @ z
        bends, axes = eigen(hessian)
        bends -= (1 + distances) @ pulls
        bends = bends - min(bends[0], 0) + _DAMPINGS * math.hypot(*gradient) / radius
        steps = -(gradient @ axes / np.maximum(bends, 1e-300)) @ axes.T
        shortened: Array = steps * np.fmin(1, radius / np.linalg.norm(steps, axis=1))[:, None]
        return shortened

    def teach_kernel(self, new_points: int) -> None:
        """Move the kernel one step towards a higher likelihood, against a pull to isotropy."""
        kernel, z, amounts, distances = self._kernel, self.points, self._amounts, self._distances
        (count, n), (rough, linear, quadratic, _) = z.shape, kernel.weights
        surprise = amounts[:, None] * amounts - self._inverse
        links = surprise * (1 + distances) * np.exp(-distances)
        links = (links - np.diag(links.sum(axis=1))) * (rough * math.exp(2 * kernel.roughness) / 3)
        change = (np.vdot(z, links @ z) - kernel.roughness + 0.5) / count
        kernel.roughness = min(max(kernel.roughness + float(_limited(change)), -2.2), 3.3)

        # This is the gradient by a small linear map of the points, less its part that only scales.
        slope = z.T @ (links + surprise * (linear + 2 * quadratic * self._products)) @ z
        slope -= np.trace(slope) / n * np.eye(n)
        rate = _RATE * min(new_points, 4) * n / (count + 2 * n)
        by_variable = solve_linear(kernel.stretch, slope @ kernel.stretch).diagonal()
        kernel.scales += _limited(rate * (by_variable - 0.1 * kernel.scales))
        kernel.scales -= kernel.scales.mean()
        step = rate / 4 * (slope - kernel.shear)
        kernel.shear += step / max(1, float(np.linalg.norm(step)) / _RATE)
        logs, axes = eigen(kernel.shear)
        kernel.stretch = (axes * np.exp(logs)) @ axes.T

        # A term's weight is right when it explains as much as it is expected to.
        ratios = [amounts @ term @ amounts / np.vdot(self._inverse, term) for term in self._terms]
        weights = kernel.weights * np.fmin(np.fmax(ratios, 0.05), 20) ** _RATE
        kernel.weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHTS)

    def _compared(self, points: Array) -> tuple[Array, Array]:
        """Return the products with the known points, and the Matérn term's distances to them."""
        products = points @ self.points.T
        squares = (points * points).sum(axis=1)[:, None] + (self.points * self.points).sum(axis=1)
        distances = np.sqrt(np.maximum(squares - 2 * products, 0))
        return products, distances * math.exp(self._kernel.roughness)

    @staticmethod
    def _terms_of(products: Array, distances: Array) -> list[Array]:
        matern = (1 + distances * (1 + distances / 3)) * np.exp(-distances)
        return [matern, products, products * products]

    def _summed(self, terms: list[Array]) -> Array:
        """Weigh the terms, and add one for a constant."""
        return np.asarray(sum(map(np.multiply, self._kernel.weights, terms)) + 1)

    def _warped(self, values: Array) -> Array:
        """Standardize the values after the likeliest of some warps that tame the large ones."""
        excess = values - values.min()
        excess = np.minimum(excess / (np.median(excess) or excess.max()), 1e8)[:, None]
        warps = np.log1p(excess / _KNEES)
        warps -= warps.mean(axis=0)
        variances = np.maximum((warps * (self._inverse @ warps)).mean(axis=0), 1e-300)
        best = (np.log(variances) / 2 + np.log(excess + _KNEES).mean(axis=0)).argmin()
        warped: Array = warps[:, best] / math.sqrt(variances[best])
        return warped


def _limited(step: Array) -> Array:
    limited: Array = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    return limited
