"""The suites of `win_share.py`. Each has a test half, which is reported, and a training half.

Auto's stages were designed, and its defaults tuned, on the training halves alone. The halves share
no problem, except that those from COCO have the same functions in other instances.
"""

import functools
from typing import NamedTuple

import cocoex
import costly_problems
import ioh
import minionpy
import numpy as np
import training_problems
from costly_problems import Case, by_row
from families import FAMILIES
from fcmaes import astro


def cec2011(number):
    problem = minionpy.CEC2011Functions(number)
    case = Case(lambda rows: np.array(problem(rows.tolist())), *np.array(problem.get_bounds()).T)
    return case._replace(least=0.0) if number == 1 else case


_CEC_MINIMA = {
    2017: range(100, 3100, 100),
    2020: (100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500),
    2022: (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
}


def cec(year, number, n):
    problem = getattr(minionpy, f"CEC{year}Functions")(number, n)
    offset = _CEC_MINIMA[year][number - 1]
    box = np.full(n, -100.0), np.full(n, 100.0)
    return Case(lambda rows: np.array(problem(rows.tolist())) - offset, *box, 0.0)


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
    return (globals().get(key[0]) or getattr(costly_problems, key[0]))(*key[1:])


class Suite(NamedTuple):
    """Keys of problems, the budget, and the runs of each peer.

    A budget below 10,000 is for each variable. Several budgets are totals, and the peers' values at
    all of them come from one run, so those must not plan by their budget.
    """

    title: str
    test: list
    training: list
    effort: int | tuple
    peers: dict

    def budgets(self, case):
        if isinstance(self.effort, tuple):
            return self.effort
        return (self.effort * (len(case.lower) if self.effort < 10_000 else 1),)

    def labels(self):
        if isinstance(self.effort, tuple):
            return self.effort
        return (f"{self.effort:,}{'·n' if self.effort < 10_000 else ''}",)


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


def _published(paper, *entries):
    return [("published", paper, *([e] if isinstance(e, str) else e)) for e in entries]


_DESIGNS = [
    *(("design", name) for name in ("Spring", "WeldedBeam", "PressureVessel", "SpeedReducer")),
    *_published("pdo_2022", "ThreeBarTruss", "CantileverBeam"),
]
_PLAIN = [
    *(("family", each.__name__) for each in FAMILIES),
    *(("hills", n, 1) for n in (3, 6)),
    ("branin",),
    ("camel",),
    ("michalewicz", 5),
]
_PLAIN_TRAINING = [
    *(("bbob", f, (2, 4, 7)[f % 3], 11) for f in _BBOB),
    *(("hills", n, 11) for n in (2, 4, 5, 8)),
    *(("own", *each) for each in (("sound", 4), ("antenna", 6), ("packing", 8), ("cluster", 9))),
]
_LIMITED = [
    *(("cec2006", k) for k in (3, 4, 5, 7, 8, 12, 15, 16, 24)),
    *_published("pdo_2022", "IBeam", "PistonLever", "CorrugatedBulkhead"),
    *_published("moeosma_2023", "CarSideImpact", "BulkCarriers", "VibratingPlatform"),
    *_published("moeosma_2023", "HydrostaticThrustBearing"),
]
_LIMITED_TRAINING = [
    *(("cec2006", k) for k in (1, 6, 9, 10, 11, 13, 14, 18, 19, 23)),
    *_published("pdo_2022", "TubularColumn"),
    *_published("rwco_2020", "OptimalOperationAlkylationUnit"),
    *_published("rwco_2020", "OptimalDesignIndustrialRefrigerationSystem"),
    *(("coco", "bbob-constrained", f, (3, 5)[f % 2], 11) for f in range(2, 55, 5)),
]
_MIXED = [
    *_published("rwco_2020", ("ProcessSynthesis02", 3, 4, 5, 6), ("ProcessDesign", 3, 4)),
    *_published("rwco_2020", ("MultipleDiskClutchBrakeDesign", 0, 1, 4)),
    *_published("pdo_2022", ("ReinforcedConcreateBeam", 0, 1), ("GearTrain", 0, 1, 2, 3)),
    *_published("ihaoavoa_2022", ("RollingElementBearing", 2)),
    *_published("moeosma_2023", ("Spring", 0, 2)),
    *(("coco", "bbob-mixint", f, 5, 1) for f in (2, 8, 14, 20)),
    *(("options", f, 1) for f in (6, 10, 22)),
    ("support_vectors",),
    ("shaft",),
]
_MIXED_TRAINING = [
    *_published("rwco_2020", ("ProcessSynthesis01", 1), ("MultiProductBatchPlant", 0, 1, 2)),
    *_DESIGNS[2:4],
    *(("coco", "bbob-mixint", f, 5, 11) for f in range(1, 25, 3) if f != 22),
    *(("options", f, 11) for f in (1, 5, 9, 13, 17, 21)),
    ("kernel_ridge",),
]
_FEW = (30, 50, 100)
_SPARING = {"GPSampler": 1, "COBYLA": 4, "COBYQA": 4, "NOMAD": 2}

SUITES = {
    "designs": Suite("textbook designs", _DESIGNS, _DESIGNS, _FEW, _SPARING),
    "plain": Suite("unconstrained, 2-D to 10-D", _PLAIN, _PLAIN_TRAINING, _FEW, _SPARING),
    "limited": Suite("constrained, 2-D to 10-D", _LIMITED, _LIMITED_TRAINING, _FEW, _SPARING),
    "mixed": Suite("mixed, 3-D to 10-D", _MIXED, _MIXED_TRAINING, _FEW, _SPARING),
    "cec2022": Suite(
        "CEC 2022, 10-D and 20-D",
        [("cec", 2022, k, n) for n in (10, 20) for k in range(1, 13)],
        [("cec", 2017, k, 10) for k in range(3, 31)] + [("cec", 2020, k, 20) for k in range(1, 11)],
        2000,
        {"ARRDE": 6, "LSRTDE": 6, "jSO": 6},
    ),
    "trajectories": Suite(
        "interplanetary trajectories",
        _TRAJECTORIES,
        _TRAJECTORIES_TRAINING,
        2000,
        {"ARRDE": 12, "LSRTDE": 12, "jSO": 12, "BiteOpt": 12},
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
