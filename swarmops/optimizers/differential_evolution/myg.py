"""More yo-yos doing global optimization, from M. E. H. Pedersen's SwarmOps for C."""

import attrs

from swarmops.engine.batch import Batch
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, blind
from swarmops.support.arithmetic import Array


@attrs.frozen
class MYG(DEBase):
    """Differential evolution without crossover: a random agent competes with g + weight · (a − b).

    g is the best position so far, and a and b are any two random agents.

    >>> from swarmops.problems import Sphere
    >>> MYG(Sphere(2), population=100, weight=0.6).optimize(seed=1).fitness < 1e-9
    True

    Attributes:
        weight: The differential weight F, which scales a − b.
    """

    population: int = parameter(300, low=5, high=300, minimum=1)
    weight: float = parameter(1.627797, low=0.5, high=2.0)

    @blind
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        size = self.population
        target = self.random_targets(batch)
        a, b = batch.random.integers(size, size), batch.random.integers(size, size)
        return [*map(agents.index, (target, a, b))]

    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        a, b = choices
        mutant: Array = best + self.weight * (agents.positions(a) - agents.positions(b))
        return mutant
