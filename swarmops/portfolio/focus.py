"""A portfolio's focus: the part of the box in which it draws most of its random starts."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from swarmops.engine.loops.search import Run
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, show

Focus: TypeAlias = tuple[tuple[float, float], ...]
"""For each variable, two shares of its range."""


def as_focus(given: Iterable[Any] | None) -> Focus | None:
    """Check a focus, and make it a tuple of pairs of floats."""
    if given is None:
        return None
    pairs = np.array(given, dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError(f"focus must list a (low, high) for each variable, got {show(given)}")
    focus = []
    for index, (first, second) in enumerate(pairs):
        name = f"end of focus[{index}], a share of that variable's range,"
        low = checks.finite(f"the lower {name}", first, 0, 1)
        focus.append((low, checks.finite(f"the upper {name}", second, low, 1)))
    return tuple(focus)


def corners_of(focus: Focus | None, run: Run) -> tuple[Array, Array] | None:
    """Return the corners of a focus in a run's box; None unless it has a pair for each variable."""
    if focus is None or len(focus) != run.dimensionality:
        return None
    low, high = run.lower + run.span * np.transpose(focus)
    return low, high
