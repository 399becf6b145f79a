"""A step that has been proposed and is not yet fully evaluated."""

import attrs

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.evaluation.ranks import add_violations
from swarmops.model.solution import Solutions


@attrs.define(eq=False)
class PendingStep:
    """A repaired proposal, and the portions of it that the ledger has counted.

    The budget may end inside a step, and a slow step is taken in portions so that deadlines and
    checkpoints need not wait for it. Neither changes what the method is told.
    """

    proposal: Proposal
    parts: list[Solutions] = attrs.Factory(list)
    done: int = 0

    def advance(self, batch: Batch) -> Solutions | None:
        """Evaluate the next portion. Return all the solutions once they are complete."""
        size = self.proposal.x.shape[1]
        if size == 1:
            return batch.evaluate(self.proposal)
        count = min(size - self.done, batch.portion(), batch.remaining)
        if count == size:
            return batch.evaluate(self.proposal)
        self.parts.append(batch.evaluate(self.proposal[self.done : self.done + count]))
        self.done += count
        if self.done < size:
            return None
        if batch.constrained:
            add_violations(self.parts, batch.arithmetic.array)
        return Solutions.join(self.parts)
