"""The ``fitness`` of a problem that writes only ``fitness_within``."""

import abc
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarmops.model.vectorized import is_vectorized, vectorized


class _ByPoint:
    def fitness(self: Any, x: Any) -> Any:
        """Return ``fitness_within`` without a limit."""
        return self.fitness_within(x, math.inf)


class _ByRows:
    @vectorized
    def fitness(self: Any, x: Any) -> Any:
        """Return ``fitness_within`` without a limit for any row."""
        column = next(iter(x.values())) if isinstance(x, Mapping) else x
        return self.fitness_within(x, np.full(len(column), math.inf))


class _DefaultFitness:
    """A descriptor, since a method added to a subclass would hide that of its later bases."""

    __isabstractmethod__ = True

    def __init__(self, abstract: Callable[..., Any]) -> None:
        self._abstract = abc.abstractmethod(abstract)

    def __set_name__(self, owner: Any, name: str) -> None:
        self._unwritten = owner.fitness_within

    def __get__(self, instance: object, owner: Any) -> Any:
        method = self._abstract
        if owner.fitness_within is not self._unwritten:
            method = _ByRows.fitness if is_vectorized(owner.fitness_within) else _ByPoint.fitness
        return method.__get__(instance, owner)


def abstract_unless_within(fitness: Callable[..., Any]) -> Any:
    """Make ``fitness`` abstract, except in a subclass that has a ``fitness_within`` to call."""
    return _DefaultFitness(fitness)
