"""Random sampling."""

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.model.parameters import whole_field
from swarmops.model.solution import Solutions
from swarmops.optimizers.stepwise import StepwiseOptimizer, best_as_rival
from swarmops.support import checks
from swarmops.support.arithmetic import Array


@attrs.frozen
class RND(StepwiseOptimizer[list[Array]]):
    """Random sampling: every candidate is uniform in the whole search space. A baseline to beat.

    >>> from swarmops.problems import Sphere
    >>> RND(Sphere(2)).optimize(max_evaluations=1_000, seed=1).fitness < 100
    True

    Attributes:
        points_per_step: How many points are evaluated together, as one batch or by workers.
            It does not change which points they are.
    """

    points_per_step: int = whole_field("points_per_step", default=1, kw_only=True)

    def start(self, batch: Batch, first: Solutions) -> list[Array]:
        margin = np.zeros(batch.dimensionality)
        margin[batch.integers] = 0.5  # so that an integer's bounds are as likely as other values
        return [batch.lower - margin, batch.span + 2 * margin]

    def propose(self, state: list[Array], batch: Batch) -> Proposal:
        low, span = state
        x = low + span * batch.random.uniform(self.points_per_step, batch.dimensionality)
        return Proposal(x, best_as_rival(batch, self.points_per_step))

    def update(self, state: list[Array], batch: Batch, trial: Solutions) -> None:
        """Learn nothing."""

    def _check(self, job: Job) -> None:
        size = self.points_per_step * job.space.dimensionality
        checks.whole("points_per_step × dimensionality", size, 1, checks.MAX_ELEMENTS)

    def _step_size(self, dimensionality: int) -> int:
        return self.points_per_step
