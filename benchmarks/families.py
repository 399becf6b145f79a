"""Families of problems as users have them: many instances of one task, each solved at one budget.

Each class takes the number of an instance, and has the minimum 0. The learning was designed with a
view to DESIGNED_ON, on other instances and seeds than are reported. The others were held out.
The solutions of Sensors and Coating lie anywhere in the box, and the others' in a part of it.
"""

import numpy as np

from swarmops import Problem, vectorized
from swarmops.problems import Synthesizer


class Instance(Problem):
    min_fitness = 0.0

    def __init__(self, number):
        self.number = number
        self.make(np.random.default_rng([number, 77]))


class Sensors(Instance):
    """Place five sensors from some of their distances, by absolute error."""

    lower_bound, upper_bound, max_evaluations = [0.0] * 10, [1.0] * 10, 2000
    anchors = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, 1.0]])

    def distances(self, x):
        anchors = np.broadcast_to(self.anchors, (len(x), 3, 2))
        points = np.concatenate([x.reshape(len(x), 5, 2), anchors], axis=1)
        return np.sqrt(np.sum((points[:, self.pairs[0]] - points[:, self.pairs[1]]) ** 2, axis=2))

    def make(self, rng):
        pairs = np.array([(i, j) for i in range(5) for j in range(i + 1, 8)])
        self.pairs = pairs[rng.permutation(len(pairs))[:17]].T
        self.measured = self.distances(rng.random((1, 10)))

    @vectorized
    def fitness(self, x):
        return np.sum(np.abs(self.distances(x) - self.measured), axis=1)


class Spectrum(Instance):
    """Fit three overlapping peaks, by the largest error."""

    lower_bound, upper_bound, max_evaluations = [0.0, 0.0, 0.01] * 3, [2.0, 1.0, 0.3] * 3, 2000
    grid = np.linspace(0, 1, 40)

    def curve(self, x):
        height, centre, width = np.moveaxis(x.reshape(len(x), 3, 3, 1), 2, 0)
        return np.sum(height / (1 + ((self.grid - centre) / width) ** 2), axis=1)

    def make(self, rng):
        self.data = self.curve(rng.uniform([0.5, 0.1, 0.03] * 3, [1.5, 0.9, 0.15] * 3)[None])

    @vectorized
    def fitness(self, x):
        return np.max(np.abs(self.curve(x) - self.data), axis=1)


class Decay(Instance):
    """Separate three decays by least squares. Their rates span decades, within generous bounds."""

    lower_bound, upper_bound, max_evaluations = [0.0] * 6, [10.0] * 3 + [100.0] * 3, 1200
    times = np.geomspace(0.01, 100, 40)

    def signal(self, x):
        return np.sum(x[:, :3, None] * np.exp(-x[:, 3:, None] * self.times), axis=1)

    def make(self, rng):
        rates = 10 ** rng.uniform([-1.7, -0.5, 0.7], [-1.0, 0.2, 1.4])
        self.data = self.signal(np.concatenate([rng.uniform(0.5, 3, 3), rates])[None])

    @vectorized
    def fitness(self, x):
        return np.sum((self.signal(x) - self.data) ** 2, axis=1)


class Arm(Instance):
    """Pose an arm of eight joints through three points. The simulator prints five digits."""

    lower_bound, upper_bound, max_evaluations = [-2.0] * 8, [2.0] * 8, 1500

    def joints(self, x):
        return np.cumsum(self.lengths * np.exp(1j * np.cumsum(x, axis=1)), axis=1)[:, [2, 5, 7]]

    def make(self, rng):
        self.lengths = rng.uniform(0.5, 1.5, 8)
        self.targets = self.joints(rng.uniform(-1.5, 1.5, (1, 8)))

    @vectorized
    def fitness(self, x):
        misses = np.sum(np.abs(self.joints(x) - self.targets) ** 2, axis=1)
        return np.array([float(f"{miss:.4e}") for miss in misses])


class Filter(Instance):
    """Match the gain of a recursive filter with two pairs of poles and one of zeros, in dB."""

    lower_bound, upper_bound, max_evaluations = [0.0, 0.0] * 3, [0.98, np.pi] * 3, 1200
    z = np.exp(1j * np.linspace(0, np.pi, 48))

    def gain(self, x):
        roots = (x[:, 0::2] * np.exp(1j * x[:, 1::2]))[..., None]
        levels = 20 * np.log10(np.abs((self.z - roots) * (self.z - roots.conj())))
        return levels[:, 0] - levels[:, 1] - levels[:, 2]

    def make(self, rng):
        self.wanted = self.gain(rng.uniform([0.6, 0.2] * 3, [0.95, 2.9] * 3)[None])

    @vectorized
    def fitness(self, x):
        return np.mean(np.abs(self.gain(x) - self.wanted), axis=1)


class Coating(Instance):
    """Find the thicknesses of six films on glass, in nm, from the light that they reflect."""

    lower_bound, upper_bound, max_evaluations = [20.0] * 6, [250.0] * 6, 1500
    wavelengths, indices = np.linspace(400, 800, 30), [2.3, 1.38] * 3

    def reflectance(self, x):
        admittance = 1.52
        for index, thickness in zip(self.indices, x.T[..., None], strict=True):
            tangent = 1j * np.tan(2 * np.pi * index * thickness / self.wavelengths)
            admittance = index * (admittance + index * tangent) / (index + admittance * tangent)
        return np.abs((1 - admittance) / (1 + admittance)) ** 2

    def make(self, rng):
        self.data = self.reflectance(rng.uniform(20, 250, (1, 6)))

    @vectorized
    def fitness(self, x):
        return np.sum((self.reflectance(x) - self.data) ** 2, axis=1)


