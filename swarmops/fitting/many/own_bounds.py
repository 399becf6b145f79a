"""Reads bounds and guesses that may differ between the data sets of a stack."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.fitting.parameters import Box, Parameters, domain_of
from swarmops.model.space.domain import Domain
from swarmops.model.space.points import read_points
from swarmops.model.space.variables import Integer, Real
from swarmops.problems.fit_input import numbers
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError


class OwnBounds(NamedTuple):
    """The parameters, with the widest bounds of any data set, and what each has of its own.

    Attributes:
        ends: By the index of a parameter, its lower and its upper bounds, ``(2, data sets)``.
        x0: Rows of values for all data sets, or ``(data sets, 1, n)`` with NaN for none; or None.
    """

    parameters: Parameters
    ends: dict[int, Array]
    x0: Array | None

    def box(self, rows: Array) -> Box:
        """Return the boxes of some data sets. One with faulty bounds has an empty box."""
        if not self.ends:
            return self.parameters.box(len(rows))
        lower = np.tile(self.parameters.lower, (len(rows), 1))
        upper = np.tile(self.parameters.upper, (len(rows), 1))
        for index, ends in self.ends.items():
            lower[:, index], upper[:, index] = ends[:, rows]
        whole = self.parameters.integers
        lower[:, whole], upper[:, whole] = np.ceil(lower[:, whole]), np.floor(upper[:, whole])
        return self.parameters.box(len(rows), lower, upper)

    def starts(self, rows: Array, box: Box) -> Array | None:
        """Return the coordinates of the guesses for some data sets, moved into their boxes."""
        if self.x0 is None:
            return None
        at = self.parameters.coordinates(self.x0[rows] if self.x0.ndim == 3 else self.x0[None])
        return np.asarray(np.minimum(np.maximum(at, box.lower[:, None]), box.upper[:, None]))


def read_own_bounds(
    model: Callable[..., Any], bounds: Any, x0: Any, shape: tuple[int, ...]
) -> OwnBounds:
    """Check the bounds and ``x0`` of a stack. An end or a guess may be an array of its shape."""
    if isinstance(bounds, np.ndarray) and bounds.ndim > 2 and bounds.shape[-1] == 2:
        bounds = [tuple(each) for each in np.moveaxis(bounds, (-2, -1), (0, 1))]
    ends: dict[int, Array] = {}
    if isinstance(bounds, Mapping | list | tuple):
        named = dict(bounds if isinstance(bounds, Mapping) else enumerate(bounds))
        for index, (name, given) in enumerate(named.items()):
            if (own := _own_ends(f"bounds[{name!r}]", given, shape)) is not None:
                ends[index], valid = own, own[:, own[0] <= own[1]]
                low, high = (valid[0].min(), valid[1].max()) if valid.size else (1, 2)
                kind = given if isinstance(given, Real | Integer) else Real(0, 1)
                named[name] = attrs.evolve(kind, low=low, high=high)
        if ends:
            bounds = named if isinstance(bounds, Mapping) else list(named.values())
    x0 = {name: x0[name] for name in x0.columns} if hasattr(x0, "itertuples") else x0
    domain = domain_of(model, bounds, _one_point(x0))
    starts = None if x0 is None else _starts(domain, x0, shape)
    known = None if starts is None else starts.reshape(-1, starts.shape[-1])
    if known is not None:
        known = known[~np.isnan(known).any(axis=1)]
    parameters = Parameters.of(domain, known if known is not None and len(known) else None)
    return OwnBounds(parameters, ends, starts)


def _own_ends(name: str, given: Any, shape: tuple[int, ...]) -> Array | None:
    pair: Any = (given.low, given.high) if isinstance(given, Real | Integer) else given
    is_listed = isinstance(pair, list | tuple) or getattr(pair, "ndim", 0) > 1
    if not is_listed or len(pair) != 2 or not any(map(np.ndim, pair)):
        return None
    low, high = (
        _for_each(name, open_end if end is None else end, shape)
        for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if len(low) and not (low <= high).any():
        raise InputError(f"{name} has no lower end that is at most its upper end")
    return np.array([low, high])


def _for_each(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    values = numbers(name, given)
    if values.ndim and (
        values.ndim != len(shape)
        or any(n not in (1, m) for n, m in zip(values.shape, shape, strict=True))
    ):
        raise InputError(
            f"{name} must hold numbers for all data sets, or arrays in the stack's shape {shape}, "
            f"got shape {values.shape}"
        )
    return np.broadcast_to(values, shape).ravel()


def _one_point(x0: Any) -> Any:
    """Return something with the names, or the length, of one guess."""
    if x0 is None or isinstance(x0, Mapping):
        return x0
    return np.zeros(np.shape(x0)[-1:]) if np.ndim(x0) > 1 else x0


def _starts(domain: Domain, x0: Any, shape: tuple[int, ...]) -> Array:
    names, n = domain.naming.names, len(domain.lower)
    if isinstance(x0, Mapping) and any(map(np.ndim, x0.values())):
        columns = domain.naming.in_order(x0, "x0")
        for index in domain.naming.options:
            place = functools.partial(domain.naming.index_of, index, source="x0")
            columns[index] = np.vectorize(place, [float])(np.array(columns[index], object))
        given = zip(names, columns, strict=True)
        rows = np.column_stack([_for_each(f"x0[{name!r}]", each, shape) for name, each in given])
    elif not isinstance(x0, Mapping) and np.ndim(x0) > 1:
        if np.shape(x0) != (*shape, n):
            raise InputError(
                f"x0 must be one guess of {n} values, or one for each data set, "
                f"shape {(*shape, n)}, got {np.shape(x0)}"
            )
        rows = numbers("x0", x0).reshape(-1, n)
    else:
        return read_points(domain, "x0", x0).astype(float)
    rows[:, domain.integers] = np.rint(rows[:, domain.integers])
    return np.where(np.isinf(rows), np.nan, rows.clip(domain.lower, domain.upper))[:, None]
