"""Many optimizing liaisons (M. E. H. Pedersen and A. J. Chipperfield, 2010)."""

from typing import ClassVar

import attrs
import numpy as np
from typing_extensions import Self

from swarmops.engine.batch import Batch, Proposal
from swarmops.model.parameters import parameter, switch
from swarmops.model.solution import Solutions
from swarmops.optimizers.published import published_parameters
from swarmops.optimizers.stepwise import StepwiseOptimizer, best_as_rival
from swarmops.pso.velocities import INITIAL_VELOCITIES, clamp, flush_subnormal
from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class Particles:
    """The particles of all runs as rows, ``(runs · population, n)``, and a generation's draws.

    Attributes:
        rows: The row of the particle that each move updates, ``(runs, population)``.
        pulls: The random factor r of each move.
        turns: The number of moves so far in each run.
    """

    positions: Array
    velocities: Array
    rows: Array = attrs.Factory(lambda: np.empty(0))
    pulls: Array = attrs.Factory(lambda: np.empty(0))
    turns: int = 0


@attrs.frozen
class MOL(StepwiseOptimizer[Particles]):
    """Many optimizing liaisons: a swarm whose particles are drawn only to the best point, g.

    A random particle gets v ← inertia · v + social · r · (g − x), with one r for all coordinates
    and v held within ± span, and moves by v.

    >>> from swarmops.problems import Sphere
    >>> MOL(Sphere(2), population=30).optimize(max_evaluations=2_000, seed=1).fitness < 1e-3
    True

    Attributes:
        population: The number of particles.
        inertia: The inertia weight ω: the factor by which a particle keeps its velocity.
        social: The acceleration coefficient of the pull towards g.
        synchronous: Move all particles, and evaluate them together.
    """

    population: int = parameter(198, low=1, high=300, minimum=1)
    inertia: float = parameter(-0.2723, low=-2.0, high=2.0)
    social: float = parameter(3.8283, low=-4.0, high=6.0)
    synchronous: bool = switch(False)

    supports_precision: ClassVar[bool] = True

    @classmethod
    def published(cls, dimensions: int, evaluations: int) -> Self:
        """Return MOL as Pedersen tuned it for the nearest size and budget.

        >>> MOL.published(20, 40_000).parameters
        {'population': 228, 'inertia': -0.3747, 'social': 4.2373}

        Args:
            dimensions, evaluations: The task's number of variables, and its budget.

        Raises:
            InputError: Either is not a positive whole number.
        """
        return cls().with_parameters(published_parameters("MOL", dimensions, evaluations))

    def agents(self, dimensionality: int) -> int:
        return self.population

    def start(self, batch: Batch, first: Solutions) -> Particles:
        velocities = INITIAL_VELOCITIES["full_span"](batch, first.x)
        n = batch.dimensionality
        return Particles(first.x.reshape(-1, n), velocities.reshape(-1, n))

    def propose(self, state: Particles, batch: Batch) -> Proposal:
        turns = self._turns(state)
        if turns.start == 0:
            self._plan(state, batch)
        rows, r = state.rows[:, turns], state.pulls[:, turns]
        x, v = state.positions.take(rows, 0), state.velocities.take(rows, 0)
        v = clamp(v * self.inertia + (batch.best.x - x) * r * self.social, batch.span)
        state.velocities[rows] = v
        return Proposal(x + v, best_as_rival(batch, rows.shape[1]))

    def update(self, state: Particles, batch: Batch, trial: Solutions) -> None:
        state.positions[state.rows[:, self._turns(state)]] = trial.x
        state.turns += trial.x.shape[1]

    def _plan(self, state: Particles, batch: Batch) -> None:
        size = self.population
        particles = np.arange(size) if self.synchronous else batch.random.integers(size, size)
        state.rows = particles + size * np.arange(batch.runs)[:, None]
        state.pulls = batch.random.uniform(size, 1)
        flush_subnormal(state.velocities, state.turns // size)

    def _turns(self, state: Particles) -> slice:
        turn = state.turns % self.population
        return slice(turn, self.population if self.synchronous else turn + 1)
