"""Models and data for the tests of fits, and SciPy's answers to them."""

import numpy as np
from scipy.optimize import curve_fit, least_squares

T = np.linspace(0, 6, 30)
BOUNDS = [(0, 10), (0.1, 20), (-2, 2)]
TRUTH = [4, 1.5, 0.3]
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


def decay(t, size, tau, floor):
    return floor + size * np.exp(-t / tau)


def scalar_decay(t, size, tau, floor):
    return decay(t, float(size), float(tau), float(floor))


def ringing(t, height, frequency, phase):
    return height * np.exp(-t / 4) * np.sin(2 * np.pi * frequency * t + phase)


def two_peaks(x, a, b, c, d, e, f):
    return a / (1 + ((x - b) / c) ** 2) + d / (1 + ((x - e) / f) ** 2)


def line(x, slope, offset):
    return slope * x + offset


def noisy(clean, noise=0.05, seed=0):
    return clean + noise * np.random.default_rng(seed).normal(size=np.shape(clean))


Y = noisy(decay(T, *TRUTH))


def by_scipy(model, x, y, start, **options):
    """Return the values and the standard errors."""
    values, covariance = curve_fit(
        model, x, y, start, method="trf", jac="3-point", **TIGHT, **options
    )
    return values, np.sqrt(covariance.diagonal())


def stack_of(count, model=decay, x=T, low=(2, 0.8, -0.5), high=(6, 3, 0.5), noise=0.05, seed=0):
    """Return noisy rows, and the values behind them."""
    truth = np.random.default_rng([seed, 1]).uniform(low, high, (count, len(low)))
    return noisy(model(x, *truth.T[..., None]), noise, seed), truth


def least_sums(model, x, y, starts, bounds):
    """Return the sum of squares that SciPy reaches on each row."""
    return np.array(
        [
            2
            * least_squares(
                lambda p, row=row: model(x, *p) - row, start, bounds=np.transpose(bounds)
            ).cost
            for row, start in zip(y, starts, strict=True)
        ]
    )


class Watched:
    """A model that keeps the parameters of each curve, and may raise once it has made so many."""

    def __init__(self, model, limit=np.inf, error=KeyboardInterrupt):
        # A checkpoint compares the attributes that are named as arguments.
        self.model, self.left, self.raised, self.points = model, limit, error, []

    def __call__(self, x, *values):
        curves = self.model(x, *values)
        if len(self.points) >= self.left:
            self.left = np.inf
            raise self.raised
        self.points += np.column_stack(list(map(np.ravel, values))).tolist()
        return curves
