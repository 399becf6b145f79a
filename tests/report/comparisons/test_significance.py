import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from swarmops.report.comparisons.significance import holm, mann_whitney, midranks


def samples(least, most):
    return st.lists(st.integers(0, 6), min_size=least, max_size=most)


@given(samples(1, 20))
def test_midranks_are_scipys(values):
    assert midranks(values).tolist() == stats.rankdata(values).tolist()


@pytest.mark.parametrize("sizes", [(1, 1), (2, 9), (5, 5), (15, 15)])
@pytest.mark.parametrize("shift", [0, 1, 9])
def test_small_samples_get_scipys_exact_p(sizes, shift):
    rng = np.random.default_rng(1)
    first, second = rng.normal(size=sizes[0]), rng.normal(shift, size=sizes[1])
    expected = stats.mannwhitneyu(first, second, method="exact").pvalue
    assert mann_whitney(first, second) == pytest.approx(expected, rel=1e-9)


@given(samples(2, 5), samples(2, 5))
def test_small_samples_with_ties_get_the_p_of_all_permutations(first, second):
    ranks = stats.rankdata(first + second)
    expected = stats.permutation_test(
        (ranks[: len(first)], ranks[len(first) :]),
        lambda x, y, axis: x.sum(axis),
        vectorized=True,
    ).pvalue
    assert mann_whitney(first, second) == pytest.approx(expected, rel=1e-9)


@given(samples(16, 40), samples(16, 40))
def test_large_samples_with_ties_get_scipys_approximation(first, second):
    first = [*first, 7]  # SciPy has no answer when all values are equal
    expected = stats.mannwhitneyu(first, second, method="asymptotic").pvalue
    assert mann_whitney(first, second) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("size", [3, 30])
def test_equal_samples_do_not_differ(size):
    assert mann_whitney([0] * size, [0] * size) == 1


def test_holm_steps_down_and_keeps_the_order():
    # By hand: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]
