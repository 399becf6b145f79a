"""No parameter of Auto is ignored, so tuning wastes nothing on one."""

import functools

import numpy as np
import pytest
from scipy.optimize import rosen

from swarmops import Auto, minimize
from swarmops.model.parameters import parameters_of

pytestmark = pytest.mark.slow


def rugged(x):
    z = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ (x - 1.3)
    return 1 + np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def only(stage, settings):
    off = {f"{each.name}.share": 0 for each in Auto().stages}
    return Auto().with_parameters(off | {f"{stage}.share": 1} | settings)


EAGER = Auto().with_parameters({"lshade.wait": 50, "lshade.length": 100, "simplex.share": 1})
CASES = {  # a method, a function and a budget
    "small budget": (Auto(), rugged, 90),
    "long descent": (Auto(), rosen, 300),
    "every stage": (EAGER, rugged, 2000),
    "simplex": (only("simplex", {}), rugged, 500),
    "evolution": (only("lshade", {"lshade.length": 100}), rugged, 500),
    "restarts of CMA-ES": (only("cmaes", {"cmaes.step": 0.01}), rugged, 2000),
}


@functools.cache
def usual_points(case, seed):
    (method, function, budget), points = CASES[case], []

    def recorded(x):
        points.append(x.tolist())
        return function(x)

    minimize(recorded, [(-5, 5)] * 2, method, max_evaluations=budget, seed=seed)
    return points


class Departure(Exception):
    """Ends a run at its first unusual point."""


def departs(case, settings, seed):
    (method, function, budget), usual = CASES[case], iter(usual_points(case, seed))

    def compared(x):
        if x.tolist() != next(usual):
            raise Departure
        return function(x)

    changed = method.with_parameters(settings)
    try:
        minimize(compared, [(-5, 5)] * 2, changed, max_evaluations=budget, seed=seed)
    except Departure:
        return True
    return False


@pytest.mark.parametrize("case", CASES)
def test_the_same_parameters_give_the_same_points(case):
    assert not departs(case, {}, 0)


@pytest.mark.parametrize("parameter", list(parameters_of(Auto())), ids=lambda each: each.name)
def test_each_parameter_changes_the_points(parameter):
    assert any(
        departs(case, {parameter.name: value}, seed)
        for seed in range(20)
        for case in CASES
        for value in (parameter.high, parameter.low)
    )
