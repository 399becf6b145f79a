"""Statistics of repeated runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

if TYPE_CHECKING:
    from swarmops.core.results import Result


@attrs.frozen
class Summary:
    """Statistics of the final fitness of repeated runs."""

    runs: int
    mean: Any
    median: Any

    @classmethod
    def of(cls, results: Sequence[Result]) -> Summary:
        """Summarize some results."""
        fitness = np.array([result.fitness for result in results])
        return cls(len(results), fitness.mean(), np.median(fitness))
