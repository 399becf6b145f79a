"""Each method's own time per evaluation, on a function whose own time is taken off.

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


class TimedReferee(Referee):
    """Times its calls within the run, since the machine's speed drifts between runs."""

    seconds = 0.0

    def __call__(self, x):
        started = time.perf_counter()
        value = super().__call__(x)
        self.seconds += time.perf_counter() - started
        return value


def microseconds(method, n):
    """Return the least of three runs, which leaves out first-use imports and busy moments."""
    return min(one_run(method, n) for _ in range(3))


def one_run(method, n):
    referee = TimedReferee(rugged, np.full(n, -5), np.full(n, 5), BUDGETS[n], -math.inf)
    started = time.perf_counter()
    referee.run(method, seed=1)
    return 1e6 * (time.perf_counter() - started - referee.seconds) / referee.calls


if __name__ == "__main__":
    rows = []
    for n in BUDGETS:
        times = [microseconds(METHODS[name], n) for name in NAMES]
        rows.append([n, *map(round, times), f"{times[0] / times[-1]:.2f}"])
    headers = ["variables", *(f"{name}, µs" for name in NAMES), "Auto / pycma"]
    print(Table(headers, rows).to_markdown())
