"""Checks of the problems and weights that every kind of tuning takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from swarmops.engine.job import problem_of
from swarmops.model.problem import Problem, require_problem
from swarmops.model.space import Space
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError, show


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