class Planets(Instance):
    """Find the amplitude, period and phase of two circular orbits from a star's radial velocity."""

    lower_bound, upper_bound, max_evaluations = [0, 2.0, 0] * 2, [50, 100.0, 2 * np.pi] * 2, 1500

    def velocity(self, x):
        amplitude, period, phase = np.moveaxis(x.reshape(len(x), 2, 3, 1), 2, 0)
        return np.sum(amplitude * np.sin(2 * np.pi * self.nights / period + phase), axis=1)

    def make(self, rng):
        self.nights = rng.uniform(-60, 60, 40)
        self.data = self.velocity(
            rng.uniform([3, 4, 0, 3, 20, 0], [20, 15, 6.28, 30, 80, 6.28])[None]
        )

    @vectorized
    def fitness(self, x):
        return np.mean((self.velocity(x) - self.data) ** 2, axis=1)


class Linkage(Instance):
    """Size a four-bar linkage, so that a point of its coupler passes through twelve places."""

    lower_bound, upper_bound = [0.1, 0.5, 0.5, 0.5, -3, -3, -np.pi], [1.5, 4, 4, 4, 3, 3, np.pi]
    max_evaluations, turns = 1500, np.arange(12) * np.pi / 6

    def path(self, x):
        crank, coupler, rocker, ground, along, across, start = x.T[..., None]
        pin = crank * np.exp(1j * (start + self.turns))
        gap = ground - pin
        cosine = (coupler**2 + abs(gap) ** 2 - rocker**2) / (2 * coupler * abs(gap) + 1e-12)
        angle = np.angle(gap) + np.arccos(cosine.clip(-1, 1))
        return pin + (along + 1j * across) * np.exp(1j * angle)

    def make(self, rng):
        low, high = [0.4, 2, 2, 2, -2, -2, -3], [1, 3.5, 3.5, 3, 2, 2, 3]
        self.places = self.path(rng.uniform(low, high)[None])

    @vectorized
    def fitness(self, x):
        return np.sum(abs(self.path(x) - self.places) ** 2, axis=1)


class Film(Instance):
    """Find the thickness and density of two layers from their X-ray fringes, by absolute error."""

    lower_bound, upper_bound = [2.0, 0.1, 2.0, 0.1, 0.0], [40.0, 3.0, 40.0, 3.0, 1.0]
    max_evaluations, q = 1500, np.linspace(0.2, 2.5, 60)

    def fringes(self, x):
        upper, first, lower, second, roughness = x.T[..., None]
        steps = first + (second - first) * np.exp(1j * self.q * upper)
        steps = steps + (1 - second) * np.exp(1j * self.q * (upper + lower))
        return np.log10(abs(steps) ** 2 * np.exp(-((self.q * roughness) ** 2)) + 0.01)

    def make(self, rng):
        self.data = self.fringes(rng.uniform([5, 0.4, 5, 1.4, 0.1], [25, 1.2, 25, 2.5, 0.6])[None])

    @vectorized
    def fitness(self, x):
        return np.mean(abs(self.fringes(x) - self.data), axis=1)


class Battery(Instance):
    """Fit a cell's impedance with a resistor and two depressed arcs, by the logs of their sizes."""

    lower_bound, upper_bound = [-3, *[-3, -6, 0.3] * 2], [1, *[1, 2, 1.0] * 2]
    max_evaluations, omega = 800, np.geomspace(0.1, 1e5, 30)

    def impedance(self, x):
        size, time, power = np.moveaxis(x[:, 1:].reshape(len(x), 2, 3, 1), 2, 0)
        arcs = 10**size / (1 + (1j * self.omega * 10**time) ** power)
        return 10 ** x[:, :1] + arcs.sum(axis=1)

    def make(self, rng):
        low, high = [-2, -2, -4, 0.6, -2, -2, 0.6], [-1, -1, -2.5, 0.95, -0.5, 0, 0.95]
        self.data = self.impedance(rng.uniform(low, high)[None])

    @vectorized
    def fitness(self, x):
        return np.sqrt(np.mean(abs(self.impedance(x) / self.data - 1) ** 2, axis=1))


class Antenna(Instance):
    """Find the places and phases of three elements beside a fixed one, from the array's beam."""

    lower_bound, upper_bound, max_evaluations = (
        [0.1] * 3 + [-np.pi] * 3,
        [4] * 3 + [np.pi] * 3,
        1500,
    )
    sines = np.linspace(-1, 1, 45)

    def beam(self, x):
        waves = np.exp(1j * (2 * np.pi * x[:, :3, None] * self.sines + x[:, 3:, None]))
        return abs(1 + waves.sum(axis=1))

    def make(self, rng):
        places = np.cumsum(rng.uniform(0.4, 1.2, 3))
        self.wanted = self.beam(np.concatenate([places, rng.uniform(-1.5, 1.5, 3)])[None])

    @vectorized
    def fitness(self, x):
        return np.mean((self.beam(x) - self.wanted) ** 2, axis=1)


DESIGNED_ON = (Synthesizer, Sensors, Spectrum, Filter, Decay, Arm, Coating, Planets, Battery)
FAMILIES = (*DESIGNED_ON, Linkage, Film, Antenna)
