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
from swarmops.model.solution import Solutions
from swarmops.model.space.box import Space
from swarmops.optimizers.sampling.grid_walk import GridWalk
from swarmops.optimizers.sampling.landscape import Landscape, evaluate_grid
from swarmops.optimizers.stepwise import StepwiseOptimizer, best_as_rival
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, is_number, show

_MOST_POINTS = 1_000_000  # on one axis
_MOST_DIGITS = 30
_MOST_VARIED = 1000

Fixed = tuple[tuple[int | str, Any], ...]


def _as_fixed(values: Mapping[Any, Any] | Fixed | None) -> Fixed:
    """Return a dict's items, which unlike the dict cannot change and can be hashed."""
    try:
        given = dict(values or {})
    except (TypeError, ValueError):
        raise InputTypeError(
            f"fixed must be a dict from a variable's name or index to a value, got {show(values)}"
        ) from None
    return tuple(
        (key, checks.finite(f"fixed[{key!r}]", value) if is_number(value) else value)
        for key, value in given.items()
    )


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
            variable takes each whole number at most once, and a choice takes all of its options.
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
        timeout: float | None = None,
        on_error: str = "raise",
        checkpoint: str | os.PathLike[str] | None = None,
        recheck: bool = True,
        progress: bool = False,
    ) -> Landscape:
        """Evaluate the whole grid, with no pre-emption and no stop at an acceptable fitness.

        >>> from swarmops.problems import Sphere
        >>> MESH(Sphere(2), points=3, fixed={"x1": 1.0}).landscape().fitness.tolist()
        [10001.0, 1.0, 10001.0]

        Args:
            max_evaluations: The largest grid to accept; the problem's budget does not apply.
            seed, workers, timeout, on_error: As in ``Optimizer.optimize``.
            checkpoint, recheck, progress: Likewise.

        Returns:
            The ``Landscape`` of the variables that are not fixed.

        Raises:
            InputError: The grid has more points than ``max_evaluations`` or ten million, or the
                problem, an option or the checkpoint is refused.
            Interrupted: On Ctrl-C, with the ``Landscape`` so far.
            TimeoutError, BrokenExecutor, OSError: As in ``Optimizer.optimize``.
        """
        budget = checks.MAX_EVALUATIONS if max_evaluations is None else max_evaluations
        job = Job.of(self, max_evaluations=budget, seed=seed, recheck=recheck)
        grid = GridWalk(self._axes(job.space))
        return evaluate_grid(
            job,
            grid,
            checkpoint,
            workers=workers,
            progress=progress,
            timeout=timeout,
            on_error=on_error,
        )

    def agents(self, dimensionality: int) -> int:
        return 0

    def start(self, batch: Batch, first: Solutions) -> GridWalk:
        return GridWalk(self._axes(batch.job.space))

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
        grid = GridWalk(self._axes(job.space))
        starts = 0 if job.x0 is None else len(job.x0)
        digits = sum(math.log10(len(axis)) for axis in grid.axes)  # grid.size may be huge
        if digits > _MOST_DIGITS or grid.size + starts > job.search_budget:
            size = f"about 10^{digits:.0f}" if digits > _MOST_DIGITS else f"{grid.size:,}"
            raise InputError(
                f"the grid has {size} points"
                + (f" and x0 has {starts}" if starts else "")
                + f", more than max_evaluations = {job.budget:,}"
                + (f", of which a noisy run searches {job.search_budget:,}" * job.noisy)
                + "; "
                "raise that, lower points, or hold variables with fixed="
            )

    def _axes(self, space: Space) -> list[Array]:
        """Return the distinct coordinates of each variable, in rising order."""
        checks.whole(
            "points × dimensionality", self.points * len(space.lower), 1, checks.MAX_ELEMENTS
        )
        lower, upper = space.lower.copy(), space.upper.copy()
        for key, value in self.fixed:
            if isinstance(key, str):
                index = space.index_of(key)
            else:
                index = checks.whole("an index in fixed", key, 0, len(lower) - 1)
            lower[index] = upper[index] = space.coordinate(index, value, f"fixed[{key!r}]")
        if self.points > 1:
            varied = np.count_nonzero(lower < upper)
            checks.whole("the number of variables that a grid varies", varied, 0, _MOST_VARIED)
        if self.points == 1:
            values = (lower + (upper - lower) / 2)[None]
        else:
            values = np.linspace(lower, upper, self.points)
        values[:, space.integers] = np.rint(values[:, space.integers]) + 0.0
        axes = [np.unique(column) for column in values.T]
        for index in space.choices:
            axes[index] = np.arange(lower[index], upper[index] + 1)
        return axes
