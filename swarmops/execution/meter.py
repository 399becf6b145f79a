"""Sums up the parts of a job for ``progress=True``."""

from __future__ import annotations

import math
import time
from typing import Any

from swarmops.core.batch import Batch
from swarmops.core.job import Job
from swarmops.core.solution import rank
from swarmops.execution.parts import Part
from swarmops.report.progress import REDRAW_SECONDS, Progress


class Meter(Progress):
    """Shows the evaluations of all runs, and the fitness of the best solution among them."""

    def __init__(self, job: Job, parts: list[Part]) -> None:
        super().__init__(len(job.runs) * job.budget, f"{job.optimizer.name} on {job.problem.name}")
        self._budget = job.budget
        self._spent: dict[int, int] = {}
        self._sum = 0
        self._leader: tuple[Any, Any] = (math.inf, math.inf)
        self._next_look = 0.0
        for part in parts:
            self.note(part)

    def note(self, part: Part) -> None:
        """Take in a part's newer results."""
        spent = part.spent(self._budget)
        self._sum += spent - self._spent.get(part.runs.start, 0)
        self._spent[part.runs.start] = spent
        ranks = [rank(result.violation, result.fitness) for result in part.results]
        self._leader = min([self._leader, *ranks])
        fitness = self._leader[1]
        self.update(self._sum, fitness if fitness < math.inf else None)

    def watch(self, batch: Batch) -> None:
        """Look at a batch under way, seldom enough to cost it next to nothing."""
        if (started := time.monotonic()) >= self._next_look:
            self.note(Part(batch.numbers, results=batch.results()))
            self._next_look = started + max(REDRAW_SECONDS, 50 * (time.monotonic() - started))
