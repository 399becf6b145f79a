"""What tuning Auto for a family of problems gains, beside Optuna's TPE and random search.

    OMP_NUM_THREADS=1 python benchmarks/specialization.py [--tuners tune] [--cache FILE]

Each tuner gets the evaluations of 1,500 runs, the same parameters and ranges, and the same score of
the convergence curve. Only "tune" also learns where to start. The answers are judged on 100 unseen
instances. On two cores, each tuner takes 10 to 15 minutes for all families.
"""

import argparse
import functools
import json
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from families import FAMILIES

from swarmops import Auto, InputError, Table, tune
from swarmops.model.parameters import parameters_of

RUNS = 1_500
UNSEEN = range(100)
SHARED = range(1_000, 1_010)  # the instances of each trial of a peer, which gives it 150 trials
MOMENTS = np.arange(1, 33) / 32
FACTORS = 2.0 ** np.arange(-1, 3.01, 1 / 8)  # of the budget, at which the untuned Auto is read
CLOSE = 0.005  # mean errors that differ by less are equal


def curve(optimizer, family, number, factors):
    """Return log10(error + 1e-8) at some multiples of an instance's budget."""
    problem = family(number)
    problem.acceptable_fitness = 1e-10
    counts = factors * problem.max_evaluations
    run = optimizer.with_problem(problem).optimize(
        max_evaluations=int(counts[-1]), seed=number, trace=1024 if counts[-1] > 4000 else 128
    )
    latest = np.searchsorted(run.trace.evaluations, counts, side="right") - 1
    return np.log10(1e-8 + run.trace.fitness[latest.clip(0)])


def curves(pool, optimizer, family, numbers, factors):
    runs = [pool.submit(curve, optimizer, family, number, factors) for number in numbers]
    return np.array([run.result() for run in runs])


def megabytes():
    """Return the resident memory of this process and its workers together."""
    own = psutil.Process()
    processes = [own, *own.children(recursive=True)]
    return sum(each.memory_info().rss for each in processes if each.is_running()) / 1e6


def by_tune(family, seed, ranges=None):
    peak, done = [0.0], threading.Event()

    def watch():
        while not done.wait(0.5):
            try:
                peak[0] = max(peak[0], megabytes())
            except psutil.Error:  # a worker has just ended
                continue

    threading.Thread(target=watch).start()
    started = time.perf_counter()
    try:
        budget = RUNS * family.max_evaluations
        tuning = tune(instances=family, budget=budget, ranges=ranges, seed=seed, workers=2)
    finally:
        done.set()
    return tuning.optimizer, {"seconds": time.perf_counter() - started, "MB": peak[0]}


def by_optuna(family, seed, sampler):
    """The peers start from the default, and spend nothing on validation."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    samplers = {
        "TPE": lambda: optuna.samplers.TPESampler(seed=seed, multivariate=True),
        "random search": lambda: optuna.samplers.RandomSampler(seed=seed),
    }
    study = optuna.create_study(sampler=samplers[sampler]())
    study.enqueue_trial(Auto().parameters)
    with ProcessPoolExecutor(2) as pool:
        for _ in range(RUNS // len(SHARED)):
            trial = study.ask()
            values = [
                trial.suggest_int(p.name, int(p.low), int(p.high), log=p.log)
                if p.integer
                else trial.suggest_float(p.name, p.low, p.high, log=p.log)
                for p in parameters_of(Auto())
            ]
            try:
                scores = curves(pool, Auto().with_parameters(values), family, SHARED, MOMENTS)
                study.tell(trial, np.average(scores.mean(axis=0), weights=MOMENTS))
            except InputError:
                study.tell(trial, np.inf)
    return Auto().with_parameters(study.best_params), {}


TUNERS = {
    "tune": by_tune,
    "tune, parameters alone": functools.partial(by_tune, ranges={"focus": None}),
    "TPE": functools.partial(by_optuna, sampler="TPE"),
    "random search": functools.partial(by_optuna, sampler="random search"),
}


def measure(family, tuner, seed):
    optimizer, facts, factors = Auto(), {}, FACTORS
    if tuner != "none":
        factors = np.ones(1)
        optimizer, facts = TUNERS[tuner](family, seed)
    with ProcessPoolExecutor(2) as pool:
        return facts | {"errors": curves(pool, optimizer, family, UNSEEN, factors).tolist()}


def cell(family, tuner, seed, cache):
    key = f"{family.__name__}, {tuner}, {seed}"
    cells = json.loads(cache.read_text()) if cache and cache.exists() else {}
    if key not in cells:
        cells[key] = measure(family, tuner, seed)
        if cache:
            cache.write_text(json.dumps(cells))
    return cells[key]


def needed(plain, error):
    """Return the budget with which the untuned Auto reaches an error; at most the largest read."""
    enough = plain.mean(axis=0) <= error + CLOSE
    return FACTORS[enough.argmax() if enough.any() else -1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS))
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--cache", type=Path, help="a file that keeps the finished cells")
    options = parser.parse_args()
    rows, means, factors = [], [], []
    for family in FAMILIES:
        plain = np.array(cell(family, "none", 0, options.cache)["errors"])
        cells = [cell(family, tuner, options.seed, options.cache) for tuner in options.tuners]
        once, twice = (plain[:, FACTORS.tolist().index(factor)] for factor in (1, 2))
        tuned = [np.ravel(each["errors"]) for each in cells]
        means.append([errors.mean() for errors in (once, twice, *tuned)])
        gain = once - tuned[0]
        factors.append(needed(plain, tuned[0].mean()) / needed(plain, once.mean()))
        rows.append(
            [
                family.__name__,
                *(f"{mean:.2f}" for mean in means[-1]),
                f"{gain.mean():+.2f} ± {1.98 * gain.std(ddof=1) / len(gain) ** 0.5:.2f}",
                f"{factors[-1]:.1f}{'+' if tuned[0].mean() + CLOSE < plain[:, -1].mean() else ''}",
                *(round(cells[0].get(fact, 0)) for fact in ("seconds", "MB")),
            ]
        )
    mean = [f"{each:.2f}" for each in np.mean(means, axis=0)]
    rows.append(["mean", *mean, None, f"{np.exp(np.log(factors).mean()):.1f}", None, None])
    headers = ["family", "Auto", "twice the budget", *options.tuners, "gain", "worth", "s", "MB"]
    print(Table(headers, rows).to_markdown())


if __name__ == "__main__":
    main()
