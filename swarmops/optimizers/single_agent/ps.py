"""Pattern search, in the form of M. E. H. Pedersen's SwarmOps, after Fermi and Metropolis."""

from typing import ClassVar

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.model.solution import Solutions
from swarmops.optimizers.stepwise import StepwiseOptimizer, random_options
from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class Pattern:
    """One solution per run, its signed step in each coordinate, and the coordinate on trial."""

    current: Solutions
    steps: Array
    chosen: Array


@attrs.frozen
class PS(StepwiseOptimizer[Pattern]):
    """Pattern search: step along one random coordinate; on failure, halve and reverse that step.

    >>> from swarmops.problems import Sphere
    >>> PS(Sphere(3)).optimize(max_evaluations=400, seed=1).fitness < 1e-9
    True
    """

    supports_precision: ClassVar[bool] = True

    def start(self, batch: Batch, first: Solutions) -> Pattern:
        steps = np.tile(batch.span, (batch.runs, 1, 1))
        return Pattern(first, steps, np.zeros(steps.shape, bool))

    def propose(self, state: Pattern, batch: Batch) -> Proposal:
        n = batch.dimensionality
        state.chosen = np.arange(n) == batch.random.integers(n, 1, 1)
        x = state.current.x
        moved = x + state.steps
        if len(batch.choices):
            moved[..., batch.choices] = random_options(batch)
        return Proposal(np.where(state.chosen, moved, x), rival=state.current)

    def update(self, state: Pattern, batch: Batch, trial: Solutions) -> None:
        failed = ~state.current.improve(trial)
        state.steps[state.chosen & failed[..., None]] *= -0.5
