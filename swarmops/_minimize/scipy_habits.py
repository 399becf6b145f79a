"""Arguments as users of SciPy write them, and pointers for those that mean something else here."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.model.result import Result
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import warn

ARGUMENTS = {
    "maxiter": "limit the run with max_evaluations=",
    "maxfun": "limit the run with max_evaluations=",
    "options": "limit the run with max_evaluations=, and set a method up as in method=DE(...)",
    "tol": "stop early with patience= or acceptable_fitness=",
    "jac": "give a function for the gradient as gradient=, or leave it out",
    "hess": "no second derivatives are needed",
    "rng": "pass the generator or a whole number as seed=",
    "disp": "show progress with progress=True",
    "popsize": "set a method up as in method=DE(population=50)",
    "init": "give the first points as x0=",
    "polish": "the default method polishes its answer",
    "vectorized": "mark the function with @vectorized, and take points as rows",
}

_LOCAL = "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr"
_OURS = {
    "differential_evolution": "de",
    "dual_annealing": "sa",
    "brute": "mesh",
    **dict.fromkeys(["basinhopping", "shgo", "direct", *_LOCAL.split()], "auto"),
}


def refuse_scipy_method(name: str) -> None:
    """Point from the name of one of SciPy's methods to the nearest of ours."""
    if ours := _OURS.get(name.lower()):
        default = ", the default, which covers local and global search" * (ours == "auto")
        raise InputError(f"unknown method {name!r}; use method={ours!r}{default}")


def as_arguments(function: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """Return extra arguments as a tuple. Others are unpacked if they cannot be passed whole."""
    if not (args is None or isinstance(args, list) or (isinstance(args, np.ndarray) and args.ndim)):
        return args if isinstance(args, tuple) else (args,)
    items = () if args is None else tuple(args)
    whole, unpacked = (_can_take(function, 1 + count) for count in (1, len(items)))
    if whole and unpacked:
        warn(
            f"args={show(args)} is passed as one argument, but could also be meant as "
            + (
                "none; write args=(None,) for the first, or leave it out"
                if args is None
                else "its items; write args=(the_list,) for the first, or args=tuple(the_list) "
                "for the second"
            )
        )
    return items if unpacked and not whole else (args,)


def as_callback(callback: Any) -> Any:
    """Give SciPy's older ``callback(x, convergence)`` the best point. No population converges."""
    with contextlib.suppress(TypeError, ValueError):
        names = list(inspect.signature(callback).parameters)
        if names[1:2] == ["convergence"] or (_can_take(callback, 2) and not _can_take(callback, 1)):
            return functools.partial(_with_point, callback)
    return callback


def _with_point(callback: Callable[..., object], result: Result) -> object:
    return callback(result.values if result.naming.keyed else result.x.copy(), 0.0)


def integers_of(integers: Any, integrality: Any, size: int) -> Any:
    """Return the indices of whole-number variables, from ``integers`` or from SciPy's mask."""
    if integrality is None:
        if not np.iterable(integers):
            return integers
        return tuple(checks.listed("integers", integers, checks.MAX_DIMENSIONS))
    if integers is not None:
        raise InputError("give integers= or integrality=, got both")
    mask = np.asarray(integrality)
    if mask.dtype.kind not in "biuf" or not np.isin(mask, (0, 1)).all():
        raise InputTypeError(
            f"integrality must hold True or False for each variable, got {show(integrality)}; "
            "indices go in integers="
        )
    if mask.shape not in ((), (1,), (size,)):
        raise InputError(f"integrality must have {size} entries, got {show(integrality)}")
    return tuple(np.flatnonzero(np.broadcast_to(mask, size)).tolist())


def _can_take(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False
    return True
