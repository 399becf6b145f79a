"""Fit models to data without a starting guess: bounds on the parameters are enough."""

import numpy as np

from swarmops import fit

rng = np.random.default_rng(0)


def exponential(x, scale, base):
    return scale * base**x


days = np.arange(12)
cells = exponential(days, 40, 1.35) * rng.normal(1, 0.03, len(days))

# The error of these counts grows with their size, and sigma says so.
growth = fit(exponential, days, cells, [(1, 200), (1, 3)], sigma=0.03 * cells, seed=1)
print("The data came from scale 40 and base 1.35.")
print(growth)
low, high = growth.interval("base")
print(f"With 95% confidence, the base is between {low:.4f} and {high:.4f}.")
assert low < 1.35 < high


# The sum of squares of an oscillation has many local minima along its frequency, which trap a
# local solver.
def ringing(t, amplitude, decay, frequency, phase):
    return amplitude * np.exp(-decay * t) * np.sin(2 * np.pi * frequency * t + phase)


times = np.linspace(0, 4, 120)
volts = ringing(times, 2.0, 0.6, 3.3, 1.0) + rng.normal(0, 0.05, len(times))
volts[[17, 60]] = 5  # two spikes, which a robust loss all but ignores

bounds = [(0, 5), (0, 3), (0, 10), (-np.pi, np.pi)]
signal = fit(ringing, times, volts, bounds, loss="cauchy", f_scale=0.1, seed=1)
print("\nThe data came from amplitude 2, decay 0.6, frequency 3.3 and phase 1.")
print(signal)
assert np.allclose(signal.x, [2.0, 0.6, 3.3, 1.0], rtol=0.05)
