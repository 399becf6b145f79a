"""Time per evaluation beside pygmo, SciPy and pyswarms, and the cost of the full tuning recipe.

Run it alone on the machine: python benchmarks/speed.py [PART ...]
The parts are peers, methods, scaling, recipe, mixture, preemption and imports; by default all.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy starts

import contextlib
import functools
import subprocess
import sys
import tempfile
import time
from unittest import mock

import numpy as np

from swarmops import DE, LUS, MESH, PSO, MetaFitness, Problem, Table, problems, vectorized
from swarmops.methods import METHODS

N, POPULATION, BUDGET, RUNS = 20, 40, 4_000, 50
GENERATIONS = BUDGET // POPULATION - 1
BOUND = 5.12


def timed(*works, rounds=15):
    """Return typical times. The works take turns, and each is set against the first of its round.

    A shared machine changes speed from second to second; medians of paired ratios bear that.
    """
    times = np.empty((rounds, len(works)))
    for row in times:
        for column, work in enumerate(works):
            started = time.perf_counter()
            work()
            row[column] = time.perf_counter() - started
    return np.median(times[:, 0]) * np.median(times / times[:, :1], axis=0)


def show(title, headers, rows):
    print(f"\n## {title}\n\n{Table(headers, rows).to_markdown()}", flush=True)


def rastrigin(x):
    return np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x), axis=-1)


class Plain(Problem):
    lower_bound, upper_bound = [-BOUND] * N, [BOUND] * N

    def fitness(self, x):
        return rastrigin(x)


class Rows(Plain):
    @vectorized
    def fitness(self, x):
        return rastrigin(x)


class PlainForPygmo:
    def fitness(self, x):
        return (rastrigin(x),)

    def get_bounds(self):
        return Plain.lower_bound, Plain.upper_bound


def our_de(problem, runs, synchronous):
    method = DE(problem, population=POPULATION, synchronous=synchronous)
    return functools.partial(method.repeat, runs, max_evaluations=BUDGET, seed=1)


def pygmo_de(problem, runs):
    import pygmo

    def work():
        for seed in range(runs):  # variant 6 is best/1/bin, like ours
            de = pygmo.de(GENERATIONS, F=0.5313, CR=0.496, variant=6, ftol=0, xtol=0, seed=seed)
            pygmo.algorithm(de).evolve(pygmo.population(problem, POPULATION, seed=seed))

    return work


def scipy_de():
    from scipy.optimize import differential_evolution

    differential_evolution(
        rastrigin,
        [(-BOUND, BOUND)] * N,
        popsize=POPULATION // N,
        maxiter=GENERATIONS,
        mutation=0.5313,
        recombination=0.496,
        tol=0,
        polish=False,
        seed=1,
    )


def pyswarms_pso():
    from pyswarms.single import GlobalBestPSO

    options = {"w": 0.72984, "c1": 1.496172, "c2": 1.496172}
    bounds = np.array([Plain.lower_bound, Plain.upper_bound])
    swarm = GlobalBestPSO(POPULATION, N, options, bounds=tuple(bounds), bh_strategy="nearest")
    swarm.optimize(rastrigin, iters=BUDGET // POPULATION, verbose=False)


@contextlib.contextmanager
def elsewhere():
    """Work in a temporary folder, since pyswarms writes a log where it runs."""
    here = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(here)


def peers():
    import pygmo

    def race(ours, theirs):
        works = pygmo_de(theirs, RUNS), our_de(ours, RUNS, False), our_de(ours, RUNS, True)
        return timed(*works) / (RUNS * BUDGET) * 1e6

    times = {
        name: race(getattr(problems, name)(N), getattr(pygmo, name.lower())(N))
        for name in ["Ackley", "Griewank", "Rastrigin", "Rosenbrock"]
    }
    times["all four"] = np.mean(list(times.values()), axis=0)
    times["Rastrigin with np.cos"] = race(Rows(), pygmo.rastrigin(N))
    show(
        f"{RUNS} repeats of DE on built-in problems, µs per evaluation",
        ["problem", "pygmo", "one at a time", "ratio", "synchronous", "ratio "],
        [
            [name, *(f"{v:.2f}" for v in (peer, single, single / peer, whole, whole / peer))]
            for name, (peer, single, whole) in times.items()
        ],
    )

    swarm = PSO(Rows(), population=POPULATION, synchronous=True)
    our_pso = functools.partial(swarm.optimize, max_evaluations=BUDGET, seed=1)
    cases = [
        ("synchronous DE, plain", our_de(Plain(), 1, True), "pygmo", pygmo_de(PlainForPygmo(), 1)),
        ("one-at-a-time DE, plain", our_de(Plain(), 1, False), "SciPy", scipy_de),
        ("synchronous PSO, vectorized", our_pso, "pyswarms", pyswarms_pso),
    ]
    rows = []
    with elsewhere():
        for label, ours, peer, theirs in cases:
            mine, other = timed(ours, theirs, rounds=45) / BUDGET * 1e6
            rows.append([label, f"{mine:.2f}", peer, f"{other:.2f}", f"{mine / other:.2f}"])
    headers = ["method and fitness", "swarmops", "peer", "its time", "ratio"]
    show("One run on a Python fitness (Rastrigin), µs per evaluation", headers, rows)


def methods():
    def per_evaluation(method):
        def work():
            spent[:] = [r.evaluations for r in method.repeat(RUNS, max_evaluations=BUDGET, seed=1)]

        spent = []
        ours, de = timed(work, reference, rounds=3 if method.name not in SLOW else 1)
        return ours / sum(spent) * 1e6, de / (RUNS * BUDGET) * 1e6

    sphere = problems.Sphere(N, displaced=True)
    sphere.acceptable_fitness = -1.0  # so that no run ends early
    reference = functools.partial(DE(sphere).repeat, RUNS, max_evaluations=BUDGET, seed=1)
    rows = []
    for method in METHODS.values():
        ours, de = per_evaluation(small_grid(sphere) if method is MESH else method(sphere))
        rows.append([method.__name__, f"{ours:.2f}", f"{ours / de:.2f}"])
    show(f"{RUNS} repeats on Sphere", ["method", "µs per evaluation", "ratio to DE"], rows)


SLOW = {"Auto", "CMAES"}


def small_grid(problem):
    """Return a grid within the budget: 15 points along three coordinates, the rest held."""
    return MESH(problem, points=15, fixed=dict.fromkeys(range(3, N), 0.0))


def in_new_process(code):
    """Run code that prints numbers; return them and the peak memory in MB."""
    peak = "print(next(l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l))"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{peak}"], text=True)
    *numbers, kilobytes = map(float, output.split())
    return numbers, kilobytes / 1024


def scaling():
    rows = []
    for n in [20, 200, 2_000]:
        works = [our_de(problems.Rastrigin(n), RUNS, whole) for whole in (False, True)]
        each = timed(*works, rounds=3 if n < 2_000 else 1) / (RUNS * BUDGET * n) * 1e9
        rows.append([n, *(f"{value:.0f}" for value in each)])
    headers = ["dimensions", "one at a time", "synchronous"]
    show(f"{RUNS} repeats of DE on Rastrigin, ns per evaluation and dimension", headers, rows)

    rows = []
    for runs in [50, 500, 5_000]:
        _, megabytes = in_new_process(
            "from swarmops import DE, problems\n"
            f"DE(problems.Rastrigin({N}), population=40).repeat({runs}, max_evaluations=1000)"
        )
        rows.append([runs, f"{megabytes:.0f}"])
    show("Peak memory of the process", ["runs", "MB"], rows)


RECIPE = """
import time, numpy as np
from swarmops import DE, LUS, MetaFitness, problems
names = ["Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Sphere"]
five = [getattr(problems, name)(20, max_evaluations=4000) for name in names]
meta = MetaFitness(DE(), five, runs=50, seed={seed})
started = time.perf_counter()
results = LUS(meta).repeat(6, max_evaluations=60, seed={seed})
print(time.perf_counter() - started, sum(result.inner_evaluations for result in results))
for method in DE(), DE().with_parameters(results.best.x):
    errors = np.array([method.with_problem(p).repeat(500, seed=0).fitness for p in five])
    print(errors.mean(), np.log10(errors + 1e-8).mean())
