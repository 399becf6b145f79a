"""One proposal on its way through the evaluator."""

from __future__ import annotations

import time

import attrs

from swarmops.core.batch import Batch, Proposal
from swarmops.core.solution import Solutions

_SECONDS_PER_PORTION = 0.2


@attrs.define(eq=False)
class Step:
    """A repaired proposal and the part of it that has been evaluated.

    The budget may end inside a step, and a slow step is taken in portions so that deadlines and
    checkpoints need not wait for it. Neither changes what the method is told.
    """

    proposal: Proposal
    parts: list[Solutions] = attrs.Factory(list)
    done: int = 0

    @property
    def left(self) -> int:
        """The number of candidates per run that are still to be evaluated."""
        return int(self.proposal.x.shape[1]) - self.done

    def advance(self, batch: Batch, most: int) -> Solutions | None:
        """Evaluate up to ``most`` more candidates per run; return all once they are complete."""
        left = self.left
        count = min(left, most, batch.remaining)
        if count == left and not self.done:
            return batch.evaluate(self.proposal)
        self.parts.append(batch.evaluate(self.proposal[self.done : self.done + count]))
        self.done += count
        return None if self.left else Solutions.join(self.parts)


class Pace:
    """Learns how many candidates per run can be evaluated between two looks at the clock."""

    def __init__(self) -> None:
        self._portion = 1

    def advance(self, step: Step, batch: Batch) -> Solutions | None:
        """Advance a step by one portion."""
        left = step.proposal.x.shape[1]
        if left == 1:
            return batch.evaluate(step.proposal)
        left -= step.done
        if not batch.evaluator.divisible:
            return step.advance(batch, left)
        started = time.perf_counter()
        trial = step.advance(batch, self._portion)
        each = (time.perf_counter() - started) / min(left, self._portion) + 1e-9
        self._portion = max(1, min(8 * self._portion, int(_SECONDS_PER_PORTION / each)))
        return trial
