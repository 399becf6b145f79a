"""Compares tune with the classic recipe, at a tenth of its cost, and with Optuna's TPE.

    python benchmarks/tuning.py --cache /tmp/tuning.jsonl

The whole table takes hours of one core, most of it in the classic recipe. Every cell is
deterministic, so finished ones are kept in the cache, and several processes may share the work
with --sets, --methods and --seeds.
"""

import argparse
import itertools
import json
import statistics
import time
from pathlib import Path

import numpy as np

from swarmops import DE, LUS, PSO, MetaFitness, Table, problems, tune
from swarmops.model.parameters import parameters_of

SETS = {
    "20-D": [
        getattr(problems, name)(20, max_evaluations=4_000)
        for name in ("Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Sphere")
    ],
    "8-D": [
        getattr(problems, name)(8, max_evaluations=800, displaced=True)
        for name in ("Schwefel12", "Schwefel221", "Schwefel222", "Step")
    ],
}
METHODS = {"DE": DE(), "PSO": PSO()}
FRESH_SEED = 1_000
FRESH_RUNS = {"20-D": 200, "8-D": 1_000}  # a standard error of about 0.03
TPE_TRIALS = 300  # of 100 and 300, the better for TPE


def log_error(optimizer, tasks, runs, seed):
    """Return the mean log10(error + 1e-8), and the evaluations that it took."""
    results = [r for task in tasks for r in optimizer.with_problem(task).repeat(runs, seed=seed)]
    errors = np.array([result.fitness for result in results])
    return float(np.log10(errors + 1e-8).mean()), sum(result.evaluations for result in results)


def by_classic(optimizer, tasks, seed, budget):
    results = LUS(MetaFitness(optimizer, tasks, runs=50, seed=seed, score="log")).repeat(
        6, seed=seed
    )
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


TUNERS = {
    "default": lambda optimizer, tasks, seed, budget: (optimizer, 0),
    "classic": by_classic,
    "tune": by_tune,
    "TPE": by_tpe,
}


class Cells:
    """Finished cells, one JSON line each."""

    def __init__(self, path):
        self.path = path
        self.cells = {}

    def get(self, name, method, tuner, seed):
        key = (name, method, tuner, 0 if tuner == "default" else seed)
        if key not in self.cells and self.path and self.path.exists():
            lines = map(json.loads, self.path.read_text().splitlines())
            self.cells |= {tuple(line["key"]): line for line in lines}
        if key not in self.cells:
            self.cells[key] = self.compute(*key)
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps(self.cells[key]), file=file)
        return self.cells[key]

    def compute(self, name, method, tuner, seed):
        budget = None
        if tuner in ("tune", "TPE"):
            budget = self.get(name, method, "classic", seed)["evaluations"] // 10
        started = time.process_time()
        tuned, evaluations = TUNERS[tuner](METHODS[method], SETS[name], seed, budget)
        seconds = time.process_time() - started
        return {
            "key": [name, method, tuner, seed],
            "parameters": tuned.parameters,
            "evaluations": evaluations,
            "seconds": seconds,
            "error": log_error(tuned, SETS[name], FRESH_RUNS[name], FRESH_SEED)[0],
        }


def row(name, method, tuner, cells):
    errors = [cell["error"] for cell in cells]
    return [
        name,
        method,
        tuner,
        f"{statistics.median(errors):+.2f}",
        f"{min(errors):+.2f} to {max(errors):+.2f}",
        round(statistics.median(cell["evaluations"] for cell in cells) / 1e6, 1),
        round(statistics.median(cell["seconds"] for cell in cells)),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, help="a file that keeps the finished cells")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    cells = Cells(options.cache)
    rows = [
        row(*key, [cells.get(*key, seed) for seed in options.seeds])
        for key in itertools.product(options.sets, options.methods, options.tuners)
    ]
    headers = ["set", "method", "tuner", "median log10 error", "range", "million evaluations"]
    print(Table([*headers, "CPU seconds"], rows).to_markdown())


if __name__ == "__main__":
    main()
