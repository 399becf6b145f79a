"""Small families of problems, which count their evaluations."""

import numpy as np

from swarmops import Problem, vectorized

TIME = np.linspace(-2, 2, 25)


class Tone(Problem):
    """Two frequencies, with hundreds of local minima. The solutions lie on a curve."""

    lower_bound, upper_bound, min_fitness, max_evaluations = (0, 0), (18, 18), 0, 130

    def __init__(self, number, noise=0.0):
        self.number, self.calls = number, 0
        rng = np.random.default_rng(number)
        pitch = rng.uniform(4, 16)
        self.truth = np.array([pitch, 18 - pitch / 2])
        self.data = self.sound(self.truth[None]) + noise * rng.standard_normal(len(TIME))

    def sound(self, x):
        return np.sin(x[:, :1] * TIME) * np.cos(x[:, 1:] * TIME + 1)

    @vectorized
    def fitness(self, x):
        self.calls += len(x)
        return np.mean((self.sound(x) - self.data) ** 2, axis=1)


class Bowl(Problem):
    """Plain arithmetic, which all processors round alike."""

    lower_bound, upper_bound, min_fitness, max_evaluations = (-5, -5), (5, 5), 0, 130

    def __init__(self, number):
        self.number, self.calls = number, 0
        self.centre = np.array([number % 7 - 3.5, number % 11 / 4])

    def fitness(self, x):
        self.calls += 1
        return (x[0] - self.centre[0]) ** 2 + 3 * (x[1] - self.centre[1]) ** 2


def listed(family, count, first=0, **settings):
    """Return some instances, with other values of their attributes."""
    problems = [family(number) for number in range(first, first + count)]
    for problem in problems:
        vars(problem).update(settings)
    return problems


def solved(results):
    """Return the share of results at a minimum of 0."""
    return np.mean([result.fitness < 1e-8 for result in results])
