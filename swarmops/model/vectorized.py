"""The mark on a function that takes many points at once."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_MARK = "_swarmops_vectorized"


def vectorized(function: F) -> F:
    """Mark a method or function that takes points as rows ``(m, n)`` and gives one answer a row.

    The mark belongs to the function, so an override without it gets one point at a time.
    A marked method still accepts a single point, as from ``super().fitness(x)``.

    >>> from swarmops import Problem
    >>> class Bowl(Problem):
    ...     lower_bound, upper_bound = (-1, -1), (1, 1)
    ...     @vectorized
    ...     def fitness(self, x):
    ...         return x[:, 0] ** 2 + x[:, 1] ** 2
    >>> float(Bowl().fitness([0.5, 1.0]))
    1.25
    """
    marked: Any = function
    if not isinstance(function, types.FunctionType):
        marked = functools.partial(function)  # bound methods and ufuncs take no attributes
    elif next(iter(inspect.signature(function).parameters), None) == "self":
        marked = _accepting_one_point(function)
    setattr(marked, _MARK, True)
    return cast(F, marked)


def is_vectorized(function: Callable[..., Any]) -> bool:
    """Tell whether a function, or the one inside a ``partial``, carries the mark."""
    if getattr(function, _MARK, False) is True:
        return True
    return isinstance(function, functools.partial) and is_vectorized(function.func)


def _accepting_one_point(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def wrapper(self: Any, x: Any, *rest: Any, **named: Any) -> Any:
        x = np.asarray(x)
        if x.dtype.kind in "iub":
            x = x.astype(np.float64)
        if x.ndim != 1:
            return method(self, x, *rest, **named)
        return np.asarray(method(self, x[None], *rest, **named))[0]

    return wrapper
