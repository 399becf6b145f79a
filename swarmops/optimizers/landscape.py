"""A problem's values over a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.core import checks
from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch, Proposal
from swarmops.core.driver import execute
from swarmops.core.job import Job
from swarmops.core.results import Interrupted
from swarmops.core.solution import Solutions
from swarmops.core.stepwise import StepwiseOptimizer
from swarmops.core.table import Table
from swarmops.optimizers.grid import Grid

_MOST_POINTS = 10_000_000


@attrs.frozen(eq=False, repr=False)
class Landscape:
    """The fitness at each point of a grid, with one array axis per variable that varies.

    >>> from swarmops.optimizers.mesh import MESH
    >>> from swarmops.problems import Sphere
    >>> landscape = MESH(Sphere(3), points=4, fixed={1: 0}).landscape()
    >>> landscape.names, landscape.fitness.shape
    (('x0', 'x2'), (4, 4))

    Attributes:
        names, axes: The variables that vary, and the values that each takes.
        fitness: ``fitness[i, j]`` belongs to ``axes[0][i]`` and ``axes[1][j]``, or to the point
            that ``enforce_constraints`` makes of them. It is +inf where the problem gave NaN, and
            NaN at points that were not reached.
        violation: Of the same shape; 0 where feasible.
    """

    names: tuple[str, ...]
    axes: tuple[Array, ...]
    fitness: Array
    violation: Array

    @classmethod
    def of(cls, names: Sequence[str], grid: Grid, values: Array) -> Landscape:
        """Arrange a row of fitness and one of violation, each in the order of the grid's walk."""
        varying = [index for index, axis in enumerate(grid.axes) if len(axis) > 1]
        axes = tuple(grid.axes[index] for index in varying)
        fitness, violation = (row.reshape([len(axis) for axis in axes]) for row in values)
        return cls(tuple(names[index] for index in varying), axes, fitness, violation)

    def table(self) -> Table:
        """Return one row per point."""
        points = itertools.product(*self.axes)
        rows = zip(points, self.fitness.flat, self.violation.flat, strict=True)
        return Table(
            [*self.names, "fitness", "violation"], [(*point, *scores) for point, *scores in rows]
        )

    def __repr__(self) -> str:
        sizes = (
            f"{len(axis):,} of {name}" for name, axis in zip(self.names, self.axes, strict=True)
        )
        return f"Landscape({' × '.join(sizes) or 'one point'})"


@attrs.frozen
class _Survey(StepwiseOptimizer[Grid]):
    """One run that walks the rest of a grid without rivals, and writes down every value."""

    grid: Grid = attrs.field(kw_only=True)
    values: Array = attrs.field(kw_only=True)
    step_size: int = attrs.field(kw_only=True)
    after_step: Callable[[], None] = attrs.field(kw_only=True)

    name = "MESH"

    def agents(self, dimensionality: int) -> int:
        return 0

    def start(self, batch: Batch, first: Solutions) -> Grid:
        batch.ledger.charge(self.grid.visited)  # a point's noise goes by its number in the run
        return self.grid

    def propose(self, state: Grid, batch: Batch) -> Proposal:
        return Proposal(state.next_points(self.step_size)[None])

    def update(self, state: Grid, batch: Batch, trial: Solutions) -> None:
        places = slice(state.visited, state.visited + trial.fitness.size)
        self.values[0, places] = trial.fitness[0]
        self.values[1, places] = 0 if trial.violation is None else trial.violation[0]
        state.visited = places.stop
        self.after_step()

    def _step_size(self, dimensionality: int) -> int:
        return self.step_size


class _Notebook:
    """The values of a landscape so far, and the file that keeps them, if there is one."""

    def __init__(self, job: Job, grid: Grid) -> None:
        self.grid = grid
        self.seed = job.seed
        size = checks.whole("the number of points in a landscape", grid.size, 1, _MOST_POINTS)
        self.values = np.full((2, size), np.nan)
        self._job = job
        self._file: Any = None

    def open(self, path: Any, seed_given: bool) -> None:
        """Go on from a file, or begin it."""
        from swarmops.core.storage.checkpoint import Checkpoint  # keeps `import swarmops` quick
        from swarmops.core.storage.identity import Identity

        self._file = Checkpoint(path, "landscape", Identity.of(self._job))
        if content := self._file.load(self.seed if seed_given else None):
            with self._file.reading():
                self.seed, self.grid.visited = content["seed"], content["values"].shape[1]
                self.values[:, : self.grid.visited] = content["values"]
        self._file.save(self.seed, self._content())

    def save(self, always: bool = False) -> None:
        """Write the file if it is due."""
        if self._file is not None and (always or self._file.due):
            self._file.update(self.seed, self._content())

    def _content(self) -> dict[str, Any]:
        return {"values": self.values[:, : self.grid.visited].copy()}


def survey(
    job: Job, grid: Grid, *, seed_given: bool, workers: Any, checkpoint: Any, progress: bool
) -> Landscape:
    """Evaluate every point of a grid, in place of the job's own run."""
    notes = _Notebook(job, grid)
    if checkpoint is not None:
        notes.open(checkpoint, seed_given)
    landscape = Landscape.of(job.problem.parameter_names, grid, notes.values)  # views, filled below
    walker = _Survey(
        job.problem,
        grid=grid,
        values=notes.values,
        step_size=max(map(len, grid.axes)),
        after_step=notes.save,
    )
    walk = attrs.evolve(
        job, optimizer=walker, seed=notes.seed, budget=grid.size, acceptable_fitness=-math.inf
    )
    try:
        if grid.visited < grid.size:
            execute(
                walk, seed_given=seed_given, workers=workers, checkpoint=None, progress=progress
            )
    except Interrupted as interrupt:
        raise Interrupted(landscape) from interrupt.__cause__
    finally:
        notes.save(always=True)
    return landscape
