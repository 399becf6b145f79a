"""Populations whose default size depends on the problem."""

from typing import Any

import attrs

from swarmops.support import checks

LARGEST_GENERATION = 2**20
"""How many numbers a population may grow to hold, unless its size is given."""

SMALLEST_POPULATION = 4


def optional_population() -> Any:
    """Declare a keyword-only ``population`` that is None or a whole number, and is not tuned."""
    return attrs.field(default=None, kw_only=True, converter=_population)


def _population(value: Any) -> int | None:
    return None if value is None else checks.whole("population", value, SMALLEST_POPULATION)
