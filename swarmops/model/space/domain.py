"""A problem's variables in the user's own units, read once and checked."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.model.problem import Problem, declared_variables
from swarmops.model.space.conditions import read_conditions
from swarmops.model.space.grid import Lattice
from swarmops.model.space.naming import Naming
from swarmops.model.space.variables import Choice, Real, Variable, as_variable
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show


class Domain(NamedTuple):
    """The values that each variable may take, as ``(n,)`` arrays. An open end is infinite.

    Attributes:
        lower_init, upper_init: The starting box; infinite at an open end that has none.
        integers: The indices of whole-number variables and of choices.
        logs: The indices of log variables.
        steps: The index and the step of each real variable that has one.
    """

    lower: Array
    upper: Array
    lower_init: Array
    upper_init: Array
    integers: Array
    logs: Array
    naming: Naming
    steps: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> Domain:
        """Read a problem's ``variables`` or its bounds, or say which variable is wrong."""
        variables = declared_variables(problem)
        domain = (
            _from_bounds(problem)
            if variables is None
            else _from_variables(variables, problem.integers)
        )
        lower, upper, integers = domain.lower, domain.upper, domain.integers
        if problem.dimensionality != len(lower):
            raise InputError(
                f"dimensionality is {show(problem.dimensionality)}, "
                f"but the bounds have {len(lower)} coordinates"
            )
        low, high = (_start(problem, name, domain) for name in ("lower_init", "upper_init"))
        _require_ordered("lower_init", low, "upper_init", high, domain.naming)
        _require_ordered("lower_bound", lower, "lower_init", low, domain.naming)
        _require_ordered("upper_init", high, "upper_bound", upper, domain.naming)
        for index in integers[np.ceil(lower[integers]) > upper[integers]][:1]:
            raise InputError(
                f"{domain.describe(index)} is an integer, but there is none "
                f"between its bounds {lower[index]} and {upper[index]}"
            )
        lower[integers], upper[integers] = np.ceil(lower[integers]), np.floor(upper[integers])
        names = domain.naming.names if domain.naming.keyed else _own_names(problem, len(lower))
        return domain._replace(
            lower_init=low.clip(lower, upper),
            upper_init=high.clip(lower, upper),
            naming=attrs.evolve(domain.naming, names=names, integers=tuple(integers.tolist())),
        )

    @property
    def grids(self) -> dict[int, Lattice]:
        """The values of each real variable that has a step, by its index."""
        return {index: Lattice.of(self.lower[index], step) for index, step in self.steps}

    def describe(self, index: int) -> str:
        """Return how a message refers to a variable."""
        return f"variable {self.naming.names[index] if self.naming.keyed else int(index)!r}"


def floats(name: str, value: Any) -> Array:
    """Return what the user gave as a new float64 array."""
    require_room(name, value)
    try:
        value = value.astype(float).filled(np.nan) if hasattr(value, "filled") else value
        given = np.asarray(value)
        is_text = given.dtype == object and any(isinstance(v, str) for v in given.flat)
        if given.dtype.kind in "fiubO" and not is_text:
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputTypeError(f"{name} must hold real numbers, got {show(value)}")


