"""The finite box in which methods search, and the way from it to the user's units."""

from __future__ import annotations

from typing import Any, Protocol

import attrs
import numpy as np

from swarmops.model.problem import Problem
from swarmops.model.space.domain import Domain
from swarmops.model.space.naming import Naming
from swarmops.model.space.points import read_points
from swarmops.model.space.scaling import Scaling, close
from swarmops.support import checks
from swarmops.support.arithmetic import Array


class HasBounds(Protocol):
    """A ``Space``, a ``Batch`` or a ``Run``."""

    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    @property
    def integers(self) -> Array: ...


@attrs.frozen(eq=False)
class Space:
    """The search box, the starting box and the integer variables, as read-only ``(n,)`` arrays.

    Attributes:
        integers: The indices of whole-number coordinates: those of choices, of variables with a
            step, and of integers without a log scale.
        scaling: None if the box is in the user's units already.
        declared: The variables in the user's units, with their open ends.
        labels: The names and options of named variables, by which a checkpoint knows them.
    """

    lower: Array
    upper: Array
    lower_init: Array
    upper_init: Array
    integers: Array
    scaling: Scaling | None
    declared: Domain = attrs.field(eq=False)
    labels: str = ""

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """Return the space of a problem that needs no ``x0`` for its open ends."""
        return cls.around(Domain.of(problem), None)

    @classmethod
    def around(cls, domain: Domain, x0: Array | None) -> Space:
        """Return the space of some variables, given the rows of ``x0`` in the user's units."""
        closed, scaling = close(domain, None if x0 is None else x0.astype(float))
        corners = [corner if scaling is None else scaling.to_box(corner) for corner in closed[:4]]
        integers = np.union1d(np.setdiff1d(domain.integers, domain.logs), [*domain.grids])
        integers = integers.astype(np.intp)
        for array in (*corners, integers):
            array.setflags(write=False)
        naming = domain.naming
        labels = repr((naming.names, naming.labelled().options)) if naming.keyed else ""
        return cls(*corners, integers, scaling, domain, labels)  # type: ignore[call-arg, arg-type]

    @property
    def dimensionality(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def naming(self) -> Naming:
        """What the numbers of a point stand for."""
        return self.declared.naming

    @property
    def choices(self) -> Array:
        """The indices of the integers whose values have no order."""
        return np.array(list(self.naming.options), np.intp)

    def starting_box(self) -> tuple[Array, Array]:
        """Return the corners to draw from, widened so that an integer's ends get their share."""
        margin = np.zeros(self.dimensionality)
        margin[self.integers] = 0.5
        return self.lower_init - margin, self.upper_init + margin

    def to_user(self, x: Array) -> Array:
        """Return points of the box in the user's units; the same array if those are the same."""
        return x if self.scaling is None else self.scaling.to_user(x)

    def to_box(self, x: Array) -> Array:
        """Return the points of the box that stand for values in the user's units."""
        return x if self.scaling is None else self.scaling.to_box(x.astype(float))

    @property
    def has_aliases(self) -> bool:
        """Whether different points of the box may be the same to the problem."""
        return bool(self.naming.conditions or (self.scaling and len(self.scaling.wholes)))

    def keep_exact(self, rows: Array) -> None:
        """Let rows in the user's units come back from the box with every bit."""
        if self.scaling is not None:
            self.scaling.exact.update((self.to_box(row).tobytes(), row) for row in rows)

    def keys(self, x: Array) -> list[bytes]:
        """Return for each row of the box what it shares with all that are the same point."""
        rows = self.to_user(x).astype(float) + 0.0
        if self.naming.conditions:
            rows[self.naming.absent(rows)] = 0
        return [row.tobytes() for row in rows]

    def unscaled(self) -> Space:
        """Return the box as a space of its own, as one method hands it to another."""
        if self.scaling is None:
            return self
        kinds: dict[str, Any] = {"integers": self.integers, "logs": self.integers[:0], "steps": ()}
        plain = self.declared._replace(lower=self.lower, upper=self.upper, **kinds)
        return attrs.evolve(self, scaling=None, declared=plain)

    def points(self, name: str, value: Any) -> Array:
        """Check one point or several in the user's units, and return them as rows of the box."""
        return self.to_box(read_points(self.declared, name, value))

    def index_of(self, name: str) -> int:
        """Return the index of the variable with this name."""
        names = self.naming.headers(self.dimensionality)
        return names.index(checks.one_of("variable", name, names))

    def coordinate(self, index: int, value: Any, source: str) -> float:
        """Check one variable's value in the user's units, and return its coordinate."""
        naming = self.naming
        if index in naming.options:
            return float(naming.index_of(index, value, source))
        x, upper = self.to_user(np.array([self.lower, self.upper]))
        check = checks.whole if index in naming.integers else checks.finite
        x[index] = check(source, value, x[index].item(), upper[index].item())
        return float(self.to_box(x)[index])
