import errno
import os
import random
import tracemalloc

import attrs
import numpy as np
import pytest

from swarmops import (
    DE,
    LUS,
    PS,
    InputError,
    Interrupted,
    MetaFitness,
    Optimizer,
    Precision,
    Problem,
    Proposal,
    Result,
    Results,
    StepwiseOptimizer,
)
from swarmops.execution.resume import checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.methods import METHODS
from swarmops.problems import Rastrigin, Sphere
from swarmops.storage import files
from tests.execution.subjects import CASES, Bowl, Counted, Scatter, bits, run_case

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("workers_first", [False, True])
def test_a_larger_budget_goes_on_to_the_same_bits(name, workers_first, serial, path, threads):
    first, second = (threads, None) if workers_first else (None, threads)
    run_case(name, max_evaluations=CASES[name][2] // 2 + 1, checkpoint=path, workers=first)
    assert bits(run_case(name, seed=None, checkpoint=path, workers=second)) == serial(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["candidates", "runs of a search method"])
def test_every_periodic_save_resumes_to_the_same_bits(name, serial, path, eager_saves, monkeypatch):
    versions = []
    monkeypatch.setattr("swarmops.engine.evaluation.splitter.SECONDS_PER_PIECE", 0)
    with monkeypatch.context() as patch:
        patch.setattr(files, "write_bytes", lambda _, *parts: versions.append(b"".join(parts)))
        run_case(name, checkpoint=path)
    monkeypatch.undo()
    for version in random.Random(1).sample(versions, 12):
        path.write_bytes(version)
        assert bits(run_case(name, checkpoint=path)) == serial(name)


@pytest.mark.parametrize("optimizer", [DE(population=8), Scatter()])
def test_nothing_is_evaluated_twice(optimizer, path):
    problem = Counted()
    optimizer = optimizer.with_problem(problem)
    first = optimizer.repeat(2, max_evaluations=30, checkpoint=path)
    saved = path.stat()
    assert optimizer.repeat(2, max_evaluations=30, checkpoint=path, recheck=False) == first
    assert (problem.calls, path.stat().st_ino) == (60, saved.st_ino)
    more = optimizer.repeat(3, max_evaluations=70, checkpoint=path, recheck=False)
    assert problem.calls == 210
    assert more == optimizer.repeat(3, max_evaluations=70, seed=first[0].seed)


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [DE(population=8), Scatter()])
def test_calls_with_a_time_limit_add_up_to_the_whole_run(optimizer, path):
    optimizer, counts = optimizer.with_problem(Bowl()), []
    while len(counts) < 41 and 40 not in counts:
        result = optimizer.optimize(seed=1, max_seconds=0, checkpoint=path)
        counts.append(result.evaluations)
    assert len(counts) > 3
    assert result == optimizer.optimize(seed=1)


def test_an_exception_in_the_fitness_saves_the_work(path):
    problem = Counted()
    problem.fail_at, problem.error = 30, ZeroDivisionError
    with pytest.raises(ZeroDivisionError):
        LUS(problem).optimize(seed=1, checkpoint=path)
    assert Result.load(path).evaluations == 29
    assert LUS(problem).optimize(checkpoint=path) == LUS(Bowl()).optimize(seed=1)


@pytest.mark.parametrize("precision", [Precision(200), Precision(64, adaptive=True)])
def test_long_numbers_resume_with_every_digit(precision, path):
    optimizer, options = LUS(Rastrigin(2)), {"seed": 1, "precision": precision}
    optimizer.optimize(max_evaluations=150, checkpoint=path, **options)
    resumed = optimizer.optimize(max_evaluations=300, checkpoint=path, **options)
    assert resumed == optimizer.optimize(max_evaluations=300, **options) == Result.load(path)


@attrs.define
class Function(Problem):
    function: object
    lower_bound, upper_bound = (0, 0), (1, 1)

    def fitness(self, x):
        return self.function(x)


