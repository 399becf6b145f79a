import itertools

import numpy as np
import pytest

from swarmops import CMAES, InputError, minimize, vectorized
from swarmops.model.space.box import Space
from swarmops.optimizers.cma_es.distribution import Gaussian, Rates
from swarmops.optimizers.cma_es.unit_box import UnitBox
from swarmops.problems import Sphere
from tests.seeds import holds_for_most_seeds

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]


def test_the_rates_for_ten_variables_are_as_stated():
    rates = Rates.of(10, 10)
    assert rates.weights[:5] == pytest.approx([0.4563, 0.2708, 0.1622, 0.0852, 0.0255], abs=1e-4)
    assert (rates.mu_eff, rates.c_1) == pytest.approx((3.167, 0.01528), rel=1e-3)
    assert (rates.c_sigma, rates.c_mu) == pytest.approx((0.3196, 0.02355), rel=1e-3)
    assert rates.c_1 + rates.c_mu * rates.weights.sum() == pytest.approx(0, abs=1e-12)


def test_the_covariance_learns_the_inverse_of_the_hessian():
    root = np.logspace(0, 2, 10)[:, None] * ROTATION
    box, rng = UnitBox.of(Space.of(Sphere(10))), np.random.default_rng(1)
    gaussian = Gaussian.around(box, np.ones(10), 0.01, 10)
    for _ in range(400):
        points = gaussian.sample(rng.normal(size=gaussian.draws))
        gaussian.learn(np.linalg.norm(points @ root.T, axis=1).argsort())
    assert np.linalg.cond(root @ gaussian.covariance @ root.T) < 15  # it began at 10,000


@pytest.mark.slow
def test_it_solves_a_rotated_ellipsoid_within_the_published_effort():
    def ellipsoid(x):
        return np.logspace(0, 6, 10) @ (ROTATION @ (x - 1)) ** 2

    def is_quick(seed):
        result = minimize(ellipsoid, [(-5, 5)] * 10, "cmaes", acceptable_fitness=1e-8, seed=seed)
        return result.evaluations < 5_000  # about 6,000 without the active update

    assert holds_for_most_seeds(is_quick)


def test_it_finds_an_optimum_in_a_corner():
    result = minimize(np.sum, [(1, 2)] * 5, "cmaes", max_evaluations=2_000, seed=1)
    assert result.fitness == pytest.approx(5, abs=1e-9)


def test_each_restart_grows_the_population():
    sizes = []

    @vectorized
    def flat(rows):
        sizes.append(len(rows))
        return np.zeros(len(rows))

    minimize(flat, [(0, 1)] * 2, CMAES(population=5, growth=3), max_evaluations=400, seed=1)
    assert [size for size, _ in itertools.groupby(sizes)][:5] == [1, 5, 15, 45, 135]


@pytest.mark.slow
def test_integers_keep_moving_while_the_other_variables_converge():
    centre = np.array([0, 9, 4, 0, 9, 0.3, 0.6, 0.9])

    def finds_the_centre(seed):
        result = minimize(
            lambda x: np.logspace(-4, 2, 8) @ (x - centre) ** 2,
            [(0, 9)] * 8,
            "cmaes",
            integers=range(5),
            max_evaluations=3_000,
            seed=seed,
        )
        return result.x == pytest.approx(centre, abs=1e-5)

    assert holds_for_most_seeds(finds_the_centre)


def test_sizes_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="population must be at least 4, got 3"):
        CMAES(population=3)
    with pytest.raises(InputError, match="covariance"):
        CMAES(Sphere(20_000)).optimize()
