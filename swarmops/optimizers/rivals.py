"""The rival of methods that move whatever they find, and so care only for a new best."""

import numpy as np

from swarmops.engine.batch import Batch
from swarmops.model.solution import Solutions


def best_as_rival(batch: Batch, candidates: int = 1) -> Solutions | None:
    """Return each run's best solution once per candidate, if a rival can save the problem work."""
    if not batch.uses_rivals:
        return None
    return batch.best.take(batch.best.index(np.zeros(candidates, np.intp)))
