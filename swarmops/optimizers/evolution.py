"""What the methods of the differential evolution family share."""

import abc
from typing import ClassVar

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch, Proposal
from swarmops.core.parameters import switch
from swarmops.core.solution import Solutions
from swarmops.core.stepwise import StepwiseOptimizer


@attrs.define(eq=False)
class Population:
    """The agents of each run, and the random choices of the present generation.

    Attributes:
        plan: Arrays ``(runs, population, ...)`` with one entry per turn. The first is the index of
            the agent that the turn's candidate may replace.
        turn: The first turn of the step under way.
        rival: The agents that this step's candidates compete with.
    """

    agents: Solutions
    rival: Solutions
    plan: list[Array] = attrs.Factory(list)
    turn: int = 0


@attrs.frozen
class Evolution(StepwiseOptimizer[Population]):
    """A population in which each candidate competes with one agent, and replaces it if better.

    A generation's random choices are made at once, which leaves little to do per candidate.
    With ``synchronous``, every agent gets one candidate and all are evaluated together.
    """

    population: int = attrs.field(kw_only=True)
    synchronous: bool = switch(False)

    supports_precision: ClassVar[bool] = True

    @abc.abstractmethod
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        """Return the random choices of a generation, as described in ``Population``."""

    @abc.abstractmethod
    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        """Return the candidates for the agents at ``x``, from the rest of their turns' choices."""

    def agents(self, dimensionality: int) -> int:
        return self.population

    def start(self, batch: Batch, first: Solutions) -> Population:
        return Population(first, first[:0])

    def propose(self, state: Population, batch: Batch) -> Proposal:
        if state.turn == 0:
            state.plan = self.plan(state.agents, batch)
        turns = self._turns(state)
        target, *choices = [choice[:, turns] for choice in state.plan]
        state.rival = state.agents.take(target)
        x = self.candidate(state.agents, batch.best.x, state.rival.x, *choices)
        return Proposal(x, state.rival)

    def update(self, state: Population, batch: Batch, trial: Solutions) -> None:
        turns = self._turns(state)
        state.agents.put(state.plan[0][:, turns], trial, where=trial.better_than(state.rival))
        state.turn = turns.stop % self.population

    def random_targets(self, batch: Batch) -> Array:
        """Pick an agent at random for each turn; a synchronous generation takes each one once."""
        if self.synchronous:
            return np.arange(self.population)
        return batch.random.integers(self.population, self.population)

    def _turns(self, state: Population) -> slice:
        return slice(state.turn, self.population if self.synchronous else state.turn + 1)


def binomial_mask(batch: Batch, turns: int, crossover: float | Array) -> Array:
    """Mark each coordinate with probability ``crossover``, and one random coordinate always."""
    n = batch.dimensionality
    mask: Array = np.less(batch.random.uniform(turns, n), crossover, order="C")
    always = batch.random.integers(n, turns).ravel()
    mask.reshape(-1)[np.arange(0, mask.size, n) + always] = True
    return mask
