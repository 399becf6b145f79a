"""Divides the instances of a family, and the budget, between the search and the validation."""

from swarmops.model.problem import Problem
from swarmops.support.checks import InputError
from swarmops.tuning.budget import Budget
from swarmops.tuning.contest import Contest
from swarmops.tuning.instances import FIRST_TO_VALIDATE, Drawn, Family, Listed, split
from swarmops.tuning.regression.recalling import Recalling
from swarmops.tuning.regression.rounds import Regression
from swarmops.tuning.scores import PROBES
from swarmops.tuning.trials import TrialRunner

_RESERVE = 2  # the most further instances of a validation, for each of its first
_MOST_REPEATS = 6  # runs on each instance that a short list holds out
_FOR_SCALES = 0.1  # the most of the budget that measuring a list may take


def search_family(
    search: Regression,
    runner: TrialRunner,
    plan: Budget,
    family: Family | list[Problem],
    recalling: Recalling | None,
) -> Contest:
    """Search on some instances, and return others to validate on."""
    source: Family | Listed
    others: Family | Listed
    if isinstance(family, Family):
        source, others = family, family.starting_at(FIRST_TO_VALIDATE)
    else:
        most = int(_FOR_SCALES * plan.total) // PROBES
        source, others = split(family, runner, most, (1 + _RESERVE) * plan.validation_runs)
    # The validation's instances come first, so that the search knows what is left.
    repeats = int(min(max(plan.validation_runs // others.unmet, 1), _MOST_REPEATS))
    runs, room = (2 + bool(plan.auto_runs)) * repeats, plan.total * 2 // 3
    unseen = others.draw(runner, runs, room, plan.validation_runs)
    cost = [repeats * int(problem.max_evaluations) for problem in unseen.problems]
    if len(cost) < 2:
        raise InputError(f"a budget of {plan.total:,} is too small for instances of such cost")
    if recalling:
        recalling.held_out = {scale.signature for scale in unseen.scales}
    search.run(source, plan.total - 2 * sum(cost) - sum(cost[: plan.auto_runs // repeats]))

    def reserve() -> Drawn:
        """Spend what was saved by runs that solved their problem."""
        left = plan.total - runner.evaluations
        return others.draw(runner, 2 * repeats, left, _RESERVE * len(cost))

    return Contest(
        runner, unseen, len(cost), None, reserve=reserve, repeats=repeats, met=search.met
    )
