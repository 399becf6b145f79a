"""The options that ``fit`` and ``fit_many`` have in common, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

from swarmops.engine.streams import new_seed
from swarmops.fitting.losses import Loss
from swarmops.support import checks

_USUAL_STEPS = 10_000  # of descents, that the default budget pays for


class Options(NamedTuple):
    """The ``budget`` is that of one data set."""

    absolute_sigma: bool
    loss: Loss | None
    budget: int
    seed: int
    progress: bool

    @classmethod
    def of(
        cls,
        n: int,
        absolute_sigma: Any,
        loss: Any,
        f_scale: Any,
        max_evaluations: Any,
        seed: Any,
        progress: Any,
    ) -> Options:
        """Check the arguments of a fit of n parameters."""
        budget = _USUAL_STEPS * (n + 1) if max_evaluations is None else max_evaluations
        return cls(
            checks.flag("absolute_sigma", absolute_sigma),
            Loss.of(loss, f_scale),
            checks.whole("max_evaluations", budget, 1, checks.MAX_EVALUATIONS),
            new_seed() if seed is None else checks.seed(seed),
            checks.flag("progress", progress),
        )
