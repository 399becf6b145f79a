"""No parameter of Auto is ignored, so tuning wastes nothing on one."""

import functools

import numpy as np
import pytest

from swarmops import Auto, minimize
from swarmops.model.parameters import parameters_of

pytestmark = pytest.mark.slow

# Every stage joins soon. With short steps, CMA-ES makes several attempts, some in poor minima.
EAGER = Auto().with_parameters(
    {"local.lead": 100, "lshade.wait": 50, "lshade.length": 100, "simplex.share": 1}
    | {"cmaes.share": 7, "cmaes.step": 0.01}
)
BUDGETS = [90, 3000]  # the surrogate joins only a small one


def rugged(x):
    z = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ (x - 1.3)
    return 1 + np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def run(method, function, budget, seed):
    minimize(function, [(-5, 5)] * 2, method, max_evaluations=budget, seed=seed)


@functools.cache
def usual_points(budget, seed):
    points = []
    run(EAGER, lambda x: points.append(x.tolist()) or rugged(x), budget, seed)
    return points


class Departure(Exception):
    """Ends a run at its first unusual point."""


def departs(method, budget, seed):
    usual = iter(usual_points(budget, seed))

    def compared(x):
        if x.tolist() != next(usual):
            raise Departure
        return rugged(x)

    try:
        run(method, compared, budget, seed)
    except Departure:
        return True
    return False


def test_the_same_parameters_give_the_same_points():
    assert not any(departs(EAGER, budget, 0) for budget in BUDGETS)


@pytest.mark.parametrize("parameter", list(parameters_of(Auto())), ids=lambda each: each.name)
def test_each_parameter_changes_the_points(parameter):
    ends = [EAGER.with_parameters({parameter.name: v}) for v in (parameter.high, parameter.low)]
    assert any(
        departs(end, budget, seed) for seed in range(5) for budget in BUDGETS for end in ends
    )
