"""Mixed problems on which no step of one kind of variable alone gains."""

import numpy as np
import pytest

from swarmops import Choice, Integer, Portfolio, minimize
from swarmops.stages import Axes, Descent
from tests.seeds import holds_for_most_seeds

ONE_DESCENT = Portfolio(stages=[Descent()])


def test_integers_walk_along_a_narrow_valley():
    def valley(x):
        return 1e4 * (x[:4].sum() - x[4]) ** 2 + np.sum((x[:4] - [2, 7, 4, 5]) ** 2)

    box, x0 = [(0, 9)] * 4 + [(0, 36)], [5, 5, 5, 0, 15]
    result = minimize(valley, box, ONE_DESCENT, integers=range(4), x0=x0, max_evaluations=200)
    assert result.x == pytest.approx([2, 7, 4, 5, 18], abs=1e-4)


def test_an_integer_walks_along_a_constraint():
    """With n · w ≥ 90, the cost n + 2.5 w is least at n = 15 and w = 6."""
    result = minimize(
        lambda p: p["n"] + 2.5 * p["w"],
        {"n": Integer(1, 400), "w": (0.1, 20)},
        ONE_DESCENT,
        constraints=[lambda p: 90 - p["n"] * p["w"]],
        x0={"n": 24, "w": 4},
        max_evaluations=100,
        seed=1,
    )
    assert result.values == pytest.approx({"n": 15, "w": 6})


def test_each_option_is_judged_with_its_own_best_size():
    options = {"a": (1, 3.0), "b": (4, 2.0), "c": (7, 1.0), "d": (9, 2.5)}

    def cost(p):
        size, least = options[p["kind"]]
        return least + 100 * (p["size"] - size) ** 2

    variables = {"kind": Choice(*options), "size": (0, 10)}
    x0 = {"kind": "a", "size": 1.5}

    def finds_the_best(seed):
        result = minimize(cost, variables, ONE_DESCENT, x0=x0, max_evaluations=60, seed=seed)
        return result.values == {"kind": "c", "size": pytest.approx(7, abs=1e-4)}

    assert holds_for_most_seeds(finds_the_best, 31)


def test_the_search_along_axes_does_not_repeat_the_values_of_an_integer():
    def ripples(x):
        return np.sum(x * x - 10 * np.cos(5 * x))

    box, axes = [(0, 1)] * 8 + [(-5, 5)], Portfolio(stages=[Axes()])
    result = minimize(ripples, box, axes, integers=range(8), max_evaluations=5000, seed=1)
    assert result.fitness == pytest.approx(-90) and result.evaluations < 500
