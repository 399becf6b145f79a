"""Velocity adjustments change the velocity in the coordinates that the bound handling marked."""

from __future__ import annotations

import abc
from typing import Any

import attrs

from swarmops.model.parameters import parameter
from swarmops.pso.move import Move
from swarmops.pso.strategies.base import Strategy, positional
from swarmops.support.arithmetic import Array


class VelocityAdjustment(Strategy):
    """Changes the velocity where a particle met a bound. Subclass it and write ``velocity``.

    >>> class Brake(VelocityAdjustment):
    ...     def velocity(self, move, position, marked):
    ...         return move.velocity / 10
    """

    @abc.abstractmethod
    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        """Return velocities for particles that landed at ``position``; only the marked count."""


@attrs.frozen
class Unchanged(VelocityAdjustment):
    """Leaves the velocity as it is.

    >>> from swarmops import PSO
    >>> PSO.published(20, 40_000).velocity_adjustment
    Unchanged()
    """

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return move.velocity


@attrs.frozen
class Zero(VelocityAdjustment):
    """v ← 0.

    >>> from swarmops import PSO
    >>> PSO().velocity_adjustment
    Zero()
    """

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return 0.0


@attrs.frozen
class Mirror(VelocityAdjustment):
    """v ← −v.

    >>> Mirror()
    Mirror()
    """

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return -move.velocity


@attrs.frozen(field_transformer=positional)
class DeterministicBack(VelocityAdjustment):
    """v ← −factor · v.

    >>> DeterministicBack(0.25)
    DeterministicBack(factor=0.25)
    """

    factor: float = parameter(0.5, low=0.0, high=1.0)

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return move.velocity * -self.factor


@attrs.frozen
class RandomBack(VelocityAdjustment):
    """v ← −r · v, with r uniform in [0, 1) for each coordinate.

    >>> RandomBack()
    RandomBack()
    """

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return -move.velocity * move.uniform(where=marked)


@attrs.frozen
class Adjust(VelocityAdjustment):
    """v ← the way that the particle really went.

    >>> Adjust()
    Adjust()
    """

    def velocity(self, move: Move, position: Array, marked: Array) -> Any:
        return position - move.position
