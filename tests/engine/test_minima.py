import numpy as np
import pytest

from swarmops import minimize
from tests.seeds import holds_for_most_seeds

# Himmelblau's function has four minima of 0.
MINIMA = np.array([[3, 2], [-2.805118, 3.131313], [-3.779310, -3.283186], [3.584428, -1.848127]])


def search(budget=2000, seed=1, **options):
    def himmelblau(x):
        return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2

    return minimize(himmelblau, [(-5, 5)] * 2, keep=5, max_evaluations=budget, seed=seed, **options)


def minima_among(top):
    distances = np.linalg.norm(np.array([each.x for each in top])[:, None] - MINIMA, axis=2)
    return np.count_nonzero(distances.min(axis=0) < 1e-3)


@pytest.mark.slow
def test_the_kept_solutions_are_distinct_minima_and_the_answer_leads_them():
    result = search()
    values = [each.fitness for each in result.top]
    assert holds_for_most_seeds(lambda seed: minima_among(search(seed=seed).top) >= 3)
    assert len(values) == 5 and values == sorted(values) and values[0] == result.fitness


def test_a_resumed_run_keeps_the_same_ones(tmp_path):
    search(400, checkpoint=tmp_path / "run")
    resumed, reopened = (search(900, checkpoint=tmp_path / "run") for _ in range(2))
    assert resumed.top == reopened.top == search(900).top
