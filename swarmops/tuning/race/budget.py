"""How a tuning's budget is divided between the race and the validation."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.tuning.scores import PROBES

# Runs on each problem, for each free parameter:
_LEAST = 10
_USUAL = 200
_MOST = 100_000  # more would only fill the memory

_LEAST_VALIDATION = 5  # runs of each side
_USUAL_VALIDATION = 50


@attrs.frozen
class Budget:
    """Evaluations in all, those that the race may reach, and the validation's runs a side."""

    total: int
    race: int
    validation_runs: int

    @classmethod
    def of(
        cls, budget: int | None, costs: Sequence[int], weights: Sequence[float], parameters: int
    ) -> Budget:
        """Check or choose a budget, given the cost of a run on each problem."""
        sample_cost = sum(cost for cost, weight in zip(costs, weights, strict=True) if weight)
        pair, probes = 2 * sum(costs), PROBES * len(costs)
        least = probes + _LEAST * parameters * sample_cost + _LEAST_VALIDATION * pair
        if budget is None:
            budget = max(least, _USUAL * parameters * sample_cost)
        total = checks.whole("budget", budget, 1, checks.MAX_EVALUATIONS)
        if total < least:
            raise InputError(
                f"budget must be at least {least:,} evaluations, got {total:,}: that pays for "
                f"{_LEAST * parameters} runs on each problem to tune and {2 * _LEAST_VALIDATION} "
                "to validate; lower the problems' max_evaluations or fix parameters to need less"
            )
        usable = min(total, least + _MOST * parameters * sample_cost)
        # A tenth goes to the validation, and less once that is ample.
        runs = max(min(usable // (10 * pair), _USUAL_VALIDATION), usable // (50 * pair))
        runs = _LEAST_VALIDATION + max(0, min(runs - _LEAST_VALIDATION, (usable - least) // pair))
        return cls(total, usable - runs * pair, runs)
