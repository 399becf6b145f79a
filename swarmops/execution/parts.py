"""A job as parts, each a batch of runs that can be put down and picked up anywhere."""

from __future__ import annotations

import math
from typing import Any

import attrs

from swarmops.core.job import Job
from swarmops.core.results import Result, from_records, to_records

_UNFINISHED = ("running", "interrupted", "max_seconds")


@attrs.frozen(eq=False)
class Part:
    """Runs that advance in lock-step, and how far they have come.

    Attributes:
        budget: The budget under which ``results`` were reached.
        results: One per run; none before the part is begun.
        state: A ``Snapshot``, or the record of a ``Replay``; None to start from the beginning.
        scored: What ``Scorer`` had of the request that was under way.
    """

    runs: range
    budget: int = 0
    results: list[Result] = attrs.Factory(list)
    state: Any = None
    scored: list[dict[str, Any]] = attrs.Factory(list)

    def is_finished(self, budget: int) -> bool:
        """Tell whether every run has stopped, and would have under this budget."""
        return bool(self.results) and not any(
            result.stop_reason in _UNFINISHED
            or result.evaluations == self.budget < budget
            or (result.stop_reason == "max_evaluations" and self.budget < budget)
            for result in self.results
        )

    def spent(self, budget: int) -> int:
        """Return the evaluations behind it, counting the whole budget for a run that has ended."""
        going = (*_UNFINISHED, "max_evaluations")
        return sum(r.evaluations if r.stop_reason in going else budget for r in self.results)


def split(job: Job, begun: list[Part], at_least: int = 1) -> list[Part]:
    """Return the parts that are begun and new ones for the other runs, in the order of the runs."""
    parts, first = list(begun), job.runs.start
    for taken in [*(part.runs for part in begun), range(job.runs.stop, job.runs.stop)]:
        if gap := range(first, taken.start):
            count = math.ceil(at_least * len(gap) / len(job.runs))
            parts += map(Part, attrs.evolve(job, runs=gap).batches(count))
        first = taken.stop
    return sorted(parts, key=lambda part: part.runs.start)


def to_content(parts: list[Part]) -> dict[str, Any]:
    """Return the parts that are begun, as a checkpoint holds them."""
    begun = [part for part in parts if part.results]
    stored = [
        {"runs": part.runs, "budget": part.budget, "state": part.state, "scored": part.scored}
        for part in begun
    ]
    return {"results": to_records(r for part in begun for r in part.results), "parts": stored}


def from_content(content: dict[str, Any]) -> list[Part]:
    """Return the parts that ``to_content`` stored."""
    results = {result.run: result for result in from_records(content["results"])}
    return [
        Part(results=[results[run] for run in stored["runs"]], **stored)
        for stored in content["parts"]
    ]