print(results.best.fitness, *results.best.x)
"""


def recipe():
    rows = []
    for seed in (1, 2, 3):
        numbers, megabytes = in_new_process(RECIPE.format(seed=seed))
        seconds, spent, default, default_log, tuned, tuned_log, best, *parameters = numbers
        rows.append(
            [
                *(seed, f"{seconds:.0f}", f"{megabytes:.0f}", f"{1 - spent / 360e6:.0%}"),
                *(repr(best), ", ".join(f"{value:.4g}" for value in parameters)),
                *(f"{default:.1f} → {tuned:.1f}", f"{default_log:+.2f} → {tuned_log:+.2f}"),
            ]
        )
    headers = ["seed", "s", "MB", "saved", "meta-fitness", "parameters", "error", "log10 error"]
    show("The full recipe", headers, rows)


def mixture():
    """Time a third of the recipe, with and without a Mixture of the restarts' candidates."""

    def measured():
        meta, started = MetaFitness(DE(), five, runs=RUNS, seed=1), time.process_time()
        results = LUS(meta).repeat(6, max_evaluations=20, seed=1)
        return time.process_time() - started, results.fitness.tolist()

    names = ["Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Sphere"]
    five = [getattr(problems, name)(N, max_evaluations=BUDGET) for name in names]
    mixed, answers = measured()
    with mock.patch("swarmops.tuning.meta_fitness.can_mix", return_value=False):
        apart, others = measured()
    row = [f"{mixed:.0f}", f"{apart:.0f}", f"{1 - mixed / apart:.0%}", answers == others]
    headers = ["with Mixture, CPU s", "without, CPU s", "saved", "same answers"]
    show("The recipe with 20 candidates a restart", headers, [row])


