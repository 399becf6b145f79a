"""Test problems that record the points they are given, and assertion helpers."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from swarmops.model.problem import Problem
from swarmops.model.space.variables import Choice, Integer, Real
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


class NamedProbe(Problem):
    """A problem with a variable of each kind: log, open-ended, integer and choice."""

    max_evaluations = 1600  # enough for a grid

    def __init__(self) -> None:
        self.variables = {
            "rate": Real(1e-9, 1e-3, log=True),
            "offset": (0, None),
            "count": Integer(2, 5),
            "rule": Choice(min, max, sum),
        }
        self.start = {"rate": 3e-7, "offset": 0.7, "count": 4, "rule": max}
        self.seen: list[dict[str, Any]] = []

    def admits(self, p: dict[str, Any]) -> bool:
        """Tell whether a point is within the ranges, and has the declared types."""
        return (
            list(map(type, p.values()))[:3] == [float, float, int]
            and 1e-9 <= p["rate"] <= 1e-3
            and 0 <= p["offset"] < math.inf
            and 2 <= p["count"] <= 5
            and p["rule"] in (min, max, sum)
        )

    def cost(self, p: dict[str, Any]) -> float:
        """Return the fitness, without recording the point."""
        smooth = math.log(p["rate"] / 1e-5) ** 2 + (p["offset"] - CENTRE) ** 2
        return float(smooth + p["rule"]([p["count"], 3]))

    def fitness(self, x: dict[str, Any]) -> float:
        self.seen.append(dict(x))
        return self.cost(x)

    def gradient(self, x: dict[str, Any]) -> dict[str, float]:
        rate, offset = 2 * math.log(x["rate"] / 1e-5) / x["rate"], 2 * (x["offset"] - CENTRE)
        return {"rate": rate, "offset": offset, "count": 0, "rule": 0}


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
