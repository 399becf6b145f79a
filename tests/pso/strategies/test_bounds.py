import pytest
from pytest import approx

from swarmops import pso
from tests.pso.staging import landed, moved

# The move ends at (12, −6, 6). It meets the second bound after a quarter, the first after half.
X, V = [8, 2, 5], [4, -8, 1]


@pytest.mark.parametrize(
    ("handling", "draws", "position", "marked"),
    [
        (pso.Unbounded(), [], [12, -6, 6], []),
        (pso.Nearest(), [], [10, 0, 6], [0, 1]),
        (pso.Reflect(), [], [8, 6, 6], [0, 1]),
        (pso.Torus(), [], [2, 4, 6], []),
        (pso.RandomReset("violated"), [0.1, 0.7], [1, 7, 6], [0, 1]),
        (pso.RandomReset("all"), [0.1, 0.7, 0.3], [1, 7, 3], [0, 1, 2]),
        (pso.Absorption("first"), [], [9, 0, 5.25], [1]),
        (pso.Absorption("violated"), [], [9, 0, 5.25], [0, 1]),
        (pso.Absorption("all"), [], [9, 0, 5.25], [0, 1, 2]),
        (pso.RandomForth("first"), [0.5], [8.5, 1, 5.125], [1]),
        (pso.RandomForth("violated"), [0.5], [8.5, 1, 5.125], [0, 1]),
        (pso.RandomForth("all"), [0.5], [8.5, 1, 5.125], [0, 1, 2]),
    ],
    ids=repr,
)
class TestEachHandling:
    def test_places_and_marks_a_particle_that_crosses_bounds(
        self, handling, draws, position, marked
    ):
        x, v = landed(X, V, handling, pso.Zero(), draws)
        assert x == approx(position)
        assert v == [0 if d in marked else V[d] for d in range(3)]

    def test_lets_a_particle_land_on_a_bound(self, handling, draws, position, marked):
        assert landed(X, [2, -2, 1], handling, pso.Zero()) == ([10, 0, 6], [2, -2, 1])


@pytest.mark.parametrize(
    ("adjustment", "draws", "velocity"),
    [
        (pso.Unchanged(), [], [4, -8, 1]),
        (pso.Zero(), [], [0, 0, 1]),
        (pso.Mirror(), [], [-4, 8, 1]),
        (pso.DeterministicBack(0.25), [], [-1, 2, 1]),
        (pso.RandomBack(), [0.5, 0.125], [-2, 1, 1]),
        (pso.Adjust(), [], [2, -2, 1]),
    ],
    ids=repr,
)
def test_adjustments_change_the_marked_coordinates(adjustment, draws, velocity):
    assert landed(X, V, pso.Nearest(), adjustment, draws) == ([10, 0, 6], velocity)


def test_the_adjustment_draws_after_the_bound_handling():
    draws = [0.1, 0.7, 0.5, 0.125]
    assert landed(X, V, pso.RandomReset(), pso.RandomBack(), draws) == ([1, 7, 6], [-2, 1, 1])


def test_reflect_bounces_as_often_as_it_takes():
    assert landed([5] * 4, [18, 29, -18, -1002], pso.Reflect())[0] == [3, 6, 7, 3]


def test_reflect_keeps_the_digits_of_a_tiny_overshoot():
    assert landed([1e-50, 5], [-3e-50, 29], pso.Reflect())[0] == approx(
        [2e-50, 6], rel=1e-15, abs=0
    )


def test_torus_wraps_as_often_as_it_takes():
    assert landed([5, 5], [28, -1002], pso.Torus())[0] == [3, 3]


def test_torus_pulls_the_short_way_and_the_direct_way_on_a_tie():
    settings = {"bound_handling": pso.Torus(), "social": 2.0}
    state = moved([9, 1, 2, 7], [0] * 4, told=[1, 8, 7, 2], draws=[0.5] * 8, **settings)
    assert state.velocities.ravel().tolist() == [2, -3, 5, -5]


def test_hyperbolic_slows_every_move():
    x, v = landed(X, V, pso.Hyperbolic(), pso.Zero())
    assert v == approx([4 / 3, -8 / 5, 5 / 6])
    assert x == approx([8 + 4 / 3, 2 - 8 / 5, 5 + 5 / 6])


def test_hyperbolic_holds_a_particle_that_is_on_a_bound():
    assert landed([10, 0, 0], [1, -1, 0], pso.Hyperbolic()) == ([10, 0, 0], [0, 0, 0])
