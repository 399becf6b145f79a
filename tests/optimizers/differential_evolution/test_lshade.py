import numpy as np
import pytest

from swarmops import LSHADE, minimize, vectorized
from swarmops.problems import Rastrigin, WeldedBeam


@pytest.mark.slow
def test_it_solves_rastrigin_in_ten_variables_as_in_the_paper():
    results = LSHADE(Rastrigin(10)).repeat(4, max_evaluations=100_000, seed=1)
    assert results.fitness.max() < 1e-8


def test_the_population_shrinks_in_a_line_from_18_per_variable_to_4():
    sizes = []

    @vectorized
    def sphere(rows):
        sizes.append(len(rows))
        return (rows**2).sum(axis=1)

    minimize(sphere, [(-1, 1)] * 3, "lshade", max_evaluations=3_000, seed=1)
    spent = np.cumsum(sizes)
    assert sizes[0] == 54
    assert sizes[2:-1] == pytest.approx(54 - 50 * spent[1:-2] / 3_000, abs=0.51)


@pytest.mark.slow
def test_constrained_runs_converge_and_do_not_depend_on_their_batch():
    results = LSHADE(WeldedBeam()).repeat(3, max_evaluations=12_000, seed=1)
    assert results.fitness == pytest.approx(WeldedBeam.best_known, rel=1e-4)
    assert LSHADE(WeldedBeam()).optimize(max_evaluations=12_000, seed=1) == results[0]


def test_it_reaches_both_ends_of_integer_ranges():
    signs = np.array([1, -1] * 4)
    result = minimize(
        lambda x: signs @ x, [(1, 5)] * 8, "lshade", integers=range(8), max_evaluations=4000, seed=1
    )
    assert result.x.tolist() == [1, 5] * 4
