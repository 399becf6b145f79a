"""A portfolio's focus: where it draws most of its random starts."""

import pickle

import attrs
import numpy as np
import pytest

from swarmops import Auto, InputError, Portfolio, Real, Results, minimize, stages
from swarmops.problems import Sphere

FOCUS = [(0.1, 0.2), (0.5, 1.0)]


@attrs.frozen
class Sample(stages.Stage):
    def search(self, attempt):
        yield attempt.random_positions(50)


def points_of(method, bounds, budget=2000):
    seen = []
    minimize(lambda x: seen.append(x) or 0.0, bounds, method, max_evaluations=budget, seed=1)
    return np.array(seen)


def test_most_starts_lie_in_the_focus_but_for_every_fourth_attempt():
    x = points_of(Portfolio(stages=[Sample()], focus=FOCUS), [(-10, 10), Real(1e-4, 1, log=True)])
    inside = (x[:, 0] >= -8) & (x[:, 0] <= -6) & (x[:, 1] >= 1e-2)
    by_chance = 0.1 * 0.5
    expected = [0.8 + 0.2 * by_chance] * 3 + [by_chance]
    assert inside.reshape(-1, 4, 50).mean(axis=(0, 2)) == pytest.approx(expected, abs=0.05)
    assert x[:, 0].max() > 9 and x[:, 1].min() < 2e-4


def test_a_small_budget_begins_in_the_focus():
    x = points_of(Auto(focus=FOCUS), [(0, 1), (0, 1)], budget=40)[:4]
    assert (x >= [0.1, 0.5]).all() and (x[:, 0] <= 0.2).all()


@pytest.mark.slow
def test_a_minimum_outside_the_focus_is_still_found():
    def wells(x):
        return min(np.sum((x - [0.15, 0.7]) ** 2) + 0.1, np.sum((x - [0.9, 0.1]) ** 2))

    options = {"bounds": [(0, 1), (0, 1)], "method": Auto(focus=FOCUS), "max_evaluations": 3000}
    assert sum(minimize(wells, seed=seed, **options).fitness < 1e-10 for seed in range(10)) >= 7


def test_it_is_ignored_with_another_number_of_variables():
    options = {"max_evaluations": 200, "seed": 1}
    assert Auto(Sphere(3), focus=FOCUS).optimize(**options) == Auto(Sphere(3)).optimize(**options)


def test_it_is_part_of_a_checkpoint_and_of_a_copy(tmp_path):
    focused, path = Auto(Sphere(2), focus=np.array(FOCUS)), tmp_path / "run"
    focused.optimize(max_evaluations=110, seed=1, checkpoint=path)
    longer = focused.optimize(max_evaluations=200, seed=1, checkpoint=path)
    assert longer == focused.optimize(max_evaluations=200, seed=1) == Results.load(path)[0]
    with pytest.raises(InputError, match="focus"):
        Auto(Sphere(2), focus=[(0, 1), (0, 1)]).optimize(seed=1, checkpoint=path)
    copy = pickle.loads(pickle.dumps(focused.with_parameters({"local.sample": 9})))
    assert copy.focus == tuple(FOCUS)


@pytest.mark.parametrize(
    ("focus", "message"),
    [
        ([], "a .low, high. for each variable"),
        ((0.1, 0.2), "a .low, high. for each variable"),
        ("wide", "a .low, high. for each variable"),
        ([(0, 1), (0, 0.5, 1)], "a .low, high. for each variable"),
        ([(0, 1), (0.6, 0.4)], r"upper end of focus\[1\].* at least 0.6"),
        ([(-5, 5)], r"lower end of focus\[0\], a share of that variable's range"),
        ([(0, np.nan)], r"upper end of focus\[0\]"),
        ([("0", 1)], r"lower end of focus\[0\]"),
    ],
)
def test_a_bad_focus_is_named(focus, message):
    with pytest.raises(InputError, match=message):
        Auto(focus=focus)
