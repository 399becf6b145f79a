"""Evolution by lingering global best, from M. E. H. Pedersen's SwarmOps for C."""

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch
from swarmops.core.parameters import parameter
from swarmops.core.solution import Solutions
from swarmops.optimizers.evolution import Evolution, blind, cross


@attrs.frozen
class ELG(Evolution):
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
