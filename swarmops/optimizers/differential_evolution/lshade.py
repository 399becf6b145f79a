"""L-SHADE (R. Tanabe and A. Fukunaga, 2014): adaptive DE with a shrinking population."""

from typing import ClassVar

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.sizes import LARGEST_GENERATION, SMALLEST_POPULATION, optional_population
from swarmops.optimizers.stepwise import StepwiseOptimizer
from swarmops.support.arithmetic import Array

_SPREAD = 0.1  # the scale of the distributions of F and CR around an entry of the memory


@attrs.define(eq=False)
class Generation:
    """The state of L-SHADE: each run's agents from best to worst, archive and success history.

    Attributes:
        archive, archived: Agents that were replaced, ``(runs, capacity, n)``, and their count.
        weights, crossovers: M_F and M_CR, ``(runs, memory)``. A crossover of -inf is the paper's ⊥.
        successes: How many generations have had a success, ``(runs,)``.
        tried: The weights, crossover rates and unrounded positions of the latest candidates.
    """

    agents: Solutions
    archive: Array
    archived: Array
    weights: Array
    crossovers: Array
    successes: Array
    tried: list[Array] = attrs.Factory(list)


@attrs.frozen
class LSHADE(StepwiseOptimizer[Generation]):
    """Differential evolution that learns its weight and crossover rate from past successes.

    Each agent x is crossed with x + F · (elite − x) + F · (a − b), where b may come from an archive
    of replaced agents. The population shrinks to 4 as the budget is spent, so the method explores
    first and refines last. It is at its best with thousands of evaluations per variable.

    >>> from swarmops.problems import Rastrigin
    >>> LSHADE(Rastrigin(3)).optimize(max_evaluations=9_000, seed=1).fitness < 1e-9
    True

    Attributes:
        population_factor: The first population is this times the number of variables.
        elite: The share of the best agents that the others move towards.
        archive: The size of the archive, as a multiple of the population.
        memory: How many successful pairs of weight and crossover rate are remembered.
        population: An exact first population, in place of ``population_factor``.
    """

    population_factor: float = parameter(18.0, low=2.0, high=30.0, minimum=0, maximum=10_000)
    elite: float = parameter(0.11, low=0.02, high=0.5, minimum=0, maximum=1)
    archive: float = parameter(2.6, low=0.0, high=3.0, minimum=0, maximum=10)
    memory: int = parameter(6, low=1, high=20, minimum=1, maximum=10_000)
    population: int | None = optional_population()

    depends_on_budget: ClassVar[bool] = True

    def agents(self, dimensionality: int) -> int:
        size = min(self.population_factor * dimensionality, LARGEST_GENERATION / dimensionality)
        return self.population or max(SMALLEST_POPULATION, round(size))

    def start(self, batch: Batch, first: Solutions) -> Generation:
        runs, size, n = first.x.shape
        return Generation(
            agents=first.take(first.index(first.order())),
            archive=np.zeros((runs, round(self.archive * size), n)),
            archived=np.zeros(runs, np.intp),
            weights=np.full((runs, self.memory), 0.5),
            crossovers=np.full((runs, self.memory), 0.5),
            successes=np.zeros(runs, np.intp),
        )

    def propose(self, state: Generation, batch: Batch) -> Proposal:
        agents = state.agents
        _, size, n = agents.x.shape
        weight, crossover = self._draw_settings(state, batch)
        mutant = agents.x + weight[..., None] * self._directions(state, batch)
        crossed = batch.random.uniform(size, n) < crossover[..., None]
        crossed |= np.arange(n) == batch.random.integers(n, size, 1)
        x = np.where(crossed, _halfway_inside(mutant, agents.x, batch), agents.x)
        state.tried = [weight, crossover, x]
        # A tie replaces the agent, so only a worse candidate's evaluation may be pre-empted.
        rival = Solutions(agents.x, np.nextafter(agents.fitness, np.inf), agents.violation)
        return Proposal(x, rival=rival)

    def update(self, state: Generation, batch: Batch, trial: Solutions) -> None:
        agents, won = state.agents, trial.better_than(state.agents)
        self._update_memory(state, _shares_of_gain(agents, trial, won))
        _archive(state, batch, won)
        # Agents keep the fractions of integer variables, or their differences would soon vanish.
        unrounded = state.tried[2]
        x = trial.x.copy()
        integers = batch.integers
        kept = abs(unrounded[..., integers] - x[..., integers]) <= 0.5
        x[..., integers] = np.where(kept, unrounded[..., integers], x[..., integers])
        agents.replace(attrs.evolve(trial, x=x), where=~agents.better_than(trial))
        self._shrink(state, batch)

    def _draw_settings(self, state: Generation, batch: Batch) -> tuple[Array, Array]:
        """Draw each agent's weight (Cauchy, above 0) and crossover rate (normal)."""
        size = state.agents.x.shape[1]
        slot = np.arange(batch.runs)[:, None], batch.random.integers(self.memory, size)
        centre = state.weights[slot]
        least = np.arctan(-centre / _SPREAD)
        angle = least + (np.pi / 2 - least) * batch.random.uniform(size)
        crossover = state.crossovers[slot] + _SPREAD * batch.random.normal(size)
        return np.minimum(centre + _SPREAD * np.tan(angle), 1), crossover.clip(0, 1)

    def _directions(self, state: Generation, batch: Batch) -> Array:
        """Return (elite − x) + (a − b), with x, a and b all different."""
        x = state.agents.x
        size, run = x.shape[1], np.arange(batch.runs)[:, None]
        own = np.arange(size)
        elite = batch.random.integers(max(2, round(self.elite * size)), size)
        a = batch.random.integers(size - 1, size)
        a += a >= own
        b = batch.random.integers(size - 2 + state.archived[:, None], size)
        b += b >= np.minimum(a, own)
        b += b >= np.maximum(a, own)
        pool = np.concatenate([x, state.archive], axis=1)
        directions: Array = (x[run, elite] - x) + (x[run, a] - pool[run, b])
        return directions

    def _update_memory(self, state: Generation, shares: Array) -> None:
        weight, crossover, _ = state.tried
        runs = np.flatnonzero(shares.any(axis=1))
        slot = runs, state.successes[runs] % self.memory
        state.weights[slot] = _lehmer_mean(weight, shares)[runs]
        mean = _lehmer_mean(crossover, shares)[runs]
        state.crossovers[slot] = np.where((mean > 0) & (state.crossovers[slot] > 0), mean, -np.inf)
        state.successes[runs] += 1

    def _shrink(self, state: Generation, batch: Batch) -> None:
        surplus = self.agents(batch.dimensionality) - SMALLEST_POPULATION
        size = SMALLEST_POPULATION + round(surplus * batch.remaining / batch.budget)
        state.agents = state.agents.take(state.agents.index(state.agents.order()[:, :size]))
        state.archive = state.archive[:, : round(self.archive * size)]
        state.archived = np.minimum(state.archived, state.archive.shape[1])

    def _step_size(self, dimensionality: int) -> int:
        return self.agents(dimensionality)


