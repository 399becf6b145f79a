"""The quantities of the swarm from which HiPPSO's statistics are computed."""

from typing import Any

import numpy as np

from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.hippso.grammar import Term
from swarmops.hippso.numerics.arithmetic import INFINITY, Numbers, array
from swarmops.pso.state import SwarmState
from swarmops.pso.statistics.swarm import Swarm
from swarmops.pso.swarm_bounds import SwarmBounds, proposal_at


class SwarmView(Swarm):
    """A `Swarm` with closed-form distances to the optimum, and whose `fitness` can return NaN."""

    def __init__(
        self, search: StepwiseLoop[SwarmState], function: Term, traits: dict[str, Any]
    ) -> None:
        super().__init__(search)
        self._function, self._traits = function, traits

    @property
    def distance_to_optimum(self) -> Numbers:
        distances = self._traits.get("distances")
        if distances is None:
            return super().distance_to_optimum
        (standard,) = self._function.arguments
        return array(distances(self.best_position.tolist(), *standard.arguments))

    def fitness(self, rows: Any) -> Numbers:
        function, batch = self._function, self._batch
        if self._outside == "normal":  # the rows may then have any length
            return array(list(map(function, rows.tolist())))
        proposal, _ = proposal_at(
            rows[None], self._outside, SwarmBounds(batch.lower, batch.upper), batch
        )
        wanted = np.ones(len(rows), bool) if proposal.wanted is None else proposal.wanted[0]
        points = zip(proposal.x[0].tolist(), wanted, strict=True)
        return array([function(point) if valid else INFINITY for point, valid in points])

    def numbers(self, name: str) -> Numbers:
        """Return the named statistic as MPFR numbers, even if it is a count."""
        return self._batch.arithmetic.array(getattr(self, name))
