"""Gradient methods that users write, of both kinds."""

import math

import attrs
import numpy as np
import pytest

from swarmops import (
    InputError,
    Optimizer,
    Portfolio,
    Problem,
    Proposal,
    Real,
    StepwiseOptimizer,
    check_optimizer,
    minimize,
)
from swarmops.problems import Maximized, Sphere, Step


@attrs.frozen
class Downhill(Optimizer):
    def search(self, run):
        x = run.starts[0].x if run.starts else run.random_position()
        while run.active:
            x = run.evaluate(x - 0.25 * run.gradient(x)).x


@attrs.frozen
class EagerDownhill(StepwiseOptimizer):
    """Asks for the gradient as soon as it has a point."""

    def start(self, batch, first):
        return [first.x - 0.25 * batch.gradient(first.x)]

    def propose(self, state, batch):
        return Proposal(state[0])

    def update(self, state, batch, trial):
        state[0] = trial.x - 0.25 * batch.gradient(trial.x)


class Costly(Sphere):
    gradient_cost = 2


def answer_to(question, problem, **options):
    """Return what a function of the run gives inside a search."""
    answers = []

    class Asking(Optimizer):
        def search(self, run):
            answers.append(question(run))
            run.evaluate(run.random_position())

    Asking(problem).optimize(**options)
    return answers[0]


@pytest.mark.parametrize("method", [Downhill, EagerDownhill])
@pytest.mark.parametrize(("budget", "steps"), [(1, 0), (3, 0), (9, 2), (10, 3)])
def test_each_step_is_charged_and_the_budget_holds(method, budget, steps):
    results = method(Costly(1)).repeat(2, x0=[64], max_evaluations=budget)
    outcomes = [(each.x.item(), each.evaluations, each.stop_reason) for each in results]
    assert outcomes == [(64 / 2**steps, 1 + 3 * steps, "max_evaluations")] * 2


def test_the_result_is_a_point_even_if_a_gradient_came_first_and_no_fitness_is_valid():
    class Broken(Costly):
        def fitness(self, x):
            return math.nan

    result = Downhill(Broken(1)).optimize(max_evaluations=6, seed=1)
    assert not result.success and abs(result.x.item()) <= 100


@pytest.mark.slow
def test_a_search_with_gradients_meets_the_contract():
    check_optimizer(Downhill())


@pytest.mark.slow
def test_workers_and_checkpoints_keep_the_result(tmp_path):
    method, options = Downhill(Costly(2)), {"seed": 1, "checkpoint": tmp_path / "runs"}
    method.repeat(2, max_evaluations=11, **options)
    resumed = method.repeat(2, max_evaluations=30, workers=2, **options)
    assert resumed == method.repeat(2, max_evaluations=30, seed=1)


def test_as_a_stage_it_takes_its_gradients_from_the_problem_during_ask_and_tell():
    search = Portfolio(Costly(1), stages=[Downhill()]).ask_tell(x0=[64], max_evaluations=7, seed=1)
    asked = []
    for _ in range(3):
        asked.append(search.ask().item())
        search.tell([asked[-1] ** 2])
    assert (asked[0], asked[-1], search.result.evaluations) == (64, 32, 5)


def test_slopes_are_by_the_coordinates_of_the_box():
    class Power(Problem):
        variables = {"a": Real(1e-3, 1e3, log=True), "b": (0, 4)}

        def fitness(self, p):
            return p["a"] ** 2 * p["b"]

        def gradient(self, p):
            return {"b": p["a"] ** 2, "a": 2 * p["a"] * p["b"]}

    def both(run):
        x, steps = run.lower + 0.6 * run.span, 1e-6 * np.eye(2)
        rises = [run.evaluate(x + h).fitness - run.evaluate(x - h).fitness for h in steps]
        return run.gradient(x), np.array(rises) / 2e-6

    np.testing.assert_allclose(*answer_to(both, Maximized(Power())), rtol=1e-6)


def test_the_problem_sees_only_points_within_its_bounds():
    assert answer_to(lambda run: run.gradient([math.inf, 3]), Sphere(2)).tolist() == [200, 6]


def test_the_time_limit_ends_a_search_that_only_takes_gradients():
    class Restless(Optimizer):
        def search(self, run):
            for _ in range(3):
                run.gradient([1])

    assert Restless(Sphere(1)).optimize(max_seconds=0).stop_reason == "max_seconds"


def test_a_method_can_tell_whether_there_is_a_gradient():
    offers = [
        answer_to(lambda run: run.offers_gradient, each(2)) for each in (Costly, Sphere, Step)
    ]
    assert offers == [True, False, False]


@pytest.mark.parametrize("method", [Downhill(), EagerDownhill()])
def test_a_missing_gradient_is_named(method):
    with pytest.raises(InputError, match="has no gradient.*gradient="):
        minimize(lambda x: x[0], [(0, 1)], method, on_error="skip")


def test_a_wrong_shape_is_named():
    class Pair(EagerDownhill):
        def agents(self, dimensionality):
            return 2

    with pytest.raises(InputError, match=r"shape \(1, 1, 3\), got \(1, 2, 3\)"):
        Pair(Sphere(3)).optimize()
    with pytest.raises(InputError, match=r"must have shape \(3,\)"):
        answer_to(lambda run: run.gradient([1, 2]), Sphere(3))
