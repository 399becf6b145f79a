"""The class that users subclass to state what they want minimized."""

import abc
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.model.noise import current_rng
from swarmops.support.checks import InputError, InputTypeError, show


class _Derived:
    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else self._compute(instance)


def derived(compute: Callable[[Any], Any]) -> Any:
    """Make a computed default that, unlike a property, an instance may assign over."""
    return _Derived(compute)


class Problem(abc.ABC):
    """Something to minimize: give it ``lower_bound``, ``upper_bound`` and ``fitness``.

    >>> from swarmops import DE
    >>> class Beam(Problem):
    ...     lower_bound = (0.1, 0.1)
    ...     upper_bound = (2.0, 10.0)
    ...     def fitness(self, x):
    ...         return x[0] * x[1]
    ...     def feasible(self, x):
    ...         return x[0] * x[1] ** 2 >= 6.0
    >>> round(DE(Beam()).optimize(seed=1).fitness, 3)
    0.775

    No ``__init__`` is needed. Each setting may be a class or instance attribute, an attrs field
    or a property. Each method gets one point, shape ``(n,)``, unless marked ``@vectorized``.

    Attributes:
        lower_bound, upper_bound: One finite number per variable; equal values pin a variable.
        integers: The indices of whole-number variables.
        min_fitness, max_fitness: The least and greatest fitness possible, where known.
        require_feasible: Whether only a feasible solution is acceptable.
        equality_tolerance: How far from 0 a value of ``equalities`` may be.
        gradient_cost: The evaluations charged for each call of ``gradient``.
    """

    lower_bound: Any
    upper_bound: Any
    integers: Any = ()
    min_fitness: Any = -math.inf
    max_fitness: Any = math.inf
    require_feasible: Any = True
    equality_tolerance: Any = 1e-4
    gradient_cost: Any = 0

    @derived
    def lower_init(self) -> Any:
        """The lower corner of the box in which runs start."""
        return self.lower_bound

    @derived
    def upper_init(self) -> Any:
        """The upper corner of the box in which runs start."""
        return self.upper_bound

    @derived
    def name(self) -> str:
        """The name in tables and messages."""
        return type(self).__name__

    @derived
    def dimensionality(self) -> int:
        """The number of variables."""
        return len(self.lower_bound)

    @derived
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the variables."""
        return tuple(f"x{index}" for index in range(self.dimensionality))

    @derived
    def acceptable_fitness(self) -> Any:
        """A run stops once it reaches this fitness."""
        return self.min_fitness

    @derived
    def max_evaluations(self) -> Any:
        """The budget of a run that is given none."""
        return 2000 * self.dimensionality

    @derived
    def rng(self) -> Any:
        """Where a noisy problem draws from, so that the seed fixes its noise too.

        Read it anew in each call. It is a NumPy ``Generator``; in a vectorized method it offers
        ``random``, ``uniform``, ``normal`` and ``standard_normal``, with a size that starts with
        ``len(x)``.
        """
        return current_rng()

    @abc.abstractmethod
    def fitness(self, x: Any) -> Any:
        """Return the value to minimize. NaN and +inf rank last."""

    def fitness_within(self, x: Any, limit: Any) -> Any:
        """Return the fitness, or any value ≥ ``limit`` as soon as it is known to reach that."""
        return self.fitness(x)

    def gradient(self, x: Any) -> Any:
        """Return the gradient of the fitness, shape ``(n,)``."""
        raise InputError(f"{self.name} has no gradient: give it a gradient(x) method")

    def enforce_constraints(self, x: Any) -> Any:
        """Return a repaired position. ``x`` is within the bounds, and the answer is kept there."""
        return np.clip(x, self.lower_bound, self.upper_bound)

    def feasible(self, x: Any) -> Any:
        """Tell whether ``x`` is allowed. ``constraints`` guides a search better."""
        return True

    def constraints(self, x: Any) -> Any:
        """Return values that are ≤ 0 when met."""
        return ()

    def equalities(self, x: Any) -> Any:
        """Return values that are within ``equality_tolerance`` of 0 when met."""
        return ()

    def begin_run(self) -> None:  # noqa: B027
        """Prepare for a run. With this or ``end_run``, runs are made one at a time."""

    def end_run(self) -> None:  # noqa: B027
        """Clean up after a run, however it ended."""

    def should_continue(self, evaluations: int, fitness: Any, feasible: bool) -> bool:
        """Tell, from the best solution after a step, whether the run goes on."""
        return True

    def __swarmops_hook__(self, name: str) -> Callable[..., Any] | None:
        """Return what to call for the method ``name``, or None if it is not overridden.

        Problems that wrap another problem or a plain function redirect this.
        """
        method: Callable[..., Any] = getattr(self, name)
        if getattr(method, "__func__", None) is getattr(Problem, name):
            return None
        if name == "fitness_within" and _depth(self, name) > _depth(self, "fitness"):
            return None  # it belongs to a fitness that a subclass has replaced
        return method


def require_problem(problem: object, name: str = "the problem") -> None:
    """Refuse anything but an instance of ``Problem``, with a hint for the usual mistakes."""
    if isinstance(problem, Problem):
        return
    hint = ""
    if isinstance(problem, type) and issubclass(problem, Problem):
        hint = f"; create one with {problem.__name__}(...)"
    elif callable(problem):
        hint = "; make it the fitness of a Problem subclass, or use minimize(function, bounds)"
    raise InputTypeError(f"{name} must be a Problem instance, got {show(problem)}{hint}")


def _depth(problem: Problem, name: str) -> int:
    """Return how far up the problem's class hierarchy an attribute is defined."""
    owners = (problem, *type(problem).__mro__)
    return next(depth for depth, owner in enumerate(owners) if name in vars(owner))
