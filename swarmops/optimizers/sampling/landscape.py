"""A problem's values over a grid."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.evidence import change_at
from swarmops.execution.resume.identity import Identity
from swarmops.model.results import Interrupted
from swarmops.model.solution import Solutions
from swarmops.model.space.box import Space
from swarmops.optimizers.base import run_with_options
from swarmops.optimizers.sampling.grid_walk import GridWalk
from swarmops.optimizers.stepwise import StepwiseOptimizer
from swarmops.storage import files
from swarmops.storage.classes import gains_fields
from swarmops.storage.lock import WriterLock
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table

_MOST_POINTS = 10_000_000


@gains_fields
@attrs.frozen(eq=False, repr=False)
class Landscape:
    """The fitness at each point of a grid, with one array axis per variable that varies.

    >>> from swarmops import MESH
    >>> from swarmops.problems import Sphere
    >>> landscape = MESH(Sphere(3), points=4, fixed={1: 0}).landscape()
    >>> landscape.names, landscape.fitness.shape
    (('x0', 'x2'), (4, 4))

    Attributes:
        names, axes: The variables that vary, and the values that each takes in the user's units.
        fitness: ``fitness[i, j]`` belongs to ``axes[0][i]`` and ``axes[1][j]``, or to the point
            that ``enforce_constraints`` makes of them. It is +inf where the problem gave NaN, and
            NaN at points that were not reached.
        violation: Of the same shape; 0 where feasible.
        logs: The names of the log variables.
        options: By name, the labels of each choice, whose axis holds their indices.
    """

    names: tuple[str, ...]
    axes: tuple[Array, ...]
    fitness: Array
    violation: Array
    logs: tuple[str, ...] = ()
    options: dict[str, tuple[Any, ...]] = attrs.Factory(dict)

    def table(self) -> Table:
        """Return one row per point."""
        named = zip(self.names, self.axes, strict=True)
        points = itertools.product(*(self.options.get(name, axis) for name, axis in named))
        rows = zip(points, self.fitness.flat, self.violation.flat, strict=True)
        return Table(
            [*self.names, "fitness", "violation"], [(*point, *scores) for point, *scores in rows]
        )

    def __repr__(self) -> str:
        sizes = (
            f"{len(axis):,} of {name}" for name, axis in zip(self.names, self.axes, strict=True)
        )
        return f"Landscape({' × '.join(sizes) or 'one point'})"


@attrs.frozen(slots=False)
class _Walker(StepwiseOptimizer[GridWalk]):
    """Evaluates a grid's unvisited points without pre-emption, and stores them in ``values``."""

    grid: GridWalk = attrs.field(kw_only=True)
    values: Array = attrs.field(kw_only=True)
    after_step: Callable[[], None] = attrs.field(kw_only=True)

    name = "MESH"

    def agents(self, dimensionality: int) -> int:
        return 0

    def start(self, batch: Batch, first: Solutions) -> GridWalk:
        batch.ledger.charge(self.grid.visited)  # noise is keyed by the evaluation's index
        return self.grid

    def propose(self, state: GridWalk, batch: Batch) -> Proposal:
        return Proposal(state.next_points(self._longest_axis)[None])

    def update(self, state: GridWalk, batch: Batch, trial: Solutions) -> None:
        places = slice(state.visited, state.visited + trial.fitness.size)
        self.values[0, places] = trial.fitness[0]
        self.values[1, places] = (
            0 if trial.violation is None else batch.ledger.as_measured(trial.violation[0])
        )
        state.visited = places.stop
        self.after_step()

    def _step_size(self, dimensionality: int) -> int:
        return self._longest_axis

    @functools.cached_property
    def _longest_axis(self) -> int:
        return max(map(len, self.grid.axes))


def evaluate_grid(job: Job, grid: GridWalk, checkpoint: Any, **options: Any) -> Landscape:
    """Evaluate every point of a grid in place of the job's own run, by ``run_with_options``."""
    size = checks.whole("the number of points in a landscape", grid.size, 1, _MOST_POINTS)
    values = np.full((2, size), np.nan)

    def so_far() -> dict[str, Any]:
        return {"values": values[:, : grid.visited].copy()}

    landscape = _arranged(job.space, grid, values)  # views, filled below
    file = Checkpoint(checkpoint, "landscape", lambda: Identity.of(job), so_far, job.seed)
    walker = _Walker(job.problem, grid=grid, values=values, after_step=file.update_if_due)
    with WriterLock(checkpoint):
        if content := file.load(job.seed_given):
            with files.reading(file.path):
                grid.visited = content["values"].shape[1]
                values[:, : grid.visited] = content["values"]
        walk = attrs.evolve(
            job,
            optimizer=walker,
            seed=file.seed,
            budget=size,
            acceptable_fitness=math.nan,
            noisy=False,
        )
        try:
            is_checked = grid.visited and job.recheck
            witnesses = _witnesses(grid, values) if is_checked else np.empty((0, 2))
            if options["on_error"] == "skip":  # a point that has failed would do so again
                witnesses = witnesses[(witnesses[:, -2:] < np.inf).all(axis=1)]
            if len(witnesses) and (
                change := change_at(attrs.evolve(walk, noisy=job.noisy), 0, witnesses)
            ):
                file.set_aside(change, "The whole grid is evaluated anew")
                grid.visited, values[...] = 0, np.nan
            file.save()
            with file:
                if grid.visited < size:
                    run_with_options(walk, checkpoint=None, **options)
        except Interrupted as interrupt:
            raise Interrupted(landscape) from interrupt.__cause__
    return landscape


def _witnesses(grid: GridWalk, values: Array) -> Array:
    """Return the best point so far and three that are spread out, each with its values."""
    best = np.lexsort(values[:, : grid.visited])[0]
    numbers = dict.fromkeys([best, 0, grid.visited // 3, grid.visited - 1])
    return np.array([[*GridWalk(grid.axes, k).next_points(1)[0], *values[:, k]] for k in numbers])


def _arranged(space: Space, grid: GridWalk, values: Array) -> Landscape:
    """Arrange a row of fitness and one of violation, each in the order of the grid's walk."""
    names, options = space.naming.headers(space.dimensionality), space.naming.labelled().options
    axes = {}
    for index, axis in enumerate(grid.axes):
        if len(axis) > 1:
            points = space.lower[None].repeat(len(axis), axis=0)
            points[:, index] = axis
            axes[index] = space.to_user(points)[:, index].copy()
    fitness, violation = (row.reshape([len(axis) for axis in axes.values()]) for row in values)
    return Landscape(
        tuple(names[index] for index in axes),
        tuple(axes.values()),
        fitness,
        violation,
        tuple(names[index] for index in axes if index in space.declared.logs),
        {names[index]: options[index] for index in axes if index in options},
    )
