"""Wrappers that move a problem's landscape within bounds that stay where they are."""

from __future__ import annotations

import abc
import math
from typing import Any

import numpy as np

from swarmops.model.problem import Problem
from swarmops.model.space.box import Space
from swarmops.problems.wrappers.base import Hook, Wrapper, around
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.checks import InputError, show

_MOST_PRODUCTS = 2**16  # held at once while rotating


class Moved(Wrapper):
    """A problem seen through an affine map of its positions. Points are ``(..., n)``."""

    @abc.abstractmethod
    def _inner(self, x: Array) -> Array:
        """Return the wrapped problem's points."""

    def _outer_step(self, step: Array) -> Array:
        """Map a displacement from the wrapped problem's coordinates back to the wrapper's."""
        return step

    def _outer_gradient(self, gradient: Array) -> Array:
        """Apply the chain rule to the wrapped problem's gradient."""
        return gradient

    def _plain_space(self) -> Space:
        space = Space.of(self.problem)
        if space.naming.keyed or space.scaling is not None:
            raise InputError(
                f"{type(self).__name__} moves arrays within finite bounds, so {self.problem.name} "
                "cannot have named, log, stepped or open-ended variables"
            )
        return space

    def _changed(self, name: str) -> Hook | None:
        if name in ("begin_run", "end_run", "should_continue"):
            return super()._changed(name)
        changes: dict[str, Hook] = {"gradient": self._gradient, "enforce_constraints": self._repair}
        return self._through(changes.get(name, self._ask), name)

    def __swarmops_squares__(self) -> Hook | None:
        if self._replaces("fitness"):
            return None
        return around(self._ask, self.problem.__swarmops_squares__())

    def _ask(self, inner: Hook, x: Array, *limit: Any) -> Any:
        return inner(self._inner(x), *limit)

    def _gradient(self, inner: Hook, x: Array) -> Array:
        return self._outer_gradient(self._like(x, inner(self._inner(x)), "gradient"))

    def _repair(self, inner: Hook, x: Array) -> Any:
        # Only the change is mapped back, so a point that needs no repair keeps every bit.
        z = self._inner(x)
        if isinstance(answer := inner(z.copy()), bool | np.bool_):
            return answer  # the run refuses it, and says what to write instead
        return x + self._outer_step(self._like(x, answer, "enforce_constraints") - z)

    def _like(self, x: Array, answer: Any, name: str) -> Array:
        values = np.asarray(self._numbers(answer, name))
        if values.size != x.size:
            raise InputError(
                f"{self.problem.name}.{name} must return {x.shape[-1]} values for each point, "
                f"got {show(answer)}"
            )
        return values.reshape(x.shape)


class Shifted(Moved):
    """f(x − offset) within the same bounds, which moves the optimum by ``offset``.

    The problem is asked about points outside its bounds, so it must be defined there.

    >>> from swarmops.problems import Sphere
    >>> float(Shifted(Sphere(2), [10, -20]).fitness([10, -18]))
    4.0

    Args:
        problem: The problem to shift.
        offset: One number per variable, whole for an integer variable. By default each is drawn
            from within a quarter of its variable's span.
        seed: Fixes the random offset.
    """

    def __init__(self, problem: Problem, offset: Any = None, *, seed: int = 0) -> None:
        super().__init__(problem)
        space, rng = self._plain_space(), _generator(seed)
        if offset is None:
            offset = (space.upper - space.lower) * rng.uniform(-0.25, 0.25, space.dimensionality)
            offset[space.integers] = np.rint(offset[space.integers])
        self.offset = _vector("offset", offset, space)
        for index in space.integers:
            checks.whole(f"offset[{index}]", self.offset[index], -math.inf)

    def _inner(self, x: Array) -> Array:
        z: Array = x - self.offset
        return z


class Rotated(Moved):
    """f(c + M (x − c)) for a random rotation M, which makes the variables depend on each other.

    Each variable is measured in its own span, and integer and pinned ones are left out.
    The problem is asked about points outside its bounds, so it must be defined there.

    >>> from swarmops.problems import Sphere
    >>> round(float(Rotated(Sphere(2), seed=1).fitness([3, 4])), 9)
    25.0

    Args:
        problem: The problem to rotate.
        center: c, the point that stays where it is; by default the middle of the bounds.
        seed: Fixes the rotation.
    """

    def __init__(self, problem: Problem, *, center: Any = None, seed: int = 0) -> None:
        super().__init__(problem)
        space = self._plain_space()
        n = space.dimensionality
        checks.whole("the dimensionality of a rotation", n, 1, math.isqrt(checks.MAX_ELEMENTS))
        span = space.upper - space.lower
        self.center = _vector("center", space.lower + span / 2 if center is None else center, space)
        free = np.setdiff1d(np.flatnonzero(span), space.integers)
        self.center[np.setdiff1d(np.arange(n), free)] = 0  # the others then pass through exactly
        self.seed = checks.seed(seed)  # tells a checkpoint which rotation it belongs to
        rotation = _random_rotation(len(free), _generator(self.seed))
        scales = span[free, None] / span[free]
        self.matrix, self._inverse = np.eye(n), np.eye(n)
        self.matrix[np.ix_(free, free)] = rotation * scales
        self._inverse[np.ix_(free, free)] = rotation.T * scales

    def _inner(self, x: Array) -> Array:
        z: Array = self.center + _times(self.matrix, x - self.center)
        return z

    def _outer_step(self, step: Array) -> Array:
        return _times(self._inverse, step)

    def _outer_gradient(self, gradient: Array) -> Array:
        return _times(self.matrix.T, gradient)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.seed(seed))


def _vector(name: str, values: Any, space: Space) -> Array:
    if np.ndim(values) != 1 or len(values) != space.dimensionality:
        raise InputError(
            f"{name} must list one number per variable ({space.dimensionality}), got {show(values)}"
        )
    return np.array([checks.finite(f"{name}[{i}]", value) for i, value in enumerate(values)])


@one_thread
def _random_rotation(size: int, rng: np.random.Generator) -> Array:
    """Draw uniformly from the rotations, as the orthogonal factor of a normal matrix."""
    if size < 2:
        return np.eye(size)
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    rotation: Array = q * np.sign(np.diag(r))
    rotation[:, 0] *= np.sign(np.linalg.det(rotation))
    return rotation


def _times(matrix: Array, x: Array) -> Array:
    """Multiply each point by a matrix. BLAS would round a point differently in a batch."""
    rows = x.reshape(-1, 1, x.shape[-1])
    size = max(1, _MOST_PRODUCTS // matrix.size)
    parts = [
        np.multiply(rows[start : start + size], matrix, order="C").sum(axis=2)
        for start in range(0, len(rows), size)
    ]
    return np.concatenate(parts).reshape(x.shape)
