"""Optimizers whose quality is a known function of their parameters, and problems that show it."""

import attrs
import numpy as np

from swarmops import Optimizer, Problem, parameter


class Line(Problem):
    """The fitness is the coordinate, scaled and shifted. It counts its calls."""

    lower_bound = (0.0,)
    upper_bound = (1.0,)
    max_evaluations = 1

    def __init__(self, scale=1.0, offset=0.0, known=True):
        self.scale, self.offset, self.known = scale, offset, known
        self.min_fitness = offset if known else -np.inf
        self.calls = 0

    def fitness(self, x):
        self.calls += 1
        return self.offset + self.scale * x[0]


@attrs.frozen
class Archer(Optimizer):
    """Makes one noisy shot, which is best with aim = 0.7 and arrows = 12."""

    aim: float = parameter(0.1, low=0.0, high=1.0)
    arrows: int = parameter(3, low=1, high=30, minimum=1)

    def miss(self, problem):
        return abs(self.aim - 0.7) + abs(np.log(self.arrows / 12)) / 4

    def search(self, run):
        power = -4 + 3 * self.miss(run.problem) + 0.2 * run.rng.normal()
        run.evaluate([10.0**power])
