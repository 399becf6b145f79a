"""Checks of what every kind of tuning takes: problems, weights and parameter ranges."""

import itertools
import math
import types
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import attrs
import numpy as np

from swarmops.engine.job import problem_of
from swarmops.model.parameters import (
    Parameter,
    named_values,
    parameters_of,
    setting_of,
    with_values,
)
from swarmops.model.problem import Problem, require_problem
from swarmops.model.space.box import Space
from swarmops.model.space.variables import Choice, Integer, Real, as_variable
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show


def problem_list(optimizer: Optimizer, problems: Any) -> tuple[Problem, ...]:
    """Return the problems to tune on, each checked: those given, or the optimizer's own."""
    if problems is None:
        problems = problem_of(optimizer)
    given = problems if isinstance(problems, Iterable) else [problems]
    listed = tuple(checks.listed("problems", given, checks.MAX_PROBLEMS))
    if not listed:
        raise InputError("problems must hold at least one problem, got none")
    for problem in listed:
        if isinstance(problem, types.FunctionType):
            raise InputTypeError(
                f"each of the problems must be a Problem, got {show(problem)}; "
                "a function that makes one from a number goes in tune(instances=...)"
            )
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
    """Return an optimizer's parameters, with a user's ranges and fixed values.

    A ``Choice`` may name any field. It comes after the parameters, with those that its options add.
    """
    known = {entry.name: entry for entry in _tunable(optimizer)}
    if ranges is not None and not isinstance(ranges, Mapping):
        raise InputTypeError(f"ranges must be a dict by parameter name, got {show(ranges)}")
    owners, settings = dict.fromkeys(known, optimizer), attrs.fields_dict(type(optimizer))
    for name, given in sorted((ranges or {}).items(), key=lambda item: not _is_choice(item[1])):
        if getattr(given, "when", None) or (isinstance(given, Real) and given.step):
            raise InputError(f"the range of {name} cannot have step= or when=; use a Choice")
        if given is None and name in settings and name not in known:
            given = Choice(None)
        if not _is_choice(given) and name in known and known[name].options:
            known[name] = _fixed_choice(owners[name], known[name], given)
        elif _is_choice(given):
            as_variable(f"the range of {name}", given)
            owner = owners.get(name, optimizer)
            known[name] = Parameter.choosing(name, given.options, setting_of(owner, name))
            for option in given.options:
                changed = with_values(owner, {name: option})
                for entry in parameters_of(changed):
                    known.setdefault(entry.name, entry)
                    owners.setdefault(entry.name, changed)
        elif name not in known and name in settings:
            raise InputError(
                f"{name} is a setting of {optimizer.name} and has no range, got {show(given)}; "
                "to choose among values, write Choice(*values)"
            )
        else:
            known[name] = _range(
                owners[checks.one_of("parameter", name, known)], known[name], given
            )
    return list(known.values())


def configured(optimizer: Optimizer, entries: Sequence[Parameter], vector: Any) -> Optimizer:
    """Return the optimizer with a number for each entry of ``tuning_ranges``."""
    own = {entry.name: entry for entry in parameters_of(optimizer)}
    if len(own) == len(entries) and not any(entry.options for entry in entries):
        return optimizer.with_parameters(vector)
    settings = named_values(list(entries), vector)
    for entry in entries:
        if entry.options:
            optimizer = with_values(optimizer, {entry.name: settings.pop(entry.name)})
    # An option keeps its own value of a parameter, until the tuning moves that.
    moved = (e.name for e in entries if not e.options and settings[e.name] != e.value)
    present = {entry.name for entry in _tunable(optimizer)}
    changes = {name: settings[name] for name in moved if name in present}
    own_changes = {name: changes.pop(name) for name in optimizer.parameters if name in changes}
    optimizer = optimizer.with_parameters(own_changes)
    return with_values(optimizer, changes) if changes else optimizer


def ranges_for_each(
    optimizers: Sequence[Optimizer], ranges: Mapping[str, Any] | None
) -> list[list[Parameter]]:
    """Return the ranges of several optimizers. A name applies to all of them that have it."""
    if not isinstance(ranges, Mapping) or len(optimizers) == 1:
        return [tuning_ranges(optimizer, ranges) for optimizer in optimizers]
    known = [
        [*(entry.name for entry in _tunable(each)), *attrs.fields_dict(type(each))]
        for each in optimizers
    ]
    for names in known:  # an option may bring parameters of its own
        choices = {name for name in names if _is_choice(ranges.get(name))}
        names += [name for name in ranges if name.partition(".")[0] in choices]
    for name in ranges:
        checks.one_of("parameter", name, dict.fromkeys(itertools.chain(*known)))
    return [
        tuning_ranges(each, {name: ranges[name] for name in names if name in ranges})
        for each, names in zip(optimizers, known, strict=True)
    ]


def _tunable(optimizer: Optimizer) -> list[Parameter]:
    """Return an optimizer's parameters, and then those of a portfolio's recall."""
    recall = optimizer.recall if isinstance(optimizer, Portfolio) else None
    return [*parameters_of(optimizer), *(parameters_of(recall, "recall.") if recall else ())]


def _is_choice(given: Any) -> bool:
    return isinstance(given, Choice)


def _fixed_choice(optimizer: Optimizer, entry: Parameter, given: Any) -> Parameter:
    with_values(optimizer, {entry.name: given})  # the optimizer refuses anything but an option
    index = Parameter.choosing(entry.name, entry.options, given).value
    return attrs.evolve(entry, low=index, high=index)


def _range(optimizer: Optimizer, entry: Parameter, given: Any) -> Parameter:
    name, log = entry.name, entry.log
    if isinstance(given, Real | Integer):
        checked: Any = as_variable(f"the range of {name}", given)
        given, log = (checked.low, checked.high), checked.log
        log |= entry.log and isinstance(checked, Integer)
    ends = [given, given] if np.ndim(given) == 0 else list(given)
    if len(ends) != 2:
        raise InputError(
            f"the range of {name} must be (low, high) or one value, got {show(given)}; "
            "to choose among values, write Choice(*values)"
        )
    low = checks.finite(f"the lower end of {name}", ends[0])
    most = checks.MAX_ELEMENTS if entry.integer else math.inf  # whole numbers are sizes
    high = checks.finite(f"the upper end of {name}", ends[1], low, most)
    for end in ends:
        with_values(optimizer, {name: end})  # the optimizer refuses an invalid value
    return attrs.evolve(entry, low=low, high=high, log=log and low > 0)
