import sys

import attrs
import pytest

from swarmops import PSO, InputError, Optimizer, Precision
from swarmops.maths import gmpy2
from swarmops.problems import Sphere


@pytest.mark.parametrize(
    ("bits", "options", "message"),
    [
        (0, {}, "bits must be at least 8, got 0"),
        (10**12, {}, "bits must be at most 1,048,576, got 1000000000000"),
        (float("inf"), {}, "bits must be a whole number, got inf"),
        (64.5, {}, "bits must be a whole number, got 64.5"),
        ("64", {}, "bits must be a whole number, got '64'"),
        (True, {}, "bits must be a whole number, got True"),
        (64, {"adaptive": "yes"}, "adaptive must be True or False"),
        (64, {"margin": 0}, "margin must be at least 1, got 0"),
        (64, {"max_bits": 2**21}, "max_bits must be at most 1,048,576"),
        (999, {"adaptive": True, "max_bits": 500}, "max_bits must be at least 999 .* got 500"),
        (64, {"adaptive": True, "max_bits": 300}, "at least 320 .* margin = 256, got 300"),
    ],
)
def test_a_bad_setting_is_refused_with_its_rule(bits, options, message):
    with pytest.raises(InputError, match=message):
        Precision(bits, **options)


def test_a_missing_gmpy2_is_named(monkeypatch):
    gmpy2.cache_clear()
    monkeypatch.setitem(sys.modules, "gmpy2", None)
    with pytest.raises(ImportError, match="pip install gmpy2"):
        Precision(64)


@attrs.frozen
class Guess(Optimizer):
    def search(self, run):
        while run.active:
            run.evaluate(run.random_position() / 3)


@attrs.frozen
class LongGuess(Guess):
    supports_precision = True


def test_a_method_must_declare_that_it_works_with_long_numbers():
    with pytest.raises(InputError, match="Guess computes in float64 only"):
        Guess(Sphere(2)).optimize(precision=Precision(100))


def test_a_search_method_takes_a_fixed_precision_only():
    method = LongGuess(Sphere(2, max_evaluations=5))
    assert method.optimize(precision=Precision(100)).fitness.precision == 100
    with pytest.raises(InputError, match="adaptive precision needs a StepwiseOptimizer"):
        method.optimize(precision=Precision(100, adaptive=True))


def test_a_population_of_numbers_too_long_to_hold_is_refused():
    swarm = PSO(Sphere(10_000), population=4)
    with pytest.raises(InputError, match="dimensionality × bits must be at most 6,400,000,000"):
        swarm.optimize(precision=Precision(10**6))
