"""Reads the ``bounds`` argument of ``minimize``, ``ask_tell`` and ``CurveFit``."""

import contextlib
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from swarmops.model.problem import Problem
from swarmops.model.space.columns import HISTORY_COLUMNS
from swarmops.model.space.domain import require_room
from swarmops.model.space.variables import Variable
from swarmops.support import checks
from swarmops.support.checks import InputError, show
from swarmops.support.notices import warn
from swarmops.support.table import Table

_AS_PAIRS = "write list(zip(lower, upper))"


class BoundsOnly(Problem):
    """A problem that has bounds and no fitness, as its values are measured elsewhere."""

    def __init__(self, bounds: Any, integers: Any, x0: Any = None, noisy: bool = False) -> None:
        self.integers, self.noisy = integers, noisy
        vars(self).update(read_bounds(bounds, x0))

    def fitness(self, x: Any) -> Any:
        raise InputError("this problem has only bounds: its values come from tell()")


def read_bounds(bounds: Any, x0: Any = None, *, fits: bool = False) -> dict[str, Any]:
    """Return a problem's settings: its ``variables``, or its ``lower_bound`` and ``upper_bound``.

    ``x0`` gives the number of variables, or their names, where ``bounds`` is one range or None.
    ``fits`` marks the bounds of a curve fit, which SciPy writes as ``(lower, upper)``.
    """
    rule = "(low, high) for each parameter" if fits else "one (low, high) pair per variable"
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
        lower, upper = np.atleast_1d(bounds.lb, bounds.ub)
        if lower.size == upper.size == 1 and x0 is not None:
            if isinstance(each := _for_each(x0, (lower[0], upper[0])), dict):
                return {"variables": each}
            lower, upper = lower.repeat(len(each)), upper.repeat(len(each))
        elif 1 in (lower.size, upper.size):
            lower, upper = np.broadcast_arrays(lower, upper)
        return {"lower_bound": lower, "upper_bound": upper}
    checks.whole("the length of bounds", _length(bounds), 0, checks.MAX_DIMENSIONS)
    if hasattr(bounds, "itertuples"):  # a DataFrame of pandas, whose variables may be either axis
        raise InputError(f"bounds must list {rule}, got a DataFrame; pass list(zip(lower, upper))")
    if bounds is None or is_one_range(bounds):
        if x0 is None:
            hint = "; a starting point goes in x0=, and with one, a single pair or none will do"
            raise InputError(f"bounds must list {rule}, got {show(bounds)}{hint * (not fits)}")
        bounds = _for_each(x0, (None, None) if bounds is None else bounds)
    if isinstance(bounds, Mapping):
        return {"variables": dict(bounds)}
    has_items = isinstance(bounds, Iterable) and getattr(bounds, "shape", True)
    listed = checks.listed("bounds", bounds if has_items else (), checks.MAX_DIMENSIONS)
    if any(issubclass(kind, Variable) for kind in set(map(type, listed))):
        return {"variables": listed}
    lower, upper = corners(listed if isinstance(bounds, Iterator) else bounds, rule)
    if len(lower) == 2 and not isinstance(bounds, Iterator):
        _check_two_by_two(bounds, lower, upper, fits)
    return {"lower_bound": lower, "upper_bound": upper}


def corners(bounds: Any, rule: str) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Split pairs into the lower and the upper corner. ``rule`` words the error."""
    try:
        lower, upper = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        has_two = isinstance(bounds, list | tuple | np.ndarray) and _length(bounds) == 2
        hint = f"if these are the lower and the upper corner, {_AS_PAIRS}"
        raise InputError(
            f"bounds must list {rule}, got {show(bounds)}; "
            + (hint if has_two else "a starting point goes in x0=")
        ) from None
    return lower, upper


def _check_two_by_two(bounds: Any, lower: Any, upper: Any, fits: bool) -> None:
    """Warn or raise if 2 × 2 bounds, which are read as pairs, look meant as (lower, upper)."""
    with contextlib.suppress(TypeError):
        if not (lower[0] < lower[1] and upper[0] < upper[1]):
            return
        pairs = [(float(low), float(high)) for low, high in zip(lower, upper, strict=True)]
        both = f"bounds is read as the pairs {pairs}; if it is (lower, upper), {_AS_PAIRS}"
        for index in [index for index, (low, high) in enumerate(pairs) if low > high][:1]:
            raise InputError(f"lower_bound[{index}] must not exceed upper_bound[{index}]: {both}")
        kinds = {type(each) for each in bounds}
        pinned = sum(low == high for low, high in pairs)
        if isinstance(bounds, list) and kinds == {tuple}:  # the usual form of pairs
            is_doubtful = pinned == 2
        else:
            has_arrays = np.ndarray in kinds and not isinstance(bounds, np.ndarray)
            is_doubtful = (
                fits or pinned > 0 or has_arrays or (type(bounds), kinds) == (tuple, {list})
            )
        if is_doubtful:
            warn(f"{both}. If pairs are meant, write each as Real(low, high)")


def _length(bounds: Any) -> int:
    return len(bounds) if isinstance(bounds, Sized) and getattr(bounds, "shape", None) != () else 0


def is_one_range(bounds: Any) -> bool:
    """Tell whether bounds are one pair or one variable, which then stands for all."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return np.size(bounds.lb) == np.size(bounds.ub) == 1
    if isinstance(bounds, Variable):
        return True
    is_listed = isinstance(bounds, list | tuple) or getattr(bounds, "ndim", 0) == 1
    ends = list(bounds) if is_listed and len(bounds) == 2 else [""]
    return all(end is None or isinstance(end, numbers.Real) for end in ends)


def _for_each(x0: Any, variable: Any) -> dict[str, Any] | list[Any]:
    """Repeat one range for each variable of ``x0``, by name if its points are dicts."""
    require_room("x0", x0)
    first = x0[0] if isinstance(x0, list | tuple) and x0 else x0
    if isinstance(first, Mapping):
        return dict.fromkeys(first, variable)
    headers = x0.headers if isinstance(x0, Table) else list(getattr(x0, "columns", ()))
    if isinstance(x0, Table) or "fitness" in headers:
        # In a history, named constraints follow the stage.
        headers = headers[: headers.index("stage")] if "stage" in headers[1:] else headers
        names = [header for header in headers if header not in HISTORY_COLUMNS]
        is_anonymous = names == [f"x{index}" for index in range(len(names))]
        return [variable] * len(names) if is_anonymous else dict.fromkeys(names, variable)
    return [variable] * int(np.atleast_1d(np.array(x0, dtype=object)).shape[-1])
