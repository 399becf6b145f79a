"""Where a tuning's problems come from: a list, or a function that makes instances of a family."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmops.engine.job import Job
from swarmops.model.problem import Problem, require_problem
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import add_note
from swarmops.tuning.scores import PROBES, ErrorScale, measure_instances
from swarmops.tuning.trials import TrialRunner

FIRST_TO_VALIDATE = 1_000_000  # lower numbers are left for the user's own tests
FIRST_TO_TUNE = 2_000_000
_FEWEST = 6  # in a list
_HELD_OUT = 1 / 3


class Drawn(NamedTuple):
    """Some problems, and the scale of errors on each."""

    problems: list[Problem]
    scales: list[ErrorScale]

    def take(self, rows: Sequence[int]) -> Drawn:
        """Return some of them."""
        return Drawn([self.problems[i] for i in rows], [self.scales[i] for i in rows])


class Family:
    """The instances that a user's function makes, from some number on.

    Args:
        optimizers: Each must accept every instance.

    Attributes:
        unmet: How many have not been drawn yet.
    """

    unmet = math.inf

    def __init__(self, make: Any, optimizers: Sequence[Optimizer], first: int) -> None:
        self._make: Callable[[int], Problem] = make
        self._optimizers, self._number = optimizers, first
        self.next = self._instance()

    def starting_at(self, first: int) -> Family:
        """Return the same family, from another number on."""
        return Family(self._make, self._optimizers, first)

    def draw(
        self, runner: TrialRunner, runs: int, evaluations: float, most: int, extra: int = 0
    ) -> Drawn:
        """Take new instances, as many as the evaluations allow ``runs`` runs on, up to ``most``.

        Each costs ``extra`` evaluations more.
        """
        problems: list[Problem] = []
        while len(problems) < most:
            evaluations -= PROBES + extra + runs * int(self.next.max_evaluations)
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
        return _accepted(problem, self._optimizers, call)


class Listed:
    """Some measured instances, which are drawn in turn, with the interface of a ``Family``.

    Args:
        repeats: Whether to begin again after the last.
    """

    def __init__(self, given: Drawn, *, repeats: bool) -> None:
        self._given, self._repeats, self._drawn = given, repeats, 0

    @property
    def unmet(self) -> int:
        """How many have not been drawn yet."""
        return max(len(self._given.problems) - self._drawn, 0)

    def draw(
        self, runner: TrialRunner, runs: int, evaluations: float, most: int, extra: int = 0
    ) -> Drawn:
        """Take the next instances, as ``Family`` does."""
        problems, chosen = self._given.problems, list[int]()
        while len(chosen) < most and (self._repeats or self.unmet):
            index = self._drawn % len(problems)
            evaluations -= extra + runs * int(problems[index].max_evaluations)
            if evaluations < 0:
                break
            chosen.append(index)
            self._drawn += 1
        return self._given.take(chosen)


def read_instances(given: Any, optimizers: Sequence[Optimizer]) -> Family | list[Problem]:
    """Check the argument ``instances``, which is a function or a list."""
    if callable(given) and not isinstance(given, Problem):
        return Family(given, optimizers, FIRST_TO_TUNE)
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
        raise InputTypeError(
            "instances must be a list of problems, or a function from a number to a Problem, "
            f"got {show(given)}; for one given problem, use problems="
        )
    listed = checks.listed("instances", given, checks.MAX_RUNS)
    for number, problem in enumerate(listed):
        require_problem(problem, name := f"instances[{number}]")
        _accepted(problem, optimizers, name)
    _require_enough(len(listed), "")
    return listed


def split(
    problems: list[Problem], runner: TrialRunner, most: int, most_held_out: int
) -> tuple[Listed, Listed]:
    """Measure up to ``most`` instances, and return distinct ones to tune on and to hold out."""
    objects = list({id(problem): problem for problem in problems}.values())
    picks = np.random.default_rng(runner.seed).permutation(len(objects))[: max(most, _FEWEST)]
    chosen = [objects[pick] for pick in picks]
    drawn = Drawn(chosen, measure_instances(runner, chosen))
    distinct = list({scale.signature: row for row, scale in enumerate(drawn.scales)}.values())
    _require_enough(len(distinct), f" that differ at {PROBES} shared random points")
    count = min(max(round(_HELD_OUT * len(distinct)), _FEWEST // 2), most_held_out)
    held_out = Listed(drawn.take(distinct[:count]), repeats=False)
    return Listed(drawn.take(distinct[count:]), repeats=True), held_out


def _require_enough(count: int, which: str) -> None:
    if count < _FEWEST:
        raise InputError(
            f"instances must list at least {_FEWEST} problems{which}, so that some can be held "
            f"out, got {count}; to tune on just these, use problems="
        )


def _accepted(problem: Problem, optimizers: Sequence[Optimizer], name: str) -> Problem:
    try:
        for optimizer in optimizers:
            Job.of(optimizer.with_problem(problem), seed=0)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    return problem


class Rotation:
    """A weighted round robin over given problems, with the interface of a ``Family``."""

    unmet = 0

    def __init__(self, given: Drawn, weights: Sequence[float]) -> None:
        self._given, self._turns = given, _turns(weights)
        self._next = next(self._turns)

    def draw(
        self, runner: TrialRunner, runs: int, evaluations: float, most: int, extra: int = 0
    ) -> Drawn:
        """Take the next problems, as ``Family`` does."""
        chosen: list[int] = []
        while len(chosen) < most:
            evaluations -= extra + runs * runner.costs[self._next]
            if evaluations < 0:
                break
            chosen.append(self._next)
            self._next = next(self._turns)
        return self._given.take(chosen)


def _turns(weights: Sequence[float]) -> Iterator[int]:
    owed = [0.0] * len(weights)
    while True:
        owed = [each + weight for each, weight in zip(owed, weights, strict=True)]
        yield (index := owed.index(max(owed)))
        owed[index] -= 1
