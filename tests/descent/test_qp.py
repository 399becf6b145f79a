import numpy as np
import pytest
from scipy.optimize import linprog

from swarmops.descent.qp import solve_quadratic
from swarmops.support.linalg import Singular, inverse_root


@pytest.mark.parametrize("seed", range(60))
def test_the_answer_is_optimal_or_there_is_no_feasible_step(seed):
    rng = np.random.default_rng(seed)
    n, count = rng.integers(1, 7), rng.integers(1, 12)
    factor = rng.normal(size=(n, n)) * 10 ** rng.uniform(-1, 1, n)
    curvature = factor @ factor.T + 0.01 * np.eye(n)
    gradient, room = rng.normal(size=n), rng.normal(0.5, 1, count)
    normals = rng.normal(size=(count, n))
    normals[-1], room[-1] = normals[0], room[0]  # a repeated constraint

    guess = rng.random(count) < 0.5
    answer = solve_quadratic(inverse_root(curvature), gradient, normals, room, guess)

    assert (answer is not None) == linprog(np.zeros(n), normals, room, bounds=(None, None)).success
    if answer is not None:  # the conditions of Karush, Kuhn and Tucker
        step, multipliers = answer
        slack = room - normals @ step
        assert slack.min() > -1e-9 and multipliers.min() >= 0
        assert abs(slack[multipliers > 0]).max(initial=0) < 1e-9
        pull = gradient + curvature @ step
        assert -multipliers @ normals == pytest.approx(pull, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("entry", [-1.0, np.nan, np.inf])
def test_a_ruined_matrix_is_reported(entry):
    with pytest.raises(Singular):
        inverse_root(np.array([[entry]]))
