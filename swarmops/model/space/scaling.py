"""The map between the finite box that methods search and log, stepped or open variables."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from swarmops.model.space.domain import Domain
from swarmops.model.space.grid import Lattice
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError

_REACH = 1e15  # how far an open end is searched, as a multiple of the start's size or of 1
_INTEGER_REACH = 1000  # integers stay evenly spaced, so their range must stay searchable
_LEAST_INTEGER_SIZE = 10
_LARGEST = 1e300


@attrs.frozen(eq=False)
class Scaling:
    """Maps coordinates u in the box to values x in the user's units, and back.

    A log variable is x = 10^u. A real one with an open end is x = centre + size · sinh(sinh u),
    which is nearly linear around the start, and still reaches very far in a short range of u.
    One with a step is numbered by a whole u.

    Attributes:
        lower, upper: The bounds in the user's units, with each open end closed far away.
        logs, opens: The indices of those two kinds of variable.
        centre, size: One for each of ``opens``.
        exact: The points of ``x0`` by the bytes of their coordinates, since rounding must not
            change them on the way there and back.
        wholes: Those among ``logs`` whose x is rounded.
        grids: The values of each variable with a step, by its index.
    """

    lower: Array
    upper: Array
    logs: Array
    opens: Array
    centre: Array
    size: Array
    exact: dict[bytes, Array] = attrs.field(factory=dict, eq=False)
    wholes: Array = attrs.field(factory=lambda: np.zeros(0, np.intp))
    grids: dict[int, Lattice] = attrs.Factory(dict)
    _ends: list[Array] = attrs.field(factory=list, eq=False)

    def __attrs_post_init__(self) -> None:
        self._ends.extend(self.to_box(np.array([self.lower, self.upper])))

    def to_box(self, x: Array) -> Array:
        """Return the coordinates of values ``(..., n)``, which are first moved into the bounds."""
        u: Array = np.clip(x, self.lower, self.upper)
        u[..., self.logs] = np.log10(u[..., self.logs])
        u[..., self.opens] = np.arcsinh(np.arcsinh((u[..., self.opens] - self.centre) / self.size))
        for index, grid in self.grids.items():
            u[..., index] = grid.number(u[..., index])
        return u

    def to_user(self, u: Array) -> Array:
        """Return the values at coordinates ``(..., n)``. The box's ends give the bounds exactly."""
        low, high = self._ends
        x: Array = np.ascontiguousarray(np.clip(u, low, high))
        x[..., self.logs] = 10.0 ** x[..., self.logs]
        x[..., self.opens] = self.centre + self.size * np.sinh(np.sinh(x[..., self.opens]))
        if len(self.wholes):
            x[..., self.wholes] = np.rint(x[..., self.wholes])
        for index, grid in self.grids.items():
            x[..., index] = grid.value(np.rint(x[..., index]))
        np.clip(x, self.lower, self.upper, out=x)
        np.copyto(x, self.lower, where=u <= low)
        np.copyto(x, self.upper, where=u >= high)
        if self.exact:
            size = len(self.lower)
            for coordinates, row in zip(u.reshape(-1, size), x.reshape(-1, size), strict=True):
                if (given := self.exact.get(coordinates.tobytes())) is not None:
                    row[:] = given
        return x

    def slopes(self, u: Array) -> Array:
        """Return dx/du, by which a gradient in the user's units is multiplied."""
        slopes, v = np.ones_like(u), u[..., self.opens]
        slopes[..., self.logs] = np.log(10) * 10.0 ** u[..., self.logs]
        slopes[..., self.opens] = self.size * np.cosh(np.sinh(v)) * np.cosh(v)
        for index, grid in self.grids.items():
            slopes[..., index] = grid.step
        return slopes


def close(domain: Domain, x0: Array | None) -> tuple[Domain, Scaling | None]:
    """Give each open end a start and a distant bound. Return the scaling too, if there is any."""
    is_open = np.isinf(domain.lower) | np.isinf(domain.upper)
    if not (is_open.any() or len(domain.logs) or domain.steps):
        return domain, None
    unstarted = np.isinf(domain.lower_init) | np.isinf(domain.upper_init)
    low, high = domain.lower_init.copy(), domain.upper_init.copy()
    for index in np.flatnonzero(unstarted)[: x0 is None]:
        end = "lower_bound" if np.isinf(low[index]) else "upper_bound"
        key = repr(domain.naming.names[index]) if domain.naming.keyed else index
        raise InputError(
            f"{end}[{key}] must be finite, unless the open end has a start: "
            "give x0, or a problem's lower_init and upper_init"
        )
    if x0 is not None:
        low[unstarted], high[unstarted] = x0.min(axis=0)[unstarted], x0.max(axis=0)[unstarted]
    centre, half = low / 2 + high / 2, high / 2 - low / 2
    # Points of x0 may lie arbitrarily close together, so their own size counts as well.
    size = np.where(unstarted | (half == 0), np.maximum(half, abs(centre)), half)
    size[size == 0] = 1
    size = size.clip(1 / _LARGEST**0.5, _LARGEST / _REACH)
    integers = domain.integers
    size[integers] = np.maximum(size[integers], _LEAST_INTEGER_SIZE)
    reach = np.maximum(size, 1) * _REACH
    reach[integers] = size[integers] * _INTEGER_REACH

    starts = np.array([low, high] if x0 is None else [low, high, *x0])
    lower = np.where(np.isinf(domain.lower), np.floor(starts.min(axis=0) - reach), domain.lower)
    upper = np.where(np.isinf(domain.upper), np.ceil(starts.max(axis=0) + reach), domain.upper)
    is_log = np.isin(np.arange(len(low)), domain.logs)
    low = np.where(unstarted, np.where(is_log, low / 10, centre - size), low)
    high = np.where(unstarted, np.where(is_log, high * 10, centre + size), high)
    closed = domain._replace(
        lower=lower,
        upper=upper,
        lower_init=low.clip(lower, upper),
        upper_init=high.clip(lower, upper),
    )
    opens = np.setdiff1d(np.flatnonzero(is_open & ~is_log), integers)
    if not (len(opens) or len(domain.logs) or domain.steps):
        return closed, None
    # Measured from a bound nearby, small distances to it keep all their digits.
    for bound in (domain.lower, domain.upper):
        centre = np.where(abs(centre - bound) <= 2 * size, bound, centre)
    kinds: dict[str, Any] = {"wholes": np.intersect1d(domain.logs, integers), "grids": domain.grids}
    scaling = Scaling(lower, upper, domain.logs, opens, centre[opens], size[opens], **kinds)
    if x0 is not None:
        scaling.exact.update(zip(map(np.ndarray.tobytes, scaling.to_box(x0)), x0, strict=True))
    return closed, scaling
