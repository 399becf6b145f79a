"""What the methods of the differential evolution family share."""

import abc
import copy
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Traits
from swarmops.engine.loops.streaks import Foresight
from swarmops.model.parameters import switch
from swarmops.model.solution import Solutions
from swarmops.optimizers.stepwise import StepwiseOptimizer
from swarmops.storage.classes import is_ours
from swarmops.support.arithmetic import Array

Plan = TypeVar("Plan", bound=Callable[..., Any])

_MAX_DRAWS_AHEAD = 2**14  # the most random numbers to draw in advance, in a batch of one run
_SMALL_ARRAY = 400  # for arrays smaller than this, the overhead of NumPy calls dominates
_BLIND: set[Callable[..., Any]] = set()


def blind(plan: Plan) -> Plan:
    """Mark a ``plan`` method that depends only on random numbers, so it can be called ahead."""
    _BLIND.add(plan)
    return plan


@attrs.define(eq=False)
class Population:
    """The agents of each run, and the random choices of the present generation.

    A generation has one turn per agent. In a turn, one candidate competes with a target agent.

    Attributes:
        rival: The agents that this step's candidates compete with.
        plan: Arrays ``(runs, turns, ...)`` for one or more generations. The first is the index of
            the agent that each turn's candidate may replace.
        turn: The first turn of the step under way.
        draws: How many random numbers a generation's plan takes.
    """

    agents: Solutions
    rival: Solutions
    plan: list[Array] = attrs.Factory(list)
    turn: int = 0
    draws: int = 0


@attrs.frozen
class DEBase(StepwiseOptimizer[Population]):
    """A population in which each candidate competes with one agent, and replaces it if better.

    A generation's random choices are made at once, which leaves little to do per candidate.

    Attributes:
        population: The number of agents, NP.
        synchronous: Give every agent one candidate, and evaluate them together. By default each
            candidate is evaluated, and may replace its agent, before the next is made.
    """

    population: int = attrs.field(kw_only=True)
    synchronous: bool = switch(False)

    supports_precision: ClassVar[bool] = True

    @abc.abstractmethod
    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        """Return the random choices of a generation, as described in ``Population``."""

    @abc.abstractmethod
    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        """Return the candidates for the targets at ``x``. ``choices`` are slices of plan[1:]."""

    def agents(self, dimensionality: int) -> int:
        return self.population

    def start(self, batch: Batch, first: Solutions) -> Population:
        return Population(first, first[:0])

    def propose(self, state: Population, batch: Batch) -> Proposal:
        return self._propose_turns(state, batch, self.population if self.synchronous else 1)

    def update(self, state: Population, batch: Batch, trial: Solutions) -> None:
        turns = self._turns(state)
        state.agents.put(state.plan[0][:, turns], trial, where=trial.better_than(state.rival))
        state.turn = turns.stop % state.plan[0].shape[1]

    def random_targets(self, batch: Batch) -> Array:
        """Pick an agent at random for each turn; a synchronous generation takes each one once."""
        if self.synchronous:
            return np.arange(self.population)
        return batch.random.integers(self.population, self.population)

    def __swarmops_traits__(self) -> Traits:
        foresight = Foresight(self._propose_turns, _pass_over) if self._is_foreseeable() else None
        return super().__swarmops_traits__()._replace(foresight=foresight)

    def _is_foreseeable(self) -> bool:
        """Tell whether a losing trial leaves the state as it is. A user's subclass may not."""
        return not self.synchronous and is_ours(type(self).__module__)

    def _propose_turns(self, state: Population, batch: Batch, count: int) -> Proposal:
        """Make the candidates of the next turns, as far as they are planned."""
        if state.turn == 0:
            state.plan = self._next_plan(state, batch)
        turns = slice(state.turn, state.turn + count)
        target, *choices = [choice[:, turns] for choice in state.plan]
        state.rival = state.agents.take(target)
        x = self.candidate(state.agents, batch.best.x, state.rival.x, *choices)
        return Proposal(x, state.rival)

    def _turns(self, state: Population) -> slice:
        return slice(state.turn, state.turn + (self.population if self.synchronous else 1))

    def _next_plan(self, state: Population, batch: Batch) -> list[Array]:
        """Draw a generation's random choices; for a single run and a ``blind`` plan, several."""
        rounds = min(_MAX_DRAWS_AHEAD // max(state.draws, 1), batch.remaining // self.population)
        if batch.runs == 1 and state.draws and rounds > 1 and type(self).plan in _BLIND:
            wide = copy.copy(batch)
            wide.runs, wide.random = rounds, batch.random.ahead(rounds, state.draws)
            return [_end_to_end(choice, rounds) for choice in self.plan(state.agents, wide)]
        before = batch.random.position
        plan = self.plan(state.agents, batch)
        state.draws = batch.random.position - before
        return plan if self.synchronous else [_by_turn(choice) for choice in plan]


def _pass_over(state: Population, losers: int) -> None:
    """Skip the turns of ``losers`` rejected trials, so that ``update`` sees only the next one."""
    state.turn += losers
    state.rival = state.rival[losers : losers + 1]


def _end_to_end(choice: Array, rounds: int) -> Array:
    """Concatenate the generations: ``(rounds, turns, ...)`` to ``(1, rounds · turns, ...)``."""
    return (
        np.broadcast_to(choice, (rounds, *choice.shape[1:]))
        .reshape(1, -1, *choice.shape[2:])
        .copy()
    )


def _by_turn(choice: Array) -> Array:
    """Return the same array, laid out so that each turn's part is contiguous."""
    return np.ascontiguousarray(choice.swapaxes(0, 1)).swapaxes(0, 1)


def cross(x: Array, mutant: Array, mask: Array) -> Array:
    """Return ``x`` with the mutant's coordinates where the mask is set; faster than ``where``."""
    if x.size < _SMALL_ARRAY or not x.dtype == mutant.dtype == np.float64:
        crossed = x.copy()
        np.putmask(crossed, mask, mutant)
        return crossed
    # A random mask defeats branch prediction, so pick the bits by arithmetic.
    own = x.view(np.int64)
    bits: Array = own ^ mutant.view(np.int64)
    bits *= mask.astype(np.int64)
    bits ^= own
    return bits.view(np.float64)


def binomial_mask(batch: Batch, turns: int, crossover: float | Array) -> Array:
    """Mark each coordinate with probability ``crossover``, and one random coordinate always."""
    n = batch.dimensionality
    mask: Array = np.less(batch.random.uniform(turns, n), crossover, order="C")
    always = batch.random.integers(n, turns).ravel()
    mask.reshape(-1)[np.arange(0, mask.size, n) + always] = True
    return mask
