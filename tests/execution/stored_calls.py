"""The calls behind the files in `format_1` and `format_2`, and the command that adds one.

`python -m tests.execution.stored_calls` adds the files and the answers of a new call. It never
rewrites one. Every fitness here is plain arithmetic, which all processors round alike.
"""

import contextlib
import hashlib
import json
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import attrs
import numpy as np

from swarmops import (
    DE,
    LUS,
    MESH,
    PSO,
    Auto,
    Choice,
    Integer,
    Interrupted,
    MetaFitness,
    Outcome,
    Precision,
    Problem,
    Result,
    Results,
    StepwiseOptimizer,
    minimize,
    pso,
    tune,
)
from swarmops.methods import METHODS
from swarmops.problems import Sphere
from tests.execution.subjects import Bowl, Counted, FencedBowl, Scatter

FOLDER = Path(__file__).with_name("format_1")
ANSWERS = FOLDER / "answers.json"
BUDGET = 100


def machine():
    """Return a digest of how this machine rounds the operations that IEEE 754 leaves open."""
    x = np.random.default_rng(1).random((40, 40)) + 0.1
    square = x @ x.T
    parts = [f(x) for f in (np.exp, np.log, np.cos, np.tan, np.arctan, np.linalg.inv)]
    parts += [x**1.7, x[0] @ x[1], np.linalg.cholesky(square), *np.linalg.eigh(square)]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


@contextlib.contextmanager
def watching(interrupt_at=None):
    """List the points that reach a fitness, and press Ctrl-C at one of them."""
    points = []

    def watched(fitness):
        def watch(self, x):
            if interrupt_at is not None and len(points) >= interrupt_at:
                raise KeyboardInterrupt
            points.extend(np.atleast_2d(x).tolist())
            return fitness(self, x)

        vars(watch).update(vars(fitness), __wrapped__=fitness)  # keeps the mark of @vectorized
        return watch

    with contextlib.ExitStack() as stack:
        for cls in (Sphere, Bowl):
            stack.enter_context(mock.patch.object(cls, "fitness", watched(cls.fitness)))
        yield points


def answer(outcome):
    """Return what a call found as plain values, with every digit of its numbers."""
    if isinstance(outcome, Result):
        numbers = [*outcome.x, outcome.fitness, outcome.violation]
        numbers += [] if outcome.trace is None else [*outcome.trace.fitness]
        numbers += [solution.fitness for solution in outcome.top]
        if outcome.history is not None:
            numbers += [outcome.standard_error, outcome.values, *outcome.history.rows[::20]]
        return [" ".join(map(str, numbers)), outcome.evaluations, outcome.stop_reason]
    if isinstance(outcome, Results):
        return [answer(result) for result in outcome]
    if hasattr(outcome, "validation"):
        (gain,) = outcome.validation.problems
        return [outcome.parameters, outcome.evaluations, str(gain.default), str(gain.tuned)]
    return [str(outcome.fitness.tolist()), str(outcome.violation.tolist())]


def optimizing(optimizer, **own):
    return lambda **options: optimizer.optimize(max_evaluations=BUDGET, seed=1, **own, **options)


def small(method):
    options = {"population": 6} if "population" in attrs.fields_dict(method) else {}
    return method(Sphere(2), **options)


SMALL_DE = DE(population=6, crossover=0.5, weight=0.5, synchronous=True)
TUNING = MetaFitness(SMALL_DE, Sphere(2, max_evaluations=8), runs=2, ranges={"population": 4})
SWARM = PSO(
    Sphere(2), population=4, updater=pso.DeltaPerDimension(0.1), neighborhood=pso.RandomNeighbors(2)
)


class Broken(Counted, FencedBowl):
    pass


def repeats(**options):
    options |= {"max_evaluations": BUDGET, "seed": 1, "trace": 4, "keep": 2, "patience": 90}
    return SMALL_DE.with_problem(Broken()).repeat(3, **options)


def cost(x, centre):
    return Sphere(3).fitness(x - centre)


def at_least_one(x):
    return 1 - x[0]


def above(x, level):
    return x[1] - level


def coupling(x):
    return x[0] - 2 * x[1]


def minimizing(method):
    at_most_nine = SimpleNamespace(A=[[1, 1, 1]], lb=-np.inf, ub=9)  # as SciPy's LinearConstraint
    return lambda **options: minimize(
        cost,
        [(-5, 5), (-5, 5), (0, 9)],
        method,
        args=(0.25,),
        constraints=[at_least_one, {"type": "ineq", "fun": above, "args": (-2,)}, at_most_nine],
        equalities=coupling,
        equality_tolerance=0.5,
        integers=[2],
        seed=1,
        **{"max_evaluations": BUDGET} | options,
    )


class Named(Problem):
    variables = {"a": (-5, 5), "n": Integer(0, 9), "sign": Choice(1, -1)}
    noisy = keep_feasible = True

    def fitness(self, p):
        value = Sphere(2).fitness([p["a"] - p["sign"], p["n"] - 3]) + self.rng.random()
        return Outcome(value, constraints=[p["a"] * p["sign"] - 0.5])

    def constraints(self, p):
        return p["a"] + p["n"] - 9


def named(method):
    return optimizing(method.with_problem(Named()), history=True)


def tuning(**options):
    problem, ranges = Sphere(2, max_evaluations=20), {"population": (4, 8)}
    return tune(SMALL_DE, problem, budget=2_000, seed=1, ranges=ranges, **options)


def tuning_auto(**options):
    return tune(Auto(), Sphere(2, max_evaluations=20), budget=1_000, seed=1, **options)


traced_auto = optimizing(Auto(Sphere(5), favour=2), trace=True, keep=3)


def landscape(**options):
    return MESH(FencedBowl(), points=5).landscape(seed=1, **options)


CALLS = {
    **{
        name: optimizing(small(method))
        for name, method in METHODS.items()
        if issubclass(method, StepwiseOptimizer)
    },
    "composed-pso": optimizing(SWARM),
    "search": optimizing(Scatter(FencedBowl())),
    "tuning": optimizing(LUS(TUNING)),
    "fixed-precision": optimizing(LUS(Sphere(2)), precision=Precision(100)),
    "adaptive-precision": optimizing(LUS(Sphere(2)), precision=Precision(64, adaptive=True)),
    "repeats": repeats,
    "minimize-de": minimizing(SMALL_DE),
    "minimize-auto": minimizing("auto"),
    "tune": tuning,
    "landscape": landscape,
}
"""Each has a file from half-way, and those in `FINISHED` have one from the end too."""

FORMAT_2 = {"named": named(SMALL_DE), "named-search": named(Scatter())}
CALLS |= FORMAT_2
FINISHED = ["minimize-de", "minimize-auto", "tune", "landscape", *FORMAT_2]


def path_of(name):
    is_later = name.removesuffix("-finished") in FORMAT_2
    return FOLDER.with_name("format_2" if is_later else "format_1") / f"{name}.swarmops"


def write_missing():
    answers = json.loads(ANSWERS.read_text()) if ANSWERS.exists() else {}
    for name, call in CALLS.items():
        with watching() as points:
            unbroken = answer(call())
        answers.setdefault(name, {"machine": machine(), "answer": unbroken})
        if not (path := path_of(name)).exists():
            with watching(len(points) // 2), contextlib.suppress(Interrupted):
                call(checkpoint=path)
        if name in FINISHED and not (path := path_of(f"{name}-finished")).exists():
            call(checkpoint=path)
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in answers.items()]
    ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_missing()
