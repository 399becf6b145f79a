"""What optimize_many gains over plain Auto, and what it loses where there is nothing to learn.

    OMP_NUM_THREADS=1 python benchmarks/many_problems.py [--parts families ...] [--cache FILE]

An error counts as log10(error + 1e-8). All parts take about 45 minutes on two cores.
"""

import argparse
import functools
import itertools
import json
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from families import DESIGNED_ON, FAMILIES, Film

from swarmops import Auto, Problem, Table, problems, vectorized
from swarmops.problems import Rotated, Shifted

COUNT = 1_000
KINDS = ("Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Schwefel12", "Schwefel221", "Step")


class Unknown(Problem):
    """Hides the minimum of a problem, and lifts it."""

    def __init__(self, problem, lift):
        self.inner, self.lift = problem, lift
        self.lower_bound, self.upper_bound = problem.lower_bound, problem.upper_bound
        self.max_evaluations = problem.max_evaluations

    @vectorized
    def fitness(self, x):
        return self.inner.fitness(x) + self.lift


def function(kind, n, effort, number, *, rotated=True):
    problem = getattr(problems, kind)(n, max_evaluations=effort * n)
    return Shifted(Rotated(problem, seed=number) if rotated else problem, seed=number)


def unrelated(effort, count, first):
    cases = itertools.cycle(itertools.product((False, True), (2, 4, 8), KINDS))
    return [
        function(kind, n, effort, first + number, rotated=rotated)
        for number, (rotated, n, kind) in zip(range(count), cases, strict=False)
    ]


def lifted(listed, spread):
    lifts = 1 + spread * np.random.default_rng(len(listed)).standard_normal(len(listed))
    return list(map(Unknown, listed, lifts))


def instances(family, count, first):
    return [family(first + number) for number in range(count)]


def rotated(kind, count, first):
    return [function(kind, 5, 200, first + number) for number in range(count)]


LISTS = {family.__name__: functools.partial(instances, family, COUNT) for family in FAMILIES}
HIDDEN = {
    f"{family.__name__}, minimum unknown": lambda first, family=family: lifted(
        instances(family, 300, first), 0.1
    )
    for family in FAMILIES[:4:3]
}
NOTHING = {
    **{f"rotated {kind}": functools.partial(rotated, kind, 100) for kind in KINDS[:4]},
    "unrelated, 25·n": functools.partial(unrelated, 25, 126),
    "unrelated, 200·n": functools.partial(unrelated, 200, 126),
    "unrelated, 200·n, 21 of them": functools.partial(unrelated, 200, 21),
    "unrelated, 200·n, minima unknown": lambda first: lifted(unrelated(200, 126, first), 100),
}


def errors(name, divisor, first):
    """Return the errors of a list: by plain Auto, or by optimize_many with a part of the budget."""
    listed = (LISTS | HIDDEN | NOTHING)[name](first)
    if divisor:
        for problem in listed:
            problem.max_evaluations //= divisor
        results = Auto().optimize_many(listed, seed=first)
        if sum(r.evaluations for r in results) > sum(p.max_evaluations for p in listed):
            raise SystemExit(f"{name}: the budget was exceeded")
        found = results.fitness
    else:
        for problem in listed:  # to save time; a lower error would count the same
            problem.acceptable_fitness = getattr(problem, "lift", 0) + 1e-10
        found = [Auto(p).optimize(seed=first + k).fitness for k, p in enumerate(listed)]
    least = [getattr(problem, "lift", 0) for problem in listed]
    return np.log10(np.subtract(found, least).clip(0) + 1e-8).tolist()


def measured(names, divisors, options):
    """Return the errors for each name and divisor, from the cache as far as it has them."""
    cache = options.cache
    cells = json.loads(cache.read_text()) if cache and cache.exists() else {}
    calls = {f"{n}, {d}, {options.first}": (n, d, options.first) for n in names for d in divisors}
    with ProcessPoolExecutor(options.workers) as pool:
        new = {key: pool.submit(errors, *call) for key, call in calls.items() if key not in cells}
        for key, future in new.items():
            cells[key] = future.result()
            if cache:
                cache.write_text(json.dumps(cells))
    return [[np.array(cells[f"{n}, {d}, {options.first}"]) for d in divisors] for n in names]


def row(name, plain, many):
    gain = plain - many
    margin = 1.96 * gain.std(ddof=1) / len(gain) ** 0.5
    return [name, f"{plain.mean():.2f}", f"{many.mean():.2f}", f"{gain.mean():+.2f} ± {margin:.2f}"]


def families(options):
    pairs = measured(LISTS, (0, 3), options)
    rows = [
        [*row(name, *pair), f"{pair[1][:100].mean():.2f}"]
        for name, pair in zip(LISTS, pairs, strict=True)
    ]
    for name, part in ("mean", pairs), ("mean, held out", pairs[len(DESIGNED_ON) :]):
        plain, many = np.transpose(part, (1, 0, 2))
        rows.append([*row(name, plain.ravel(), many.ravel()), f"{many[:, :100].mean():.2f}"])
    return Table(["family", "Auto", "optimize_many on a third", "gain", "its first 100"], rows)


def at_one_budget(lists, options):
    pairs = measured(lists, (0, 1), options)
    rows = [row(name, *pair) for name, pair in zip(lists, pairs, strict=True)]
    return Table(["problems", "Auto", "optimize_many", "gain"], rows)


def growth(options):
    """Time ten short lists and one as long as all, of problems that hardly any run solves.

    The two run side by side, so that changes in the machine's speed strike both.
    """
    with ProcessPoolExecutor(2) as pool:
        lengths = 150, 1_500
        seconds = list(pool.map(seconds_of_lists, lengths, (10, 1)))
    rows = [[length, s, s / seconds[0]] for length, s in zip(lengths, seconds, strict=True)]
    return Table(["problems", "CPU s", "ratio"], rows, digits=3)


def seconds_of_lists(length, count):
    lists, started = (
        [instances(Film, length, k * length) for k in range(count)],
        time.process_time(),
    )
    for listed in lists:
        Auto().optimize_many(listed, max_evaluations=300, seed=1)
    return (time.process_time() - started) / count


PARTS = {
    "families": families,
    "hidden": functools.partial(at_one_budget, HIDDEN),
    "nothing": functools.partial(at_one_budget, NOTHING),
    "growth": growth,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--first", type=int, default=0, help="the first instance, and the seed")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cache", type=Path, help="a file that keeps the finished cells")
    options = parser.parse_args()
    for part in options.parts:
        print(PARTS[part](options).to_markdown(), flush=True)


if __name__ == "__main__":
    main()
