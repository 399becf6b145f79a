import itertools

import numpy as np
import pytest

from swarmops import InputError, Integer, Outcome, Portfolio, minimize
from swarmops.model.solution import Solution
from swarmops.stages import Axes, Stage
from swarmops.stages.groups import find_groups
from tests.seeds import holds_for_most_seeds


def found_in(function, n, seed=1):
    """Return the groups as sorted lists, and the evaluations that finding them took."""
    base, moved = np.random.default_rng(seed).uniform(-1, 1, (2, n))
    effects = np.array([function(x) for x in np.where(np.eye(n), moved, base)]) - function(base)
    steps, answer, count = find_groups(Solution(base, function(base)), moved, effects), None, 0
    while True:
        try:
            x = steps.send(answer)
        except StopIteration as end:
            return sorted(map(sorted, end.value)), count
        solutions = [Solution(row, function(row)) for row in np.atleast_2d(x)]
        answer, count = solutions if x.ndim == 2 else solutions[0], count + len(solutions)


@pytest.mark.parametrize("seed", range(20))
def test_groups_are_found_in_any_order_and_at_unequal_scales(seed):
    rng = np.random.default_rng(seed)
    groups = np.split(rng.permutation(30), np.unique(rng.integers(1, 30, 8)))
    scales = 10 ** rng.uniform(-2, 2, len(groups))

    def chains(x):  # only neighbours in a group meet in a term
        terms = [np.exp(x[each]).sum() + x[each[1:]] @ x[each[:-1]] for each in groups]
        return 1e3 + scales @ terms

    assert found_in(chains, 30, seed)[0] == sorted(sorted(each.tolist()) for each in groups)


@pytest.mark.parametrize(
    "function", [lambda x: np.exp(x.mean()), lambda x: x[1:] @ x[:-1], lambda x: x @ x]
)
def test_one_group_or_none_costs_one_evaluation_for_each_variable(function):
    assert found_in(function, 100)[1] == 99


def test_variables_without_an_effect_are_left_out():
    assert found_in(lambda x: x[0] * x[4] + x[1] * x[2], 6)[0] == [[0, 4], [1, 2]]


def test_a_fitness_that_fails_where_several_variables_move_has_no_groups():
    base = np.random.default_rng(1).uniform(-1, 1, (2, 4))[0]
    assert found_in(lambda x: x @ x if (x != base).sum() < 3 else np.inf, 4)[0] == []


TURN = np.linalg.qr(np.random.default_rng(1).standard_normal((2, 2)))[0]
PAIRS = np.array([[0, 5], [1, 3], [2, 7], [4, 6]])


def rugged_pairs(x):
    z = (x[PAIRS] - 1) @ TURN
    return np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))


@pytest.mark.slow
def test_auto_solves_a_sum_of_rugged_pairs():
    def solves(seed):
        options = {"max_evaluations": 12_000, "acceptable_fitness": 1e-8, "seed": seed}
        return minimize(rugged_pairs, [(-5, 5)] * 8, **options).fitness <= 1e-8

    assert holds_for_most_seeds(solves)


def points_of_axes(function, bounds):
    points = []

    def recorded(x):
        points.append(np.array(x))
        return function(x)

    method = Portfolio(stages=[Axes()])
    minimize(recorded, bounds, method, max_evaluations=400, seed=1, recheck=False)
    return np.array(points)


def test_one_group_moves_at_a_time_also_with_an_integer():
    bounds, scales = [Integer(-5000, 5000)] + [(-5, 5)] * 7, [1000] + [1] * 7
    points = points_of_axes(lambda x: rugged_pairs(x / scales), bounds)[60:]
    moved = [np.flatnonzero(a != b).tolist() for a, b in itertools.pairwise(points)]
    assert sum(any(set(each) <= set(pair) for pair in PAIRS) for each in moved) > 330


@pytest.mark.parametrize(
    ("function", "count"),
    [
        (lambda x: Outcome(rugged_pairs(x), constraints=[x.sum() - 99]), 2 + 9),
        (lambda x: rugged_pairs(x) + 10 * x[:7].sum() ** 2, 2 + 9 + 7),
        (lambda x: np.sin(x[:7].sum()) + np.sin(9 * x[7]), 2 + 9 + 7),
    ],
    ids=["constrained", "one group", "one large group"],
)
def test_it_leaves_other_problems_to_other_stages(function, count):
    assert len(points_of_axes(function, [(-5, 5)] * 8)) == count


def test_a_gain_is_carried_over_to_a_better_point_of_another_stage():
    class Lucky(Stage):
        def search(self, attempt):
            x = attempt.random_position() if attempt.best is None else attempt.best.x.copy()
            x[4] = attempt.evaluations * 1e-10 if attempt.evaluations > 40 else 0
            yield x

    def function(x):  # only that stage finds the slope, and gains more on it than any pair can
        return (x[0] * x[1] - 1) ** 2 + (x[2] * x[3] - 1) ** 2 - 1e13 * x[4] * (0 < x[4] < 1e-6)

    method = Portfolio(stages=[Axes(), Lucky()])
    result = minimize(function, [(-5, 5)] * 5, method, max_evaluations=900, seed=1, history=True)
    x = np.transpose([result.history.column(f"x{i}") for i in range(5)])
    x = x[np.array(result.history.column("stage")) == "axes"]
    first = x[(x[:, 4] > 0) & (x[:, 4] < 1e-6)][0]
    assert first[0] * first[1] == pytest.approx(1, abs=1e-3)


class Polish(Stage):
    variables = (2, 0)

    def search(self, attempt):
        yield from attempt.polish((yield np.ones(3)), variables=self.variables)


def test_a_descent_can_be_confined_to_some_variables():
    result = minimize(lambda x: x @ x, [(-5, 5)] * 3, Portfolio(stages=[Polish()]), seed=1)
    assert result.x == pytest.approx([0, 1, 0], abs=1e-6)


@pytest.mark.parametrize("variables", [[3], [-1], [0.5], ["x"], 7])
def test_a_variable_that_does_not_exist_is_refused(variables):
    method = Portfolio(stages=[type("Odd", (Polish,), {"variables": variables})()])
    with pytest.raises(InputError, match="variables"):
        minimize(sum, [(-5, 5)] * 3, method, seed=1)
