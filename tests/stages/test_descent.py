import numpy as np
import pytest

from swarmops import minimize
from tests.seeds import holds_for_most_seeds


def infected(rate, recovery):
    healthy, ill, days = 1e6, 10.0, []
    for _ in range(60):
        new = min(healthy, rate * healthy * ill)
        healthy, ill = healthy - new, ill + new - recovery * ill
        days.append(ill)
    return np.array(days)


@pytest.mark.slow
def test_a_tiny_rate_is_found_within_bounds_that_do_not_tell_its_scale():
    y = infected(4e-7, 0.1)

    def misfit(x):
        return np.sum((infected(*x.tolist()) - y) ** 2) / (y @ y)

    def finds_it(seed):
        options = {"max_evaluations": 1500, "acceptable_fitness": 1e-6, "seed": seed}
        return minimize(misfit, [(0, 1), (0, 1)], **options).fitness <= 1e-6

    assert holds_for_most_seeds(finds_it, 7)
