"""``Stage``, one kind of search in a portfolio, and the ``Attempt`` that it is given."""

import abc
import operator
import zlib
from collections.abc import Generator, Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.engine.loops.search import Run
from swarmops.model.parameters import parameter
from swarmops.model.problem import derived
from swarmops.model.solution import Solution
from swarmops.stages.focus import ANYWHERE, ATTEMPTS_PER_ROAM
from swarmops.support.arithmetic import Array

T = TypeVar("T")
_RANK = operator.attrgetter("violation", "fitness")

Steps: TypeAlias = Generator[Array, Any, T]
"""Yields a point and is sent its ``Solution``, or yields rows and is sent a list of them."""

MOST_FOR_MATRICES = 1000
"""The number of variables beyond which matrices of n × n cost too much."""


class Attempt:
    """One attempt of a stage, and what it may know of the run.

    Attributes:
        number: How many attempts this stage has begun before.
        spent: The evaluations of this attempt so far.
        memory: A dict that all attempts of this stage in this run share.
        rng: A NumPy ``Generator`` of its own, which no setting of another stage disturbs.
        width: The number of points that the portfolio proposes at once; 1 if it has no ``width``.
        first_budget: The ``max_evaluations`` with which the run began. It may be given more later.
        focus: The lower and upper corner of the portfolio's ``focus``. It is None if there is
            none, and in every fourth attempt.
        lower, upper, span, dimensionality, integers, choices, starting_box, problem: As in ``Run``.
    """

    def __init__(
        self,
        run: Run,
        seed: int,
        name: str,
        number: int,
        memory: dict[str, Any],
        width: int,
        focus: tuple[Array, Array] | None = None,
    ) -> None:
        self.run = run  # for the engine; a stage must not evaluate through it
        self.number, self.memory, self.width = number, memory, width
        self.focus = focus if (number + 1) % ATTEMPTS_PER_ROAM else None
        self.spent = 0
        self.rng = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
        self.lower, self.upper, self.span = run.lower.copy(), run.upper.copy(), run.span.copy()
        self.dimensionality, self.problem = run.dimensionality, run.problem
        self.integers, self.choices = run.integers, run.choices
        self.starting_box, self.first_budget = run.starting_box, run.batch.first_budget

    @property
    def best(self) -> Solution | None:
        """The best solution of all stages so far; None before the first."""
        return self.run.best

    @property
    def evaluations(self) -> int:
        """The evaluations that all stages have used."""
        return self.run.evaluations

    def random_positions(self, count: int) -> Array:
        """Return ``(count, n)`` positions, uniform in the starting box, or mostly in the focus.

        Args:
            count: How many to draw.
        """
        (low, high), shares = self.starting_box, self.rng.random((count, self.dimensionality))
        if self.focus is not None:
            is_anywhere = self.rng.random((count, 1)) < ANYWHERE
            low, high = (
                np.where(is_anywhere, low, self.focus[0]),
                np.where(is_anywhere, high, self.focus[1]),
            )
        positions: Array = low + (high - low) * shares
        return positions

    def random_position(self) -> Array:
        """Return one such position."""
        position: Array = self.random_positions(1)[0]
        return position


@attrs.frozen(kw_only=True)
class Stage(abc.ABC):
    """One kind of search in a ``Portfolio``. Subclass it and write ``search``.

    >>> from swarmops import Portfolio, parameter
    >>> from swarmops.problems import Sphere
    >>> @attrs.frozen
    ... class Jiggle(Stage):
    ...     step: float = parameter(0.01, low=1e-4, high=1.0, log=True)
    ...     def search(self, attempt):
    ...         current = attempt.best or (yield attempt.random_position())
    ...         for _ in range(50):
    ...             trial = yield attempt.rng.normal(current.x, self.step * attempt.span)
    ...             if trial.better_than(current):
    ...                 current = trial
    >>> mine = Portfolio(Sphere(2), stages=[Jiggle()])
    >>> mine.parameters["jiggle.step"], mine.optimize(seed=1).fitness < 0.1
    (0.01, True)

    Attributes:
        share: Its part of the budget, relative to the other stages' shares. 0 turns it off.
    """

    share: float = parameter(1.0, low=0.0, high=10.0, minimum=0, maximum=1e6)

    @derived
    def name(self) -> str:
        """The name in ``Result.stage``, and before its parameters; by default the class's."""
        return type(self).__name__.lower()

    @abc.abstractmethod
    def search(self, attempt: Attempt) -> Steps[Any]:
        """Make one attempt, as a generator. Once it returns, the portfolio begins another.

        Yield a point ``(n,)`` to be sent its ``Solution``, or rows ``(k, n)`` for a list of them.

        Args:
            attempt: Gives the bounds, random numbers and the best solution so far.

        Returns:
            The generator. The portfolio evaluates what it yields.
        """

    def wants(self, attempt: Attempt) -> bool:
        """Tell whether to make this attempt. After a no, the stage makes no more.

        Args:
            attempt: The one that ``search`` would be given.
        """
        return True

    def head_start(self, dimensionality: int, integers: int) -> float:
        """Return the evaluations for which the first attempt goes before all later stages.

        A negative number makes the stage wait, as if it had spent that many already.

        Args:
            dimensionality, integers: The number of variables, and of whole-number ones among them.
        """
        return 0

    def __swarmops_delay__(self, run: Run, accounts: Sequence[Any]) -> float:
        """Return how much longer to wait when its first turn comes, given all stages' accounts."""
        return 0

    def __swarmops_check__(self, job: Job) -> None:  # noqa: B027
        """Refuse a job that this stage cannot do, before anything is evaluated."""


def best_of(solutions: list[Solution]) -> Solution:
    """Return the first best solution."""
    return solutions[0] if len(solutions) == 1 else min(solutions, key=_RANK)


def order_of(solutions: list[Solution]) -> Array:
    """Return the indices of some solutions, from the best to the worst."""
    return np.lexsort(
        ([each.fitness for each in solutions], [each.violation for each in solutions])
    )


def level_of(solution: Solution) -> float:
    """Return the fitness, or +inf if the solution is infeasible."""
    return solution.fitness if solution.feasible else np.inf


def clearly_better(new: Solution, old: Solution, fraction: float) -> bool:
    """Tell whether ``new`` gains a tenth of the violation, or else a fraction of the fitness."""
    if not old.feasible:
        return bool(new.violation < 0.9 * old.violation)
    return new.feasible and bool(old.fitness - new.fitness > fraction * abs(new.fitness))
