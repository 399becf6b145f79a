"""The arguments, the workers and the checkpoint of ``optimize_many``."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from swarmops.engine.job import Job
from swarmops.engine.streams import new_seed
from swarmops.execution.failures.policy import FailurePolicy
from swarmops.execution.progress import Progress
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.execution.scheduler import Scheduler
from swarmops.many.course import Course
from swarmops.many.learning import LearningCourse
from swarmops.model.problem import Problem, require_problem
from swarmops.model.results import Interrupted, Results
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.storage import files
from swarmops.storage.lock import WriterLock
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.interrupts import origin


def optimize_many(
    optimizer: Optimizer,
    problems: Iterable[Problem],
    *,
    max_evaluations: int | None,
    seed: Any,
    learn_from: Results | None,
    workers: Any,
    timeout: float | None,
    on_error: str,
    checkpoint: str | os.PathLike[str] | None,
    recheck: bool,
    progress: bool,
) -> Results:
    """Do what ``Optimizer.optimize_many`` says."""
    progress, recheck = checks.flag("progress", progress), checks.flag("recheck", recheck)
    first_seed = new_seed() if seed is None else checks.seed(seed)
    jobs, earlier = _jobs(optimizer, problems, max_evaluations), _lesson(optimizer, learn_from)
    listed = [job.problem for job in jobs]

    def identify() -> Identity:
        call = {"max_evaluations": [job.budget for job in jobs], "learn_from": earlier}
        return Identity(problem=listed, optimizer=optimizer.with_problem(None), call=call)

    def new_course() -> Course:
        seeded = [attrs.evolve(job, seed=file.seed) for job in jobs]
        if isinstance(optimizer, Portfolio):
            return LearningCourse(seeded, optimizer, earlier)
        return Course(seeded)

    with (
        WriterLock(checkpoint),
        Scheduler(workers, listed, policy=FailurePolicy.of(timeout, on_error)) as scheduler,
        Progress(sum(job.budget for job in jobs), f"{len(jobs):,} problems") as bar,
    ):
        file = Checkpoint(
            checkpoint, "optimize_many", identify, lambda: course.record(), first_seed
        )
        stored = file.load(seed is not None)
        course = new_course()

        def on_change() -> None:
            file.update_if_due()
            if progress:
                bar.update(course.spent)

        try:
            if stored is not None:
                with files.reading(file.path):
                    course.restore(stored)
                if recheck and (change := course.change(scheduler)):
                    file.set_aside(change, "The work starts over")
                    course = new_course()
            file.save()
            with file:
                course.run(scheduler, on_change)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(_results(course)) from origin(interrupt)
    return _results(course)


def _jobs(optimizer: Optimizer, problems: Any, max_evaluations: Any) -> list[Job]:
    """Check every problem, and return a job for each, on the random stream of its number."""
    if isinstance(problems, Mapping | str) or not isinstance(problems, Iterable):
        hint = "; for one, use optimize" * isinstance(problems, Problem)
        hint += "; pass its values()" * isinstance(problems, Mapping)
        raise InputTypeError(f"problems must be a list of problems, got {show(problems)}{hint}")
    if max_evaluations is not None:
        checks.whole("max_evaluations", max_evaluations, 1, checks.MAX_EVALUATIONS)
    jobs = []
    for number, problem in enumerate(checks.listed("problems", problems, checks.MAX_RUNS)):
        require_problem(problem, f"problems[{number}]")
        try:
            job = Job.of(optimizer.with_problem(problem), max_evaluations=max_evaluations, seed=0)
        except InputError as error:
            raise type(error)(f"problems[{number}]: {error}") from None
        jobs.append(attrs.evolve(job, runs=range(number, number + 1)))
    return jobs


def _lesson(optimizer: Optimizer, earlier: Any) -> dict[str, Any] | None:
    if earlier is None:
        return None
    if not isinstance(optimizer, Portfolio):
        raise InputError(
            f"learn_from needs a portfolio such as Auto; {optimizer.name} cannot learn"
        )
    if not isinstance(earlier, Results) or earlier.lesson is None:
        hint = "; for a file, pass Results.load(path)" * isinstance(earlier, str | os.PathLike)
        raise InputTypeError(
            "learn_from must be all that a portfolio's optimize_many returned, "
            f"got {show(earlier)}{hint}"
        )
    return earlier.lesson


def _results(course: Course) -> Results:
    named = (
        attrs.evolve(result, naming=job.space.naming)  # with the caller's own options, not copies
        for result, job in zip(course.results(), course.jobs, strict=True)
    )
    names = tuple(str(job.problem.name) for job in course.jobs)
    return Results(named, names=names, lesson=course.lesson())
