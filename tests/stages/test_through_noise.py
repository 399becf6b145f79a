import numpy as np
import pytest

from swarmops import Choice, Portfolio, minimize
from swarmops.stages import Covariance, through_noise
from swarmops.surrogates import trend
from tests.seeds import holds_for_most_seeds

pytestmark = pytest.mark.slow

MIXING = np.linalg.qr(np.random.default_rng(3).normal(size=(5, 5)))[0]
BOX = [(-5, 5)] * 5
ALONE = Portfolio(stages=[Covariance()])


def noisy(function, seed):
    rng = np.random.default_rng(seed)
    return lambda x: function(x) + rng.normal()


def sphere(x):
    return np.sum((x - 1) ** 2)


def typical_error(function, budget):
    options = {"noisy": True, "max_evaluations": budget}
    answers = [minimize(noisy(function, s), BOX, seed=s, **options).x for s in range(10)]
    return np.exp(np.mean([np.log(function(x)) for x in answers]))


def test_the_answer_is_far_more_accurate_than_one_evaluation():
    assert typical_error(sphere, 3000) < 0.12


def test_generations_grow_only_where_there_is_noise():
    def largest(function, seed):
        search = ALONE.ask_tell(bounds=BOX, noisy=True, max_evaluations=4000, seed=seed)
        sizes = []
        while sum(sizes) < 1500:
            sizes.append(len(points := search.ask()))
            search.tell([function(x) for x in points])
        return max(sizes)

    quiet = largest(lambda x: abs(x - 1).sum() ** 0.1, 1)
    assert holds_for_most_seeds(lambda seed: largest(noisy(sphere, seed), seed) > 3 * quiet)


def test_the_trend_speeds_up_an_ill_conditioned_problem(monkeypatch):
    def ellipsoid(x):
        return np.logspace(6, 10, 5) @ (MIXING @ (x - 1)) ** 2

    def error():
        options = {"noisy": True, "x0": np.zeros(5), "max_evaluations": 400}
        runs = [minimize(noisy(ellipsoid, s), BOX, ALONE, seed=s, **options) for s in range(9)]
        return np.median([ellipsoid(run.x) for run in runs])

    guided = error()
    monkeypatch.setattr(trend, "_MOST_FREE", 0)
    assert 1000 * guided < error()  # they are about 0.3 and 1e7


def test_the_best_options_are_found_in_any_order():
    costs = dict(zip("abcdefgh", [3, 1, 4, 1.5, 5, 9, 2, 0], strict=True))
    variables = {"one": Choice(*costs), "two": Choice(*"cfhaegbd"), "x": (-3, 3)}
    for seed in range(6):
        cost = noisy(lambda p: 3 * (costs[p["one"]] + costs[p["two"]] + p["x"] ** 2), seed)
        options = {"noisy": True, "history": True, "max_evaluations": 1000, "seed": seed}
        result = minimize(cost, variables, **options)
        assert result.values["one"] == result.values["two"] == "h"
        assert [row[:2] for row in map(tuple, result.history.rows[600:800])].count(("h", "h")) > 100


def test_steps_do_not_dwindle_while_noise_hides_a_gentle_slope():
    """The noise grows with the fitness, so a step that is too short shows nothing but noise."""

    def valley(x):
        return np.logspace(0, 4, 5) @ (x - 1) ** 2

    def error(seed):
        rng = np.random.default_rng(seed)
        options = {"noisy": True, "max_evaluations": 2500, "seed": seed}
        return valley(minimize(lambda x: valley(x) * 1.6 ** rng.normal(), BOX, **options).x)

    errors = [error(seed) for seed in range(7)]
    assert np.median(errors) < 1e-3


def test_a_noisy_run_begins_with_the_model_and_cma_es_goes_on_from_there():
    options = {"noisy": True, "history": True, "max_evaluations": 1000, "seed": 1}
    history = minimize(noisy(sphere, 1), BOX, **options).history
    stages = history.column("stage")
    assert stages[: 32 * 5] == ["surrogate"] * 160 and "surrogate" not in stages[160:]
    first = [row[:5] for row in history.rows if row[-1] == "cmaes"][:16]
    assert sphere(np.mean(first, axis=0)) < 3  # it is 47 at a random point


def test_short_steps_enter_a_dip_that_long_ones_average_over(monkeypatch):
    def ripples(x):
        return np.sum(3 * (x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * x)))

    def errors():
        answers = []
        for seed in range(20):
            rng = np.random.default_rng(seed)
            answer = minimize(
                lambda x, rng=rng: ripples(x) * 1.3 ** rng.normal(),
                [(-5, 5)] * 16,
                ALONE,
                noisy=True,
                max_evaluations=6000,
                seed=seed,
            )
            answers.append(ripples(answer.x))
        return np.array(answers)

    narrowed = errors()
    monkeypatch.setattr(through_noise, "_NARROWING", 1)
    gains = errors() / narrowed  # about four runs in ten gain much, and the others nothing
    assert np.sum(gains > 2) >= 3 + np.sum(gains < 1 / 2)


def test_a_tiny_start_does_not_confine_the_model_to_where_noise_hides_the_slope():
    options = {"noisy": True, "x0": [2e-3] * 5, "max_evaluations": 120}
    answers = [minimize(noisy(sphere, s), BOX, seed=s, **options).x for s in range(7)]
    assert np.median([sphere(x) for x in answers]) < 1  # it is 5 at the start
