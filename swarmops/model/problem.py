"""The class that users subclass to state what they want minimized."""

import abc
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarmops.model.default_fitness import abstract_unless_within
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
    """Something to minimize: give it a ``fitness``, and ``variables`` or bounds.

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
    If ``variables`` is a dict, points are dicts.

    Attributes:
        lower_bound, upper_bound: One number per variable. Equal values pin a variable, and None
            or infinity leaves an end open.
        integers: With those bounds, the indices of whole-number variables.
        variables: In place of the three above, a dict or a list of ``(low, high)`` pairs and of
            ``Real``, ``Integer`` and ``Choice`` objects.
        noisy: If True, part of the budget goes to choosing the answer and measuring it again.
        keep_feasible: If True, nothing else is called where ``constraints`` or ``feasible`` fails.
        min_fitness, max_fitness: The least and greatest fitness possible, where known.
        require_feasible: Whether only a feasible solution is acceptable; by default True.
        equality_tolerance: How far from 0 a value of ``equalities`` may be; by default 1e-4.
        gradient_cost: The evaluations charged for each call of ``gradient``; by default 0.
    """

    lower_bound: Any
    upper_bound: Any
    # These have no default here, which would become that of a subclass's dataclass field.
    variables: Any
    noisy: Any
    keep_feasible: Any
    integers: Any = ()
    min_fitness: Any = -math.inf
    max_fitness: Any = math.inf
    require_feasible: Any = True
    equality_tolerance: Any = 1e-4
    gradient_cost: Any = 0

    @derived
    def lower_init(self) -> Any:
        """The lower corner of the box in which runs start."""
        return self.lower_bound if declared_variables(self) is None else None

    @derived
    def upper_init(self) -> Any:
        """The upper corner of the box in which runs start."""
        return self.upper_bound if declared_variables(self) is None else None

    @derived
    def name(self) -> str:
        """The name in tables and messages."""
        return type(self).__name__

    @derived
    def dimensionality(self) -> int:
        """The number of variables."""
        variables = declared_variables(self)
        return len(self.lower_bound if variables is None else variables)

    @derived
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the variables."""
        if isinstance(variables := declared_variables(self), Mapping):
            return tuple(variables)
        return tuple(f"x{index}" for index in range(self.dimensionality))

    @derived
    def acceptable_fitness(self) -> Any:
        """A run stops once it reaches this fitness; by default ``min_fitness``."""
        return self.min_fitness

    @derived
    def max_evaluations(self) -> Any:
        """The budget of a run that is given none; by default 2,000 per variable."""
        return 2000 * self.dimensionality

    @derived
    def rng(self) -> Any:
        """Where a noisy problem draws from, so that the seed fixes its noise too.

        Read it anew in each call. It is a NumPy ``Generator``; in a vectorized method it offers
        ``random``, ``uniform``, ``normal`` and ``standard_normal``, with a size that starts with
        ``len(x)``.
        """
        return current_rng()

    @abstract_unless_within  # noqa: B027
    def fitness(self, x: Any) -> Any:
        """Return the value to minimize, or an ``Outcome``. NaN and +inf rank last.

        A subclass may write ``fitness_within`` alone, which this then calls with a limit of +inf.

        Args:
            x: A point: an array ``(n,)``, or a dict if ``variables`` is one. A method that is
                marked ``@vectorized`` gets rows ``(m, n)`` or a dict of columns, and answers for
                each.
        """

    def fitness_within(self, x: Any, limit: Any) -> Any:
        """Return the fitness, or any value ≥ ``limit`` as soon as it is known to reach that.

        Args:
            x: As in ``fitness``.
            limit: The fitness that the point must beat to be of use; +inf if there is none.
        """
        return self.fitness(x)

    def gradient(self, x: Any) -> Any:
        """Return the gradient of the fitness, shape ``(n,)``.

        Args:
            x: As in ``fitness``.

        Raises:
            InputError: The subclass has not written this method.
        """
        raise InputError(
            f"{self.name} has no gradient: give a Problem a gradient(x) method, "
            "or minimize a gradient= function"
        )

    def enforce_constraints(self, x: Any) -> Any:
        """Return a repaired position, which the run keeps within the bounds.

        Args:
            x: As in ``fitness``, and already within the bounds.
        """
        if declared_variables(self) is not None:
            return x
        lower, upper = np.array([self.lower_bound, self.upper_bound], float)  # None becomes NaN
        return np.clip(x, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))

    def feasible(self, x: Any) -> Any:
        """Tell whether ``x`` is allowed. ``constraints`` guides a search better.

        Args:
            x: As in ``fitness``.
        """
        return True

    def constraints(self, x: Any) -> Any:
        """Return values that are ≤ 0 when met, as a list or as a dict by name.

        Args:
            x: As in ``fitness``.
        """
        return ()

    def equalities(self, x: Any) -> Any:
        """Return values that are within ``equality_tolerance`` of 0 when met.

        Args:
            x: As in ``fitness``.
        """
        return ()

    def begin_run(self) -> None:  # noqa: B027
        """Prepare for a run. With this or ``end_run``, runs are made one at a time."""

    def end_run(self) -> None:  # noqa: B027
        """Clean up after a run, however it ended."""

    def should_continue(self, evaluations: int, fitness: Any, feasible: bool) -> bool:
        """Tell whether the run goes on after a step.

        Args:
            evaluations: How many the run has used.
            fitness, feasible: Those of its best solution so far.
        """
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

    def __swarmops_squares__(self) -> Callable[..., Any] | None:
        """Return a form of a plain ``fitness`` that gives its residuals too, if there is one."""
        return None

    def __swarmops_offers_gradient__(self, cost: Any) -> bool:
        """Tell whether a method that could do without the ``gradient`` may use it at this cost.

        It may not if the gradient belongs to a fitness that a subclass has replaced.
        """
        owners = (self, *type(self).__mro__)[_depth(self, "gradient") :]
        theirs = next(each for each in owners if vars(each).keys() & {"fitness", "fitness_within"})
        has_fitness = _depth(self, "fitness") <= type(self).__mro__.index(Problem)
        source = "fitness" if has_fitness else "fitness_within"
        return theirs is Problem or _depth(self, "gradient") <= _depth(self, source)


def declared_variables(problem: Problem) -> Any:
    """Return a problem's ``variables``; None if it has bounds, and so means something else."""
    has_bounds = getattr(problem, "lower_bound", None) is not None
    return None if has_bounds else getattr(problem, "variables", None)


def is_set(problem: Problem, setting: str) -> bool:
    """Tell whether a setting is True. A subclass may use the name for a value of another type."""
    value = getattr(problem, setting, False)
    return value is True or value is np.True_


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
