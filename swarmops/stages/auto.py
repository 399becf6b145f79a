"""The default method, which divides the budget among local and global searches."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import attrs

from swarmops.engine.loops.search import Run
from swarmops.model.parameters import parameter
from swarmops.optimizers.base import Optimizer
from swarmops.optimizers.differential_evolution.lshade import LSHADE
from swarmops.stages import local, populations
from swarmops.stages.axes import search_axes
from swarmops.stages.descent import clearly_better

_MOST_VARIABLES = 1000  # beyond this, matrices of n × n cost too much
_FIRST_LSHADE = 1000  # evaluations per variable; with fewer, L-SHADE gains little


@attrs.define(eq=False)
class _Stage:
    """A search that yields where it can pause, and the evaluations charged to it."""

    name: str
    steps: Iterator[None]
    charged: float = 0.0


@attrs.frozen
class Auto(Optimizer):
    """The default of ``minimize``: a fast local descent, then global searches that take turns.

    It first descends from ``x0``, or the best of a small sample, by a quasi-Newton method that
    follows bounds and constraints (stage ``"local"``). If the variables prove not to interact, it
    searches each axis from end to end (``"axes"``). Then further descents, CMA-ES (``"cmaes"``)
    and, once the run is long enough for it, L-SHADE (``"lshade"``) take turns. The stage that last
    improved the answer gets the largest share, and ``Result.stage`` names the one that found it.

    >>> from swarmops.problems import Rosenbrock
    >>> result = Auto(Rosenbrock(3)).optimize(max_evaluations=1_000, seed=1)
    >>> result.fitness < 1e-12, result.stage
    (True, 'local')

    Attributes:
        favour: How many evaluations the leading stage gets for each one of another stage.
    """

    favour: float = parameter(3.0, low=1.0, high=10.0, minimum=1, maximum=1000)

    depends_on_budget: ClassVar[bool] = True

    def search(self, run: Run) -> None:
        n = run.dimensionality
        if not run.span.any():
            run.evaluate(run.lower)
        elif n > _MOST_VARIABLES:
            run.stage = "lshade"
            run.delegate(LSHADE(population=100), x0=run.best and run.best.x)
        else:
            unfinished = _open(run)
            # L-SHADE cannot pause, so it waits its turn in advance: less so for integers,
            # which it handles best.
            first = min(_FIRST_LSHADE * n, run.budget // 2)
            wait = _FIRST_LSHADE * (n - len(run.integers))
            stages = [
                _Stage("local", itertools.chain(unfinished, local.restarts(run))),
                _Stage("cmaes", populations.cmaes(run)),
                _Stage("lshade", populations.lshade(run, first), charged=wait),
            ]
            self._take_turns(run, stages, reserve=min(40 * n, run.budget // 20))
            _finish(local.settle(run, local.best(run)))  # the leader may have been cut short
            self._take_turns(run, stages, reserve=0)

    def _take_turns(self, run: Run, stages: list[_Stage], reserve: int) -> None:
        """Always advance the stage that has been charged least. The leader pays a lower rate."""
        leader, record = stages[0], local.best(run)
        while run.active and run.remaining > reserve:
            stage = min(stages, key=lambda stage: stage.charged)
            run.stage, before = stage.name, run.evaluations
            next(stage.steps)
            stage.charged += (run.evaluations - before) / (self.favour if stage is leader else 1)
            if clearly_better(local.best(run), record, 1e-6):
                leader, record = stage, local.best(run)
        run.stage = leader.name


def _open(run: Run) -> Iterator[None]:
    """Run one descent and then the search along the axes. Return the descent, if unfinished."""
    run.stage, n = "local", run.dimensionality
    descent = local.settle(run, local.best(run))
    for _ in descent:
        if run.evaluations > 1500 + 30 * n:
            break
    run.stage = "axes"
    found = search_axes(run, local.best(run), rounds=min(200, run.remaining * 3 // (4 * n)))
    if found is not None:
        _finish(local.settle(run, found))
    return descent


def _finish(steps: Iterator[None]) -> None:
    for _ in steps:
        pass
