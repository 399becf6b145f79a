"""The strategies of ``DESuite`` and ``JDE``: how a mutant is made, and how its weight varies."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.model.parameters import parameter
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, cross
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show


@attrs.frozen
class Mutation(abc.ABC):
    """Makes a mutant from ``donors`` random agents, distinct from each other and from ``x``.

    >>> from swarmops.optimizers.differential_evolution.de_suite import DESuite
    >>> class CurrentToBest(DESuite.Mutation):
    ...     donors = 2
    ...     def mutant(self, x, best, donors, weight):
    ...         return x + weight * (best - x + donors[0] - donors[1])
    >>> DESuite(mutation=CurrentToBest(), population=2)
    Traceback (most recent call last):
    swarmops.support.checks.InputError: population must be at least 3 for the mutation ...
    """

    donors: ClassVar[int]

    @abc.abstractmethod
    def mutant(self, x: Array, best: Array, donors: Sequence[Array], weight: Any) -> Any:
        """Return the mutants. Positions are ``(runs, k, n)``, or broadcast to that.

        Args:
            x: The agents that the mutants will be crossed with.
            best: Each run's best position so far.
            donors: The positions of the random agents, one array for each.
            weight: The differential weight F: a number, or an array if it varies.
        """


@attrs.frozen
class Rand1(Mutation):
    """rand/1: a + weight · (b − c)."""

    donors: ClassVar[int] = 3

    def mutant(self, x: Array, best: Array, donors: Sequence[Array], weight: Any) -> Any:
        a, b, c = donors
        return a + weight * (b - c)


@attrs.frozen
class Best1(Mutation):
    """best/1: g + weight · (b − c)."""

    donors: ClassVar[int] = 2

    def mutant(self, x: Array, best: Array, donors: Sequence[Array], weight: Any) -> Any:
        b, c = donors
        return best + weight * (b - c)


_MUTATIONS: dict[str, Mutation] = {"rand1": Rand1(), "best1": Best1()}


def _as_mutation(value: Mutation | str) -> Mutation:
    if isinstance(value, str):
        return _MUTATIONS[checks.one_of("mutation", value, _MUTATIONS)]
    if not isinstance(value, Mutation):
        raise InputTypeError(
            f"mutation must be 'rand1', 'best1' or a DESuite.Mutation instance, got {show(value)}"
        )
    return value


def _as_unit(value: str) -> str:
    return checks.one_of("dither", value, ("generation", "vector", "element"))


@attrs.frozen
class Dither:
    """Draws the weight from weight ± ``weight_range``, once per generation, vector or element.

    >>> from swarmops.optimizers.differential_evolution.de_suite import DESuite
    >>> DESuite(dither=DESuite.Dither("element", weight_range=0.1)).parameters
    {'population': 37, 'crossover': 0.496, 'weight': 0.5313, 'dither.weight_range': 0.1}

    Attributes:
        per: ``"generation"``, ``"vector"`` (each candidate) or ``"element"`` (each coordinate).
        weight_range: The half-width of the uniform distribution.
    """

    per: str = attrs.field(default="vector", converter=_as_unit)
    weight_range: float = parameter(0.3, low=0.0, high=3.0, minimum=0)

    def weights(self, weight: Any, batch: Batch, population: int) -> Array:
        """Return a generation's weights, ``(runs, population, 1)`` or ``(runs, population, n)``.

        They may be drawn generations ahead, so an override must depend on random numbers alone.

        Args:
            weight: The differential weight F, around which to draw.
            batch: Gives the random numbers.
            population: The number of agents.
        """
        if self.per == "generation":
            draws = batch.random.uniform(1, 1).repeat(population, axis=1)
        else:
            width = batch.dimensionality if self.per == "element" else 1
            draws = batch.random.uniform(population, width)
        weights: Array = weight + self.weight_range * (2 * draws - 1)
        return weights


def as_dither(value: Dither | str | None) -> Dither | None:
    """Return the dither that a user's value stands for."""
    if isinstance(value, str):
        return Dither(value)
    if value is not None and not isinstance(value, Dither):
        raise InputTypeError(
            "dither must be None, 'generation', 'vector', 'element' "
            f"or a DESuite.Dither instance, got {show(value)}"
        )
    return value


@attrs.frozen
class MutatingEvolution(DEBase):
    """The base of ``DESuite`` and ``JDE``: each agent in order is crossed with a mutant."""

    mutation: Mutation = attrs.field(default=Rand1(), kw_only=True, converter=_as_mutation)

    def __attrs_post_init__(self) -> None:
        name = type(self.mutation).__name__
        donors = checks.whole(f"{name}.donors", getattr(self.mutation, "donors", None), 0)
        if self.population <= donors:
            raise InputError(
                f"population must be at least {donors + 1} for the mutation {name}, "
                f"which takes {donors} agents besides the one it improves; got {self.population}"
            )

    def distinct_agents(self, agents: Solutions, batch: Batch) -> list[Array]:
        """Return the index of each turn's agent, then those of its donors."""
        size = self.population
        picks = [np.arange(size)]
        picks += [batch.random.integers(size - 1 - i, size) for i in range(self.mutation.donors)]
        # Sample without replacement: each pick indexes the agents not yet picked, so shift it.
        for place in reversed(range(len(picks))):
            for later in picks[place + 1 :]:
                later += later >= picks[place]
        return [agents.index(pick) for pick in picks]

    def crossed(
        self, agents: Solutions, best: Array, x: Array, choices: Sequence[Array], weight: Any
    ) -> Array:
        """Return the candidates, from choices that start with the donors and the crossover mask."""
        count = self.mutation.donors
        donors = [agents.positions(index) for index in choices[:count]]
        mutant = self.mutation.mutant(x, best, donors, weight)
        if np.shape(mutant) != x.shape:
            mutant = np.broadcast_to(mutant, x.shape)
        return cross(x, mutant, choices[count])

    def _is_foreseeable(self) -> bool:
        return super()._is_foreseeable() and type(self.mutation) in (Rand1, Best1)
