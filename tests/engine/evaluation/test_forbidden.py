"""With keep_feasible, nothing is called where a kept constraint is broken."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from swarmops import DE, LUS, PSO, InputError, Outcome, Problem, minimize, pso, vectorized
from swarmops.methods import METHODS
from swarmops.problems import Noisy

BOX = [(0, 1)] * 2


def live(x):
    assert np.all(np.sum(x, axis=-1) <= 1), "forbidden"
    return np.sum((x - 1) ** 2, axis=-1)


class Rig(Problem):
    lower_bound, upper_bound, max_evaluations, keep_feasible = (0, 0), (1, 1), 300, True
    fitness = staticmethod(live)

    def constraints(self, x):
        return x.sum() - 1

    def gradient(self, x):
        return 2 * (x - 1) + 0 * live(x)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_no_method_gets_a_forbidden_point_measured(method):
    runs = METHODS[method](Noisy(Rig(), 0.0)).repeat(3, seed=1, history=True, x0=[1, 1])
    for row in runs[0].history.rows:
        assert row[3] == pytest.approx(max(0, row[0] + row[1] - 1))
    assert all(run.violation == max(0, run.x.sum() - 1) for run in runs)


@pytest.mark.slow
@pytest.mark.parametrize("fitness", [live, vectorized(lambda x: live(x))])
@pytest.mark.parametrize(
    "options",
    [
        {"constraints": LinearConstraint([1, 1], ub=1, keep_feasible=True)},
        {"constraints": NonlinearConstraint(np.sum, -np.inf, 1, keep_feasible=True)},
        {"constraints": LinearConstraint([[1, 1], [1, 0]], ub=1, keep_feasible=[True, False])},
        {"constraints": lambda x: x.sum() - 1, "keep_feasible": True},
    ],
)
def test_each_form_keeps_to_the_constraint_and_finds_its_edge(fitness, options):
    assert minimize(fitness, BOX, seed=1, **options).fitness == pytest.approx(0.5, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "de", "cmaes"])
def test_a_forbidden_point_loses_to_any_that_was_measured(method):
    """Just beyond the edge, the known violation is tiny, while measured points break far more."""
    kept = LinearConstraint([1, 1], ub=1, keep_feasible=True)

    def stress(x):
        return 1e3 * (live(x) * 0 + np.hypot(*(x - 0.1)) - 0.02)

    by_outcome = minimize(
        lambda x: Outcome(live(x), constraints=stress(x)), BOX, method, constraints=kept, seed=1
    )
    by_function = minimize(live, BOX, method, constraints=[stress, kept], seed=1)
    best = 2 * (0.9 - 0.02 / math.sqrt(2)) ** 2
    assert by_outcome.success and by_function.success
    assert [by_outcome.fitness, by_function.fitness] == pytest.approx([best] * 2, abs=1e-3)


@pytest.mark.slow
def test_with_no_allowed_point_the_least_violation_is_reported():
    result = minimize(
        pytest.fail, BOX, constraints=lambda x: 3 - x.sum(), keep_feasible=True, seed=1, trace=True
    )
    assert (result.violation, result.trace.violation[-1], result.success) == pytest.approx(
        (1, 1, False)
    )


def test_ask_tell_and_swarm_statistics_keep_to_it_too():
    search = DE(Rig(), synchronous=True).ask_tell(seed=1)
    while not search.done:
        search.tell(live(search.ask()))
    assert search.result == DE(Rig(), synchronous=True).optimize(seed=1)
    assert len(pso.record(PSO(Rig()), ["potential"], seed=1)["potential"]) > 1


def test_feasible_forbids_as_well():
    class Flagged(Rig):
        constraints = Problem.constraints

        def feasible(self, x):
            return x.sum() <= 1

    assert LUS(Flagged()).optimize(seed=1).fitness < 0.6


def test_there_must_be_something_to_keep():
    with pytest.raises(InputError, match="needs an inequality"):
        minimize(live, BOX, equalities=np.diff, keep_feasible=True)
    with pytest.raises(InputError, match="needs a constraints or feasible method"):
        LUS(type("Late", (Rig,), {"constraints": Problem.constraints})()).optimize()


@pytest.mark.slow
def test_the_least_violation_keeps_its_digits():
    result = minimize(pytest.fail, BOX, "lus", constraints=lambda x: 1e-25, keep_feasible=True)
    assert (result.violation, result.feasible) == (1e-25, False)
