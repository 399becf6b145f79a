"""A test problem that records the points it is given, and assertion helpers."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from swarmops.model.problem import Problem
from swarmops.support.arithmetic import Array

E = TypeVar("E", bound=BaseException)

CENTRE = 0.3


def bowl(x: Array) -> float:
    """Return a smooth fitness whose minimum of 1 lies off the origin."""
    return 1 + float(np.sum((x - CENTRE) ** 2))


class Probe(Problem):
    """A two-variable problem with any fitness. Keywords replace its attributes and methods."""

    lower_bound: Any = (-2.0, -1.0)
    upper_bound: Any = (2.0, 3.0)
    max_evaluations = 450

    def __init__(self, function: Callable[[Array], Any] = bowl, **settings: Any) -> None:
        self.seen: list[Array] = []
        self._function = function
        vars(self).update(settings)

    def fitness(self, x: Array) -> Any:
        self.seen.append(x.copy())
        return self._function(x)

    def gradient(self, x: Array) -> Any:
        return 2 * (x - CENTRE)


def expect(condition: object, otherwise: str) -> None:
    """Raise an ``AssertionError`` unless the condition holds, even under ``python -O``."""
    if not condition:
        raise AssertionError(otherwise)


def raised(kind: type[E], call: Callable[..., object], *arguments: Any, **named: Any) -> E:
    """Return the exception that a call must raise."""
    try:
        call(*arguments, **named)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__} was raised")
