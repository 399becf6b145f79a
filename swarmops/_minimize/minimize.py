"""One call from a function and its bounds to the best solution found."""

import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any

from swarmops._minimize.function_problem import FunctionProblem
from swarmops._minimize.scipy_forms import as_arguments, read_bounds, read_constraints
from swarmops.methods import METHODS
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputTypeError, show

_FROM_SCIPY = {
    "integrality": "list the indices of whole-number variables in integers=",
    "maxiter": "limit the run with max_evaluations=",
    "maxfun": "limit the run with max_evaluations=",
    "options": "limit the run with max_evaluations=, and set a method up as in method=DE(...)",
    "tol": "stop early with patience= or acceptable_fitness=",
    "jac": "no derivatives are needed",
    "hess": "no derivatives are needed",
    "rng": "pass a whole number as seed=",
    "disp": "show progress with progress=True",
    "popsize": "set a method up as in method=DE(population=50)",
    "vectorized": "mark the function with @vectorized, and take points as rows",
}


def minimize(
    function: Callable[..., Any],
    bounds: Any,
    method: str | Optimizer | type[Optimizer] = "auto",
    *,
    constraints: Any = None,
    equalities: Any = None,
    integers: Iterable[int] | None = None,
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
        function: Takes a point, shape ``(n,)``, or rows of points if marked ``@vectorized``.
            It may return NaN where it is undefined.
        bounds: A finite ``(low, high)`` pair per variable, or SciPy's ``Bounds``.
        method: The name of a method, or an optimizer such as ``DE(population=30)``.
        constraints: A function of ``x`` whose values are ≤ 0 when met; SciPy's
            ``LinearConstraint``, ``NonlinearConstraint`` or dict, with SciPy's meaning;
            or a list of any of these.
        equalities: A function of ``x`` whose values are 0 when met, or a list of them.
        integers: The indices of whole-number variables.
        args: Further arguments for ``function``. As in SciPy, constraints do not get them.
        equality_tolerance: How far from 0 an equality may be.
        acceptable_fitness: Stop as soon as a feasible point is this good.
        options: Those of ``Optimizer.optimize``, such as ``seed``, ``x0``, ``workers`` and
            ``max_evaluations``, which is 2,000 per variable by default.
    """
    _require_function(function)
    _require_known(options)
    lower, upper = read_bounds(bounds, options.get("x0"))
    constraint_function, equality_function = read_constraints(constraints, equalities, len(lower))
    problem = FunctionProblem(
        function=function,
        lower_bound=lower,
        upper_bound=upper,
        args=as_arguments(args),
        constraint_function=constraint_function,
        equality_function=equality_function,
        integers=tuple(integers) if isinstance(integers, Iterable) else integers,
        equality_tolerance=equality_tolerance,
        acceptable_fitness=acceptable_fitness,
    )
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
            hint = _FROM_SCIPY.get(name) or checks.suggestion(name, known)
            raise InputTypeError(f"minimize has no argument {name!r}; {hint}")


def _optimizer(method: object) -> Optimizer:
    if isinstance(method, str):
        return METHODS[checks.one_of("method", method.lower(), METHODS)]()
    if isinstance(method, type) and issubclass(method, Optimizer):
        return method()
    if isinstance(method, Optimizer):
        return method
    raise InputTypeError(f"method must be a name or an optimizer, got {show(method)}")
