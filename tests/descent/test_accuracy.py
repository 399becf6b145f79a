import zlib

import numpy as np
import pytest
from scipy.optimize import rosen

from swarmops import Outcome, Portfolio, minimize
from swarmops.descent import accuracy
from swarmops.stages import Descent

LOCAL = Portfolio(stages=[Descent()])


def printed(value, digits):
    return float(f"{value:.{digits}g}")


def jitter(x):
    return zlib.crc32(x.tobytes()) / 2**31 - 1


@pytest.mark.parametrize(
    ("inexact", "goal"),
    [
        (lambda x: printed(rosen(x), 4), 1e-8),
        (lambda x: printed(rosen(x), 6), 1e-8),
        (lambda x: printed(rosen(x), 8), 1e-8),
        (lambda x: np.float32(rosen(x)), 1e-8),
        (lambda x: np.float32(rosen(x) + 100), 1e-3),
        (lambda x: printed(rosen(x) + 10, 6), 1e-2),
        (lambda x: printed(rosen(x), 6) - 1000, 1e-6),
        (lambda x: rosen(x) + 1e9, 1e-3),
        (lambda x: rosen(x) * (1 + 1e-5 * jitter(x)), 1e-8),
        (lambda x: rosen(x) + 1e-7 * jitter(x), 1e-3),
    ],
)
def test_a_descent_gets_as_far_as_the_accuracy_allows(inexact, goal):
    result = minimize(inexact, [(-2, 2)] * 6, LOCAL, x0=np.zeros(6), max_evaluations=1000, seed=1)
    assert rosen(result.x) < goal


def test_residuals_may_be_rounded_too():
    times = np.linspace(0, 4, 30)

    def simulate(x):
        signal = x[0] * np.exp(-x[1] * times) + x[2]
        return Outcome(residuals=signal.round(5) - 3 * np.exp(-0.7 * times) - 1)

    result = minimize(simulate, [(0, 8)] * 3, x0=[1, 2, 3], max_evaluations=100, seed=1)
    assert result.x == pytest.approx([3, 0.7, 1], abs=1e-4)


def test_so_may_a_fitness_with_constraints():
    def simulate(x):
        return Outcome(printed(x[0] + 2 * x[1], 6), constraints=[printed(x @ x, 6) - 5])

    result = minimize(simulate, [(-3, 3)] * 2, LOCAL, x0=[1, 0], max_evaluations=150, seed=1)
    assert result.feasible
    assert result.fitness == pytest.approx(-5, abs=1e-3)


def test_so_may_a_fitness_of_very_many_variables():
    options = {"x0": np.zeros(1001), "max_evaluations": 5000, "seed": 1}
    result = minimize(lambda x: printed(np.sum((x - 1) ** 2), 8), [(-2, 2)] * 1001, **options)
    assert result.fitness < 1


@pytest.mark.slow
def test_an_exact_fitness_pays_a_few_evaluations_in_all(monkeypatch):
    def points():
        seen = []

        def function(x):
            seen.append(x.tobytes())
            return 7 + np.sum(x**2 + np.sin(3 * x))

        unswayed = Portfolio(stages=[Descent(near=0, small=0, abandon=0)])  # by earlier descents
        minimize(function, [(-5, 5)] * 4, unswayed, max_evaluations=3000, seed=1)
        return set(seen)

    measuring = points()
    monkeypatch.setattr(accuracy, "_TRIES", 0)
    assert 0 < len(measuring - points()) <= 14
