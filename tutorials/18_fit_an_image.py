"""Fit a decay to every pixel of an image, as in fluorescence lifetime imaging, and draw maps."""

import numpy as np

from swarmops import Real, fit_many, report


def photons(t, brightness, lifetime, background):
    return background + brightness * np.exp(-t / lifetime)


# A cell with a nucleus of longer lifetime, counted in 64 time bins. Outside it, nothing glows.
rows, columns = np.indices((48, 64))
in_cell = np.hypot(rows - 24, (columns - 32) * 0.75) < 21
in_nucleus = np.hypot(rows - 20, columns - 38) < 8
lifetimes = np.where(in_nucleus, 3.5, 1.5 + columns / 100)
t = np.linspace(0, 12, 64)
expected = photons(t, 400 * in_cell[..., None], lifetimes[..., None], 20)
counts = np.random.default_rng(0).poisson(expected).astype(np.uint16)

# Dark pixels are masked, so that no time goes into fitting their noise.
is_dark = counts.sum(axis=-1, keepdims=True) < 2000
image = np.ma.array(counts, mask=np.broadcast_to(is_dark, counts.shape))

bounds = {"brightness": (0, 5000), "lifetime": Real(0.1, 50, log=True), "background": (0, 500)}
fits = fit_many(photons, t, image, bounds, sigma=np.sqrt(counts + 1), seed=1)
print(fits)
print("\nOne pixel of the nucleus:", fits[20, 38], sep="\n")

assert np.array_equal(fits.success, in_cell)
misses = (fits.values["lifetime"] - lifetimes) / fits.errors["lifetime"]
print(f"\n{np.mean(abs(misses[in_cell]) < 2):.0%} are within two errors of the true lifetime.")
assert np.mean(abs(misses[in_cell]) < 2) > 0.9

report.plot_parameter(fits, "lifetime").figure.savefig("lifetimes.png")
report.plot_fit(fits[20, 38]).figure.savefig("one_pixel.png")
print("Wrote lifetimes.png and one_pixel.png.")
