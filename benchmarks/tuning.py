"""Compares tune with the classic recipe, and with Optuna's TPE. About 20 minutes of one core.

    python benchmarks/tuning.py [--methods DE PSO] [--seeds 1 2 3] [--dimensions 6] [--workers 2]
    python benchmarks/tuning.py --searches [--methods DE PSO Auto] [--synthesizer]

tune and TPE get a tenth of the evaluations that the classic recipe spent with the same seed. The
control is the recipe at about that budget: as many candidates, with 5 runs each in place of 50.
The time grows in proportion to the seeds and to the dimensions.

--searches compares the two searches of tune instead, each forced on every method.
--synthesizer tunes on four instances of that problem, and judges on 100 others.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy starts

import argparse
import functools
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

from swarmops import DE, LUS, PSO, Auto, MetaFitness, Table, problems, tune
from swarmops.model.parameters import parameters_of

PROBLEMS = [problems.Schwefel12, problems.Schwefel221, problems.Schwefel222, problems.Step]
EVALUATIONS_PER_DIMENSION = 100
METHODS = {"DE": DE(), "PSO": PSO(), "Auto": Auto()}
FRESH_SEED = 1_000
FRESH_RUNS = 1_000  # a standard error of about 0.03
TPE_TRIALS = 300  # of 100 and 300, the better for TPE
SEARCH_RUNS = 1_500  # the budget with --searches, in runs
FRESH_AUTO_RUNS = 100  # Auto makes its runs one by one
TUNED_INSTANCES, FRESH_INSTANCES = range(1_000, 1_004), range(100)


def log_error(optimizer, tasks, runs, seed):
    """Return the mean log10(error + 1e-8), and the evaluations that it took."""
    results = [r for task in tasks for r in optimizer.with_problem(task).repeat(runs, seed=seed)]
    errors = np.array([result.fitness for result in results])
    return float(np.log10(errors + 1e-8).mean()), sum(result.evaluations for result in results)


def by_recipe(optimizer, tasks, seed, runs):
    meta = MetaFitness(optimizer, tasks, runs=runs, seed=seed, score="log")
    results = LUS(meta).repeat(6, seed=seed)
    return optimizer.with_parameters(results.best.x), sum(r.inner_evaluations for r in results)


def by_tune(optimizer, tasks, seed, budget):
    tuning = tune(optimizer, tasks, budget=budget, seed=seed)
    return tuning.optimizer, tuning.evaluations


def by_tpe(optimizer, tasks, seed, budget):
    """TPE gets what tune has: the default, a log scale for the population, and shared seeds.

    It is multivariate, and spends nothing on validation.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True))
    study.enqueue_trial(optimizer.parameters)
    lap = sum(task.max_evaluations for task in tasks)
    runs, spent = round(budget / lap / TPE_TRIALS), 0
    while spent + runs * lap <= budget:
        trial = study.ask()
        values = [
            trial.suggest_int(p.name, int(p.low), int(p.high), log=True)
            if p.integer
            else trial.suggest_float(p.name, p.low, p.high)
            for p in parameters_of(optimizer)
        ]
        score, evaluations = log_error(optimizer.with_parameters(values), tasks, runs, seed)
        study.tell(trial, score)
        spent += evaluations
    return optimizer.with_parameters(study.best_params), spent


def by_search(optimizer, tasks, seed, budget, regression):
    """Tune with one search, whichever tune would have chosen."""
    with mock.patch("swarmops.tuning.tune._needs_regression", return_value=regression):
        return by_tune(optimizer, tasks, seed, budget)


RECIPE, CONTROL = "classic recipe", "control: the recipe with 5 runs"
TUNERS = {RECIPE: by_recipe, CONTROL: by_recipe, "tune": by_tune, "TPE": by_tpe}
SEARCHES = {
    "race": functools.partial(by_search, regression=False),
    "regression": functools.partial(by_search, regression=True),
}


def judged(tuner, method, tasks, seed, size):
    """Return the tuned optimizer's error on fresh seeds, and the tuning's evaluations and time."""
    started = time.process_time()
    tuned, evaluations = (TUNERS | SEARCHES)[tuner](METHODS[method], tasks, seed, size)
    seconds = time.process_time() - started
    error = fresh_error(tuned, tasks)
    cost = f"{evaluations:,} evaluations in {seconds:.0f} s"
    print(f"{method}, seed {seed}, {tuner}: {error:+.2f}, {cost}", file=sys.stderr, flush=True)
    return error, evaluations, seconds


def fresh_error(optimizer, tasks):
    if isinstance(tasks[0], problems.Synthesizer):
        return log_error(optimizer, map(problems.Synthesizer, FRESH_INSTANCES), 3, FRESH_SEED)[0]
    runs = FRESH_AUTO_RUNS if isinstance(optimizer, Auto) else FRESH_RUNS
    return log_error(optimizer, tasks, runs, FRESH_SEED)[0]


def all_tunings(pool, methods, tasks, seeds):
    """Return a future of each tuning. The long ones go first, so that the workers end together."""
    cases, futures = [(method, seed) for method in methods for seed in seeds], {}

    def submit(tuner, method, seed, size):
        futures[tuner, method, seed] = pool.submit(judged, tuner, method, tasks, seed, size)

    for tuner, runs in (RECIPE, 50), (CONTROL, 5):
        for case in cases:
            submit(tuner, *case, runs)
    for tuner in "TPE", "tune":
        for method, seed in cases:
            _, spent, _ = futures[RECIPE, method, seed].result()
            submit(tuner, method, seed, spent // 10)
    return futures


def all_searches(pool, methods, tasks, seeds):
    """Return a future of each tuning with a forced search."""
    budget = SEARCH_RUNS * tasks[0].max_evaluations
    return {
        (search, method, seed): pool.submit(judged, search, method, tasks, seed, budget)
        for seed in seeds
        for method in methods
        for search in SEARCHES
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["DE", "PSO"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--dimensions", type=int, default=6)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--searches", action="store_true")
    parser.add_argument("--synthesizer", action="store_true")
    options, rows = parser.parse_args(), []
    n, budget = options.dimensions, EVALUATIONS_PER_DIMENSION * options.dimensions
    tasks = [problem(n, max_evaluations=budget, displaced=True) for problem in PROBLEMS]
    if options.synthesizer:
        tasks = [problems.Synthesizer(number) for number in TUNED_INSTANCES]
        n, budget = tasks[0].dimensionality, tasks[0].max_evaluations
    tuners, submit_all = (SEARCHES, all_searches) if options.searches else (TUNERS, all_tunings)
    with ProcessPoolExecutor(options.workers) as pool:
        tunings = submit_all(pool, options.methods, tasks, options.seeds)
    for method in options.methods:
        default = fresh_error(METHODS[method], tasks)
        rows.append([method, "none", f"{default:+.2f}", None, None, None])
        for tuner in tuners:
            cells = np.array([tunings[tuner, method, seed].result() for seed in options.seeds])
            error, evaluations, seconds = np.median(cells, axis=0)
            spread = f"{cells[:, 0].min():+.2f} to {cells[:, 0].max():+.2f}"
            cost = f"{evaluations / 1e6:.1f}", round(seconds)
            rows.append([method, tuner, f"{error:+.2f}", spread, *cost])
    headers = ["method", "tuner", "log10 error", "range", "million evaluations", "CPU, s"]
    print(f"{n} dimensions, {budget} evaluations a run; medians over seeds {options.seeds}\n")
    print(Table(headers, rows).to_markdown())


if __name__ == "__main__":
    main()
