"""Tunes Auto on its training suite, as a guide to its defaults. About 6 minutes on two cores.

    OMP_NUM_THREADS=1 python benchmarks/defaults.py [--seed 1] [--budget 30000000]

The suite is BBOB's 24 functions in 3 to 12 variables, with 100 to 2,000 evaluations for each, and
instances from 100 on. The tables in the manual use instances 1 to 3.
"""

import argparse

import ioh
import numpy as np

from swarmops import Problem, tune, vectorized


class Training(Problem):
    min_fitness = 0.0

    def __init__(self, number):
        rng = np.random.default_rng(number)
        n = int(rng.integers(3, 13))
        self.key = (number % 24 + 1, int(rng.integers(100, 10_000)), n)
        self.lower_bound, self.upper_bound = [-5.0] * n, [5.0] * n
        self.max_evaluations = int(n * 100 * 20 ** rng.random())

    def begin_run(self):  # on the worker, since ioh's functions cannot be pickled
        self.function = ioh.get_problem(*self.key)

    def end_run(self):
        del self.function

    @vectorized
    def fitness(self, x):
        return np.maximum(np.array(self.function(x.tolist())) - self.function.optimum.y, 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--budget", type=int, default=30_000_000)
    options = parser.parse_args()
    tuning = tune(instances=Training, budget=options.budget, seed=options.seed, workers=-1)
    print(tuning, tuning.validation.tuned, sep="\n\n")
