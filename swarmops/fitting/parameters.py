"""The parameters of a model, and the box in which each data set's are sought."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.model.space.bounds import BoundsOnly
from swarmops.model.space.domain import Domain
from swarmops.model.space.naming import Naming
from swarmops.model.space.scaling import close
from swarmops.problems.fit_input import parameter_names, read_parameters
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError


class _Declared(BoundsOnly):
    def __init__(self, settings: dict[str, Any]) -> None:
        vars(self).update(settings)


def domain_of(model: Callable[..., Any], bounds: Any, x0: Any) -> Domain:
    """Read bounds in any of their forms, and name the parameters as the model does."""
    domain = Domain.of(_Declared(read_parameters(model, bounds, x0)))
    n, naming = len(domain.lower), domain.naming
    names = parameter_names(model, n, naming.names) or naming.headers(n)
    return domain._replace(naming=attrs.evolve(naming, names=names))


@attrs.frozen(eq=False, slots=False)
class Parameters:
    """Maps between the values that the model gets and the *coordinates* in which they are sought.

    The coordinate of a log variable is its natural logarithm, and that of any other is its value.

    Attributes:
        logs: The indices of log variables.
        free: Those of the continuous parameters, unless they are pinned for all data sets.
        lower, upper: The widest bounds of any data set, as values. An open end is closed far away.
        low, high: The same, but with an open end closed near ``x0``.
        is_open: Marks the open ends, in a row for the lower and one for the upper.
    """

    naming: Naming
    logs: Array
    free: Array
    lower: Array
    upper: Array
    low: Array
    high: Array
    is_open: Array

    @classmethod
    def of(cls, domain: Domain, x0: Array | None) -> Parameters:
        """Return the parameters of a domain, whose open ends need the rows of ``x0``."""
        for index in [*domain.grids, *domain.naming.conditions][:1]:
            raise InputError(
                f"the range of {domain.naming.names[index]} has step= or when=, which a fit cannot "
                "take; write an Integer or a Choice, or use minimize"
            )
        domain = domain._replace(logs=np.setdiff1d(domain.logs, domain.integers))
        is_open = np.isinf([domain.lower, domain.upper])
        if x0 is None and is_open.any():
            name = domain.naming.names[is_open.any(axis=0).argmax()]
            raise InputError(f"the range of {name} has an open end; give x0, or a finite bound")
        closed, _ = close(domain, None if x0 is None else np.array([x0.min(0), x0.max(0)], float))
        moves = domain.lower < domain.upper
        moves[domain.integers] = False
        low = np.where(is_open.any(axis=0), closed.lower_init, closed.lower)
        high = np.where(is_open.any(axis=0), closed.upper_init, closed.upper)
        return cls(
            domain.naming, domain.logs, np.flatnonzero(moves), *closed[:2], low, high, is_open
        )

    def __len__(self) -> int:
        return len(self.lower)

    @functools.cached_property
    def integers(self) -> Array:
        """The indices of the whole-number parameters and the choices that can vary."""
        return np.array([i for i in self.naming.integers if self.lower[i] < self.upper[i]], np.intp)

    @property
    def choices(self) -> Array:
        """The indices of the choices."""
        return np.array(list(self.naming.options), np.intp)

    def opened(self, values: Array) -> Array:
        """Return values with infinity for those at the far end of an open range."""
        is_below = self.is_open[0] & (values <= self.lower)
        is_above = self.is_open[1] & (values >= self.upper)
        return np.where(is_below, -np.inf, np.where(is_above, np.inf, values))

    def coordinates(self, values: Array) -> Array:
        """Return the coordinates of values ``(..., n)``, in a new array."""
        at = np.array(values, float)
        at[..., self.logs] = np.log(at[..., self.logs])
        return at

    def values(self, at: Array) -> Array:
        """Return the values at coordinates ``(..., n)``; the same array if there are no logs."""
        if not len(self.logs):
            return at
        values, logs = at.copy(), at[..., self.logs]
        lower, upper = self.lower[self.logs], self.upper[self.logs]
        inner = np.where(logs >= np.log(upper), upper, np.exp(logs).clip(lower, upper))
        values[..., self.logs] = np.where(logs <= np.log(lower), lower, inner)
        return values

    def slopes(self, values: Array) -> Array:
        """Return how fast each value changes with its coordinate."""
        slopes = np.ones_like(values)
        slopes[..., self.logs] = values[..., self.logs]
        return slopes

    def box(self, count: int, lower: Array | None = None, upper: Array | None = None) -> Box:
        """Return the boxes of so many data sets, which may have narrower bounds of their own."""
        lower = self.lower if lower is None else np.maximum(lower, self.lower)
        upper = self.upper if upper is None else np.minimum(upper, self.upper)
        corners = lower, upper, self.low.clip(lower, upper), self.high.clip(lower, upper)
        return Box(
            *(
                np.tile(each, (1 if each.ndim > 1 else count, 1))
                for each in map(self.coordinates, corners)
            )
        )


class Box(NamedTuple):
    """Coordinates, with a row for each data set.

    Attributes:
        lower, upper: The bounds.
        low, high: The corners between which starts are drawn.
    """

    lower: Array
    upper: Array
    low: Array
    high: Array

    @property
    def width(self) -> Array:
        """The distance between the corners of the starts, or 1 where that is 0."""
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    def take(self, rows: Array, columns: Array | None = None) -> Box:
        """Return the boxes of some data sets, for some parameters or for all."""
        if columns is None:
            return Box(*(corner[rows] for corner in self))
        return Box(*(corner.take(rows, 0).take(columns, 1) for corner in self))
