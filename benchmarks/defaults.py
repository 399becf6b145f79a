"""Tunes Auto's descents and its CMA-ES on the training problems. About 5 minutes on two cores.

    OMP_NUM_THREADS=1 python benchmarks/defaults.py [--seed 1] [--budget 18000000] [--workers 2]

The problems are the training halves of `win_share_suites.py`, with up to 20 variables, and BBOB's
instances from 100 on. Auto's defaults take the winner if the validation shows a gain.
The rugged problems are few, so the validation meets them again, and `tune` warns of repeats.

The shares and the schedule of differential evolution stay fixed. That stage pays only at the end of
its run, so the score of a whole curve would turn it off, and the final values would suffer.
"""

import argparse

import numpy as np
from win_share_suites import SUITES, case

from swarmops import Auto, Problem, tune, vectorized

FREE = {
    *(f"local.{name}" for name in ("near", "radius", "small", "abandon", "tolerance")),
    *(f"cmaes.{name}" for name in ("step", "population", "growth", "near", "abandon", "polish")),
}
HARD = [4, 6, 7, 12, 13, *range(15, 25)]  # one descent solves the others
RUGGED = [
    key
    for suite in ("real", "trajectories")
    for key in SUITES[suite].training
    if len(case(key).lower) <= 20
]


class Training(Problem):
    """By turns a rugged problem and one of BBOB's hard functions, at 200·n to 2,000·n."""

    def __init__(self, number):
        rng = np.random.default_rng(number)
        self.key, effort = RUGGED[rng.integers(len(RUGGED))], int(200 * 10 ** rng.random())
        if number % 2:
            self.key = ("bbob", int(rng.choice(HARD)), *rng.integers([3, 100], [13, 9999]).tolist())
            self.min_fitness = 0.0
        _, self.lower_bound, self.upper_bound, *_ = case(self.key)
        self.max_evaluations = effort * len(self.lower_bound)

    def begin_run(self):  # on the worker, since these functions cannot be pickled
        self.function = case(self.key).function

    def end_run(self):
        del self.function

    @vectorized
    def fitness(self, x):
        return np.maximum(self.function(x), self.min_fitness)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--budget", type=int, default=18_000_000)
    parser.add_argument("--workers", type=int)
    fixed = {name: value for name, value in Auto().parameters.items() if name not in FREE}
    tuning = tune(instances=Training, ranges=fixed | {"focus": None}, **vars(parser.parse_args()))
    print(tuning, tuning.validation.tuned, sep="\n\n")