class Fit(Bowl):
    def __init__(self, data):
        self.data = np.array(data)
        self.scratch = f"folder-{random.random()}"


def shifted(by):
    return Function(lambda x: x[0] - by)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (DE(Sphere(2)), DE(Rastrigin(2)), "another problem: problem is 'Sphere'.*'Rastrigin'"),
        (DE(Sphere(2)), DE(Sphere(3)), "another problem: problem.dimensionality is 2"),
        (DE(Sphere(2)), PS(Sphere(2)), "another optimizer: optimizer is 'DE'.*'PS'"),
        (DE(Sphere(2)), DE(Sphere(2), population=9), "another optimizer: optimizer.population"),
        (DE(Fit(range(50))), DE(Fit(range(1, 51))), "another problem: problem.data"),
        (DE(shifted(1)), DE(shifted(2)), "another problem: problem.function.by is 1"),
        (
            LUS(MetaFitness(DE(), Bowl(), runs=1)),
            LUS(MetaFitness(DE(), Bowl(), runs=2)),
            "another problem: problem.runs is 1",
        ),
    ],
)
def test_a_checkpoint_of_other_work_is_refused_and_untouched(first, second, message, path):
    first.optimize(max_evaluations=3, checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(InputError, match=message):
        second.optimize(max_evaluations=3, checkpoint=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "another seed: 1, where this call has 2"),
        ({"max_evaluations": 9}, "max_evaluations=10: it can go on with as many or more, got 9"),
        ({"runs": 1}, "holds 2 runs"),
        ({"x0": [1, 1, 1]}, "another call: call.x0"),
        ({"patience": 5}, "another call: call.patience"),
        ({"precision": Precision(99)}, "another call: call.precision"),
    ],
)
def test_a_checkpoint_of_another_call_is_refused_and_untouched(changes, message, path):
    options = {"runs": 2, "seed": 1, "max_evaluations": 10, "checkpoint": path}
    LUS(Sphere(3)).repeat(**options)
    saved = path.read_bytes()
    with pytest.raises(InputError, match=message):
        LUS(Sphere(3)).repeat(**options | changes)
    assert path.read_bytes() == saved


def test_a_method_that_plans_by_its_budget_keeps_it(path):
    planner = next(method for method in METHODS.values() if method.depends_on_budget)(Sphere(2))
    planner.optimize(max_evaluations=200, checkpoint=path)
    with pytest.raises(InputError, match="plans by its budget"):
        planner.optimize(max_evaluations=400, checkpoint=path)


class Grid(Optimizer):
    """Plans by its budget, and does not say so."""

    def search(self, run):
        for share in np.linspace(0, 1, run.budget):
            run.evaluate(run.lower + share * run.span)


def test_a_search_that_strays_from_its_record_is_refused_and_the_work_kept(path):
    first = Grid(Bowl()).optimize(max_evaluations=10, checkpoint=path)
    with pytest.raises(InputError, match="Grid cannot go on.*chose other points"):
        Grid(Bowl()).optimize(max_evaluations=20, checkpoint=path)
    assert Grid(Bowl()).optimize(max_evaluations=10, checkpoint=path) == first


@attrs.define
class Tally(Bowl):
    calls: int = 0
    seen: list = attrs.Factory(list)

    def fitness(self, x):
        self.calls += 1
        self.seen.append(x[0])
        return super().fitness(x)


def test_counters_and_other_attributes_are_no_part_of_the_identity(path, tmp_path):
    used = Tally()
    for problem, budget in [(used, 5), (used, 10), (Tally(), 15)]:
        assert LUS(problem).optimize(max_evaluations=budget, checkpoint=path).nfev == budget
    options = {"max_evaluations": 5, "checkpoint": tmp_path / "fit"}
    assert LUS(Fit([1, 2])).optimize(**options) == LUS(Fit([1.0, 2.0])).optimize(**options)


