"""Where a tuning's problems come from: a list, or a function that makes instances of a family."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from swarmops.engine.job import Job
from swarmops.model.problem import Problem
from swarmops.optimizers.base import Optimizer
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import add_note
from swarmops.tuning.scores import PROBES, ErrorScale, measure_instances
from swarmops.tuning.trials import TrialRunner

FIRST_TO_VALIDATE = 1_000_000  # lower numbers are left for the user's own tests
FIRST_TO_TUNE = 2_000_000


class Drawn(NamedTuple):
    """Some problems, and the scale of errors on each."""

    problems: list[Problem]
    scales: list[ErrorScale]


class Family:
    """The instances that a user's function makes, from some number on.

    Args:
        optimizers: Each must accept every instance.
    """

    def __init__(self, make: Any, optimizers: Sequence[Optimizer], first: int) -> None:
        if not callable(make) or isinstance(make, Problem):
            raise InputTypeError(
                f"instances must be a function from a number to a Problem, got {show(make)}; "
                "for given problems, use problems="
            )
        self._make: Callable[[int], Problem] = make
        self._optimizers, self._number = optimizers, first
        self.next = self._instance()

    def starting_at(self, first: int) -> Family:
        """Return the same family, from another number on."""
        return Family(self._make, self._optimizers, first)

    def draw(self, runner: TrialRunner, runs: int, evaluations: float, most: int) -> Drawn:
        """Take new instances, as many as the evaluations allow ``runs`` runs on, up to ``most``."""
        problems: list[Problem] = []
        while len(problems) < most:
            evaluations -= PROBES + runs * int(self.next.max_evaluations)
            if evaluations < 0:
                break
            problems.append(self.next)
            self._number += 1
            self.next = self._instance()
        return Drawn(problems, measure_instances(runner, problems) if problems else [])

    def _instance(self) -> Problem:
        call = f"instances({self._number})"
        try:
            problem = self._make(self._number)
        except Exception as error:
            add_note(
                error, f"in {call}; it must make a problem of any whole number, as from a seed"
            )
            raise
        if not isinstance(problem, Problem):
            raise InputTypeError(f"{call} must return a Problem, got {show(problem)}")
        try:
            for optimizer in self._optimizers:
                Job.of(optimizer.with_problem(problem), seed=0)
        except InputError as error:
            raise type(error)(f"{call}: {error}") from None
        return problem


class Rotation:
    """A weighted round robin over given problems, with the interface of a ``Family``."""

    def __init__(self, given: Drawn, weights: Sequence[float]) -> None:
        self._given, self._turns = given, _turns(weights)
        self._next = next(self._turns)

    def draw(self, runner: TrialRunner, runs: int, evaluations: float, most: int) -> Drawn:
        """Take the next problems, as ``Family`` does."""
        chosen: list[int] = []
        while len(chosen) < most:
            evaluations -= runs * runner.costs[self._next]
            if evaluations < 0:
                break
            chosen.append(self._next)
            self._next = next(self._turns)
        problems, scales = self._given
        return Drawn([problems[i] for i in chosen], [scales[i] for i in chosen])


def _turns(weights: Sequence[float]) -> Iterator[int]:
    owed = [0.0] * len(weights)
    while True:
        owed = [each + weight for each, weight in zip(owed, weights, strict=True)]
        yield (index := owed.index(max(owed)))
        owed[index] -= 1
