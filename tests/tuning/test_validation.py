"""The validation's intervals against SciPy's, and its scores against their definition."""

import math

import numpy as np
import pytest

from swarmops import DE, InputError
from swarmops.problems import Rastrigin, Sphere
from swarmops.tuning.scores import ErrorScale
from swarmops.tuning.validation import validate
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
