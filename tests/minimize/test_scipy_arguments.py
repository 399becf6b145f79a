import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from swarmops import minimize


@pytest.mark.parametrize(
    ("function", "args"),
    [
        (lambda x: x[0] + 2, None),
        (lambda x, nothing: x[0] + 2 * (nothing is None), None),
        (lambda x, a, b: a * x[0] + b, np.array([3, 2])),
        (lambda x, data: data[0] * x[0] + data[1], np.array([3, 2])),
    ],
)
def test_args_are_passed_in_the_one_way_that_the_function_takes(function, args):
    assert minimize(function, [(0, 1)], args=args, x0=[0], max_evaluations=1).fitness == 2


def test_the_older_callback_gets_the_point_and_may_stop_the_run():
    seen = []
    for callback in lambda x, c: not seen.append(x), lambda x, convergence=0: not seen.append(x):
        result = minimize(np.sum, [(0, 1)], "lus", callback=callback)
        assert (result.stop_reason, seen.pop().tolist()) == ("callback", result.x.tolist())


def test_keep_feasible_keeps_the_inequalities_and_has_no_effect_on_an_equality():
    seen, both = [], LinearConstraint([[1, 1], [1, 0]], [1, 0.7], [1, np.inf], keep_feasible=True)
    options = {"constraints": both, "max_evaluations": 600, "seed": 1}
    result = minimize(lambda x: seen.append(x[0]) or x @ x, [(-5, 5)] * 2, **options)
    assert min(seen) >= 0.7 and result.fitness == pytest.approx(0.7**2 + 0.3**2, abs=1e-3)
