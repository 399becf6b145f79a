"""Checks of what every kind of tuning takes: problems, weights and parameter ranges."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import attrs
import numpy as np

from swarmops.engine.job import problem_of
from swarmops.model.parameters import Parameter, parameters_of, with_values
from swarmops.model.problem import Problem, require_problem
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show


def problem_list(optimizer: Optimizer, problems: Any) -> tuple[Problem, ...]:
    """Return the problems to tune on, each checked: those given, or the optimizer's own."""
    if problems is None:
        problems = problem_of(optimizer)
    listed = tuple(problems) if isinstance(problems, Iterable) else (problems,)
    if not listed:
        raise InputError("problems must hold at least one problem, got none")
    for problem in listed:
        require_problem(problem, "each of the problems")
        Space.of(problem)
    return listed


def normalized_weights(weights: Sequence[float] | None, count: int) -> tuple[float, ...]:
    """Return ``count`` weights that sum to 1."""
    given = [1.0] * count if weights is None else weights
    if isinstance(given, Mapping | Set) or not hasattr(given, "__len__") or len(given) != count:
        raise InputError(f"weights must list one number per problem ({count}), got {show(given)}")
    checked = [checks.finite("each of the weights", weight, 0) for weight in given]
    if not any(checked):
        raise InputError(f"weights must not all be 0, got {show(given)}")
    return tuple(weight / math.fsum(checked) for weight in checked)


def tuning_ranges(optimizer: Optimizer, ranges: Mapping[str, Any] | None) -> list[Parameter]:
    """Return an optimizer's parameters, with a user's ``(low, high)`` pairs and fixed values."""
    known = {entry.name: entry for entry in parameters_of(optimizer)}
    if ranges is not None and not isinstance(ranges, Mapping):
        raise InputTypeError(f"ranges must be a dict by parameter name, got {show(ranges)}")
    for name, given in (ranges or {}).items():
        entry = known[checks.one_of("parameter", name, known)]
        ends = [given, given] if np.ndim(given) == 0 else list(given)
        if len(ends) != 2:
            raise InputError(
                f"the range of {name} must be (low, high) or one value, got {show(given)}"
            )
        low = checks.finite(f"the lower end of {name}", ends[0])
        most = checks.MAX_ELEMENTS if entry.integer else math.inf  # whole numbers are sizes
        high = checks.finite(f"the upper end of {name}", ends[1], low, most)
        for end in ends:
            with_values(optimizer, {name: end})  # the optimizer refuses an invalid value
        known[name] = attrs.evolve(entry, low=low, high=high)
    return list(known.values())


def ranges_for_each(
    optimizers: Sequence[Optimizer], ranges: Mapping[str, Any] | None
) -> list[list[Parameter]]:
    """Return the ranges of several optimizers. A name applies to all of them that have it."""
    if not isinstance(ranges, Mapping):
        return [tuning_ranges(optimizer, ranges) for optimizer in optimizers]
    known = dict.fromkeys(name for optimizer in optimizers for name in optimizer.parameters)
    for name in ranges:
        checks.one_of("parameter", name, known)
    return [
        tuning_ranges(each, {name: ranges[name] for name in each.parameters if name in ranges})
        for each in optimizers
    ]
