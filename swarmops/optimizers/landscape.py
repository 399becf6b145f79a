"""A problem's values over a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.solution import Solutions
from swarmops.core.table import Table


@attrs.frozen(eq=False)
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
            NaN beyond the point at which ``should_continue`` ended the run.
        violation: Of the same shape; 0 where feasible.
    """

    names: tuple[str, ...]
    axes: tuple[Array, ...]
    fitness: Array
    violation: Array

    @classmethod
    def of(cls, names: Sequence[str], axes: Sequence[Array], seen: Solutions) -> Landscape:
        """Arrange one run's values, for which the last variable changed fastest."""
        varying = [index for index, axis in enumerate(axes) if len(axis) > 1]
        shape = [len(axes[index]) for index in varying]
        values = np.full((2, math.prod(shape)), np.nan)
        count = seen.fitness.size
        values[0, :count] = seen.fitness[0]
        values[1, :count] = 0 if seen.violation is None else seen.violation[0]
        return cls(
            tuple(names[index] for index in varying),
            tuple(axes[index] for index in varying),
            values[0].reshape(shape),
            values[1].reshape(shape),
        )

    def table(self) -> Table:
        """Return one row per point."""
        points = itertools.product(*self.axes)
        rows = zip(points, self.fitness.flat, self.violation.flat, strict=True)
        return Table(
            [*self.names, "fitness", "violation"], [(*point, *scores) for point, *scores in rows]
        )
