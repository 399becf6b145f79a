"""The saved state of a batch, from which any worker or a later call can go on."""

import math
from typing import Any

import attrs

from swarmops.engine.job import Job
from swarmops.execution.resume.evidence import is_measured
from swarmops.model.result import Result, from_records, to_records
from swarmops.support.arithmetic import Array

_UNFINISHED = ("running", "interrupted", "max_seconds")
_STORED = ("runs", "budget", "state", "scored", "witnesses")


@attrs.frozen(eq=False)
class BatchState:
    """Runs that advance in lock-step, and how far they have come.

    Attributes:
        budget: The budget under which ``results`` were reached.
        results: One per run; none before the batch is begun.
        state: A ``Snapshot``, or the record of a ``Replay``; None to start from the beginning.
        scored: The finished pieces of the request that was under way; see ``Splitter``.
        witnesses: Some evaluations by which to tell a changed fitness; see ``evidence``.
        is_elsewhere: Whether it may have been saved in another environment.
        has_strayed: Whether a replay chose other points, so that the run went on from its best.
        piece_rows: The ``Splitter``'s, so that a worker's next turn need not time the fitness anew.
    """

    runs: range
    budget: int = 0
    results: list[Result] = attrs.Factory(list)
    state: Any = None
    scored: list[dict[str, Any]] = attrs.Factory(list)
    witnesses: Array | None = None
    is_elsewhere: bool = False
    has_strayed: bool = False
    piece_rows: int = 1

    def is_finished(self, budget: int) -> bool:
        """Tell whether every run has stopped, and would have under this budget."""
        return bool(self.results) and not any(
            result.stop_reason in _UNFINISHED
            or result.evaluations == self.budget < budget
            or (result.stop_reason == "max_evaluations" and self.budget < budget)
            for result in self.results
        )

    def has_values(self, result: Result) -> bool:
        """Tell whether a run has stored evaluations to recheck, even if all were invalid."""
        has_pieces = bool(self.scored) and self.witnesses is not None
        is_over = result.stop_reason not in _UNFINISHED
        return is_over or has_pieces or is_measured(result.fitness, result.violation)

    def spent(self, budget: int) -> int:
        """Return the evaluations used, counting the whole budget for a run that has ended."""
        going = (*_UNFINISHED, "max_evaluations")
        return sum(r.evaluations if r.stop_reason in going else budget for r in self.results)


def split(job: Job, begun: list[BatchState], at_least: int = 1) -> list[BatchState]:
    """Return the batches that are begun, and new ones for the other runs, in order."""
    states, first = list(begun), job.runs.start
    for taken in [*(each.runs for each in begun), range(job.runs.stop, job.runs.stop)]:
        if gap := range(first, taken.start):
            count = math.ceil(at_least * len(gap) / len(job.runs))
            states += map(BatchState, attrs.evolve(job, runs=gap).batches(count))
        first = taken.stop
    return sorted(states, key=lambda each: each.runs.start)


def to_content(states: list[BatchState]) -> dict[str, Any]:
    """Return the batches that are begun, as a checkpoint holds them."""
    begun = [each for each in states if each.results]
    stored = [{name: getattr(each, name) for name in _STORED} for each in begun]
    return {"results": to_records(r for each in begun for r in each.results), "parts": stored}


def from_content(content: dict[str, Any]) -> list[BatchState]:
    """Return the states that ``to_content`` stored."""
    results = {result.run: result for result in from_records(content["results"])}
    return [
        BatchState(results=[results[run] for run in stored["runs"]], **stored)
        for stored in content["parts"]
    ]