def preemption():
    def tuned(keep=0, preemptive=True):
        meta = MetaFitness(DE(), five, runs=5, preemptive=preemptive)
        return LUS(meta).repeat(6, max_evaluations=60, seed=1, keep=keep)

    names = ["Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Sphere"]
    five = [getattr(problems, name)(5, max_evaluations=300) for name in names]
    whole, rows = tuned(preemptive=False), []
    for keep in (0, 20):
        results = tuned(keep)
        spent, most = (sum(run.inner_evaluations for run in each) for each in (results, whole))
        rows.append([keep, f"{1 - spent / most:.0%}", (results.fitness == whole.fitness).all()])
    show("Pre-emption in a small recipe", ["keep", "saved", "same answers"], rows)


def imports():
    rows = []
    with tempfile.TemporaryDirectory() as cache:  # bytecode, as any installed package has
        os.environ.update(PYTHONPYCACHEPREFIX=cache, PYTHONDONTWRITEBYTECODE="")
        for statement in ["import swarmops", "from swarmops import DE"]:
            code = (
                "import time; a = time.perf_counter(); import numpy; b = time.perf_counter()\n"
                f"{statement}; print(b - a, time.perf_counter() - b)"
            )
            numpy, ours = np.min([in_new_process(code)[0] for _ in range(15)], axis=0) * 1e3
            rows.append([statement, f"{numpy:.0f}", f"{ours:.0f}", f"{ours / numpy:.2f}"])
        del os.environ["PYTHONPYCACHEPREFIX"]
    show("Import time, ms", ["statement", "NumPy", "on top of that", "ratio"], rows)


PARTS = {
    part.__name__: part for part in (peers, methods, scaling, recipe, mixture, preemption, imports)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