def _halfway_inside(mutant: Array, x: Array, batch: Batch) -> Array:
    """Put a coordinate that has left the box halfway between the agent and the bound."""
    margin = np.zeros(batch.dimensionality)
    margin[batch.integers] = 0.5
    inside = mutant.clip(batch.lower - margin, batch.upper + margin)
    return np.where(inside == mutant, mutant, x + (inside - x) / 2)


def _shares_of_gain(agents: Solutions, trial: Solutions, won: Array) -> Array:
    """Return each successful trial's improvement, divided by the largest in its run.

    The improvement is the drop in violation if there is one, and otherwise the drop in fitness.
    """
    gain = agents.fitness - trial.fitness
    if agents.violation is not None and trial.violation is not None:
        gain = np.where(
            trial.violation < agents.violation, agents.violation - trial.violation, gain
        )
    gain = np.where(won, gain, 0.0)
    return np.where(won, np.fmin(gain / gain.max(axis=1, keepdims=True), 1), 0.0)


def _lehmer_mean(values: Array, shares: Array) -> Array:
    mean: Array = (shares * values * values).sum(axis=1) / (shares * values).sum(axis=1)
    return mean


def _archive(state: Generation, batch: Batch, beaten: Array) -> None:
    """Store the beaten agents: in free places while there are any, then in random ones."""
    capacity = state.archive.shape[1]
    if capacity:
        free = state.archived[:, None] + beaten.cumsum(axis=1) - 1
        place = np.where(free < capacity, free, batch.random.integers(capacity, beaten.shape[1]))
        state.archive[beaten.nonzero()[0], place[beaten]] = state.agents.x[beaten]
        state.archived = np.minimum(free[:, -1] + 1, capacity)
