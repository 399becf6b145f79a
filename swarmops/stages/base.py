"""``Stage``, one kind of search in a portfolio, and the ``Behaviour`` that it declares."""

from __future__ import annotations

import abc
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs

from swarmops.descent.context import Steps
from swarmops.model.parameters import parameter, switch, whole_field
from swarmops.model.problem import derived
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.support import checks


def _as_noise(given: str) -> str:
    return checks.one_of("noise", given, ("unknown", "misled", "models", "averages"))


def _as_reach(given: float) -> float:
    return checks.real("reach", given, 0)


def _as_optimizers(given: Sequence[Optimizer]) -> tuple[Optimizer, ...]:
    for each in given:
        require_optimizer(each, "each of the optimizers")
    return tuple(given)


@attrs.frozen(kw_only=True)
class Behaviour:
    """What a stage declares about itself. A portfolio and its rule know it by nothing else.

    Attributes:
        waits: Whether it gives up its share while another stage has a head start.
        local: Whether an attempt ends at the minimum nearest to its start.
        pays_late: Whether an attempt brings little until it ends.
        noise: How it fares if the fitness is noisy. ``"misled"``: it trusts single values.
            ``"models"``: it learns from all values, so it goes alone for as long as it wants to.
            ``"averages"``: it recommends a good answer, so the run keeps fewer evaluations back to
            find one. ``"unknown"``: none of these.
        population: The points that it must hold at once. A run is refused if they cannot fit.
        reach: The largest budget that it joins, in evaluations per variable. A run that is beyond
            the reach of every stage is refused.
        optimizers: Those that it delegates to. A run is refused if one cannot do it, and a tuning
            obeys their constraints on their parameters.
    """

    waits: bool = switch(False)
    local: bool = switch(False)
    pays_late: bool = switch(False)
    noise: str = attrs.field(default="unknown", converter=_as_noise)
    population: int = whole_field("population", default=1)
    reach: float = attrs.field(default=math.inf, converter=_as_reach)
    optimizers: tuple[Optimizer, ...] = attrs.field(default=(), converter=_as_optimizers)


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
        behaviour: How it asks to be treated. A subclass sets it as a class attribute or a property.
    """

    share: float = parameter(1.0, low=0.0, high=10.0, minimum=0, maximum=1e6)
    behaviour: ClassVar[Behaviour] = Behaviour()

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
        """Return the evaluations for which the first attempt goes before the stages that wait.

        A negative number makes the stage wait, as if it had spent that many already.

        Args:
            dimensionality, integers: The number of variables, and of whole-number ones among them.
        """
        return 0

    def further_wait(self, attempt: Attempt, accounts: Sequence[Account]) -> float:
        """Return how many more evaluations to wait. It is asked once, when its first turn comes.

        Args:
            attempt: Like the first that ``search`` will be given.
            accounts: Those of all stages that are on.
        """
        return 0


@attrs.define(eq=False)
class Account:
    """What one stage has spent and gained in a run.

    Attributes:
        stage: The ``Stage`` itself, with its ``share``.
        name: The stage's, with a number if the portfolio has several of that name.
        evaluations: The points that it has proposed.
        improvements: How often it has clearly improved the best solution.
        leads: Whether it was the last to do so.
        attempts: Those that it has finished.
        repeats: How many of the latest, in a row, ended at the best point known before them.
        noisy: Whether the run is.
    """

    stage: Stage
    name: str
    evaluations: int = 0
    improvements: int = 0
    leads: bool = False
    attempts: int = 0
    repeats: int = 0
    noisy: bool = False
