"""Maximizing, noise, and repeats."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from swarmops import LUS, MESH, PS, InputError, MetaFitness, Problem
from swarmops.problems import Maximized, Noisy, Repeated, Sphere


class Hill(Problem):
    lower_bound, upper_bound = (-2.0,), (2.0,)
    min_fitness, max_fitness = 1.0, 10.0
    calls = 0

    def fitness(self, x):
        self.calls += 1
        return 10 - (x[0] - 1) ** 2


def test_maximizing_mirrors_the_limits_and_the_target():
    hill = Hill()
    assert (Maximized(hill).min_fitness, Maximized(hill).max_fitness) == (-10, -1)
    result = PS(Maximized(hill)).optimize(seed=1)
    assert (result.fitness, result.stop_reason) == (-10, "acceptable_fitness")
    hill.acceptable_fitness = 9.99
    assert -10 < PS(Maximized(hill)).optimize(seed=1).fitness <= -9.99


def test_a_maximized_problem_is_told_its_own_values():
    class Content(Hill):
        def should_continue(self, evaluations, fitness, feasible):
            return fitness < 9.9

    result = PS(Maximized(Content())).optimize(seed=1)
    assert result.stop_reason == "should_continue" and result.fitness <= -9.9


def test_unsigned_and_invalid_values_are_maximized_correctly():
    class Count(Hill):
        def fitness(self, x):
            return np.uint8(x[0] + 2) if x[0] < 2 else math.nan

    assert MESH(Maximized(Count()), points=5).optimize().fitness == -3


@pytest.mark.parametrize("inner", [Hill(), Sphere(1)], ids=["one-point", "vectorized"])
@pytest.mark.parametrize(("distribution", "std"), [("uniform", 2 / 3**0.5), ("normal", 2)])
def test_noise_has_the_stated_distribution(inner, distribution, std):
    def values(problem):
        return MESH(problem, points=3_000).landscape(seed=1).fitness

    noise = values(Noisy(inner, 2, distribution=distribution)) - values(inner)
    assert abs(noise.mean()) < 0.1
    assert noise.std() == pytest.approx(std, rel=0.05)
    assert (abs(noise).max() <= 2) == (distribution == "uniform")


def test_luck_does_not_end_a_noisy_run_and_it_can_be_tuned_on():
    noisy = Noisy(Sphere(1, max_evaluations=200))
    result = PS(noisy).optimize(seed=1)
    assert result.evaluations == 200 and -1 <= result.fitness < 0
    assert MetaFitness(LUS(), noisy, runs=3).fitness([3]) > 0
    assert Noisy(Sphere(1), distribution="normal").min_fitness == -math.inf


@given(st.floats(-1e3, 1e3), st.floats(0, 1e3))
def test_a_value_that_was_cut_short_still_reaches_the_limit(limit, scale):
    class Hasty(Hill):
        def fitness_within(self, x, limit):
            return limit

    noisy = Noisy(Hasty(), scale)
    noisy.rng = np.random.default_rng(1)
    assert all(noisy.fitness_within([0], limit) >= limit for _ in range(10))


class Scripted(Hill):
    def __init__(self, *values):
        self.values = list(values)

    def fitness(self, x):
        return self.values.pop(0)


@pytest.mark.parametrize(("limit", "left"), [(math.inf, 0), (4.5, 0), (4, 2), (2, 3)])
def test_repeats_stop_as_soon_as_the_mean_must_reach_the_limit(limit, left):
    # With the rest at min_fitness = 1, the mean is at least 2, 4, 4.25 and then exactly 5.
    scripted = Scripted(5, 9, 2, 4)
    value = Repeated(scripted, 4).fitness_within([0], limit)
    assert len(scripted.values) == left
    assert value >= limit if left else value == 5


def test_repeats_without_a_least_fitness_are_all_made():
    scripted = Scripted(50, -49)
    scripted.min_fitness = -math.inf
    assert Repeated(scripted, 2).fitness_within([0], 1) == 0.5


def test_pre_emption_saves_repeats():
    hill = Hill()
    LUS(Repeated(Noisy(hill, 0.01), 20)).optimize(max_evaluations=30, seed=1)
    assert hill.calls < 30 * 20 * 0.75


def test_a_false_least_fitness_is_reported():
    with pytest.raises(InputError, match=r"Scripted gave 0.5, below its min_fitness of 1.0"):
        Repeated(Scripted(0.5), 2).fitness([0])


def test_an_optimizer_is_repeated_with_a_new_seed_each_time():
    starts = []

    class Watched(Sphere):
        def fitness(self, x):
            starts.append(x[0])
            return x[0] ** 2

    repeated = Repeated(LUS(Watched(1, max_evaluations=1)), 4)
    result = LUS(repeated).optimize(max_evaluations=1, seed=1)
    assert len(set(starts)) == result.inner_evaluations == 4
    assert result.fitness == pytest.approx(np.mean(np.square(starts)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Noisy(Hill(), -1), "scale must be at least 0, got -1"),
        (lambda: Noisy(Hill(), distribution="Normal"), "did you mean 'normal'"),
        (lambda: Repeated(Hill(), 0), "times must be at least 1, got 0"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
