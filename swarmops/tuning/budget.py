"""How a tuning's budget is divided between the search and the validation."""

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

_ABSURD = 10**9  # runs in all
_LEAST_VALIDATION = 5  # runs of each side
_USUAL_VALIDATION = 50
_USUAL_INSTANCES = 100
_REGRESSION_RUNS = 1500  # on all problems together
_AUTO_RUNS = 30  # on all problems together; a run of Auto can take far longer than one in a batch


@attrs.frozen
class Budget:
    """The division of a tuning's evaluations.

    Attributes:
        total: The evaluations of the whole tuning.
        race: The count of evaluations at which the search, of either kind, must end.
        validation_runs: The runs of the default, and as many of the winner, on each problem.
        auto_runs: The runs of plain ``Auto`` on each problem, for comparison.
    """

    total: int
    race: int
    validation_runs: int
    auto_runs: int = 0

    @classmethod
    def of(
        cls,
        budget: int | None,
        costs: Sequence[int],
        weights: Sequence[float],
        parameters: int,
        *,
        by_regression: bool = False,
        on_instances: bool = False,
        against_auto: bool = False,
    ) -> Budget:
        """Check or choose a budget, given the cost of a run on each problem."""
        used = [cost for cost, weight in zip(costs, weights, strict=True) if weight]
        sample_cost, pair, probes = sum(used), 2 * sum(costs), PROBES * len(costs)
        usual = _USUAL * parameters * sample_cost
        if by_regression:  # each run informs the model about all parameters at once
            parameters, usual = (
                1,
                max(_USUAL * len(used), _REGRESSION_RUNS) * sample_cost // len(used),
            )
        pair += PROBES * on_instances
        least = probes + _LEAST * parameters * sample_cost + _LEAST_VALIDATION * pair
        if budget is None:
            budget = max(least, usual)
        total = checks.whole("budget", budget, 1, checks.MAX_EVALUATIONS)
        if total < least:
            raise InputError(
                f"budget must be at least {least:,} evaluations, got {total:,}: that pays for "
                f"{_LEAST * parameters} runs on each problem to tune and {2 * _LEAST_VALIDATION} "
                "to validate; lower the problems' max_evaluations or fix parameters to need less"
            )
        if total > _ABSURD * max(sample_cost // len(used), 1):
            raise InputError(
                f"budget must pay for at most {_ABSURD:,} runs, got {total:,} evaluations; "
                "leave it out for one that suits the problems"
            )
        usable = min(total, least + _MOST * parameters * sample_cost)
        # A tenth goes to the validation, and less once that is ample.
        runs = max(min(usable // (10 * pair), _USUAL_VALIDATION), usable // (50 * pair))
        if on_instances:  # instances differ more than seeds do, so it takes more of them
            runs = min(usable // (7 * pair), _USUAL_INSTANCES * (1 + usable // (5000 * pair)))
        runs = _LEAST_VALIDATION + max(0, min(runs - _LEAST_VALIDATION, (usable - least) // pair))
        auto = min(runs, max(_AUTO_RUNS // len(costs), _LEAST_VALIDATION)) * against_auto
        if auto * sum(costs) > (usable - least) // 4:
            auto = 0
        return cls(total, usable - runs * pair - auto * sum(costs), runs, auto)
