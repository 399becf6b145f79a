"""How often Auto ends better than the strongest peers. About 10 minutes on two cores.

    OMP_NUM_THREADS=1 python benchmarks/win_share.py [--suites real ...] [--training] [--workers 2]

The win share is the share of pairs of runs, on one problem with one budget, in which Auto's final
value is better. A tie counts half: values within 0.1% of each other, or both errors below 1e-8. The
share in brackets counts only values within 1e-8, relative, as ties.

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


def final_values(suite, key, method, seed):
    """Return a run's value at each budget. A peer makes one run, and an optimizer one for each."""
    problem = case(key)
    budgets = SUITES[suite].budgets(problem)
    if not isinstance(method, str):
        return [Judge(problem, budget, seed).run(ours(method), seed) for budget in budgets]
    judge = Judge(problem, budgets[-1], seed)
    last = judge.run(PEERS[method], seed)
    return [*map(judge.best_within, budgets[:-1]), last]


def peer_values(pool, suite, keys, peer):
    """Return a peer's values, (problems, runs, budgets), from the store as far as it has them."""
    with STORE.open(newline="") as file:
        known = {tuple(row[:3]): row[3].split() for row in csv.reader(file)}
    names = {key: (suite, " ".join(map(str, key)), peer) for key in keys}
    runs = range(SUITES[suite].peers[peer])
    new = {
        names[key]: [pool.submit(final_values, suite, key, peer, seed) for seed in runs]
        for key in keys
        if names[key] not in known
    }
    for name, futures in new.items():
        known[name] = [f"{value:.13g}" for future in futures for value in future.result()]
        with STORE.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow([*name, " ".join(known[name])])
    return np.array([known[names[key]] for key in keys], float).reshape(len(keys), len(runs), -1)


def wins(mine, theirs, least, tie):
    """Return 1, ½ or 0 for each pair of runs: (problems, my runs, their runs)."""
    mine, theirs = mine[:, :, None], theirs[:, None, :]
    ties = np.isclose(mine, theirs, rtol=tie, atol=0)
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


def rows_of(pool, name, keys):
    """Yield the row of each budget of a suite."""
    suite, least = SUITES[name], np.array([case(key).least for key in keys])
    seeds = range(1000, 1000 + max(3, *suite.peers.values()))
    runs = [[pool.submit(final_values, name, key, Auto(), s) for s in seeds] for key in keys]
    ours = np.array([[run.result() for run in each] for each in runs])
    peers = {peer: peer_values(pool, name, keys, peer) for peer in suite.peers}
    for column, budget in enumerate(suite.labels()):
        mine, shares = ours[..., column], []
        for peer, values in peers.items():
            broad, strict = (wins(mine, values[..., column], least, tie) for tie in (1e-3, 1e-8))
            shares.append(f"{with_interval(broad)} ({strict.mean():.2f}) {peer}")
        yield [suite.title, len(keys), budget, ", ".join(shares)]
        if "COBYQA" in peers:
            solvable = (peers["COBYQA"][..., column] < np.inf).any(axis=1)
            for row in np.flatnonzero(solvable & (mine == np.inf).any(axis=1)):
                count = np.count_nonzero(mine[row] == np.inf)
                print(f"{keys[row]} at {budget}: {count} runs lack the feasible point of COBYQA")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--training", action="store_true", help="use the training problems")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    pool, rows = get_reusable_executor(options.workers), []
    for name in options.suites:
        rows += rows_of(
            pool, name, getattr(SUITES[name], "training" if options.training else "test")
        )
    print(Table(["suite", "problems", "budget", "Auto's win share against"], rows).to_markdown())


if __name__ == "__main__":
    main()
