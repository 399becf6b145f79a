"""How Auto's width fills simulated workers, and shortens the time to a target. About 2 minutes.

    python benchmarks/width.py

Every evaluation takes one unit of time, so a step of k points on w workers takes ⌈k / w⌉.
"""

import math
import statistics

import ioh
import numpy as np
from families import Sensors

from swarmops import Auto, Table
from swarmops.problems import Rosenbrock, Synthesizer

TARGET = 1e-6  # above the minimum
MOST_EVALUATIONS = 40_000
RUNS = 15


def bbob(function):
    def make(number):
        problem = ioh.get_problem(function, number + 1, 10)
        return (lambda x: np.array(problem(x.tolist())) - problem.optimum.y), [(-5, 5)] * 10

    return make


def ours(family):
    def make(number):
        problem = family(number)
        return problem.fitness, list(zip(problem.lower_bound, problem.upper_bound, strict=True))

    return make


PROBLEMS = {
    "Rosenbrock": ours(lambda number: Rosenbrock(10)),
    "Synthesizer": ours(Synthesizer),
    "Sensors": ours(Sensors),
    "BBOB f7": bbob(7),
}


def simulate(make, number, workers, width):
    """Return the time until the target, or inf; and the evaluations and the time spent."""
    function, bounds = make(number)
    search = Auto(width=width).ask_tell(bounds=bounds, max_evaluations=10**7, seed=number)
    time = evaluations = 0
    while evaluations < MOST_EVALUATIONS:
        values = function(search.ask())
        time, evaluations = time + math.ceil(len(values) / workers), evaluations + len(values)
        if values.min() <= TARGET:
            return time, evaluations, time
        search.tell(values)
    return math.inf, evaluations, time


def row(workers, width):
    runs = [[simulate(make, k, workers, width) for k in range(RUNS)] for make in PROBLEMS.values()]
    _, evaluations, time = np.sum(runs, axis=(0, 1))
    medians = [f"{statistics.median(run[0] for run in own):,}" for own in runs]
    return [workers, str(width), f"{evaluations / time / workers:.0%}", *medians]


if __name__ == "__main__":
    settings = [(1, None), (2, None), (2, 2), (8, None), (8, 8), (32, None), (32, 32)]
    print(Table(["workers", "width", "busy", *PROBLEMS], [row(*s) for s in settings]).to_markdown())
