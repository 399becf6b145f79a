"""What a descent needs to know of the problem and of the search around it."""

from collections.abc import Callable, Generator
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from swarmops.model.problem import Problem
from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

T = TypeVar("T")

Steps: TypeAlias = Generator[Array, Any, T]
"""Yields a point and is sent its ``Solution``, or yields rows and is sent a list of them."""

MOST_FOR_MATRICES = 1000
"""The number of variables beyond which matrices of n × n cost too much."""


class Context(Protocol):
    """The caller of a descent. A stage's ``Attempt`` is one, and documents each member."""

    lower: Array
    upper: Array
    span: Array
    dimensionality: int
    integers: Array
    choices: Array
    problem: Problem
    rng: np.random.Generator
    memory: dict[str, Any]

    @property
    def best(self) -> Solution | None: ...
    @property
    def constrained(self) -> bool: ...
    @property
    def offers_gradient(self) -> bool: ...
    def gradient(self, x: Array) -> Array: ...
    def digest(self, compute: Callable[[], Array], width: int) -> Array: ...
