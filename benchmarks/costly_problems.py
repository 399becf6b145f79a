"""The problems of `win_share.py` for budgets of 30 to 100 evaluations, and `Case`, the form of all.

The designs come from the packages enoppy (N. Van Thieu) and pygmo, and the data from scikit-learn.
"""

import functools
import importlib
import math
from collections.abc import Callable
from typing import NamedTuple

import families
import ioh
import numpy as np

from swarmops import problems


class Case(NamedTuple):
    """A problem. Its functions take rows, and `noise` takes errors and draws."""

    function: Callable
    lower: np.ndarray
    upper: np.ndarray
    least: float = -np.inf  # the minimum, where it is known and ties depend on it
    integers: int = 0  # the first so many variables
    choices: int = 0  # the first so many of those have no order
    constraints: Callable | None = None
    equalities: Callable | None = None
    x0: np.ndarray | None = None
    noise: Callable | None = None


def by_row(function):
    return lambda rows: np.array([function(row) for row in rows], float)


def _integers_first(function, constraints, lower, upper, integers):
    """Return the case of functions of one point, whose integers may be anywhere in it."""
    order = [*integers, *(index for index in range(len(lower)) if index not in integers)]
    lower, upper = np.array([lower, upper], float)[:, order]
    upper[: len(integers)] //= 1
    back = np.argsort(order)
    case = Case(by_row(lambda x: function(x[back])), lower, upper, integers=len(integers))
    return case._replace(constraints=constraints and by_row(lambda x: constraints(x[back])))


def design(name):
    p = getattr(problems, name)()
    return _integers_first(p.fitness, p.constraints, p.lower_bound, p.upper_bound, p.integers)


def published(paper, name, *integers):
    """Of a design with several aims, take the first."""
    p = getattr(importlib.import_module(f"enoppy.paper_based.{paper}"), f"{name}Problem")()

    def decoded(x):
        return np.hstack(p.amend_position(list(x)))

    def constraints(x):
        return np.ravel(p.get_cons(decoded(x)))

    limits = constraints if len(constraints((p.lb + p.ub) / 2)) else None
    return _integers_first(lambda x: p.get_objs(decoded(x))[0], limits, p.lb, p.ub, integers)


def cec2006(number):
    import pygmo

    problem = pygmo.problem(pygmo.cec2006(number))
    values, split = by_row(problem.fitness), 1 + problem.get_nec()
    return Case(
        lambda rows: values(rows)[:, 0],
        *problem.get_bounds(),
        constraints=(lambda rows: values(rows)[:, split:]) if problem.get_nic() else None,
        equalities=(lambda rows: values(rows)[:, 1:split]) if split > 1 else None,
    )


def family(name):
    problem = getattr(families, name)(2026)
    bounds = np.array([problem.lower_bound, problem.upper_bound], float)
    return Case(by_row(problem.fitness), *bounds, 0.0)


def branin():
    def function(rows):
        x, y = rows.T
        valley = y - 5.1 * (x / (2 * np.pi)) ** 2 + 5 * x / np.pi - 6
        return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10

    return Case(function, np.array([-5.0, 0]), np.array([10.0, 15]))


def camel():
    def function(rows):
        x, y = rows.T
        return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2

    return Case(function, np.array([-3.0, -2]), np.array([3.0, 2]))


def michalewicz(n):
    def function(x):
        return -(np.sin(x) * np.sin(np.arange(1, n + 1) * x**2 / np.pi) ** 20).sum(axis=1)

    return Case(function, np.zeros(n), np.full(n, np.pi))


def hills(n, instance):
    """Four broad Gaussian wells, like those of Hartmann's functions."""
    rng = np.random.default_rng([n, instance])
    centres, sharpness = rng.uniform(0.05, 0.95, (4, n)), 17 ** rng.uniform(-0.5, 1, (4, n))

    def function(x):
        return -np.exp(-(sharpness * (x[:, None] - centres) ** 2).sum(axis=2)) @ [1, 1.2, 3, 3.2]

    return Case(function, np.zeros(n), np.ones(n))


