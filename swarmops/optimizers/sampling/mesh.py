"""Grid search: evaluates every point of a regular grid."""

import math
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.model.parameters import parameter
from swarmops.model.problem import Problem
from swarmops.model.solution import Solutions
from swarmops.model.space import HasBounds
from swarmops.optimizers.sampling.grid_walk import GridWalk
from swarmops.optimizers.sampling.landscape import Landscape, evaluate_grid
from swarmops.optimizers.stepwise import StepwiseOptimizer, best_as_rival
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show

_MOST_POINTS = 1_000_000  # on one axis
_MOST_DIGITS = 30
_MOST_VARIED = 1000

Fixed = tuple[tuple[int | str, float], ...]


def _as_fixed(values: Mapping[Any, float] | Fixed | None) -> Fixed:
    """Return a dict's items, which unlike the dict cannot change and can be hashed."""
    try:
        given = dict(values or {})
    except (TypeError, ValueError):
        raise InputTypeError(
            f"fixed must be a dict from a variable's name or index to a value, got {show(values)}"
        ) from None
    return tuple((key, checks.finite(f"fixed[{key!r}]", value)) for key, value in given.items())


@attrs.frozen
class MESH(StepwiseOptimizer[GridWalk]):
    """Evaluate a regular grid of ``points`` values per variable, from bound to bound.

    A grid beyond the budget is refused. ``landscape`` returns the value at every point.

    >>> from swarmops.problems import Sphere
    >>> result = MESH(Sphere(3), points=5, fixed={2: 3.0}).optimize()
    >>> result.x.tolist(), result.evaluations
    ([0.0, 0.0, 3.0], 25)

    Attributes:
        points: The number of values per variable; 1 means the midpoint of the bounds. An integer
            variable takes each whole number at most once.
        fixed: Values to hold variables at, by name or index.
    """

    points: int = parameter(8, low=1, high=1000, minimum=1, maximum=_MOST_POINTS)
    fixed: Fixed = attrs.field(default=(), kw_only=True, converter=_as_fixed)

    def landscape(
        self,
        *,
        max_evaluations: int | None = None,
        seed: int | None = None,
        workers: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> Landscape:
        """Evaluate the whole grid, with no pre-emption and no stop at an acceptable fitness.

        The options are those of ``optimize``, but there is no budget unless one is given.
        Ctrl-C raises ``Interrupted``, whose ``result`` is the landscape so far.

        >>> from swarmops.problems import Sphere
        >>> MESH(Sphere(2), points=3, fixed={"x1": 1.0}).landscape().fitness.tolist()
        [10001.0, 1.0, 10001.0]
        """
        budget = checks.MAX_EVALUATIONS if max_evaluations is None else max_evaluations
        job = Job.of(self, max_evaluations=budget, seed=seed)
        grid = GridWalk(self._axes(job.problem, job.space))
        return evaluate_grid(job, grid, workers, checkpoint, progress)

    def agents(self, dimensionality: int) -> int:
        return 0

    def start(self, batch: Batch, first: Solutions) -> GridWalk:
        return GridWalk(self._axes(batch.problem, batch))

    def propose(self, state: GridWalk, batch: Batch) -> Proposal:
        line = state.next_points(self.points)
        return Proposal(line[None].repeat(batch.runs, axis=0), best_as_rival(batch, len(line)))

    def update(self, state: GridWalk, batch: Batch, trial: Solutions) -> None:
        state.visited += trial.fitness.shape[1]
        if state.visited == state.size:
            batch.stop()

    def _step_size(self, dimensionality: int) -> int:
        return self.points

    def _check(self, job: Job) -> None:
        grid = GridWalk(self._axes(job.problem, job.space))
        starts = 0 if job.x0 is None else len(job.x0)
        digits = sum(math.log10(len(axis)) for axis in grid.axes)  # grid.size may be huge
        if digits > _MOST_DIGITS or grid.size + starts > job.budget:
            size = f"about 10^{digits:.0f}" if digits > _MOST_DIGITS else f"{grid.size:,}"
            raise InputError(
                f"the grid has {size} points"
                + (f" and x0 has {starts}" if starts else "")
                + f", more than max_evaluations = {job.budget:,}; "
                "raise that, lower points, or hold variables with fixed="
            )

    def _axes(self, problem: Problem, space: HasBounds) -> list[Array]:
        """Return the distinct values of each variable, in rising order."""
        checks.whole(
            "points × dimensionality", self.points * len(space.lower), 1, checks.MAX_ELEMENTS
        )
        lower, upper = space.lower.copy(), space.upper.copy()
        for key, value in self.fixed:
            index = _variable(key, problem, space)
            check = checks.whole if index in space.integers else checks.finite
            low, high = space.lower[index].item(), space.upper[index].item()
            lower[index] = upper[index] = check(f"fixed[{key!r}]", value, low, high)
        if self.points > 1:
            varied = np.count_nonzero(lower < upper)
            checks.whole("the number of variables that a grid varies", varied, 0, _MOST_VARIED)
        if self.points == 1:
            values = (lower + (upper - lower) / 2)[None]
        else:
            values = np.linspace(lower, upper, self.points)
        values[:, space.integers] = np.rint(values[:, space.integers]) + 0.0
        return [np.unique(column) for column in values.T]


def _variable(key: int | str, problem: Problem, space: HasBounds) -> int:
    if isinstance(key, str):
        names = list(problem.parameter_names)
        return names.index(checks.one_of("variable", key, names))
    return checks.whole("an index in fixed", key, 0, len(space.lower) - 1)
