"""Forever accumulating evolution, from M. E. H. Pedersen's SwarmOps for C."""

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, Population, blind
from swarmops.optimizers.stepwise import best_as_rival
from swarmops.support.arithmetic import Array


@attrs.frozen
class FAE(DEBase):
    """Move a random agent to U · best_weight · g + U · own_weight · x, whether better or not.

    g is the best position so far. The rule scales positions, so it is drawn to the origin: it
    excels where the optimum is there or on the diagonal, and does poorly elsewhere.

    >>> from swarmops.problems import Sphere
    >>> FAE(Sphere(3)).optimize(max_evaluations=3_000, seed=1).fitness < 1
    True

    Attributes:
        best_weight, own_weight: The coefficients of g and of the agent's position x. Each is
            multiplied by its own uniform U from [0, 1).
    """

    population: int = parameter(100, low=1, high=100, minimum=1)
    best_weight: float = parameter(1.486496, low=-2.0, high=2.0)
    own_weight: float = parameter(-3.949617, low=-8.0, high=-1.0)

    @blind
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        target = agents.index(self.random_targets(batch))
        draws = batch.random.uniform(self.population, 2)
        return [target, self.best_weight * draws[..., :1], self.own_weight * draws[..., 1:]]

    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        of_best, of_own = choices
        position: Array = of_best * best + of_own * x
        return position

    def propose(self, state: Population, batch: Batch) -> Proposal:
        x = super().propose(state, batch).x
        return Proposal(x, best_as_rival(batch, x.shape[1]))

    def update(self, state: Population, batch: Batch, trial: Solutions) -> None:
        targets, turns = state.plan[0], self._turns(state)
        state.agents.put(targets[:, turns], trial, where=np.ones(trial.fitness.shape, bool))
        state.turn = turns.stop % targets.shape[1]

    def _is_foreseeable(self) -> bool:
        return False  # a loser replaces its agent too
