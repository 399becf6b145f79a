import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from swarmops import DE, InputError, minimize, vectorized
from swarmops._minimize.scipy_forms import read_constraints
from swarmops.problems import Sphere

BOX = [(-3, 3), (-3, 3)]


def bowl(x, centre=2.0):
    return ((x - centre) ** 2).sum()


def solve(function=bowl, bounds=BOX, **options):
    return minimize(function, bounds, **{"max_evaluations": 200, "seed": 1, **options})


@pytest.mark.parametrize(
    ("options", "answer"),
    [
        ({"constraints": lambda x: x.sum() - 2}, [1, 1]),
        ({"constraints": lambda x: x - [0, 1]}, [0, 1]),
        ({"constraints": [lambda x: x[0], vectorized(lambda rows: rows[:, 1] - 1)]}, [0, 1]),
        ({"constraints": [], "equalities": ()}, [2, 2]),
        ({"constraints": {"type": "ineq", "fun": lambda x: 2 - x.sum()}}, [1, 1]),
        ({"constraints": {"type": "eq", "fun": lambda x, s: x.sum() - s, "args": [5]}}, [2.5, 2.5]),
        ({"constraints": LinearConstraint([1, 1], 5, 6)}, [2.5, 2.5]),
        ({"constraints": LinearConstraint(sparse.csr_matrix([[1, 1]]), ub=2)}, [1, 1]),
        ({"constraints": LinearConstraint([[1, -1], [0, 1]], [1, -np.inf], [1, 0])}, [1, 0]),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 0, 2)}, [1, 1]),
        ({"constraints": NonlinearConstraint(lambda x: x, -1, [0, 1])}, [0, 1]),
        ({"constraints": NonlinearConstraint(np.sum, -np.inf, np.inf)}, [2, 2]),
        ({"constraints": Bounds(-1, 1)}, [1, 1]),
        ({"equalities": lambda x: x[0] - x[1] - 1}, [2.5, 1.5]),
        ({"equalities": [lambda x: x[0] - 1, lambda x: x[1] + 1]}, [1, -1]),
        ({"equalities": lambda x: x[0] - 1, "equality_tolerance": 0.5}, [1.5, 2]),
        ({"args": (0.4,), "integers": iter([1])}, [0.4, 0]),
        ({"args": np.array([1, -1])}, [1, -1]),
        ({"bounds": Bounds([-1, 0], [1, 3])}, [1, 2]),
        ({"bounds": Bounds(-1, 1), "x0": [0, 0, 0]}, [1, 1, 1]),
        ({"bounds": zip([0, 0], [1, 3], strict=True)}, [1, 2]),
        ({"bounds": np.array([[0, 1], [1, 1]])}, [1, 1]),
    ],
)
def test_each_way_to_state_a_problem(options, answer):
    result = solve(**options)
    assert result.success and result.x == pytest.approx(answer, abs=2e-4)


@pytest.mark.parametrize("method", ["de", "DE", DE, DE(), DE(Sphere(7))])
def test_a_method_is_a_name_a_class_or_an_optimizer(method):
    assert solve(method=method) == solve(method=DE()) != solve()


def test_vectorized_functions_get_rows_and_give_the_same_result():
    shapes = set()

    @vectorized
    def bowls(rows, centre):
        shapes.add(rows.shape)
        return ((rows - centre) ** 2).sum(axis=1)

    by_rows = solve(bowls, args=(2.0,), constraints=vectorized(lambda rows: rows - 1))
    assert by_rows == solve(constraints=lambda x: x - 1)
    assert max(shapes)[0] > 1


def test_one_constraint_cannot_spoil_the_point_for_the_next():
    def scribble(x):
        x[:] = np.nan
        return -1

    assert solve(constraints=[scribble, lambda x: x - 1]).x == pytest.approx([1, 1])


def test_constraints_can_be_sent_to_other_processes():
    given = [LinearConstraint([1, 2], 1, 1), {"type": "ineq", "fun": bowl, "args": (1,)}]
    sent = pickle.loads(pickle.dumps(read_constraints(given, None, 2, False)))
    limits, equalities = sent["constraint_function"], sent["equality_function"]
    x = np.array([3.0, 1.0])
    assert (limits(x).tolist(), equalities(x).tolist()) == ([-4], [4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"function": 3}, "function must be callable, got 3"),
        ({"function": Sphere(2)}, r"use Auto\(problem\)"),
        ({"function": lambda x: x}, "must return one real number"),
        ({"bounds": [0.5, 0.5]}, "pair per variable, got .*x0="),
        ({"bounds": None}, "pair per variable, got None"),
        ({"bounds": []}, "pair per variable"),
        ({"bounds": [(0, 1, 2)]}, "pair per variable"),
        ({"bounds": [(0, 1), (0, None)]}, r"upper_bound\[1\] must be finite, unless .* x0"),
        ({"bounds": [(0, 1), (2, 1)]}, r"lower_bound\[1\] must not exceed"),
        ({"bounds": Bounds([0, 0], np.inf)}, r"upper_bound\[0\] must be finite"),
        ({"method": "cma-es"}, "did you mean 'cmaes'"),
        ({"method": 3}, "method must be a name or an optimizer, got 3"),
        ({"max_evaluation": 5}, "did you mean 'max_evaluations'"),
        ({"integrality": [0, 2]}, "indices go in integers="),
        ({"integers": [True]}, "mask of integers must have 2 entries"),
        ({"integers": 1}, "integers must list indices"),
        ({"constraints": [bowl, 3]}, r"constraints\[1\] must be a function"),
        ({"constraints": [bowl, lambda x: x[0] > 0]}, r"constraints\[1\] .* not True or False"),
        ({"constraints": lambda x: None}, "constraints must return real numbers, got None"),
        ({"constraints": vectorized(lambda rows: 1.0)}, "one row per point"),
        ({"constraints": {"type": "le", "fun": bowl}}, "unknown type of constraints 'le'"),
        ({"constraints": {"type": "eq", "func": bowl}}, "did you mean 'fun'"),
        ({"constraints": {"type": "eq"}}, "must be a function, got None"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "must have 2 columns"),
        ({"constraints": NonlinearConstraint(bowl, 1, 0)}, "lb ≤ ub"),
        ({"constraints": NonlinearConstraint(bowl, 0, [1, 2])}, "2 pairs of limits"),
        ({"equalities": LinearConstraint([1, 1], 0, 0)}, "go in constraints="),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(**options)
