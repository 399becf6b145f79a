"""How often Auto ends better than the strongest peers. About 7 minutes on two cores.

    OMP_NUM_THREADS=1 python benchmarks/win_share.py [--suites real ...] [--training] [--workers 2]

The win share is the share of pairs of runs, on one problem with one budget, in which Auto's final
value is better. A tie counts half: within 1e-8, relative, or both errors below 1e-8.

The peers' final values are kept in win_share_peers.csv. Those that it lacks are measured and added,
which takes about an hour for all. So to measure a peer again, delete its rows.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from loky import get_reusable_executor
from win_share_peers import PEERS, Judge, ours
from win_share_suites import SUITES, case

from swarmops import Auto, Table

STORE = Path(__file__).with_name("win_share_peers.csv")


def final_value(suite, key, method, seed):
    problem = case(key)
    judge = Judge(problem, SUITES[suite].budget(problem), seed)
    return judge.run(PEERS[method] if isinstance(method, str) else ours(method), seed)


def peer_values(pool, suite, keys, peer):
    """Return a peer's final values, (problems, runs), from the store as far as it has them."""
    with STORE.open(newline="") as file:
        known = {tuple(row[:3]): row[3].split() for row in csv.reader(file)}
    names = {key: (suite, " ".join(map(str, key)), peer) for key in keys}
    runs = range(SUITES[suite].peers[peer])
    for key in (key for key in keys if names[key] not in known):
        values = [pool.submit(final_value, suite, key, peer, seed) for seed in runs]
        known[names[key]] = [f"{value.result():.13g}" for value in values]
        with STORE.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(
                [*names[key], " ".join(known[names[key]])]
            )
    return np.array([known[names[key]] for key in keys], float)


def wins(mine, theirs, least):
    """Return 1, ½ or 0 for each pair of runs: (problems, my runs, their runs)."""
    mine, theirs = mine[:, :, None], theirs[:, None, :]
    ties = np.isclose(mine, theirs, rtol=1e-8, atol=0)
    ties |= np.maximum(mine, theirs) < least[:, None, None] + 1e-8
    return np.where(ties, 0.5, mine < theirs)


def with_interval(outcomes):
    """Return the mean, and twice its standard error when problems and runs are drawn again."""
    rng = np.random.default_rng(1)
    means = [
        outcomes[np.ix_(*(rng.integers(size, size=size) for size in outcomes.shape))].mean()
        for _ in range(500)
    ]
    return f"{outcomes.mean():.2f} ± {2 * np.std(means):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--training", action="store_true", help="use the training problems")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    pool, rows = get_reusable_executor(options.workers), []
    for name in options.suites:
        suite = SUITES[name]
        keys = suite.training if options.training else suite.test
        seeds = range(1000, 1000 + max(3, *suite.peers.values()))
        runs = [[pool.submit(final_value, name, key, Auto(), s) for s in seeds] for key in keys]
        mine = np.array([[run.result() for run in each] for each in runs])
        least = np.array([case(key).least for key in keys])
        shares = [
            f"{with_interval(wins(mine, peer_values(pool, name, keys, peer), least))} {peer}"
            for peer in suite.peers
        ]
        budget = f"{suite.effort:,}{'·n' if suite.effort < 10_000 else ''}"
        rows.append([suite.title, len(keys), budget, ", ".join(shares)])
    print(Table(["suite", "problems", "budget", "Auto's win share against"], rows).to_markdown())


if __name__ == "__main__":
    main()
