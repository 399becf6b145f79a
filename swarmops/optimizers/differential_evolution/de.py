"""Differential evolution (R. Storn and K. Price, 1997), in the form of Pedersen's SwarmOps."""

import attrs

from swarmops.engine.batch import Batch
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, binomial_mask, blind, cross
from swarmops.support.arithmetic import Array


@attrs.frozen
class DE(DEBase):
    """Differential evolution, best/1/bin: cross a random agent with g + weight · (a − b).

    g is the best position so far, and a and b are two different random agents.

    >>> from swarmops.problems import Sphere
    >>> DE(Sphere(3), population=20).optimize(max_evaluations=2_000, seed=1).fitness < 1e-9
    True

    Attributes:
        crossover: The crossover rate CR: the chance that a coordinate comes from the mutant. One
            random coordinate always does.
        weight: The differential weight F, which scales a − b.
    """

    population: int = parameter(37, low=3, high=200, minimum=2)
    crossover: float = parameter(0.496, low=0.0, high=1.0, minimum=0, maximum=1)
    weight: float = parameter(0.5313, low=0.0, high=2.0)

    @blind
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        size = self.population
        target = self.random_targets(batch)
        a = batch.random.integers(size, size)
        b = batch.random.integers(size - 1, size)
        b += b >= a
        return [*map(agents.index, (target, a, b)), binomial_mask(batch, size, self.crossover)]

    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        a, b, crossed = choices
        mutant = best + self.weight * (agents.positions(a) - agents.positions(b))
        return cross(x, mutant, crossed)