def options(function, instance):
    """Two choices, an integer and three reals. Each option moves and lifts a BBOB function."""
    rng, problem = (
        np.random.default_rng([function, instance]),
        ioh.get_problem(function, instance, 4),
    )
    moves, lifts = rng.normal(0, 0.7, (8, 4)), rng.uniform(0, 1, 8)

    def error(rows):
        first, second = rows[:, 0].astype(int), 3 + rows[:, 1].astype(int)
        x = rows[:, 2:] + moves[first] + moves[second]
        errors = np.array(problem(x.tolist())) - problem.optimum.y
        return np.sqrt(errors + 1) * (1 + lifts[first] + lifts[second])

    lower, upper = np.array([[0.0, 0, -5, -5, -5, -5], [2, 4, 5, 5, 5, 5]])
    return Case(error, lower, upper, integers=3, choices=2)


@functools.cache
def _diabetes():
    from sklearn.datasets import load_diabetes

    x, y = load_diabetes(return_X_y=True)
    return x / x.std(axis=0), (y - y.mean()) / y.std()


def _held_out_error(model, columns=10):
    x, y = _diabetes()
    predicted = model.fit(x[:150, :columns], y[:150]).predict(x[150:, :columns])
    return np.mean((predicted - y[150:]) ** 2)


def kernel_ridge():
    from sklearn.kernel_ridge import KernelRidge

    def error(x):
        kernel = ["rbf", "laplacian", "polynomial", "sigmoid"][int(x[0])]
        model = KernelRidge(10 ** x[3], kernel=kernel, gamma=10 ** x[4], degree=int(x[1]))
        return _held_out_error(model, int(x[2]))

    lower, upper = np.array([[0.0, 1, 2, -5, -5], [3, 5, 10, 3, 1]])
    return Case(by_row(error), lower, upper, integers=3, choices=1)


def support_vectors():
    from sklearn.svm import SVR

    def error(x):
        kernel, (c, gamma, epsilon) = ["rbf", "poly", "sigmoid"][int(x[0])], 10 ** x[2:]
        model = SVR(kernel=kernel, C=c, gamma=gamma, epsilon=epsilon, max_iter=3000)
        return _held_out_error(model, int(x[1]))

    lower, upper = np.array([[0.0, 2, -2, -4, -3], [2, 10, 3, 0, 0]])
    return Case(by_row(error), lower, upper, integers=2, choices=1)


def shaft():
    """The cheapest hollow shaft of some metal and stock diameter, for a torque and a load."""
    density, price, strength, stiffness = np.array(
        [[7.85, 1.0, 250, 200], [2.7, 4.2, 240, 69], [4.43, 14, 830, 114], [7.85, 2.1, 650, 205]]
    ).T

    def parts(rows):
        metal, outer, bore, span = rows[:, 0].astype(int), 20 + 2 * rows[:, 1], *rows[:, 2:].T
        inertia = math.pi * outer**4 * (1 - bore**4) / 64
        mass = density[metal] * math.pi * outer**2 * (1 - bore**2) / 4e3
        stress = np.hypot(1e3 * span, 6e5) * outer / (2 * inertia)
        sag = 4 * span**3 / (48 * stiffness[metal] * inertia)
        limits = [2 * stress / strength[metal] - 1, sag / 0.3 - 1, 1 - outer * (1 - bore) / 6]
        return mass * (price[metal] + 1.5) + 9e3 / span, np.transpose(limits)

    lower, upper = np.array([[0.0, 0, 0, 200], [3, 35, 0.95, 1000]])
    case = Case(lambda rows: parts(rows)[0], lower, upper, integers=2, choices=1)
    return case._replace(constraints=lambda rows: parts(rows)[1])