def test_the_budget_may_grow_in_the_problem_too(path):
    LUS(Sphere(2, max_evaluations=5)).optimize(seed=1, checkpoint=path)
    longer = LUS(Sphere(2, max_evaluations=9))
    assert longer.optimize(checkpoint=path) == longer.optimize(seed=1)


def walker(extra):
    @attrs.define
    class Walk:
        current: object
        extra: object

    @attrs.frozen
    class Walker(StepwiseOptimizer):
        def start(self, batch, first):
            return Walk(first, extra)

        def propose(self, state, batch):
            return Proposal(state.current.x + batch.random.normal(1, 3))

        def update(self, state, batch, trial):
            state.current.improve(trial)

    return Walker(Bowl())


def test_a_state_may_hold_a_local_attrs_class(path):
    walker({"steps": (1, 2)}).optimize(max_evaluations=20, seed=1, checkpoint=path)
    again = walker({"steps": (1, 2)})
    assert again.optimize(checkpoint=path) == again.optimize(seed=1)


def test_a_state_that_cannot_be_saved_is_named(path):
    with pytest.raises(InputError, match="can be saved, got <built-in function abs>"):
        walker(abs).optimize(checkpoint=path)


@pytest.mark.parametrize(
    ("where", "error"),
    [("missing/run", FileNotFoundError), (".", InputError), (3, InputError), ("", InputError)],
)
def test_a_bad_path_fails_before_the_first_evaluation(where, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = Counted()
    with pytest.raises(error, match="missing.run|checkpoint must be"):
        LUS(problem).optimize(checkpoint=where)
    assert (problem.calls, os.listdir()) == (0, [])


def test_a_full_disk_keeps_the_previous_checkpoint_and_the_run(path, eager_saves, monkeypatch):
    problem, sync = Counted(), os.fsync

    def fill_up(descriptor):
        if problem.calls > 10:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.warns(UserWarning, match="previous one stays.*No space") as caught:
        result = LUS(problem).optimize(seed=1, checkpoint=path)
    assert (len(caught), result.evaluations, Result.load(path).evaluations) == (1, 40, 10)
    assert os.listdir(path.parent) == [path.name]
    monkeypatch.undo()
    assert LUS(problem).optimize(checkpoint=path) == result


@pytest.mark.parametrize(("writing", "interval"), [(0.01, 5), (0.5, 25)])
def test_saves_come_every_five_seconds_or_take_two_percent(writing, interval, path, monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    clock = Clock()
    monkeypatch.setattr(checkpoint, "time", clock)
    monkeypatch.setattr(files, "save", lambda *_: setattr(clock, "now", clock.now + writing))
    file = checkpoint.Checkpoint(path, "test", Identity, dict, seed=1)
    file.update()
    saved = clock.now
    while not file.note_progress():
        clock.now += 0.1
    assert clock.now - saved == pytest.approx(interval, abs=0.11)


def test_a_fitness_may_change_the_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()

    def wander(x):
        os.chdir(tmp_path / "scratch")
        return x[0]

    result = LUS(Function(wander)).optimize(max_evaluations=3, checkpoint="run")
    assert Results.load(tmp_path / "run")[0] == result


def test_ctrl_c_before_any_value_gives_an_empty_result(path):
    problem = Counted()
    problem.fail_at = 1
    with pytest.raises(Interrupted) as caught:
        DE(problem).optimize(checkpoint=path)
    assert (caught.value.result.evaluations, caught.value.result.success) == (0, False)


@pytest.mark.slow
@pytest.mark.parametrize("parallel", [False, True])
def test_memory_is_flat_in_the_length_of_a_run(parallel, tmp_path, threads):
    def peak(budget):
        optimizer = DE(Rastrigin(30), population=40, synchronous=True)
        options = {"checkpoint": tmp_path / str(budget), "workers": threads if parallel else None}
        tracemalloc.start()
        optimizer.optimize(max_evaluations=budget, seed=1, trace=True, **options)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(100)
    assert peak(20_000) < peak(2_000) + 100_000  # less than a float for each added evaluation
