"""What RND, HC and SA do beyond their plain forms."""

from collections import Counter

import numpy as np
import pytest

from swarmops import HC, RND, SA, Problem


class Line(Problem):
    lower_bound, upper_bound = (0,), (2,)
    lower_init, upper_init = (2,), (2,)

    def __init__(self):
        self.seen = []

    def fitness(self, x):
        self.seen.append(x[0])
        return -x[0]


def test_rnd_leaves_the_starting_box_and_gives_each_integer_its_share():
    line = Line()
    line.integers = [0]
    RND(line, points_per_step=100).optimize(max_evaluations=3_000, seed=1)
    counts = Counter(line.seen)
    assert sorted(counts) == [0, 1, 2]
    assert all(abs(count - 1_000) < 100 for count in counts.values())


@pytest.mark.parametrize("method", [HC, SA])
def test_less_violation_wins_whatever_the_fitness(method):
    class Capped(Line):
        def fitness(self, x):
            return 1e6 * super().fitness(x)

        def constraints(self, x):
            return [x[0] - 0.5]

    line = Capped()
    result = method(line).optimize(max_evaluations=1_000, seed=1)
    assert result.feasible
    assert result.x[0] == pytest.approx(0.5, abs=1e-3)
    assert max(line.seen[-200:]) <= 0.52


@pytest.mark.parametrize("method", [HC, SA])
def test_an_agent_wanders_out_of_a_region_without_valid_fitness(method):
    class Walled(Line):
        def fitness(self, x):
            return np.nan if x[0] > 1.7 else 0.0

    assert method(Walled(), radius=0.05).optimize(max_evaluations=500, seed=1).success


@pytest.mark.parametrize("method", [HC, SA])
def test_no_limit_is_passed(method):
    class Strict(Line):
        def fitness_within(self, x, limit):
            raise AssertionError("a true value is needed")

    assert method(Strict()).optimize(max_evaluations=50, seed=1).evaluations == 50
