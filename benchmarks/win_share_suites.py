"""The suites of `win_share.py`. Each has a test half, which is reported, and a training half.

Auto's stages were designed, and its defaults tuned, on the training halves alone. The halves share
no problem, except that those from COCO have the same functions in other instances.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import cocoex
import ioh
import minionpy
import numpy as np
import training_problems
from fcmaes import astro


class Case(NamedTuple):
    """A problem. `function` and `constraints` take rows, and `noise` takes errors and draws."""

    function: Callable
    lower: np.ndarray
    upper: np.ndarray
    least: float = -np.inf  # the minimum, where it is known and ties depend on it
    integers: int = 0  # the first so many variables
    constraints: Callable | None = None
    x0: np.ndarray | None = None
    noise: Callable | None = None


def by_row(function):
    return lambda rows: np.array([function(row) for row in rows])


def cec2011(number):
    problem = minionpy.CEC2011Functions(number)
    case = Case(lambda rows: np.array(problem(rows.tolist())), *np.array(problem.get_bounds()).T)
    return case._replace(least=0.0) if number == 1 else case


def trajectory(name, *arguments):
    problem = getattr(astro, name)(*arguments)
    return Case(by_row(problem.fun), np.array(problem.bounds.lb), np.array(problem.bounds.ub))


def own(name, n):
    case = Case(*getattr(training_problems, name)(n, np.random.default_rng(n)))
    return case._replace(least=0.0) if name == "sound" else case


NOISES = {"added": lambda errors, z: errors + z, "relative": lambda errors, z: errors * 1.3**z}


def bbob(function, n, instance, noise=None):
    problem = ioh.get_problem(function, instance, n)

    def error(rows):
        return np.array(problem(rows.tolist())) - problem.optimum.y

    return Case(error, np.full(n, -5.0), np.full(n, 5.0), 0.0, noise=NOISES.get(noise))


@functools.cache
def _coco_suite(name, n, instance):
    return cocoex.Suite(name, f"instances: {instance}", f"dimensions: {n}")


def coco(name, function, n, instance):
    problem = _coco_suite(name, n, instance).get_problem(function - 1)
    case = Case(by_row(problem), problem.lower_bounds, problem.upper_bounds)
    if problem.number_of_constraints:
        return case._replace(constraints=by_row(problem.constraint), x0=problem.initial_solution)
    return case._replace(integers=problem.number_of_integer_variables)


def case(key):
    """Return the problem that a key like ("cec2011", 21) stands for."""
    return globals()[key[0]](*key[1:])


class Suite(NamedTuple):
    """Keys of problems, the budget (for each variable, if below 10,000), and runs of each peer."""

    title: str
    test: list
    training: list
    effort: int
    peers: dict

    def budget(self, case):
        return self.effort * (len(case.lower) if self.effort < 10_000 else 1)


def _halves(keys):
    return [keys(instance) for instance in (1, 11)]


_BBOB = range(1, 25)
_REAL = [("cec2011", k) for k in (1, 2, 5, 6, 7, 8, 10, 13, 14, 15, 16)]
_REAL_TRAINING = [
    ("own", name, n)
    for name, sizes in {
        "sound": [4],
        "cluster": [18, 27],
        "pulse_code": [14],
        "antenna": [10],
        "dispatch": [8, 20, 32],
        "network": [9],
        "packing": [16],
    }.items()
    for n in sizes
]
_TRAJECTORIES = [("cec2011", 21), ("cec2011", 22)] + [
    ("trajectory", *name) for name in (["Gtoc1"], ["Sagas"], ["Tandem", 5])
]
_TRAJECTORIES_TRAINING = [
    ("trajectory", *name)
    for name in (["Cassini1"], ["Messenger"], ["Rosetta"], ["Tandem", 1], ["Tandem", 17])
]

SUITES = {
    "trajectories": Suite(
        "interplanetary trajectories",
        _TRAJECTORIES,
        _TRAJECTORIES_TRAINING,
        2000,
        {"ARRDE": 12, "BiteOpt": 12, "jSO": 12},
    ),
    "real": Suite(
        "CEC 2011, 6 to 40 variables",
        _REAL,
        _REAL_TRAINING,
        2000,
        {"ARRDE": 6, "jSO": 6, "BiteOpt": 6},
    ),
    "costly-real": Suite(
        "both of these, costly",
        _REAL + _TRAJECTORIES,
        _REAL_TRAINING + _TRAJECTORIES_TRAINING,
        25,
        {"BiteOpt": 12, "TPE": 3, "lq-CMA-ES": 3},
    ),
    "costly-bbob": Suite(
        "BBOB, 5-D and 10-D, costly",
        *_halves(lambda i: [("bbob", f, n, i) for n in (5, 10) for f in _BBOB]),
        25,
        {"COBYQA": 3, "lq-CMA-ES": 3, "nevergrad": 3, "PyBADS": 1},
    ),
    "noisy": Suite(
        "BBOB, 5-D and 10-D, with noise",
        *_halves(lambda i: [("bbob", f, n, i, z) for z in NOISES for n in (5, 10) for f in _BBOB]),
        500,
        {"pycma": 2},
    ),
    "mixint": Suite(
        "bbob-mixint, 10-D and 20-D",
        *_halves(lambda i: [("coco", "bbob-mixint", f, n, i) for n in (10, 20) for f in _BBOB]),
        500,
        {"ARRDE": 3, "pycma": 2},
    ),
    "large": Suite(
        "CEC 2011, 96 to 240 variables",
        [("cec2011", k) for k in (9, 11, 12, 17, 18, 19, 20)],
        [("own", "dispatch", 100), ("own", "schedule", 96), ("own", "schedule", 160)],
        50_000,
        {"ARRDE": 4},
    ),
    "constrained": Suite(
        "bbob-constrained, 10-D",
        *_halves(lambda i: [("coco", "bbob-constrained", f, 10, i) for f in range(1, 55)]),
        500,
        {"SLSQP": 2},
    ),
}
