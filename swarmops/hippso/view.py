"""The swarm as HiPPSO's statistics see it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from swarmops.core.search import Search
from swarmops.hippso.arithmetic import INFINITY, Numbers, array
from swarmops.pso.box import Box
from swarmops.pso.outside import proposal_at
from swarmops.pso.state import SwarmState
from swarmops.pso.swarm import Swarm

if TYPE_CHECKING:
    from swarmops.hippso.settings import Settings


class View(Swarm):
    """Adds the closed forms of the standard functions, and keeps a value of NaN as NaN."""

    def __init__(self, search: Search[SwarmState], settings: "Settings") -> None:
        super().__init__(search)
        self._settings = settings

    @property
    def distance_to_optimum(self) -> Numbers:
        distances = self._settings.function_traits.get("distances")
        if distances is None:
            return super().distance_to_optimum
        (standard,) = self._settings.function.arguments
        return array(distances(self.best_position.tolist(), *standard.arguments))

    def fitness(self, rows: Any) -> Numbers:
        function, batch = self._settings.function, self._batch
        if self._outside == "normal":  # the rows may then have any length
            return array(list(map(function, rows.tolist())))
        proposal, _ = proposal_at(rows[None], self._outside, Box(batch.lower, batch.upper), batch)
        wanted = np.ones(len(rows), bool) if proposal.wanted is None else proposal.wanted[0]
        points = zip(proposal.x[0].tolist(), wanted, strict=True)
        return array([function(point) if counts else INFINITY for point, counts in points])

    def numbers(self, name: str) -> Numbers:
        """One of the swarm's statistics in working numbers, even if it is a count."""
        return self._batch.arithmetic.array(getattr(self, name))
