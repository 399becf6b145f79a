"""The runs of one call, and the results that they add up to."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, cast

import attrs

from swarmops.engine.batch import Batch
from swarmops.engine.driver import run_job
from swarmops.engine.job import Job
from swarmops.engine.loops.search import Loop
from swarmops.execution.resume.evidence import Witnesses, change_at, is_measured
from swarmops.execution.scheduler import Scheduler
from swarmops.model.result import Result, from_records, to_records
from swarmops.model.solution import rank
from swarmops.support.arithmetic import Array
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import add_note

STREAMS_APART = 2**32
"""The distance between the random streams of one problem's runs. The first has its number."""


class Course:
    """Makes one run on each problem. The runs come in *waves*, of which this has only one.

    The runs of a wave may end in any order. Only once all have are they entered in the results, so
    the next wave depends neither on the workers nor on where a checkpoint was written.

    Attributes:
        jobs: One for each problem, as the call gives it.
        spent: The evaluations of all runs that have ended.
    """

    def __init__(self, jobs: list[Job]) -> None:
        self.jobs, self.spent = jobs, 0
        self._entered: dict[int, Result] = {}
        self._ended: dict[int, Result] = {}  # of the wave under way
        self._witnesses: dict[int, tuple[int, Array]] = {}  # with the stream of their run

    def run(self, scheduler: Scheduler, on_change: Callable[[], None]) -> None:
        """Make the runs that are left. ``on_change`` is called whenever a record could be taken."""
        for wave in self._waves():
            waiting = [number for number in wave if number not in self._ended]
            for place, (result, witness) in scheduler.run_each(
                (wave[i] for i in waiting), run=_run
            ):
                self._witnesses[waiting[place]] = result.run, witness
                self._ended[waiting[place]] = result
                self.spent += result.evaluations
                on_change()
            with InterruptGuard():
                ended, self._ended = {number: self._ended[number] for number in wave}, {}
                for number, result in ended.items():
                    self._entered[number] = _joined(self._entered.get(number), result, number)
                self._learn(wave, ended)

    def results(self) -> list[Result]:
        """Return the result so far of each problem."""
        return [self.result(number) or _blank(job) for number, job in enumerate(self.jobs)]

    def result(self, number: int) -> Result | None:
        """Return that of one problem; None if it has had no run."""
        entered, ended = self._entered.get(number), self._ended.get(number)
        return entered if ended is None else _joined(entered, ended, number)

    def lesson(self) -> dict[str, Any] | None:
        """Return what a later call could learn from, as plain values."""
        return None

    def record(self) -> dict[str, Any]:
        """Return all that a resume needs, as plain values."""
        before = [self._entered[number] for number in self._ended if number in self._entered]
        return {
            "results": to_records(filter(None, map(self.result, range(len(self.jobs))))),
            "ended": to_records(self._ended.values()),
            "before": to_records(before),
            "witnesses": self._witnesses,
        }

    def restore(self, record: dict[str, Any]) -> None:
        """Go on from a record."""
        results, ended, before = (from_records(record[k]) for k in ("results", "ended", "before"))
        self._ended = {result.run % STREAMS_APART: result for result in ended}
        entered = [result for result in results if result.run not in self._ended] + before
        self._entered = {result.run: result for result in entered}
        self._witnesses = record["witnesses"]
        self.spent = sum(result.evaluations for result in results)

    def change(self, scheduler: Scheduler) -> str | None:
        """Evaluate the best point of each problem's latest run again, and describe a difference."""
        jobs = [
            attrs.evolve(self.jobs[number], runs=range(stream, stream + 1), x0=witness)
            for number, (stream, witness) in sorted(self._witnesses.items())
            if is_measured(*witness[0, -2:])
        ]
        found = (each for each in scheduler.run_each(jobs, run=_change_in) if each[1])
        return min(found, default=(0, None))[1]

    def _waves(self) -> Iterator[Mapping[int, Job]]:
        """Yield the jobs of each wave that is not entered yet, by the numbers of their problems."""
        if not self._entered:
            yield dict(enumerate(self.jobs))

    def _learn(self, wave: Mapping[int, Job], ended: Mapping[int, Result]) -> None:
        """Take the runs of a wave."""


def _run(job: Job) -> tuple[Result, Array]:
    """Return a run's result, and its best point as a witness, which is exact in any units."""
    loops: list[Loop] = []
    try:
        (result,) = run_job(job, loops.append)
    except Exception as error:
        add_note(error, _place(job))
        raise
    return result, cast(Array, Witnesses(None).after_best(loops[0].batch))


def _change_in(job: Job) -> str | None:
    """Check the witness that a job carries as its ``x0``."""
    change = change_at(job, job.runs[0], cast(Array, job.x0))
    return change and f"{_place(job)}, {change}"


def _place(job: Job) -> str:
    return f"in problems[{job.runs[0] % STREAMS_APART}]"


def _joined(earlier: Result | None, run: Result, number: int) -> Result:
    """Return the better of a problem's result and its latest run, with the costs of both."""
    runs = [run] if earlier is None else [earlier, run]
    return attrs.evolve(
        min(runs, key=lambda each: rank(each.violation, each.fitness)),
        run=number,
        trace=None,
        records=None,
        curvature=None,
        stop_reason=run.stop_reason,
        acceptable_fitness=run.acceptable_fitness,
        evaluations=sum(each.evaluations for each in runs),
        inner_evaluations=sum(each.inner_evaluations for each in runs),
        failures=sum(each.failures for each in runs),
    )


def _blank(job: Job) -> Result:
    return attrs.evolve(Batch(job).result(0), stop_reason="interrupted")
