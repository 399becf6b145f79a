"""Files of format 1 must open for good. Never rewrite one to make a test pass.

A failure means that a stored class or field has a new name, or a field has no default. For a new
method, `python -m tests.execution.test_format_1` writes the file that is missing.
"""

import contextlib
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

from swarmops import (
    DE,
    LUS,
    PSO,
    Interrupted,
    MetaFitness,
    Precision,
    Result,
    Results,
    StepwiseOptimizer,
    pso,
)
from swarmops.optimizers.registry import METHODS
from swarmops.problems import Sphere
from tests.execution.subjects import Counted, FencedBowl, Scatter

FOLDER = Path(__file__).with_name("format_1")
BUDGET, STORED = 100, 45

pytestmark = pytest.mark.filterwarnings("ignore:.*changed since")


def small(method):
    options = {"population": 6} if "population" in attrs.fields_dict(method) else {}
    return method(Sphere(2), **options)


SMALL_DE = DE(population=6, crossover=0.5, weight=0.5, synchronous=True)
TUNING = MetaFitness(SMALL_DE, Sphere(2, max_evaluations=8), runs=2, ranges={"population": 4})
SWARM = PSO(
    Sphere(2), population=4, updater=pso.DeltaPerDimension(0.1), neighborhood=pso.RandomNeighbors(2)
)
CALLS = {
    **{
        name: (small(method), {})
        for name, method in METHODS.items()
        if issubclass(method, StepwiseOptimizer)
    },
    "composed-pso": (SWARM, {}),
    "search": (Scatter(FencedBowl()), {}),
    "tuning": (LUS(TUNING), {}),
    "fixed-precision": (LUS(Sphere(2)), {"precision": Precision(100)}),
    "adaptive-precision": (LUS(Sphere(2)), {"precision": Precision(64, adaptive=True)}),
}


def call(name, **options):
    optimizer, own = CALLS[name]
    return optimizer.optimize(max_evaluations=BUDGET, seed=1, **own, **options)


class Broken(Counted, FencedBowl):
    pass


def repeats(problem, **options):
    options |= {"max_evaluations": BUDGET, "seed": 1, "trace": 4, "keep": 2, "patience": 90}
    return SMALL_DE.with_problem(problem).repeat(3, **options)


def lab(path):
    return SMALL_DE.ask_tell(bounds=[(0, 1)] * 2, max_evaluations=12, seed=1, checkpoint=path)


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: shutil.copy(FOLDER / f"{name}.swarmops", tmp_path)


@pytest.mark.parametrize("name", CALLS)
def test_a_checkpoint_goes_on_from_where_it_was(name, copy_of):
    path, steps = copy_of(name), []
    stored = Result.load(path)
    assert stored.stop_reason == "interrupted"
    result = call(name, checkpoint=path, callback=lambda so_far: steps.append(so_far.evaluations))
    assert STORED <= stored.evaluations <= steps[0]
    assert result.evaluations > stored.evaluations
    assert (result.violation, result.fitness) <= (stored.violation, stored.fitness)


def test_a_checkpoint_from_inside_a_step_ends_as_an_unbroken_run_does(copy_of):
    problem = Broken()
    resumed, unbroken = repeats(problem, checkpoint=copy_of("repeats")), repeats(Broken())
    assert problem.calls > 0
    for old, new in zip(resumed, unbroken, strict=True):  # other processors may round otherwise
        np.testing.assert_allclose(old.x, new.x)
        np.testing.assert_allclose(old.trace.fitness, new.trace.fitness)
        np.testing.assert_allclose(old.top[1].x, new.top[1].x)


def test_saved_results_load():
    loaded, made = Results.load(FOLDER / "results.swarmops"), repeats(Broken())
    np.testing.assert_allclose(loaded.fitness, made.fitness)
    assert [(r.run, r.evaluations, len(r.trace), len(r.top)) for r in loaded] == [
        (r.run, r.evaluations, len(r.trace), len(r.top)) for r in made
    ]


def test_ask_tell_takes_the_values_of_points_asked_long_ago(copy_of):
    search = lab(copy_of("ask-tell"))
    search.tell([9, 9, 2, 9, 9, 9], constraints=[0] * 6)
    assert (search.done, search.result.fitness, search.result.evaluations) == (True, 2, 12)


def write(name, path):
    def press_ctrl_c(result):
        if result.evaluations >= STORED:
            raise KeyboardInterrupt

    if name == "results":
        repeats(Broken()).save(path)
    elif name == "ask-tell":
        search = lab(path)
        search.tell(search.ask()[:, 0] + 5, constraints=[0] * 6)
        search.ask()
    elif name == "repeats":
        from swarmops.execution import scorer

        problem = Broken()
        problem.fail_at, scorer._SECONDS_PER_PIECE = 50, 0
        with contextlib.suppress(Interrupted):
            repeats(problem, checkpoint=path)
    else:
        with contextlib.suppress(Interrupted):
            call(name, checkpoint=path, callback=press_ctrl_c)


if __name__ == "__main__":
    for name in [*CALLS, "results", "ask-tell", "repeats"]:
        if not (FOLDER / f"{name}.swarmops").exists():
            write(name, FOLDER / f"{name}.swarmops")
