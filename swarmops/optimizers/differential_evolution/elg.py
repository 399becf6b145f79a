"""Evolution by lingering global best, from M. E. H. Pedersen's SwarmOps for C."""

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, blind, cross
from swarmops.support.arithmetic import Array


@attrs.frozen
class ELG(DEBase):
    """Evolution by lingering global best: set one coordinate of a random agent to g + a − b.

    g is the best position so far, and a and b are any two random agents.

    >>> from swarmops.problems import Sphere
    >>> ELG(Sphere(3)).optimize(max_evaluations=3_000, seed=1).fitness < 1e-3
    True
    """

    population: int = parameter(45, low=2, high=200, minimum=1)

    @blind
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        size, n = self.population, batch.dimensionality
        target = self.random_targets(batch)
        a, b = batch.random.integers(size, size), batch.random.integers(size, size)
        chosen = np.arange(n) == batch.random.integers(n, size, 1)
        return [*map(agents.index, (target, a, b)), chosen]

    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        a, b, chosen = choices
        return cross(x, best + (agents.positions(a) - agents.positions(b)), chosen)
