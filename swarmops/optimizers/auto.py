"""The default method, which divides the budget among local and global searches."""

from collections.abc import Iterator
from typing import ClassVar

import attrs

from swarmops.core.optimizer import Optimizer
from swarmops.core.parameters import parameter
from swarmops.core.run import Run
from swarmops.optimizers.lshade import LSHADE
from swarmops.optimizers.stages import local, populations
from swarmops.optimizers.stages.axes import search_axes
from swarmops.optimizers.stages.descent import clearly_better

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
            _open(run)
            first = _FIRST_LSHADE * n  # charged in advance, since it cannot pause
            self._take_turns(
                run,
                _Stage("cmaes", populations.cmaes(run)),
                _Stage("local", local.restarts(run)),
                _Stage("lshade", populations.lshade(run, first), charged=first),
            )

    def _take_turns(self, run: Run, *stages: _Stage) -> None:
        """Always advance the stage that has been charged least. The leader pays a lower rate."""
        leader, record = None, local.best(run)
        while run.active:
            stage = min(stages, key=lambda stage: stage.charged)
            run.stage, before = stage.name, run.evaluations
            next(stage.steps)
            stage.charged += (run.evaluations - before) / (self.favour if stage is leader else 1)
            if clearly_better(local.best(run), record, 1e-6):
                leader, record = stage, local.best(run)


def _open(run: Run) -> None:
    """Try what is quick when it works at all: one descent, and the axes one by one."""
    run.stage = "local"
    n = run.dimensionality
    for _ in local.settle(run, local.best(run)):
        if run.evaluations > max(1000 * n, run.budget / 2):
            break
    run.stage = "axes"
    found = search_axes(run, local.best(run), rounds=min(200, run.remaining * 3 // (4 * n)))
    if found is not None:
        for _ in local.settle(run, found):
            pass
