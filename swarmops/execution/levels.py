"""Chooses what the workers share: whole runs, a step's candidates, or the runs inside a fitness."""

from __future__ import annotations

import enum

from swarmops.core.job import Job
from swarmops.core.notices import warn
from swarmops.core.problem import Problem
from swarmops.core.stepwise import StepwiseOptimizer
from swarmops.core.vectorized import is_vectorized
from swarmops.execution.parts import Part, split
from swarmops.execution.pool import Pool

_PARTS_PER_WORKER = 4  # for one-point problems, which gain little from a wide batch
_PATIENCE = 100  # requests of one row, before a search method is taken to make no others


class Level(enum.Enum):
    """From the outermost to the innermost. One level is used, so pools never nest."""

    RUNS = enum.auto()
    CANDIDATES = enum.auto()
    INNER_RUNS = enum.auto()
    SERIAL = enum.auto()


def has_run_hooks(problem: Problem) -> bool:
    """Tell whether a problem keeps something from the beginning of a run to its end."""
    return bool(problem._hook("begin_run") or problem._hook("end_run"))


def plan(job: Job, begun: list[Part], pool: Pool) -> tuple[Level, list[Part]]:
    """Return the outermost level that fills the workers, or else the widest, and the parts."""
    narrow = split(job, begun)
    if pool.is_serial:
        return Level.SERIAL, narrow
    vectorized = is_vectorized(job.problem._hook("fitness") or job.problem.fitness)
    wide = split(job, begun, pool.size * (1 if vectorized else _PARTS_PER_WORKER))
    unfinished = sum(not part.is_finished(job.budget) for part in wide)
    widths = {
        Level.RUNS: unfinished if len(job.runs) > 1 and job.callback is None else 0,
        Level.CANDIDATES: _candidates(job, max(len(part.runs) for part in narrow)),
        Level.INNER_RUNS: getattr(job.problem, "_inner_width", int)(),
    }
    if has_run_hooks(job.problem):
        widths[Level.CANDIDATES] = widths[Level.INNER_RUNS] = 0
    if pool.shares_memory and _any_run_hooks(job.problem):
        _say(f"threads would share {job.problem.name}, which has begin_run or end_run", "processes")
        return Level.SERIAL, narrow
    level = max(widths, key=lambda level: min(widths[level], pool.size))
    if widths[level] < min(2, pool.size):
        level = _last_resort(job, begun)
    return level, wide if level is Level.RUNS else narrow


class Idleness:
    """Warns if a method, of which that could not be known, gives the workers nothing to do."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._requests = 0
        self._settled = False
        self._stepwise = isinstance(job.optimizer, StepwiseOptimizer)

    def note(self, rows: int) -> None:
        """Count a request. The first positions of a stepwise method say nothing of its steps."""
        self._requests += 1
        if rows > 1 and (self._requests > 1 or not self._stepwise):
            self._settled = True
        if self._requests >= (3 if self._stepwise else _PATIENCE):
            self._warn()

    def finish(self) -> None:
        """Judge a search method whose run was too short to try the patience."""
        if not self._stepwise and self._requests > 1:
            self._warn()

    def _warn(self) -> None:
        if not self._settled:
            self._settled = True
            _say(
                f"{self._job.optimizer.name} has asked for one point at a time",
                "a method that asks for many, such as DE(synchronous=True), or " + _runs(self._job),
            )


def _candidates(job: Job, runs: int) -> int:
    if not isinstance(job.optimizer, StepwiseOptimizer):
        return 1
    return runs * job.optimizer._step_size(job.space.dimensionality)


def _last_resort(job: Job, begun: list[Part]) -> Level:
    if has_run_hooks(job.problem):
        cause, remedy = f"{job.problem.name} has begin_run or end_run, so a run stays whole", ""
    elif getattr(job.optimizer, "synchronous", None) is False:
        cause = f"{job.optimizer.name} evaluates one candidate at a time"
        remedy = "synchronous=True, which changes the result, or "
    elif len(job.runs) > 1 and begun and job.callback is None:
        return Level.SERIAL  # the last run of a repeat is left, and there is nothing to change
    else:
        return Level.CANDIDATES
    if len(job.runs) == 1 or job.callback is not None:
        _say(cause, remedy + _runs(job))
    return Level.SERIAL


def _runs(job: Job) -> str:
    return "repeat() with several runs" + (" and no callback" if job.callback else "")


def _any_run_hooks(problem: Problem) -> bool:
    """Look inside tunings, wrappers and optimizers too, whose evaluations may make runs."""
    inner = getattr(problem, "problems", ()) if hasattr(problem, "_inner_width") else ()
    if isinstance(held := getattr(problem, "problem", None), Problem) and held is not problem:
        inner = (*inner, held)
    return has_run_hooks(problem) or any(map(_any_run_hooks, inner))


def _say(cause: str, remedy: str) -> None:
    warn(f"workers cannot help: {cause}. Use {remedy}")
