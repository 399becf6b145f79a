"""The validation's intervals against SciPy's, and its scores against their definition."""

import math

import attrs
import numpy as np
import pytest

from swarmops import DE, LUS, Auto, InputError, Optimizer, parameter, tune
from swarmops.problems import Rastrigin, Sphere
from swarmops.tuning.contest import validate
from swarmops.tuning.intervals import speedup
from swarmops.tuning.scores import ErrorScale
from swarmops.tuning.trials import MOMENTS
from tests.tuning.toys import Archer, Line


@pytest.mark.parametrize("runs", [2, 5, 7, 8, 40])
def test_gains_are_paired_t_intervals_of_the_log_error(runs):
    stats = pytest.importorskip("scipy.stats")
    problems = [Sphere(2, max_evaluations=60), Rastrigin(2, max_evaluations=60)]
    validation = validate(DE(), DE(population=8), problems, runs, seed=1, weights=[3, 1])
    logs = [np.log10(np.array([g.default, g.tuned]) + 1e-8) for g in validation.problems]
    logs.append(0.75 * logs[0] + 0.25 * logs[1])
    for gain, (default, tuned) in zip(
        (*validation.problems, validation.overall), logs, strict=True
    ):
        low, high = stats.ttest_rel(default, tuned).confidence_interval()
        assert gain.gain == pytest.approx((low + high) / 2)
        assert gain.high - gain.low == pytest.approx(high - low, rel=1e-3)
    assert validation.evaluations == 2 * runs * 120


def test_the_verdict_follows_the_interval():
    poor, good = Archer(), Archer(aim=0.7, arrows=12)
    assert validate(poor, good, Line(), 5, 1).verdict == "Tuning helped."
    assert "the default does better" in validate(good, poor, Line(), 5, 1).verdict
    assert "no clear gain" in validate(good, good, Line(), 5, 1).verdict
    with pytest.raises(InputError, match="runs must be at least 2"):
        validate(poor, good, Line(), 1, 1)


def test_failures_rank_after_every_success_by_their_violation():
    fitness = np.array([1e-3, 1e9, 0.0, 0.0, math.inf])
    failure = np.array([0, 0, 1e-9, 5.0, math.inf])
    scores = ErrorScale(0.0, 0.0, 100.0).scores(fitness, failure)
    assert scores[:3] == pytest.approx([-3, 9, 10], abs=1e-4)
    assert scores[2] < scores[3] < scores[4] < 11


def test_runs_that_reach_the_acceptable_fitness_are_equal():
    scores = ErrorScale(0.0, 0.1, 100.0).scores(np.array([1e-6, 0.09, 1.0]), np.zeros(3))
    assert scores == pytest.approx([-1, -1, 0], abs=1e-6)


@pytest.mark.parametrize("least", [-math.inf, 0.0])
def test_an_unknown_or_wrong_minimum_keeps_the_order(least):
    fitness = np.array([-1.7e308, -5.0, 1e290, 1.7e308]), np.array([-3.0, -2.0, -1.0, 40.0])
    for values in fitness:
        scores = ErrorScale(least, -math.inf, 1.0).scores(values, np.zeros(4))
        assert np.isfinite(scores).all()
        assert (np.diff(scores) > 0).all()


@attrs.frozen
class Slide(Optimizer):
    """Gains so many digits with each evaluation, until the problem is solved."""

    rate: float = parameter(0.02, low=0.01, high=0.2)

    def search(self, run):
        luck = run.rng.uniform(0.8, 1.2)
        while run.active:
            run.evaluate([10.0 ** (-self.rate * luck * (run.evaluations + 1))])


class Long(Line):
    max_evaluations = 256


@pytest.mark.slow
@pytest.mark.parametrize(("default", "tuned"), [(0.01, 0.03), (0.02, 0.01), (0.1, 0.2), (0.1, 0.1)])
def test_the_speedup_is_the_ratio_of_the_rates_even_if_all_runs_solve_the_problem(default, tuned):
    validation = validate(Slide(rate=default), Slide(rate=tuned), Long(), 10, 1)
    found = validation.speedup
    assert found.factor == pytest.approx(tuned / default, rel=0.08)
    assert found.low <= found.factor <= found.high < 1.2 * found.low
    assert validation.helped == (tuned > default)
    assert ("times more" in str(validation)) == (tuned < default)


@pytest.mark.slow
def test_the_interval_of_a_speedup_usually_holds_the_truth():
    rng = np.random.default_rng(1)
    rates = rng.uniform(0.5, 1.5, (100, 2, 8, 1)) * np.reshape([1, 2], (2, 1, 1))
    found = [speedup(*(-pair * MOMENTS), seed=1) for pair in rates]
    assert 88 <= sum(low < 2 < high for _, low, high in found) < 100


@pytest.mark.slow
def test_the_report_compares_with_plain_auto():
    tuning = tune(LUS(), Sphere(3, max_evaluations=100), budget=20_000, seed=1)
    auto = tuning.validation.auto
    assert (auto.default, auto.tuned) == (Auto(), tuning.validation.tuned)
    assert auto.overall.high < 0 and auto.speedup.high < 1
    assert auto.problems[0].tuned == tuning.validation.problems[0].tuned[: auto.runs]
    subject = "it" if tuning.validation.helped else "the search's winner"
    assert f"Against plain Auto, {subject} needs" in str(tuning)


def test_without_a_gain_the_default_is_handed_back():
    default = Archer(aim=0.7, arrows=12)
    tuning = tune(default, Line(), budget=100, seed=1)
    assert tuning.optimizer is default and tuning.validation.tuned != default
    assert tuning.important == () and "So this is the default" in str(tuning)


@pytest.mark.slow
def test_a_gain_in_speed_alone_is_called_that():
    validation = validate(Slide(rate=0.1), Slide(rate=0.2), Long(), 10, 1)
    assert validation.overall.gain < 0.01
    assert validation.verdict == "Tuning helped, by its speed."


def test_a_speedup_beyond_what_the_curves_can_show_is_given_as_a_bound():
    slow, fast = Slide(rate=0.02), Slide(rate=20)
    assert "needs at least 32 times fewer evaluations." in str(validate(slow, fast, Long(), 5, 1))
    assert "needs at least 32 times more evaluations." in str(validate(fast, slow, Long(), 5, 1))
