"""Each method's own CPU time per evaluation, on a function whose own time is taken off.

OMP_NUM_THREADS=1 python benchmarks/quality_overhead.py
"""

import math
import time

import numpy as np
from quality_methods import METHODS, Referee

from swarmops import Table

BUDGETS = {2: 4_000, 10: 10_000, 40: 10_000, 200: 20_000}
NAMES = ["Auto", "CMAES", "LSHADE", "pycma BIPOP"]


def rugged(x):
    """Rastrigin's function of linked variables, cheap enough to leave the method's time clear."""
    z = x - 0.7 * x[::-1] + 0.1 * x.sum() - 1
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum()


def calls_only(referee, rng):
    for x in rng.uniform(-5, 5, (1000, len(referee.lower))):
        referee(x)


def microseconds(method, n):
    """Return the least of three runs, which leaves out first-use imports and busy moments."""
    return min(one_run(method, n) for _ in range(3))


def one_run(method, n):
    referee = Referee(rugged, np.full(n, -5), np.full(n, 5), BUDGETS[n], -math.inf)
    started = time.process_time()
    referee.run(method, seed=1)
    return 1e6 * (time.process_time() - started) / referee.calls


if __name__ == "__main__":
    rows = []
    for n in BUDGETS:
        function = microseconds(calls_only, n)
        times = [microseconds(METHODS[name], n) - function for name in NAMES]
        rows.append([n, *map(round, times), f"{times[0] / times[-1]:.2f}"])
    headers = ["variables", *(f"{name}, µs" for name in NAMES), "Auto / pycma"]
    print(Table(headers, rows).to_markdown())
