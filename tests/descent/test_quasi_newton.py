import numpy as np
import pytest
from scipy.optimize import rosen

from swarmops import Portfolio, minimize
from swarmops.descent.local import descend
from swarmops.descent.quasi_newton import Settings
from swarmops.stages import Stage


class OneDescent(Stage):
    def search(self, attempt):
        yield from descend(attempt, attempt.best, None, Settings())

    def wants(self, attempt):
        return not attempt.number


def descent(function, bounds, x0, **options):
    result = minimize(function, bounds, Portfolio(stages=[OneDescent()]), x0=x0, seed=1, **options)
    assert result.stop_reason == "finished"
    return result


def test_it_follows_a_curved_valley():
    result = descent(rosen, [(-5, 5)] * 6, np.zeros(6))
    assert result.fitness < 1e-15 and result.evaluations < 900


def test_forward_differences_solve_a_rotated_condition_of_1e10_far_from_zero():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]

    def ellipsoid(x):
        return 1000 + np.logspace(0, 10, 6) @ (rotation @ (x - 1)) ** 2

    assert descent(ellipsoid, [(-5, 5)] * 6, np.zeros(6)).fitness - 1000 < 1e-9


def test_it_lands_exactly_on_the_bounds_that_bind():
    centre = np.linspace(-3, 3, 30)
    result = descent(lambda x: ((x - centre) ** 2).sum(), [(-1, 1)] * 30, np.zeros(30))
    assert result.x == pytest.approx(centre.clip(-1, 1), abs=1e-6)
    assert abs(result.x[abs(centre) > 1]) == pytest.approx(1, abs=1e-14)


def test_it_solves_hock_and_schittkowski_71_from_outside():
    result = descent(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [(1, 5)] * 4,
        [1, 5, 5, 1],
        constraints=lambda x: 25 - x.prod(),
        equalities=lambda x: x @ x - 40,
        equality_tolerance=1e-9,
    )
    assert result.feasible and result.evaluations < 200
    assert result.fitness == pytest.approx(17.0140173, abs=1e-6)


def test_it_recovers_where_the_linear_constraints_conflict():
    # The tangent at the start meets the circle's level far outside the box.
    result = descent(np.sum, [(-2, 2)] * 2, [-0.01, -0.02], equalities=lambda x: x @ x - 2)
    assert result.feasible and result.x == pytest.approx([-1, -1], abs=1e-4)


def test_it_soon_gives_up_on_constraints_that_cannot_be_met():
    result = descent(np.sum, [(0, 1)] * 2, [0.2, 0.3], constraints=lambda x: 3 - x.sum())
    assert result.violation == pytest.approx(1) and result.evaluations < 30


def test_it_probes_backwards_at_the_edge_of_where_the_function_is_defined():
    result = descent(lambda x: x @ x if x[0] <= 1 else np.nan, [(-2, 2)] * 2, [1, 1])
    assert result.fitness < 1e-15


def test_the_problems_own_linear_algebra_error_passes_through():
    def function(x):
        return np.linalg.inv([[float(x[0] == 1)]])[0, 0]

    with pytest.raises(np.linalg.LinAlgError):
        descent(function, [(0, 2)], [1])


def test_a_descent_from_outside_has_a_feasible_answer_before_it_ends():
    # Every step towards a ball ends on one of its tangents, and so outside.
    weights = np.arange(1.0, 6)
    options = {"constraints": lambda x: x @ x - 1, "history": True}
    history = descent(lambda x: weights @ x, [(-5, 5)] * 5, [2, 0, -1, 1, 0], **options).history
    fitness, violation = (np.array(history.column(name)) for name in ("fitness", "violation"))
    is_near = abs(fitness / -np.linalg.norm(weights) - 1) < 0.01
    neared, entered = (np.argmax(is_near & (violation <= most)) for most in (0.01, 0))
    assert 0 < entered <= neared + 8  # a gradient and a few steps later
