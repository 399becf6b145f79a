"""Carries out a job with workers, a checkpoint or progress, through the same driver as without."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

import attrs

from swarmops.core.batch import Batch
from swarmops.core.checks import InputError
from swarmops.core.driver import origin
from swarmops.core.interrupts import Guard
from swarmops.core.job import Job
from swarmops.core.results import Interrupted, Results
from swarmops.core.services import INNER_WORKERS
from swarmops.core.storage.checkpoint import Checkpoint, require_budget
from swarmops.core.storage.identity import Identity
from swarmops.execution.attendant import Attendant
from swarmops.execution.levels import Idleness, Level, plan
from swarmops.execution.meter import Meter
from swarmops.execution.parts import Part, from_content, to_content
from swarmops.execution.pool import Pool
from swarmops.execution.turns import take_turns


def execute(
    job: Job, *, seed_given: bool, workers: Any, checkpoint: Any, progress: bool
) -> Results:
    """Make a job's runs, or those that the checkpoint says are left."""
    file = None if checkpoint is None else Checkpoint(checkpoint, "checkpoint", Identity.of(job))
    begun: list[Part] = []
    if file is not None and (content := file.load(job.seed if seed_given else None)):
        job, begun = _resumed(job, file, content)
        finished = [part for part in begun if part.is_finished(job.budget)]
        if sum(len(part.runs) for part in finished) == len(job.runs):
            return Results(result for part in begun for result in part.results)
    with Pool(workers, attrs.evolve(job, callback=None)) as pool:
        level, parts = plan(job, begun, pool)
        with Meter(job, parts) if progress else contextlib.nullcontext() as meter:
            return Work(job, parts, file, meter).run(level, pool)


def _resumed(job: Job, file: Checkpoint, content: dict[str, Any]) -> tuple[Job, list[Part]]:
    with file.reading():
        parts, seed = from_content(content), content["seed"]
        runs = max((part.runs.stop for part in parts), default=0)
        require_budget(file, job, max((part.budget for part in parts), default=0) or job.budget)
    if runs > len(job.runs):
        raise InputError(
            f"{file.path} holds {runs} runs: it can go on with as many or more, got {len(job.runs)}"
        )
    return attrs.evolve(job, seed=seed), parts


class Work:
    """The parts of a job as they stand, which it saves and reports on."""

    def __init__(
        self, job: Job, parts: list[Part], file: Checkpoint | None, meter: Meter | None
    ) -> None:
        self._job = job
        self._parts = {part.runs.start: part for part in parts}
        self._file = file
        self._meter = meter
        self._lost = False  # whether the part under way broke off in no state to be saved

    def run(self, level: Level, pool: Pool) -> Results:
        """Finish the parts. However that ends, the checkpoint gets what is sound."""
        if self._file is not None:
            self._file.save(self._job.seed, self._content())
        left = [part for part in self._parts.values() if not part.is_finished(self._job.budget)]
        try:
            try:
                if level is Level.RUNS:
                    take_turns(pool, left, self._file is not None, self._store)
                else:
                    self._in_order(left, level, pool)
            finally:
                with Guard():
                    self._save()
        except KeyboardInterrupt as interrupt:
            raise Interrupted(self._interrupted()) from origin(interrupt)
        return Results(result for part in self._parts.values() for result in part.results)

    def _in_order(self, parts: list[Part], level: Level, pool: Pool) -> None:
        idleness = Idleness(self._job) if level is Level.CANDIDATES else None
        with _inner_workers(pool if level is Level.INNER_RUNS else None):
            for part in parts:
                attendant = Attendant(
                    self._job,
                    part,
                    self._at_rest,
                    pool=pool if idleness else None,
                    on_request=idleness.note if idleness else None,
                    record=self._file is not None,
                )
                self._attend(attendant)
        if idleness:
            idleness.finish()

    def _attend(self, attendant: Attendant) -> None:
        try:
            attendant.run()
        finally:
            with Guard():
                part = attendant.part()
                self._lost = part is None
                self._store(part or Part(attendant.batch.numbers, results=attendant.results()))

    def _at_rest(self, attendant: Attendant) -> None:
        if self._meter is not None:
            self._meter.watch(attendant.batch)
        if self._file is not None and self._file.due and (part := attendant.part()):
            self._store(part)

    def _store(self, part: Part) -> None:
        self._parts[part.runs.start] = part if self._file else attrs.evolve(part, state=None)
        if self._meter is not None:
            self._meter.note(part)
        if self._file is not None and self._file.due:
            self._save()

    def _save(self) -> None:
        if self._file is not None and not self._lost:
            since = time.monotonic()
            self._file.update(self._job.seed, self._content(), since)

    def _content(self) -> dict[str, Any]:
        return to_content(list(self._parts.values()))

    def _interrupted(self) -> Results:
        """Return the results of the runs that were begun; at least one, if only an empty one."""
        parts = list(self._parts.values())
        results = [result for part in parts for result in part.results]
        return Results(
            attrs.evolve(result, stop_reason="interrupted")
            if result.stop_reason == "running"
            else result
            for result in results or Batch(self._job, parts[0].runs).results()
        )


@contextlib.contextmanager
def _inner_workers(pool: Pool | None) -> Iterator[None]:
    token = INNER_WORKERS.set(pool)
    try:
        yield
    finally:
        INNER_WORKERS.reset(token)