def require_room(name: str, value: Any) -> None:
    """Refuse an array or a range that is too large to copy."""
    size = value.size if isinstance(value, np.ndarray) else 0
    if isinstance(value, range):
        size = max(0, (value.stop - value.start) // value.step)
    checks.whole(f"the size of {name}", size, 0, checks.MAX_ELEMENTS)


def _from_bounds(problem: Problem) -> Domain:
    stray = inspect.getattr_static(problem, "variables", None)
    listed = stray.values() if isinstance(stray, dict) else stray if isinstance(stray, list) else ()
    if any(isinstance(each, Variable) for each in listed):
        raise InputError(f"{problem.name} has both variables and a lower_bound; keep one of them")
    for name in ("lower_bound", "upper_bound"):
        if not hasattr(type(problem), name) and name not in vars(problem):
            raise InputError(
                f"{type(problem).__name__} needs a {name}: one number per variable; "
                "or variables = {name: (low, high), ...}"
            )
    lower = _corner("lower_bound", problem.lower_bound, -np.inf)
    upper = _corner("upper_bound", problem.upper_bound, np.inf)
    _require_ordered("lower_bound", lower, "upper_bound", upper, Naming())
    integers = integer_indices(problem.integers, len(lower))
    # The variables of an optimizer, or of its meta-fitness, are parameters, which have kinds.
    kinds: list[Any] = getattr(problem, "__swarmops_kinds__", list)()[: len(lower)]
    logs = [i for i, kind in enumerate(kinds) if kind.log and lower[i] > 0 and i not in integers]
    options = {i: kind.options for i, kind in enumerate(kinds) if kind.options}
    return Domain(
        lower, upper, lower, upper, integers, np.array(logs, np.intp), Naming(options=options)
    )


def _from_variables(given: Any, more_integers: Any) -> Domain:
    if not isinstance(given, Mapping | list | tuple) or not len(given):
        raise InputError(f"variables must be a dict by name, or a list, got {show(given)}")
    checks.whole("the number of variables", len(given), 1, checks.MAX_DIMENSIONS)
    keyed = isinstance(given, Mapping)
    named = dict(given) if isinstance(given, Mapping) else dict(enumerate(given))
    variables, ends, integers, logs, options, steps = [], [], [], [], {}, []
    if len(integer_indices(more_integers, len(named))):
        raise InputError(
            "integers goes with plain bounds; among variables, write Integer(low, high)"
        )
    for index, (name, each) in enumerate(named.items()):
        if keyed and not isinstance(name, str):
            raise InputTypeError(f"the name of a variable must be a string, got {show(name)}")
        variables.append(variable := as_variable(f"variable {name!r}", each))
        if isinstance(variable, Choice):
            if not keyed:
                raise InputError(
                    f"variable {name} is a Choice, which an array cannot hold; "
                    "declare the variables in a dict, by name"
                )
            options[index] = variable.options
            ends.append((0.0, len(variable.options) - 1.0))
        else:
            ends.append((variable.low, variable.high))  # type: ignore[arg-type]
        if not isinstance(variable, Real):
            integers.append(index)
        elif variable.step is not None:
            steps.append((index, variable.step))
        if not isinstance(variable, Choice) and variable.log:
            logs.append(index)
    lower, upper = np.array(ends).T.copy()
    naming = Naming(tuple(map(str, named)) if keyed else (), keyed, (), options)
    _require_ordered("lower_bound", lower, "upper_bound", upper, naming)
    whole, log = np.array(integers, np.intp), np.array(logs, np.intp)
    for index, step in steps:
        upper[index] = Lattice.of(lower[index], step).last(upper[index])
    naming = attrs.evolve(naming, conditions=read_conditions(variables, naming))
    return Domain(lower, upper, lower, upper, whole, log, naming, tuple(steps))


def _start(problem: Problem, name: str, domain: Domain) -> Array:
    """Read a corner of the starting box. A dict need name only some of the variables."""
    bound, open_end = (domain.lower, -np.inf) if name == "lower_init" else (domain.upper, np.inf)
    given = getattr(problem, name)
    if given is None:
        return bound
    if isinstance(given, Mapping) and domain.naming.keyed:
        given = domain.naming.in_order(
            dict(zip(domain.naming.names, bound, strict=True)) | dict(given), name
        )
    return _corner(name, given, open_end)


def _corner(name: str, value: Any, open_end: float) -> Array:
    if hasattr(value, "__len__") and getattr(value, "shape", None) != ():
        checks.whole(f"the length of {name}", len(value), 0, checks.MAX_DIMENSIONS)
    corner = floats(name, value)
    if corner.ndim != 1 or not corner.size:
        raise InputError(f"{name} must list one number per variable, got {show(value)}")
    if not np.isfinite(corner).all():
        corner[[end is None for end in value]] = open_end
        for index in np.flatnonzero(np.isnan(corner) | (corner == -open_end))[:1]:
            raise InputError(
                f"{name}[{index}] must be finite, or {open_end} for an open end, "
                f"got {corner[index]}"
            )
    return corner


def _require_ordered(
    low_name: str, low: Array, high_name: str, high: Array, naming: Naming
) -> None:
    if len(low) != len(high):
        raise InputError(
            f"{low_name} and {high_name} must have the same length, got {len(low)} and {len(high)}"
        )
    with np.errstate(all="ignore"):
        span = high - low
    for index in np.flatnonzero((span < 0) | np.isinf(span)):
        key = repr(naming.names[index]) if naming.keyed else index
        if span[index] < 0:
            raise InputError(
                f"{low_name}[{key}] must not exceed {high_name}[{key}], "
                f"got {low[index]} and {high[index]}"
            )
        if np.isfinite([low[index], high[index]]).all():
            raise InputError(
                f"the distance from {low_name}[{key}] = {low[index]} "
                f"to {high_name}[{key}] = {high[index]} overflows a float; "
                "for an open end, write None"
            )


def integer_indices(given: Any, dimensionality: int) -> Array:
    """Read the indices of whole-number variables, or a mask of True and False."""
    try:
        listed = [] if given is None else checks.listed("integers", given, checks.MAX_DIMENSIONS)
    except TypeError:
        raise InputTypeError(f"integers must list indices, got {show(given)}") from None
    if listed and all(isinstance(item, bool | np.bool_) for item in listed):
        if len(listed) != dimensionality:
            raise InputError(
                f"a mask of integers must have {dimensionality} entries, got {show(given)}"
            )
        return np.flatnonzero(listed)
    indices = {checks.whole("an index in integers", i, 0, dimensionality - 1) for i in listed}
    if len(indices) < len(listed) == dimensionality and indices <= {0, 1}:
        raise InputError(
            f"integers repeats an index, got {show(given)}; if that is a mask, "
            f"write the indices {show(np.flatnonzero(listed).tolist())}, or use True and False"
        )
    return np.array(sorted(indices), dtype=np.intp)


def _own_names(problem: Problem, size: int) -> tuple[str, ...]:
    """Return ``parameter_names``, if a problem states one for each variable."""
    if inspect.getattr_static(problem, "parameter_names") is vars(Problem)["parameter_names"]:
        return ()
    names = problem.parameter_names
    return tuple(map(str, names)) if hasattr(names, "__len__") and len(names) == size else ()
