"""From settings to a search: the PSO, its problem, its random numbers and its precision."""

import math

import attrs
import gmpy2
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.hippso.config.doubts import LEAST_MARGIN
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.config.start import draw_start
from swarmops.hippso.errors import RunError
from swarmops.hippso.numerics.arithmetic import ZERO, Numbers, array, whole_words
from swarmops.hippso.numerics.generators import Generator
from swarmops.model.problem import Problem
from swarmops.model.vectorized import vectorized
from swarmops.precision.setting import MAX_BITS, Precision
from swarmops.pso.optimizer import PSO
from swarmops.pso.state import SwarmState
from swarmops.pso.swarm_bounds import SwarmBounds, proposal_at
from swarmops.support.arithmetic import Array


class Objective(Problem):
    """The configured function. A value of NaN ends the run."""

    def __init__(self, settings: Settings) -> None:
        self.lower_bound, self.upper_bound = settings.bounds()
        function = settings.function
        # Going straight to a standard function saves a call in every move.
        self.function = function.arguments[0] if function.word == "standard" else function

    @vectorized
    def fitness(self, x: Numbers) -> Numbers:
        values = list(map(self.function, x.tolist()))
        if any(map(gmpy2.is_nan, values)):
            raise RunError("the function's value is NaN, which cannot be compared")
        return array(values)


class Draws:
    """Adapts the configured HiPPSO generator to replace a batch's random `Streams`."""

    def __init__(self, settings: Settings) -> None:
        self.generator: Generator = settings.generator()
        self._first_state = self.generator.state

    @property
    def position(self) -> list[int]:
        return [self.generator.state]

    def seek(self, position: list[int] | int) -> None:
        """Go to a position; 0 is the start of the run."""
        self.generator.state = position[0] if isinstance(position, list) else self._first_state

    def uniform(self, *shape: int, where: Array | None = None) -> Numbers:
        if where is None:
            return self.generator.uniforms(math.prod(shape)).reshape(1, *shape)
        return _scattered(self.generator.uniforms(int(np.count_nonzero(where))), where)

    def normal(self, *shape: int, where: Array | None = None) -> Numbers:
        where = np.ones((1, *shape), bool) if where is None else where
        draws = [self.generator.normal() for _ in range(np.count_nonzero(where))]
        return _scattered(array(draws), where)


def _scattered(draws: Numbers, where: Array) -> Numbers:
    table = np.full(where.shape, ZERO, object)
    table[where] = draws
    return table


@attrs.frozen
class ConfiguredPSO(PSO):
    """`PSO` with its initial positions and velocities drawn as a HiPPSO configuration says."""

    settings: Settings = attrs.field(kw_only=True)

    def first_proposal(self, batch: Batch) -> Proposal:
        positions, _ = self._draw_start(batch)
        return proposal_at(positions, self.outside, SwarmBounds.of(batch, 1), batch)[0]

    def launch(self, batch: Batch, x: Array) -> tuple[Array, Array]:
        # Repeats the draws of `first_proposal`, so that no state is kept between the two calls.
        return self._draw_start(batch)

    def _pinned(self, batch: Batch) -> None:
        """In HiPPSO, a variable between equal bounds has a velocity like any other."""

    def _draw_start(self, batch: Batch) -> tuple[Array, Array]:
        generator = self.settings.generator()
        positions, velocities = draw_start(self.settings, generator)
        batch.random.seek([generator.state])  # type: ignore[arg-type]
        return positions[None], velocities[None]


def new_search(settings: Settings) -> StepwiseLoop[SwarmState]:
    """A search that has evaluated nothing yet."""
    optimizer = ConfiguredPSO(
        Objective(settings),
        settings=settings,
        population=settings.particles,
        inertia=settings.chi,
        cognitive=settings.local_coefficient,
        social=settings.global_coefficient,
        updater=settings.updater(),
        bound_handling=settings.bound_handling(),
        velocity_adjustment=settings.velocity_adjustment(),
        neighborhood=settings.neighborhood(),
        attractor_updates=settings.attractor_update(),
        outside=settings.outside.word,
        accept_ties=True,
    )
    precision = Precision(
        whole_words(settings.bits),
        adaptive=settings.adaptive,
        margin=max(settings.margin, LEAST_MARGIN),
        max_bits=MAX_BITS,
    )
    budget = settings.particles * (settings.steps + 1)
    job = Job.of(optimizer, max_evaluations=budget, seed=0, precision=precision)
    # No fitness value ends a run of HiPPSO early, not even −∞.
    batch = Batch(attrs.evolve(job, acceptable_fitness=math.nan))
    batch.random = Draws(settings)  # type: ignore[assignment]
    return StepwiseLoop(batch)


def advance(search: StepwiseLoop[SwarmState]) -> None:
    """Start the swarm, or move every particle once."""
    while search.batch.running:
        search.step()
        state = search.state
        if state is not None and state.turn == 0 and search.pending is None:
            return
    raise RunError(f"the precision has reached its limit of {MAX_BITS} bits")
