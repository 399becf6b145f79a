"""Chooses what the workers share: whole runs, a step's candidates, or the runs inside a fitness."""

import enum

from swarmops.engine.job import Job
from swarmops.execution.batch_state import BatchState, split
from swarmops.execution.workers.pool import Pool
from swarmops.support.notices import warn

BATCHES_PER_WORKER = 4  # for one-point problems, which gain little from a wide batch


class Level(enum.Enum):
    """What is shared, from the outermost to the innermost. A job uses one, so pools never nest."""

    RUNS = enum.auto()
    CANDIDATES = enum.auto()
    INNER_RUNS = enum.auto()
    SERIAL = enum.auto()


def plan(job: Job, begun: list[BatchState], pool: Pool) -> tuple[Level, list[BatchState]]:
    """Return the outermost level that fills the workers, or else the widest, and the batches."""
    few = split(job, begun)
    if pool.is_serial:
        return Level.SERIAL, few
    size = pool.planned_size
    gains_from_width = job.hooks.vectorized or job.together() is not None
    many = split(job, begun, size * (1 if gains_from_width else BATCHES_PER_WORKER))
    unfinished = sum(not state.is_finished(job.budget) for state in many)
    widths = {Level.RUNS: unfinished if len(job.runs) > 1 and job.callback is None else 0}
    if not job.hooks.keeps_run_state:
        runs = max(len(state.runs) for state in few)
        widths[Level.CANDIDATES] = runs * job.traits.step_size(job.space.dimensionality)
        widths[Level.INNER_RUNS] = getattr(job.problem, "__swarmops_width__", int)()
    level = max(widths, key=lambda level: min(widths[level], size))
    if widths[level] < min(2, size) and not widths[Level.RUNS]:
        level = Level.SERIAL if obstacle(job) else Level.CANDIDATES
    return level, many if level is Level.RUNS else few


def warn_of_idle_workers(job: Job, cause: str, remedy: str = "") -> None:
    """Warn that a job leaves its workers idle, and say what would employ them."""
    runs = "repeat() with several runs" + (" and no callback" if job.callback else "")
    warn(f"workers cannot help: {cause}. Use {remedy}{runs}")


def obstacle(job: Job) -> tuple[str, str] | None:
    """Return what keeps workers from sharing one run, and any remedy for it."""
    if job.hooks.keeps_run_state:
        return f"{job.problem.name} has begin_run or end_run, so a run stays whole", ""
    if getattr(job.optimizer, "synchronous", None) is False:
        cause = f"{job.optimizer.name} evaluates one candidate at a time"
        return cause, "synchronous=True, which changes the result, or "
    return None
