"""Gradient descent: its ends, its costs, and gradients of extreme size."""

import numpy as np
import pytest

from swarmops import GD, GED, InputError, Problem
from swarmops.problems import Step


class Ramp(Problem):
    """Falls to the left until x = 0, and is flat from there."""

    lower_bound, upper_bound = (-5.0,), (5.0,)

    def __init__(self, steepness=1.0, gradient_cost=0):
        self.steepness, self.gradient_cost, self.seen = steepness, gradient_cost, []

    def fitness(self, x):
        self.seen.append(x[0])
        return max(x[0], 0.0)

    def gradient(self, x):
        return [self.steepness if x[0] > 0 else 0.0]


@pytest.mark.parametrize("method", [GD, GED])
def test_a_problem_without_a_gradient_is_refused(method):
    with pytest.raises(InputError, match=f"{method.__name__} needs a gradient, and Step has no"):
        method(Step(2)).optimize(max_evaluations=1)


@pytest.mark.parametrize("steepness", [1.0, 1e-320, 1e308])
def test_steps_have_one_length_until_a_zero_gradient_ends_the_run(steepness):
    ramp = Ramp(steepness)
    result = GD(ramp, step=1).optimize(x0=[2.5])
    assert ramp.seen == [2.5, 1.5, 0.5, -0.5]
    assert (result.evaluations, result.stop_reason) == (4, "finished")


@pytest.mark.parametrize("steepness", [np.nan, np.inf])
def test_a_gradient_that_is_not_finite_ends_the_run(steepness):
    result = GD(Ramp(steepness)).optimize(x0=[2.5])
    assert (result.x.tolist(), result.evaluations, result.stop_reason) == ([2.5], 1, "finished")


def test_ged_looks_at_the_point_where_the_gradient_vanishes():
    ramp = Ramp()
    assert GED(ramp, step=1, probability=0).optimize(x0=[2.5]).stop_reason == "finished"
    assert ramp.seen == [2.5, -0.5]


@pytest.mark.parametrize(
    ("cost", "budget", "steps"), [(0, 9, 8), (2, 9, 2), (2, 10, 3), (2, 11, 3)]
)
def test_ged_computes_the_last_step_that_the_budget_allows(cost, budget, steps):
    ramp = Ramp(gradient_cost=cost)
    GED(ramp, step=0.25, probability=0).optimize(x0=[4.0], max_evaluations=budget)
    assert ramp.seen == [4.0, 4.0 - 0.25 * steps]


@pytest.mark.parametrize("method", [GD, GED])
def test_runs_that_end_at_different_steps_do_not_disturb_each_other(method):
    optimizer = method(Ramp(gradient_cost=1), step=0.3)
    results = optimizer.repeat(8, seed=4)
    assert len({result.evaluations for result in results}) > 2
    assert all(optimizer.repeat(run + 1, seed=4)[run] == results[run] for run in range(8))
