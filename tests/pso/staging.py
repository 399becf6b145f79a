"""Sets up a single move with chosen numbers, for worked examples."""

import numpy as np

from swarmops import PSO, Problem, pso
from swarmops.engine.batch import Batch
from swarmops.engine.job import Job
from swarmops.model.solution import Solutions


class Script:
    """A random source that hands out the given numbers, and only where they are used."""

    def __init__(self, numbers):
        self.left = list(numbers)

    def uniform(self, *shape, where=None):
        drawn = np.zeros((1, *shape))
        for index in np.argwhere(np.ones(drawn.shape) if where is None else where):
            drawn[tuple(index)] = self.left.pop(0)
        return drawn

    normal = uniform


class Cube(Problem):
    """[0, 10] in every coordinate."""

    def __init__(self, n):
        self.lower_bound, self.upper_bound = [0] * n, [10] * n

    def fitness(self, x):
        return 0.0


def moved(x, v, *, own=None, told=None, draws=(), **settings):
    """Return the swarm's state after particle 0 has moved, spending exactly ``draws``."""
    x, v = (np.array(rows, float, ndmin=3) for rows in (x, v))
    optimizer = PSO(Cube(x.shape[2]), population=x.shape[1], **settings)
    batch = Batch(Job.of(optimizer))
    state = optimizer.start(batch, Solutions(x, np.zeros(x.shape[:2])))
    state.velocities[...] = v
    for attractor, point in ((state.attractors.own, own), (state.attractors.told, told)):
        if point is not None:
            attractor.x[0, 0] = point
    batch.random = Script(draws)
    with np.errstate(all="ignore"):
        state.positions[:, :1] = optimizer.propose(state, batch).x
    assert batch.random.left == []
    return state


class Coast(pso.Updater):
    def velocity(self, move):
        return move.velocity.copy()


def landed(x, v, handling, adjustment=None, draws=()):
    """Return the position and velocity of a particle that keeps flying at ``v``."""
    adjustment = adjustment or pso.Unchanged()
    settings = {"updater": Coast(), "bound_handling": handling, "velocity_adjustment": adjustment}
    state = moved(x, v, draws=draws, **settings)
    return state.positions[0, 0].tolist(), state.velocities[0, 0].tolist()
