"""Gaussian processes of the fitness and the constraints, which learn their measures of distance.

A kernel is a sum of a Matérn 5/2 term, a linear and a quadratic term, and noise. So a model is
nearly exact on a quadratic, and sees the trend through ripples or rounding. Each fit is followed by
one step up the marginal likelihood (C. E. Rasmussen and C. K. I. Williams, 2006), so learning is
spread over the run. The first axis of most arrays is that of the outputs, the fitness first.
"""

import attrs
import numpy as np

from swarmops.support.arithmetic import Array
from swarmops.support.linalg import eigen, inverse, solve_linear
from swarmops.surrogates.warps import Warps

_LEAST_WEIGHTS = np.array([1e-7, 1e-4, 1e-4, 1e-11])
_FULL_NOISE = 1 / 30  # the squared distance, in spreads, from which an exact value has all of it
_LEAST_NOISE = 1e-12  # a variance
_RATE = 0.3  # of learning
_FOR_SHEAR = 8  # points per variable; with fewer, a shear would mostly follow chance
_LONGEST_STEP = 0.2  # of the logarithm of a length


@attrs.define(eq=False)
class Kernels:
    """What the models have learnt.

    Attributes:
        scales: The logarithm of how much each variable matters.
        shear, stretch: The logarithm, as a symmetric matrix, of a further stretch in any direction,
            and that stretch. Only the fitness has one.
        roughness: The logarithm of the inverse length of the Matérn term, in units of the points'
            spread.
        weights: Of the Matérn, linear, quadratic and noise terms.
    """

    scales: Array
    shear: Array
    stretch: Array
    roughness: Array
    weights: Array

    @classmethod
    def isotropic(cls, outputs: int, n: int) -> "Kernels":
        """Return kernels to which all directions are alike."""
        weights = np.tile([1, 0.3, 0.3, 1e-3], (outputs, 1))
        scales, roughness = np.zeros((outputs, n)), np.full(outputs, 0.5)
        return cls(scales, np.zeros((n, n)), np.eye(n), roughness, weights)

    def matrices(self, outputs: Array) -> Array:
        """Return the maps to the coordinates in which some outputs measure distances."""
        matrices: Array = np.exp(self.scales[outputs])[..., None] * np.eye(len(self.shear))
        matrices[0] = matrices[0] @ self.stretch
        return matrices

    def shared_matrix(self, outputs: Array) -> Array:
        """Return one map for some outputs, which keeps volumes about as they are."""
        matrices = self.matrices(outputs)
        matrix: Array = matrices[0]
        if len(outputs) > 1:  # milder than their mean, since each knows only its own directions
            matrices /= np.linalg.norm(matrices, axis=(1, 2), keepdims=True)
            squares, axes = eigen((matrices @ _turned(matrices)).mean(axis=0))
            matrix = axes * squares**0.25
        scaled: Array = matrix / np.exp(np.log(np.linalg.norm(matrix, axis=1)).mean())
        return scaled


