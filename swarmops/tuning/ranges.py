"""The box of parameter values that a tuning searches."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.model.parameters import Parameter, parameters_of, with_values
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show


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
