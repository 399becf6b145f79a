import types

import numpy as np
import pytest
import scipy.optimize
import scipy.spatial

from swarmops.surrogates.charts import charts_of
from swarmops.surrogates.gaussian_process import Kernels, Models
from swarmops.surrogates.steps import Minimum, minimum_within, newton_steps
from swarmops.surrogates.warps import Warps

POINTS = np.random.default_rng(1).random((40, 3)) - 0.5


def taught(*functions, steps=10):
    """Fit a fitness and some constraints."""
    values = np.array([[function(row) for row in POINTS] for function in functions])
    limits = np.array([[np.nan, np.nan], *[[np.nan, 0]] * (len(functions) - 1)])
    kernels = Kernels.isotropic(len(functions), 3)
    given = kernels, np.arange(len(functions)), POINTS, Warps.of(values, limits), False
    for _ in range(steps):
        Models(*given).teach_kernels(1)
    return kernels, Models(*given)


def valley(u):
    return np.sum(np.cosh(2 * (u - 0.05)) * [1, 2, 3])


def test_each_output_learns_which_variable_matters_to_it():
    functions = (lambda u, i=i: np.sin(6 * u[i]) + 0.01 * u.sum() for i in (1, 2))
    fitness, constraint = taught(*functions, steps=30)[0].scales
    assert fitness[1] > fitness[[0, 2]].max() + 1
    assert constraint[2] > constraint[:2].max() + 1


def test_the_derivatives_are_those_of_the_mean():
    _, models = taught(lambda u: np.sin(3 * u).sum(), lambda u: np.cos(4 * u).prod() - 0.3)
    point, multipliers, steps = np.array([0.1, -0.2, 0.05]), np.array([0.7]), 1e-4 * np.eye(3)
    gradients, hessian = models.derivatives(point, multipliers)
    differences = (models.mean(point + steps) - models.mean(point - steps)).T / 2e-4
    assert gradients == pytest.approx(differences, rel=1e-4, abs=1e-4)

    def slope(at):
        return [1, 0.7] @ models.derivatives(at, multipliers)[0]

    bends = [(slope(point + step) - slope(point - step)) / 2e-4 for step in steps]
    assert hessian == pytest.approx(np.array(bends), rel=1e-3, abs=1e-3)


def test_the_first_newton_step_nears_the_minimum_of_the_mean():
    _, models = taught(valley)
    start = np.array([0.1, 0, 0.1])
    least = scipy.optimize.minimize(lambda z: models.mean(z[None])[0, 0], start, method="Powell").x
    miss = start + newton_steps(models, start, np.eye(3), 10)[0] - least
    assert np.linalg.norm(miss) < 0.2 * np.linalg.norm(start - least)


def test_the_minimum_within_a_limit_is_that_of_the_true_functions():
    def limit(u):
        return 0.5 - u.sum() + u @ u

    start, box = Minimum(np.zeros(3), np.zeros(1), True), np.array([[-0.5] * 3, [0.5] * 3])
    found = minimum_within(taught(valley, limit, steps=30)[1], start, box, np.zeros(1), steps=20)
    true = scipy.optimize.minimize(
        valley, np.zeros(3), constraints={"type": "ineq", "fun": lambda u: -limit(u)}
    )
    assert found.is_met and found.point == pytest.approx(true.x, abs=0.02)


def test_a_model_is_surest_at_its_points():
    _, models = taught(lambda u: np.sin(9 * u).sum())
    assert models.predict(POINTS)[1].max() < models.predict(POINTS + 5)[1].min()


def test_every_warp_keeps_the_order_of_values_and_limits():
    values = np.array([[3.0, -1e6, 0.5, 1e4], [-2, 0.1, 7, -0.3]])
    warps = Warps.of(values, np.array([[np.nan, np.nan], [np.nan, 0]]))
    assert (np.argsort(warps.values) == np.argsort(values)[:, None]).all()
    assert ((warps.values[1] > warps.limits[1, :, 1:]) == (values[1] > 0)).all()


def test_a_chart_puts_all_options_equally_far_apart():
    upper, first = np.array([4.0, 1.0]), np.array([0])
    box = {"lower": np.zeros(2), "upper": upper, "span": upper, "starting_box": (0 * upper, upper)}
    chart = charts_of(types.SimpleNamespace(integers=first, choices=first, **box))[0]
    points = chart.points(np.array([[option, 0.3] for option in range(5)]))
    assert len(set(scipy.spatial.distance.pdist(points))) == 1