class Models:
    """One fit of some outputs. It gives *levels*: the fitness, then the excess over each limit.

    Levels are warped and standardized, and an excess is ≤ 0 where its limit is met. If the values
    are exact, the noise term stands for what the model cannot follow. It then fades towards the
    origin, so that far points do not spoil the fit where the next steps are taken.

    Attributes:
        points: Those that it was fitted to.
        measured, smoothed: A row of levels for each, with and without the noise.
        noise: The standard deviation of that, for each level.
        slack: The most by which an excess can be below 0: half of an equality's band.
        cost: The negative logarithm of the likelihood, up to a constant.

    Raises:
        Singular: The points cannot be fitted.
    """

    def __init__(
        self, kernels: Kernels, outputs: Array, points: Array, warps: Warps, noisy: bool
    ) -> None:
        self._kernels, self._outputs, self.points = kernels, outputs, points
        self._weights = kernels.weights[outputs].T[..., None, None]
        self._sharpness = np.exp(kernels.roughness[outputs])[:, None, None]
        z = points @ (matrices := kernels.matrices(outputs))
        spread = np.sqrt((z * z).sum(axis=2).mean(axis=1))[:, None, None]
        self._matrices, self._z = matrices / spread, z / spread
        self._squares = (self._z**2).sum(axis=2)[:, None]
        self._products, self._distances = self._compared(self._z)
        noise = np.ones(self._squares.shape)
        if not noisy:
            noise = (self._squares / _FULL_NOISE).clip(_LEAST_NOISE / self._weights[-1], 1)
        self._terms = [*_terms_of(self._products, self._distances), noise * np.eye(len(points))]
        covariance, has_value = self._summed(self._terms), np.isfinite(warps.values[:, :1])
        if not has_value.all():
            covariance = np.where(has_value & _turned(has_value), covariance, np.eye(len(points)))
        self._inverse = inverse(covariance) * has_value
        values, limits = self._warped(warps, has_value)
        self.cost += np.linalg.slogdet(covariance)[1].sum() / 2

        highs, lows = (np.flatnonzero(np.isfinite(limits[:, side])) for side in (1, 0))
        self._rows = np.concatenate([[0], highs, lows])
        self._signs = np.repeat([1, -1], [1 + len(highs), len(lows)])
        self._zeros = np.concatenate([[0], limits[highs, 1], limits[lows, 0]])
        self.slack = np.fmin(np.diff(limits)[self._rows[1:], 0] / 2, np.inf)
        self.measured = self._levels(values)
        self.smoothed = self._levels(values - (self._weights[-1] * noise)[:, 0] * self._amounts)
        self.noise = np.sqrt(self._weights[-1].ravel()[self._rows])

    def pin(self, index: int) -> None:
        """Shift the predictions, so that they are exact at one of the points."""
        self._zeros -= self._signs * np.nan_to_num(self.measured[index] - self.smoothed[index])

    def mean(self, points: Array) -> Array:
        """Return a row of levels for each point."""
        return self._mean_of(self._shared(points @ self._matrices))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return those, and their standard deviations."""
        shared = self._shared(z := points @ self._matrices)
        (rough, linear, quadratic, _), squares = self._weights[..., 0], (z * z).sum(axis=2)
        prior = 1 + rough + squares * (linear + quadratic * squares)
        variance = prior - ((shared @ self._inverse) * shared).sum(axis=2)
        return self._mean_of(shared), np.sqrt(variance.clip(0))[self._rows].T

    def derivatives(self, point: Array, multipliers: Array) -> tuple[Array, Array]:
        """Return each level's gradient, and the Hessian of the fitness plus weighted excesses."""
        (rough, linear, quadratic, _), z = self._weights, self._z
        products, distances = self._compared(place := point[None] @ self._matrices)
        amounts, offsets = self._amounts[:, None], place - z
        pulls = rough * self._sharpness**2 / 3 * np.exp(-distances) * amounts
        inwards = (1 + distances) * pulls
        gradients = (amounts * (linear + 2 * quadratic * products)) @ z - inwards @ offsets
        hessians = (_turned(offsets) * (self._sharpness**2 * pulls)) @ offsets
        hessians += (_turned(z) * (2 * quadratic * amounts)) @ z
        hessians -= inwards.sum(axis=2, keepdims=True) * np.eye(len(point))
        weights = np.bincount(self._rows, self._signs * np.append(1, multipliers))[:, None, None]
        back = _turned(self._matrices)
        hessian = (weights * self._matrices @ hessians @ back).sum(axis=0)
        return (gradients @ back)[self._rows, 0] * self._signs[:, None], hessian

    def teach_kernels(self, new_points: int) -> None:
        """Move the kernels one step towards a higher likelihood, against a pull to isotropy."""
        kernels, outputs, z, distances = self._kernels, self._outputs, self._z, self._distances
        (_, count, n), (rough, linear, quadratic, _) = z.shape, self._weights
        surprise = self._amounts[..., None] * self._amounts[:, None] - self._inverse
        links = surprise * (1 + distances) * np.exp(-distances) * (rough * self._sharpness**2 / 3)
        links[:, np.arange(count), np.arange(count)] -= links.sum(axis=2)
        roughness = kernels.roughness[outputs]
        change = ((links * self._products).sum(axis=(1, 2)) - roughness + 0.5) / count
        kernels.roughness[outputs] = (roughness + _limited(change)).clip(-2.2, 3.3)

        # This is the gradient by a small linear map of the points, less its part that only scales.
        slopes = _turned(z) @ (links + surprise * (linear + 2 * quadratic * self._products)) @ z
        slopes -= slopes.trace(axis1=1, axis2=2)[:, None, None] / n * np.eye(n)
        rate = _RATE * min(new_points, 4) * n / (count + 2 * n)
        by_variable, scales = slopes.diagonal(axis1=1, axis2=2).copy(), kernels.scales[outputs]
        by_variable[0] = solve_linear(kernels.stretch, slopes[0] @ kernels.stretch).diagonal()
        scales += _limited(rate * (by_variable - 0.1 * scales))
        kernels.scales[outputs] = scales - scales.mean(axis=1, keepdims=True)
        step = rate / 4 * min(1, count / (_FOR_SHEAR * n)) ** 2 * (slopes[0] - kernels.shear)
        kernels.shear += step / max(1, float(np.linalg.norm(step)) / _RATE)
        logs, axes = eigen(kernels.shear)
        kernels.stretch = (axes * np.exp(logs)) @ axes.T

        # A term's weight is right when it explains as much as it is expected to.
        both = np.stack([surprise, self._inverse], axis=1).reshape(len(z), 2, -1)
        sums = np.dstack([both @ term.reshape(-1, count * count, 1) for term in self._terms])
        ratios = np.fmin(np.fmax(1 + sums[:, 0] / sums[:, 1], 0.05), 20)
        weights = kernels.weights[outputs] * ratios**_RATE
        weights /= weights.sum(axis=1, keepdims=True)
        kernels.weights[outputs] = np.maximum(weights, _LEAST_WEIGHTS)

    def _warped(self, warps: Warps, has_value: Array) -> tuple[Array, Array]:
        """Solve for the likeliest warp of each output. Return its values and limits."""
        counts = has_value.sum(axis=2)
        means = np.where(has_value, warps.values, 0).sum(axis=2) / counts
        values = np.where(has_value, warps.values - means[..., None], 0)
        amounts = values @ self._inverse
        variances = np.maximum((amounts * values).sum(axis=2) / counts, 1e-300)
        costs = counts * np.log(variances) / 2 - (has_value * warps.log_slopes).sum(axis=2)
        best = np.arange(len(costs)), costs.argmin(axis=1)
        mean, deviation = means[best][:, None], np.sqrt(variances[best])[:, None]
        self.cost, self._amounts = costs[best].sum(), amounts[best] / deviation
        return (warps.values[best] - mean) / deviation, (warps.limits[best] - mean) / deviation

    def _levels(self, values: Array) -> Array:
        levels: Array = (values[self._rows].T - self._zeros) * self._signs
        return levels

    def _mean_of(self, shared: Array) -> Array:
        return self._levels((shared @ self._amounts[..., None])[..., 0])

    def _shared(self, z: Array) -> Array:
        """Return the covariances of some points with the known ones."""
        return self._summed(_terms_of(*self._compared(z)))

    def _compared(self, z: Array) -> tuple[Array, Array]:
        """Return the products with the known points, and the Matérn term's distances to them."""
        products = z @ _turned(self._z)
        squares = (z * z).sum(axis=2, keepdims=True) + self._squares - 2 * products
        return products, np.sqrt(np.maximum(squares, 0)) * self._sharpness

    def _summed(self, terms: list[Array]) -> Array:
        """Weigh the terms, and add one for a constant."""
        return np.asarray(sum(map(np.multiply, self._weights, terms), 1))


def _terms_of(products: Array, distances: Array) -> list[Array]:
    matern = (1 + distances * (1 + distances / 3)) * np.exp(-distances)
    return [matern, products, products * products]


def _turned(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _limited(step: Array) -> Array:
    return np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
