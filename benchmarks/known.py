"""What known evaluations are worth: 30 known and 20 new ones against 50 new ones. About 2 minutes.

    OMP_NUM_THREADS=1 python benchmarks/known.py [--training] [--workers 2]

The known ones are the history of an earlier run of Auto, or random points. The shares are as in
win_share.py, over its costly problems.
"""

import argparse

import numpy as np
from loky import get_reusable_executor
from win_share import wins, with_interval
from win_share_peers import Judge, ours
from win_share_suites import SUITES, case

from swarmops import RND, Auto, Table

SEEDS = range(1000, 1004)


def final_values(key, seed):
    """Return those of 50 new evaluations, and of 20 after each kind of known ones."""
    problem = case(key)
    values = [Judge(problem, 50, seed).run(ours(Auto()), seed)]
    for earlier in Auto(), RND():
        first = Judge(problem, 30, seed)
        best = first.run(ours(earlier, history=True), seed)
        later = ours(Auto(), known=first.result.history)
        values.append(min(best, Judge(problem, 20, seed).run(later, seed)))
    return values


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--training", action="store_true", help="use the training problems")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    pool, rows = get_reusable_executor(options.workers), []
    for suite in map(SUITES.get, ["plain", "limited", "mixed"]):
        keys = suite.training if options.training else suite.test
        runs = [[pool.submit(final_values, key, seed) for seed in SEEDS] for key in keys]
        new, *others = np.array([[run.result() for run in each] for each in runs]).transpose(
            2, 0, 1
        )
        least = np.array([case(key).least for key in keys])
        shares = (with_interval(wins(values, new, least, 1e-3)) for values in others)
        rows.append([suite.title, len(keys), *shares])
    print(Table(["suite", "problems", "known from Auto", "at random"], rows).to_markdown())


if __name__ == "__main__":
    main()
