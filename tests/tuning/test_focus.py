"""tune learns where the solutions of a family lie."""

import functools
import runpy
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from swarmops import (
    Interrupted,
    Optimizer,
    Portfolio,
    Problem,
    Real,
    parameter,
    stages,
    tune,
    vectorized,
)
from swarmops.cli import paste
from swarmops.tuning.regression.solutions import BestPlaces

pytestmark = pytest.mark.slow


@attrs.frozen
class Guess(stages.Stage):
    idle: float = parameter(0.5, low=0.0, high=1.0)

    def search(self, attempt):
        yield attempt.random_positions(20)


class Target(Problem):
    """Its solutions lie from 0.6 to 0.7 of the first range, and from 0.2 to 0.4 of the second."""

    min_fitness, max_evaluations = 0, 20

    def __init__(self, number):
        self.variables = {"shift": (-10, 10), "rate": Real(1e-5, 1e5, log=True)}
        self.centre = np.random.default_rng(number).uniform([2, -3], [4, -1])

    def fitness(self, p):
        return (p["shift"] - self.centre[0]) ** 2 + (np.log10(p["rate"]) - self.centre[1]) ** 2


GUESSER = Portfolio(stages=[Guess()])
tuning_of = functools.partial(
    tune, GUESSER, instances=Target, budget=12_000, seed=1, ranges={"recall": None}
)


@pytest.fixture(scope="module")
def tuning():
    return tuning_of()


def test_the_focus_is_where_the_solutions_are(tuning):
    tunings = [tuning, tuning_of(seed=2)]
    first, second = np.mean([each.optimizer.focus for each in tunings], axis=0)
    assert 0.58 < first[0] < first[1] < 0.72 and 0.18 < second[0] < second[1] < 0.42
    assert first.mean() == pytest.approx(0.65, abs=0.025)
    assert second.mean() == pytest.approx(0.3, abs=0.05)
    assert np.mean([each.validation.overall.low for each in tunings]) > 0.5
    assert all(each.important == ("focus",) for each in tunings)
    assert "focus=((0." in str(tuning) and str(tuning).endswith("What mattered most: focus.")


def test_a_saved_module_has_it(tuning, tmp_path):
    portfolio = attrs.evolve(tuning.optimizer, stages=[stages.Descent()])
    paste.save_module(portfolio, str(tmp_path / "tuned.py"))
    assert runpy.run_path(str(tmp_path / "tuned.py"))["optimizer"] == portfolio


def test_it_can_be_turned_off():
    assert tuning_of(budget=4000).validation.tuned.focus
    assert tuning_of(ranges={"focus": None}, budget=4000).validation.tuned.focus is None


def test_given_problems_lead_to_none_since_it_would_hold_their_very_solutions():
    assert tune(GUESSER, Target(1), budget=4000, seed=1).validation.tuned.focus is None


def test_other_methods_may_compete_with_a_portfolio():
    class Once(Optimizer):
        def search(self, run):
            run.evaluate(run.random_position())

    assert tune([Once(), GUESSER], instances=Target, budget=6000, seed=1).optimizer.focus


def test_workers_and_a_resume_change_nothing(tuning, tmp_path):
    class Fragile(Target):
        def fitness(self, p):
            if fuse and not fuse.pop():
                raise KeyboardInterrupt
            return super().fitness(p)

    fuse, options = [False] + [True] * 6000, {"instances": Fragile, "checkpoint": tmp_path / "file"}
    with pytest.raises(Interrupted):
        tuning_of(**options)
    with ThreadPoolExecutor(2) as threads:
        resumed = tuning_of(**options, workers=threads)
    assert resumed.optimizer == tuning.optimizer
    assert resumed.validation.overall == tuning.validation.overall


class Uneven(Problem):
    """Has two or three variables, of which the first is pinned. A third of them has no solution."""

    min_fitness, max_evaluations = 0, 20

    def __init__(self, number):
        self.is_void = number % 3 == 1
        self.lower_bound = [1] + [0] * (1 + number % 2)
        self.upper_bound = [1] * len(self.lower_bound)

    @vectorized
    def fitness(self, x):
        return np.where(self.is_void, np.nan, (x[:, 1] - 0.8) ** 2)


def test_instances_that_fail_or_have_other_sizes_are_passed_over():
    focus = tuning_of(instances=Uneven).validation.tuned.focus
    np.testing.assert_allclose(focus, [(0, 0), (0.8, 0.8)], atol=0.03)


def test_only_the_best_run_of_an_instance_counts_and_the_outermost_are_left_out():
    solutions = BestPlaces(1)
    places = np.stack([np.linspace(0, 1, 11), np.full(11, 0.5)])[..., None]
    solutions.add(places[:, :4], np.array([[0] * 4, [1] * 4]))
    assert not solutions.are_enough
    solutions.add(places[::-1, 4:], np.array([[1] * 7, [0] * 7]))
    assert solutions.focused(GUESSER, 0.1).focus == ((0.1, 0.9),)


def test_solutions_in_a_tiny_part_of_generous_bounds_keep_their_digits():
    solutions = BestPlaces(1)
    solutions.add(np.linspace(2e-6, 7e-6, 11).reshape(1, 11, 1), np.zeros((1, 11)))
    assert solutions.focused(GUESSER, 0.1).focus == ((2.5e-6, 6.5e-6),)
