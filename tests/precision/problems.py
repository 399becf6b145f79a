"""Small problems that the tests of precision share."""

from fractions import Fraction

import numpy as np

from swarmops import PSO, Problem, maths, pso
from swarmops.problems import Rosenbrock


class Function(Problem):
    """Any function in a square. It keeps the points that it was called at."""

    lower_bound, upper_bound = (-2, -2), (2, 2)

    def __init__(self, function):
        self.function = function
        self.points = []

    def fitness(self, x):
        self.points.append(x)
        return self.function(x)


def bowl(x):
    """Least at (1/3, 1/3), which no binary number hits."""
    z = x - maths.constant(1, x) / 3
    return z @ z


def raised_bowl(x):
    """The constant takes up so many bits that an adaptive run has to grow early."""
    return 2**460 + bowl(x)


def exact(number):
    return Fraction(*map(int, number.as_integer_ratio()))


class PaperRosenbrock(Rosenbrock):
    lower_bound = lower_init = np.full(4, -30.0)
    upper_bound = upper_init = np.full(4, 30.0)


def paper_swarm(particles):
    return PSO(
        PaperRosenbrock(4), population=particles, bound_handling=pso.Unbounded(), accept_ties=True
    )
