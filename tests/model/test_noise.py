"""A noisy problem draws from its run's stream."""

import numpy as np
import pytest
from scipy import stats

from swarmops import DE, LUS, InputError, MetaFitness, Problem, vectorized
from swarmops.model.noise import scramble
from swarmops.problems import QuarticNoise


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


class Wandering(Problem):
    lower_bound, upper_bound, min_fitness, max_evaluations = (0, 0), (1, 1), 0, 20

    def __init__(self):
        self._centres, self._last = [], []

    def begin_run(self):
        self._centres.append(self.rng.random())

    def end_run(self):
        self._last.append(self.rng.random())

    def fitness(self, x):
        return abs(x - self._centres[-1]).sum()


def test_the_seed_fixes_what_is_drawn_before_and_after_a_run(tmp_path):
    first, second = Wandering(), Wandering()
    assert LUS(first).repeat(3, seed=1) == LUS(second).repeat(3, seed=1)
    assert first._last == second._last
    assert len({*first._centres, *first._last}) == 6
    options = {"seed": 1, "checkpoint": tmp_path / "run"}
    LUS(Wandering()).optimize(max_evaluations=7, **options)
    assert LUS(Wandering()).optimize(**options) == LUS(first).optimize(seed=1)


def test_a_meta_fitness_is_not_made_noisy_by_draws_before_its_runs():
    meta = MetaFitness(LUS(), Wandering(), runs=2)
    best = LUS(meta).optimize(max_evaluations=3, seed=1)
    assert best.fitness == meta.fitness(best.x)


class Fickle(QuarticNoise):
    def should_continue(self, evaluations, fitness, feasible):
        return self.rng.random() > 0.1


def test_should_continue_draws_the_same_alone_and_in_a_batch():
    results = LUS(Fickle(2)).repeat(6, seed=1)
    assert results[:2] == LUS(Fickle(2)).repeat(2, seed=1)
    assert len({result.evaluations for result in results}) > 2


def test_a_callback_may_evaluate_a_vectorized_noisy_problem_again():
    problem, seen = QuarticNoise(2), []
    optimizer = DE(problem, population=5, synchronous=True)
    for runs in (1, 3):
        results = optimizer.repeat(
            runs,
            max_evaluations=20,
            seed=1,
            callback=lambda result: result.run == 0 and seen.append(problem.fitness(result.x)),
        )
        assert results == optimizer.repeat(runs, max_evaluations=20, seed=1)
    assert seen[:4] == seen[4:]
    assert len(set(seen)) == 4
