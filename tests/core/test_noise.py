"""A noisy problem draws from its run's stream."""

import numpy as np
import pytest
from scipy import stats

from swarmops import DE, LUS, InputError, Problem, vectorized
from swarmops.core.noise import scramble


class Noise(Problem):
    lower_bound, upper_bound = (0, 0), (1, 1)

    def __init__(self, draw):
        self.draw, self.drawn = draw, []

    @vectorized
    def fitness(self, x):
        self.drawn.append(self.draw(self.rng, x))
        return self.drawn[-1].reshape(len(x), -1)[:, 0]


def test_the_hash_is_splitmix64():
    # The first outputs for the seed 1234567, from Sebastiano Vigna's public-domain splitmix64.c.
    outputs = scramble(np.array([1234567], np.uint64), np.arange(3, dtype=np.uint64))
    assert outputs.tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda rng, x: rng.random(x.shape), stats.uniform()),
        (lambda rng, x: rng.uniform(2, 5, len(x)), stats.uniform(2, 3)),
        (lambda rng, x: rng.standard_normal(), stats.norm()),
        (lambda rng, x: rng.normal(x * 0 + 1, 2), stats.norm(1, 2)),
    ],
)
def test_vectorized_noise_follows_its_law_and_ignores_the_batch(draw, law):
    problem = Noise(draw)
    results = LUS(problem).repeat(20, max_evaluations=200, seed=1)
    drawn = np.ravel(problem.drawn)
    assert len(set(drawn)) == len(drawn)
    assert stats.kstest(drawn, law.cdf).pvalue > 0.001
    assert LUS(Noise(draw)).optimize(max_evaluations=200, seed=1) == results[0]


def test_two_draws_in_one_call_differ():
    problem = Noise(lambda rng, x: abs(rng.random() - rng.random()))
    assert LUS(problem).optimize(max_evaluations=50, seed=1).fitness > 0


def test_a_draw_that_cannot_be_shared_among_the_rows_is_refused():
    with pytest.raises(InputError, match=r"must start with len\(x\) = 37"):
        DE(Noise(lambda rng, x: rng.random(2))).optimize()
    with pytest.raises(AttributeError, match="without @vectorized it is a full Generator"):
        DE(Noise(lambda rng, x: rng.poisson(1.0))).optimize()
