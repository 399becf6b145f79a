"""Shifts and rotations."""

import numpy as np
import pytest

from swarmops import DE, LUS, InputError, Problem
from swarmops.problems import Rastrigin, Rotated, Shifted, Sphere


def test_a_shift_is_the_displacement_of_a_benchmark():
    options = {"max_evaluations": 300, "seed": 1}
    shifted = DE(Shifted(Rastrigin(3), [1.28] * 3)).optimize(**options)
    assert shifted == DE(Rastrigin(3, displaced=True)).optimize(**options)


def test_a_random_shift_leaves_the_diagonal_and_depends_on_its_seed_alone():
    offset = Shifted(Sphere(200), seed=1).offset
    assert -50 <= offset.min() < -40 and 40 < offset.max() <= 50
    assert Shifted(Sphere(200), seed=1).fitness(offset) == 0
    assert Shifted(Sphere(200), seed=2).fitness(offset) > 0


@pytest.mark.parametrize("n", [1, 2, 3, 10, 300])
def test_the_matrix_is_a_rotation_about_the_center(n):
    center, x = np.arange(n) / n, np.linspace(-3, 2, n)
    rotated = Rotated(Rastrigin(n), center=center, seed=n)
    np.testing.assert_allclose(rotated.matrix @ rotated.matrix.T, np.eye(n), atol=1e-13)
    assert np.linalg.det(rotated.matrix) == pytest.approx(1)
    expected = Rastrigin(n).fitness(center + rotated.matrix @ (x - center))
    assert rotated.fitness(x) == pytest.approx(expected)


@pytest.mark.parametrize("n", [2, 7, 33, 150])
def test_a_point_is_rotated_to_the_same_bits_alone_and_among_others(n):
    rotated, rows = Rotated(Rastrigin(n)), np.random.default_rng(1).normal(size=(67, n))
    for name in ("fitness", "gradient"):
        method = getattr(rotated, name)
        assert method(rows).tolist() == [method(row).tolist() for row in rows]


def test_a_rotation_measures_each_variable_in_its_span():
    class Ellipse(Problem):
        lower_bound, upper_bound = (-1, 0), (1, 2000)

        def fitness(self, x):
            return x[0] ** 2 + (x[1] / 1000 - 1) ** 2

    assert Rotated(Ellipse()).fitness([0.3, 1400]) == pytest.approx(0.25)


@pytest.mark.parametrize("wrap", [Shifted, Rotated])
def test_a_repair_is_made_among_the_problems_own_points(wrap):
    class Small(Problem):
        lower_bound, upper_bound = (-10, -40), (10, 40)

        def enforce_constraints(self, x):
            x[:] = np.clip(x, -1, 1)
            return x

        def fitness(self, x):
            return -x.sum()

    wrapped = wrap(Small())
    result = LUS(wrapped).optimize(max_evaluations=100, seed=1)
    assert result.fitness == pytest.approx(-2)


class Counted(Sphere):
    integers = (1,)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Shifted(Sphere(2), [1]), r"offset must list one number per variable \(2\)"),
        (lambda: Shifted(Sphere(2), [1, np.inf]), r"offset\[1\] must be finite, got inf"),
        (lambda: Shifted(Counted(2), [0.5, 0.5]), r"offset\[1\] must be a whole number, got 0.5"),
        (lambda: Shifted(Sphere(2), seed=-1), "seed must be at least 0, got -1"),
        (lambda: Rotated(Sphere(2), center=0), "center must list one number per variable"),
        (lambda: Rotated(Sphere(20_000)), "dimensionality of a rotation must be at most 10,000"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_checkpoint_knows_its_rotation(tmp_path):
    options = {"max_evaluations": 10, "seed": 1, "checkpoint": tmp_path / "run"}
    LUS(Rotated(Rastrigin(2), seed=1)).optimize(**options)
    with pytest.raises(InputError, match="another problem"):
        LUS(Rotated(Rastrigin(2), seed=2)).optimize(**options)
