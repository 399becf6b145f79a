"""One call from a function and its bounds to the best solution found."""

import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any

from swarmops._minimize import scipy_habits
from swarmops._minimize.function_problem import FunctionProblem
from swarmops._minimize.scipy_forms import read_constraints
from swarmops.methods import METHODS
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.space.bounds import read_bounds
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show


def minimize(
    function: Callable[..., Any],
    bounds: Any = None,
    method: str | Optimizer | type[Optimizer] = "auto",
    *,
    gradient: Callable[..., Any] | None = None,
    constraints: Any = None,
    equalities: Any = None,
    integers: Iterable[int] | None = None,
    integrality: Any = None,
    keep_feasible: bool = False,
    noisy: bool = False,
    args: Any = (),
    equality_tolerance: float = 1e-4,
    acceptable_fitness: float = -math.inf,
    **options: Any,
) -> Result:
    """Search for the lowest value of a function within bounds.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5), (2, 5)], seed=1)
    >>> result.x.round(6).tolist(), round(result.fitness, 6)
    ([1.0, 2.0], 4.0)

    Args:
        function: Takes a point, shape ``(n,)``, or rows of points if marked ``@vectorized``. It
            returns a number or an ``Outcome``, and may return NaN where it is undefined.
        bounds: For each variable a ``(low, high)`` pair, a ``Real`` or an ``Integer``; or SciPy's
            ``Bounds``. A dict names the variables and may hold a ``Choice``, and points are then
            dicts. Given ``x0``, ends may be None, and one pair or none serves for all variables.
        method: The name of a method, or an optimizer such as ``DE(population=30)``.
        gradient: Takes what ``function`` takes, and returns a slope for each variable. Descents
            then need no finite differences. Its calls do not count as evaluations.
        constraints: A function of ``x`` whose values are ≤ 0 when met; SciPy's
            ``LinearConstraint``, ``NonlinearConstraint`` or dict, with SciPy's meaning;
            or a list of any of these. For names, return a dict, or give a dict of functions.
        equalities: A function of ``x`` whose values are 0 when met, or a list or dict of them.
        integers: The indices of whole-number variables.
        integrality: In their place, True or False for each variable, as in SciPy.
        keep_feasible: Never call ``function`` where an inequality of ``constraints`` is broken.
        noisy: Spend up to a fifth of the budget on choosing the answer and measuring it again.
        args: Further arguments for ``function`` and ``gradient``; as in SciPy, not for constraints.
        equality_tolerance: How far from 0 an equality may be.
        acceptable_fitness: Stop as soon as a feasible point is this good.
        options: Those of ``Optimizer.optimize``, such as ``seed``, ``x0``, ``workers`` and
            ``max_evaluations``, which is 2,000 per variable by default.

    Returns:
        The ``Result`` of one run. Its ``success`` tells whether the point is valid and feasible.

    Raises:
        InputError: An argument is refused, or a function returns something of the wrong form.
        Interrupted: On Ctrl-C, with the ``Result`` so far.
        TimeoutError, BrokenExecutor, OSError: As in ``Optimizer.optimize``.
    """
    _require_function(function)
    if gradient is not None and not callable(gradient):
        raise InputTypeError(f"gradient must be a function of x, got {show(gradient)}")
    _require_known(options)
    declared = read_bounds(bounds, options.get("x0"))
    size = len(next(iter(declared.values())))
    problem = FunctionProblem(
        function=function,
        gradient_function=gradient,
        **declared,
        args=scipy_habits.as_arguments(function, args),
        **read_constraints(
            constraints, equalities, size, checks.flag("keep_feasible", keep_feasible)
        ),
        integers=scipy_habits.integers_of(integers, integrality, size),
        noisy=checks.flag("noisy", noisy),
        equality_tolerance=equality_tolerance,
        acceptable_fitness=acceptable_fitness,
    )
    if keep_feasible and problem.kept_function is None:
        raise InputError("keep_feasible=True needs an inequality in constraints=, got none")
    if "callback" in options:
        options["callback"] = scipy_habits.as_callback(options["callback"])
    return _optimizer(method).with_problem(problem).optimize(**options)


def _require_function(function: object) -> None:
    if isinstance(function, Problem) or not callable(function):
        hint = "; for a Problem, use Auto(problem).optimize()" * isinstance(function, Problem)
        raise InputTypeError(f"function must be callable, got {show(function)}{hint}")


def _require_known(options: Iterable[str]) -> None:
    signatures = inspect.signature(minimize), inspect.signature(Optimizer.optimize)
    known = [name for each in signatures for name in each.parameters]
    known = [name for name in known if name not in ("self", "options")]
    for name in options:
        if name not in known:
            hint = scipy_habits.ARGUMENTS.get(name) or checks.suggestion(name, known)
            raise InputTypeError(f"minimize has no argument {name!r}; {hint}")


def _optimizer(method: object) -> Optimizer:
    if isinstance(method, str):
        scipy_habits.refuse_scipy_method(method)
        return METHODS[checks.one_of("method", method.lower(), METHODS)]()
    if isinstance(method, type) and issubclass(method, Optimizer):
        return method()
    if isinstance(method, Optimizer):
        return method
    raise InputTypeError(f"method must be a name or an optimizer, got {show(method)}")
