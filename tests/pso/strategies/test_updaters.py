import math

import numpy as np
import pytest
from pytest import approx

from swarmops import PSO, InputError, pso
from swarmops.problems import Sphere
from tests.pso.staging import moved

WEIGHTS = {"inertia": 0.5, "cognitive": 2.0, "social": 1.0}


def velocity(state):
    return state.velocities[0, 0].tolist()


def test_standard_draws_all_of_r1_and_then_all_of_r2():
    state = moved([4, 4], [1, -1], own=[5, 6], told=[1, 8], draws=[0.1, 0.2, 0.3, 0.4], **WEIGHTS)
    assert velocity(state) == approx([0.5 + 0.2 - 0.9, -0.5 + 0.8 + 1.6])


def test_scalar_draws_serve_all_coordinates():
    settings = {"updater": pso.ScalarDraws(), **WEIGHTS}
    state = moved([4, 4], [1, -1], own=[5, 6], told=[1, 8], draws=[0.1, 0.3], **settings)
    assert velocity(state) == approx([0.5 + 0.2 - 0.9, -0.5 + 0.4 + 1.2])


def test_max_velocity_is_a_share_of_the_span():
    state = moved([4, 4, 4], [6, -6, 1], draws=[0] * 6, max_velocity=0.2, **WEIGHTS)
    assert velocity(state) == [2, -2, 0.5]


def test_delta_forces_a_particle_that_is_slow_in_every_coordinate():
    draws = [0.75, 0.0, 0.5, 0.5, 0.5, 0.5]
    state = moved([4, 4], [0.1, -0.1], told=[4.2, 4], draws=draws, updater=pso.Delta(0.4, 0.5))
    assert velocity(state) == approx([0.2, -0.4])
    assert state.memory.counts.tolist() == [[[1, 1]]]
    assert state.memory.delta.item() == 0.2


def test_delta_spends_its_draws_even_when_one_coordinate_is_too_fast():
    settings = {"updater": pso.Delta(0.4, 0.5), **WEIGHTS}
    state = moved([4, 4], [0.3, -0.1], told=[4.2, 4], draws=[0, 0, 0, 0, 0.5, 0.5], **settings)
    assert velocity(state) == approx([0.15 + 0.1, -0.05])
    assert (state.memory.counts.sum(), state.memory.delta.item()) == (0, 0.4)


def test_delta_per_dimension_forces_only_where_every_particle_is_slow():
    x, v = [[4, 4], [4.1, 7]], [[0.1, 0.1], [0.1, 0]]
    settings = {"updater": pso.DeltaPerDimension(0.4, 0.5), **WEIGHTS}
    state = moved(x, v, told=[4, 4], draws=[0.75, 0.75, 0, 0, 0, 0], **settings)
    assert velocity(state) == approx([0.2, 0.05])
    assert state.memory.counts.tolist() == [[[1, 0], [0, 0]]]
    assert state.memory.delta.item() == 0.2


def test_orientation_change_turns_the_axes_of_least_and_greatest_activity():
    settings = {"updater": pso.OrientationChange(3), **WEIGHTS}
    state = moved([4, 4], [0, 0], told=[4, 6], draws=[0, 0, 0.5, 0.25], **settings)
    assert state.memory[0] == approx(np.array([[1, 1], [1, -1]]) * math.sqrt(0.5))
    # (0, 2) is (1, 1) + (−1, 1) along the diagonals, and these get 0.5 and 0.25.
    assert velocity(state) == approx([0.25, 0.75])


@pytest.mark.parametrize("told", [[4.25, 6], [4, 4]])
def test_orientation_change_keeps_the_axes_at_the_limit_and_at_rest(told):
    state = moved([4, 4], [0, 0], told=told, draws=[0.5] * 4, updater=pso.OrientationChange(3))
    assert state.memory[0].tolist() == [[1, 0], [0, 1]]


def test_orientation_change_refuses_a_matrix_that_cannot_be_held():
    with pytest.raises(InputError, match="OrientationChange keeps must be at most"):
        PSO(Sphere(20_000), updater=pso.OrientationChange()).optimize()


def test_dimension_independent_splits_the_pull_along_leaning_directions():
    # m = (2, 0), and z becomes (0, 3), so u = (2, 2). Then l − x = (3, 1) splits into
    # (2, 2) + (1, −1), and g − x = (1, 1) lies along u.
    settings = {"updater": pso.DimensionIndependent(1.0, 2), **WEIGHTS}
    draws = [7, 3, 0.1, 0.2, 0.3, 0.4]
    state = moved([4, 4], [1, 1], own=[7, 5], told=[5, 5], draws=draws, **settings)
    assert velocity(state) == approx([0.5 + 0.4 + 0.2 + 0.6, 0.5 + 0.4 + 0.2 - 0.6])


def test_dimension_independent_uses_the_position_when_the_attractors_coincide():
    # m = (−2, 0) and u = (−2, 2), so the pull (2, 0) splits into (1, −1) + (1, 1).
    settings = {"updater": pso.DimensionIndependent(1.0, 2), **WEIGHTS}
    draws = [7, 3, 0.5, 0, 0, 0.5]
    state = moved([4, 4], [0, 0], own=[6, 4], told=[6, 4], draws=draws, **settings)
    assert velocity(state) == approx([1.5, -0.5])


def test_dimension_independent_draws_nothing_for_a_particle_on_its_attractors():
    state = moved([4, 4], [1, -2], updater=pso.DimensionIndependent(), **WEIGHTS)
    assert velocity(state) == [0.5, -1]
