"""Kinds of data set for the benchmarks of fits: simulated ones, and two that were measured."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares


class Kind(NamedTuple):
    """A model whose true values are uniform from `low` to `high`, well inside the bounds."""

    model: object
    x: np.ndarray
    bounds: list
    low: list
    high: list
    noise: float

    @property
    def name(self):
        return self.model.__name__.replace("_", " ")

    @property
    def guess(self):
        """A good start, which a user would seldom have: the middle of the true values."""
        return np.add(self.low, self.high) / 2

    def simulated(self, count, seed=0):
        """Return noisy rows, and the values behind them."""
        rng = np.random.default_rng([seed, 31])
        truth = rng.uniform(self.low, self.high, (count, len(self.low)))
        clean = self.model(self.x, *truth.T[..., None])
        return clean + self.noise * rng.normal(size=clean.shape), truth

    def squares(self, y, values):
        with np.errstate(all="ignore"):
            return (
                np.nansum((self.model(self.x, *values.T[..., None]) - y) ** 2, axis=1)
                + 0 * values[:, 0]
            )

    def loop(self, y, starts):
        """Fit row by row with SciPy."""
        box, found = np.transpose(self.bounds), []
        for row, start in zip(y, np.broadcast_to(starts, (len(y), len(self.bounds))), strict=True):
            kept = ~np.isnan(row)
            x, known = self.x[..., kept], row[kept]

            def residuals(p, x=x, known=known):
                return self.model(x, *p) - known

            found.append(least_squares(residuals, start, bounds=box, x_scale="jac").x)
        return np.array(found)


def spot(xy, height, x0, y0, width, floor):
    return floor + height * np.exp(-((xy[0] - x0) ** 2 + (xy[1] - y0) ** 2) / (2 * width**2))


def two_decays(t, a, fast, b, slow):
    return a * np.exp(-t / fast) + b * np.exp(-t / slow)


def ringing(t, height, frequency, phase, decay, floor):
    return floor + height * np.exp(-t / decay) * np.sin(2 * np.pi * frequency * t + phase)


def three_peaks(x, a, b, c, d, e, f, g, h, i):
    return (
        a / (1 + ((x - b) / c) ** 2) + d / (1 + ((x - e) / f) ** 2) + g / (1 + ((x - h) / i) ** 2)
    )


def two_tones(t, a, f, b, g, floor):
    return floor + a * np.sin(2 * np.pi * f * t) + b * np.cos(2 * np.pi * g * t)


def needle(x, height, centre, width, slope, floor):
    return floor + slope * x + height * np.exp(-0.5 * ((x - centre) / width) ** 2)


def dose_response(dose, bottom, top, half, steepness):
    return bottom + (top - bottom) / (1 + (half / dose) ** steepness)


def modulation(t, a, v, b, w):
    return a * np.sin(v * t + b * np.sin(w * t))


def chirp(t, height, frequency, sweep, phase, floor):
    return floor + height * np.sin(2 * np.pi * (frequency + sweep * t) * t + phase)


def etalon(wavelength, peak, finesse, thickness, floor):
    return floor + peak / (1 + finesse * np.sin(2 * np.pi * thickness / wavelength) ** 2)


def doublet(x, level, contrast, centre, split, width):
    dips = 1 / (1 + ((x - centre - split) / width) ** 2) + 1 / (
        1 + ((x - centre + split) / width) ** 2
    )
    return level * (1 - contrast * dips)


def diffusion(b, signal, share, fast, slow):
    return signal * (share * np.exp(-b * fast) + (1 - share) * np.exp(-b * slow))


def transition(year, early, late, middle, duration):
    return late + (early - late) / (1 + np.exp((year - middle) / duration))


GRID = np.indices((7, 7)).reshape(2, -1).astype(float)
B_VALUES = np.array([0, 5, 10, 15, 20, 30, 40, 60, 80, 100, 150, 200, 300, 500, 700, 1000.0])

# fmt: off
USUAL = [
    Kind(spot, GRID, [(0, 2000), (0, 6), (0, 6), (0.3, 4), (0, 200)],
         [200, 2, 2, 0.8, 10], [800, 4, 4, 1.5, 50], 10),
    Kind(two_decays, np.linspace(0, 12, 64), [(0, 10), (0.05, 2), (0, 10), (1, 20)],
         [1, 0.2, 1, 2.5], [4, 0.8, 4, 6], 0.03),
    Kind(ringing, np.linspace(0, 4, 100), [(0, 5), (0.2, 10), (-7, 7), (0.2, 20), (-2, 2)],
         [0.5, 1, -3.1, 1, -0.5], [2, 8, 3.1, 5, 0.5], 0.08),
    Kind(three_peaks, np.linspace(0, 1, 100), [(0, 3), (0, 1), (0.005, 0.3)] * 3,
         [0.5, 0.1, 0.02, 0.5, 0.1, 0.02, 0.5, 0.12, 0.02],
         [1.5, 0.88, 0.08, 1.5, 0.9, 0.08, 1.5, 0.9, 0.08], 0.02),
]
FURTHER = [
    Kind(two_tones, np.linspace(0, 4, 120), [(0, 5), (0.2, 12), (0, 5), (0.2, 12), (-2, 2)],
         [0.5, 1, 0.5, 1, -0.5], [2, 11, 2, 11, 0.5], 0.1),
    Kind(needle, np.linspace(0, 100, 200), [(0, 20), (0, 100), (0.2, 10), (-1, 1), (-10, 10)],
         [1, 5, 0.4, -0.05, -2], [4, 95, 1.2, 0.05, 2], 0.15),
    Kind(dose_response, np.geomspace(1e-3, 100, 12), [(-50, 50), (50, 200), (1e-4, 1e3), (0.2, 6)],
         [-5, 90, 0.01, 0.7], [5, 110, 5, 2.5], 3),
    Kind(modulation, np.arange(60) * 2 * np.pi / 100, [(0, 3), (0, 6)] * 2,
         [1, 1, 1, 1], [2.5, 5.5, 2.5, 5.5], 0.1),
]
# The search was designed on the kinds above, and not on these. The first two have very many minima.
UNSEEN = [
    Kind(chirp, np.linspace(0, 3, 150), [(0, 5), (0, 8), (0, 2), (-7, 7), (-2, 2)],
         [0.5, 1, 0.1, -3.1, -0.5], [2, 6, 1.2, 3.1, 0.5], 0.15),
    Kind(etalon, np.linspace(0.5, 0.9, 160), [(0, 2), (0.5, 60), (0.5, 15), (-0.3, 0.3)],
         [0.6, 3, 1, -0.05], [1.1, 20, 10, 0.05], 0.02),
    Kind(doublet, np.linspace(2800, 2940, 140),
         [(0, 5e4), (0, 0.3), (2820, 2920), (0, 50), (0.5, 15)],
         [8e3, 0.02, 2860, 5, 1.5], [2e4, 0.06, 2880, 35, 4], 40),
    Kind(diffusion, B_VALUES, [(0, 5000), (0, 0.6), (0.004, 0.3), (0, 0.004)],
         [500, 0.08, 0.01, 0.0006], [1500, 0.35, 0.08, 0.002], 8),
]
# fmt: on


def measured():
    """Yield a name, a kind, its rows and a good start for each. Both come with Python packages.

    The stars and galaxies are NASA's Hubble eXtreme Deep Field, from scikit-image. The births per
    woman, by country and year and with gaps, are the World Bank's, from statsmodels.
    """
    from scipy.ndimage import maximum_filter
    from skimage.data import hubble_deep_field
    from statsmodels.datasets import fertility

    sky = hubble_deep_field().mean(axis=2)
    rows, columns = np.nonzero(((sky == maximum_filter(sky, 7)) & (sky > 50))[3:-3, 3:-3])
    patches = np.lib.stride_tricks.sliding_window_view(sky, (7, 7))[rows, columns].reshape(-1, 49)
    least, middle = patches.min(axis=1), np.full(len(patches), 3.0)
    starts = np.column_stack([patches[:, 24] - least + 1, middle, middle, middle / 2, least])
    bounds = [(0, 1000), (0, 6), (0, 6), (0.3, 10), (0, 255)]
    yield "Hubble's sources", Kind(spot, GRID, bounds, [], [], 0), patches, starts

    table = fertility.load_pandas().data.loc[:, "1960":"2011"]
    births = table.to_numpy()[table.count(axis=1) >= 10]
    early, late = np.nanmax(births, axis=1), np.nanmin(births, axis=1)
    starts = np.column_stack([early, late, np.full(len(late), 1985), np.full(len(late), 6)])
    bounds = [(0, 12), (0, 12), (1930, 2040), (0.5, 40)]
    years = np.arange(1960.0, 2012)
    yield "birth rates", Kind(transition, years, bounds, [], [], 0), births, starts
