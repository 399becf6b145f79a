import contextlib
import multiprocessing
import os
import sys
import threading
import traceback
import warnings
from concurrent.futures import BrokenExecutor

import numpy as np
import psutil
import pytest

from swarmops import DE, LUS, MESH, InputError, MetaFitness, Optimizer, Precision, Results, tune
from swarmops.engine.job import Job
from swarmops.execution.plan import Level, plan
from swarmops.execution.scheduler import Scheduler
from swarmops.execution.workers.pool import Pool
from swarmops.problems import Repeated, Rosenbrock, Sphere
from swarmops.report import compare
from tests.execution.subjects import CASES, Bowl, Fatal, Logged, bits, run_case, tuning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def without_loky(monkeypatch):
    monkeypatch.setitem(sys.modules, "loky", None)


@pytest.mark.parametrize("name", CASES)
def test_threads_give_the_serial_bits(name, serial, threads):
    assert bits(run_case(name, workers=threads)) == serial(name)


@pytest.mark.parametrize("name", CASES)
def test_processes_give_the_serial_bits(name, serial, processes):
    assert bits(run_case(name, workers=processes)) == serial(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("runs")])
@pytest.mark.parametrize("executor", ["threads", "processes"])
def test_runs_may_change_workers_at_any_step(name, executor, serial, short_turns, request):
    assert bits(run_case(name, workers=request.getfixturevalue(executor))) == serial(name)


@pytest.mark.parametrize("runs", [1, 2])
def test_adaptive_precision_gives_the_serial_digits(runs, processes):
    optimizer = DE(Rosenbrock(2), population=6, synchronous=True)
    options = {"max_evaluations": 200, "seed": 1, "precision": Precision(64, adaptive=True)}
    results = optimizer.repeat(runs, workers=processes, **options)
    assert results == optimizer.repeat(runs, **options)
    assert results[0].fitness.precision > 64


@pytest.mark.slow
@pytest.mark.parametrize("loky", [True, False])
def test_a_count_loads_the_problem_once_per_worker_and_leaves_nothing(loky, tmp_path, request):
    if not loky:
        request.getfixturevalue("without_loky")
    start_method = multiprocessing.get_start_method(allow_none=True)
    problem = Logged(tmp_path, 0.001)
    optimizer = DE(problem, population=12, synchronous=True)
    result = optimizer.optimize(max_evaluations=120, seed=1, workers=2)

    workers = set(problem.notes("evaluated"))
    assert sorted(problem.notes("loaded")) == sorted(workers)
    assert os.getpid() not in workers
    assert not any(map(psutil.pid_exists, workers))
    assert multiprocessing.get_start_method(allow_none=True) == start_method
    assert result == optimizer.optimize(max_evaluations=120, seed=1)


def local_problem():
    class Local(Bowl):
        fitness = staticmethod(lambda x: abs(x).sum())

    return Local()


@pytest.mark.slow
def test_loky_sends_lambdas_and_local_classes():
    optimizer = LUS(local_problem())
    assert optimizer.repeat(2, seed=1, workers=2) == optimizer.repeat(2, seed=1)


def test_without_loky_the_remedy_is_named_before_the_run(without_loky):
    with pytest.raises(InputError, match="cannot be sent.*pip install loky"):
        LUS(local_problem()).repeat(2, workers=2)


def test_a_problem_that_no_pickler_can_send_is_pointed_to_threads(threads):
    problem = Bowl()
    problem.lock = threading.Lock()
    with pytest.raises(InputError, match="lock.*ThreadPoolExecutor"):
        LUS(problem).repeat(2, workers=2)
    assert len(LUS(problem).repeat(2, workers=threads)) == 2


class Homesick(Bowl):
    def __reduce__(self):
        return __import__, ("a_module_that_only_the_caller_has",)


def test_a_problem_that_a_worker_cannot_load_is_explained(processes):
    with pytest.raises(InputError, match="cannot load.*only_the_caller_has.*can import"):
        LUS(Homesick()).repeat(2, workers=processes)


class SolverError(Exception):
    """Pickle cannot rebuild this: its ``__init__`` does not take its ``args``."""

    def __init__(self, code, mesh):
        super().__init__(f"code {code} on the {mesh} mesh")
        self.code = code


class Failing(Bowl):
    def __init__(self, kind):
        self.kind = kind

    def fitness(self, x):
        error = SolverError(7, "coarse") if self.kind != "plain" else KeyError("no such mesh")
        if self.kind == "unsendable":
            error.lock = threading.Lock()
        raise error


@pytest.mark.parametrize("executor", ["threads", "processes"])
@pytest.mark.parametrize("kind", ["plain", "odd", "unsendable"])
@pytest.mark.parametrize("level", ["runs", "candidates", "inner runs"])
def test_an_exception_keeps_its_type_traceback_and_note(executor, kind, level, request):
    optimizer = DE(Failing(kind), synchronous=True)
    if level == "inner runs":
        optimizer = LUS(MetaFitness(optimizer, runs=2))
    with pytest.raises(KeyError if kind == "plain" else SolverError) as caught:
        optimizer.repeat(2 if level == "runs" else 1, workers=request.getfixturevalue(executor))
    assert caught.value.args == (
        "no such mesh" if kind == "plain" else "code 7 on the coarse mesh",
    )
    assert kind == "plain" or caught.value.code == 7
    assert "raise error" in "".join(traceback.format_exception(caught.value))
    assert "in Failing.fitness, called at x = [" in caught.value.__notes__[0]


@pytest.mark.slow
@pytest.mark.parametrize(("loky", "runs"), [(True, 2), (False, 1)])
def test_a_dead_worker_is_an_error_and_the_checkpoint_resumes(loky, runs, tmp_path, path, request):
    if not loky:
        request.getfixturevalue("without_loky")
    (tmp_path / "armed").touch()
    problem = Fatal(tmp_path)
    optimizer = DE(problem, population=8, synchronous=True)
    with pytest.raises(BrokenExecutor, match="a worker died"):
        optimizer.repeat(runs, max_evaluations=100, seed=1, workers=2, checkpoint=path)
    assert not any(map(psutil.pid_exists, problem.notes("evaluated")))
    assert runs > 1 or Results.load(path)[0].evaluations >= 48
    resumed = optimizer.repeat(runs, max_evaluations=100, checkpoint=path)
    assert resumed == optimizer.repeat(runs, max_evaluations=100, seed=1)


class Fussy(Bowl):
    def fitness(self, x):
        return np.float64(1.0) / np.float64(0.0)


def test_numpy_error_settings_reach_the_workers(processes):
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        LUS(Fussy()).repeat(2, workers=processes)


@pytest.mark.parametrize(
    ("optimizer", "runs", "size", "level"),
    [
        (DE(Bowl(), synchronous=True), 4, 4, Level.RUNS),
        (DE(Bowl(), synchronous=True), 3, 4, Level.CANDIDATES),
        (DE(Bowl()), 3, 4, Level.RUNS),
        (LUS(tuning(50)), 6, 2, Level.RUNS),
        (LUS(tuning(50)), 6, 16, Level.INNER_RUNS),
        (DE(tuning(50), synchronous=True), 6, 16, Level.CANDIDATES),
        (LUS(MetaFitness(DE(), [Sphere(2)] * 5)), 6, 16, Level.RUNS),
    ],
)
def test_the_outermost_level_that_fills_the_workers_is_chosen(optimizer, runs, size, level):
    assert plan(Job.of(optimizer, runs), [], Pool(size))[0] is level


def test_the_runs_inside_a_tuning_reach_the_workers(tmp_path, processes):
    problem = Logged(tmp_path)
    meta = MetaFitness(DE(), problem, runs=4, preemptive=False)
    result = LUS(meta).optimize(max_evaluations=3, seed=1, workers=processes)
    assert os.getpid() not in problem.notes("evaluated")
    assert len(problem.notes("evaluated")) == result.inner_evaluations == 3 * 4 * 40


def test_a_callback_stays_in_the_caller_and_sees_the_serial_steps(processes):
    def seen(workers):
        results = []
        LUS(Bowl()).repeat(3, max_evaluations=9, seed=1, workers=workers, callback=results.append)
        return results

    assert seen(processes) == seen(None) != []


class Bracketed(Logged):
    def begin_run(self):
        self.note("begun")

    def end_run(self):
        self.note("ended")


@pytest.mark.slow
def test_a_run_with_hooks_stays_whole_on_one_worker(tmp_path, processes):
    problem = Bracketed(tmp_path, 0.02)
    LUS(problem).repeat(2, max_evaluations=35, workers=processes)
    assert len(problem.notes("begun")) == len(problem.notes("ended")) == 2
    assert os.getpid() not in problem.notes("begun")


class OneByOne(Optimizer):
    def search(self, run):
        while run.active:
            run.evaluate(run.random_position())


@pytest.mark.parametrize(
    ("make", "runs", "message"),
    [
        (lambda _: DE(Bowl()), 1, "one candidate at a time. Use synchronous=True"),
        (lambda _: LUS(Bowl()), 1, "one point at a time.*repeat"),
        (lambda _: OneByOne(Bowl()), 1, "one point at a time.*repeat"),
        (lambda folder: LUS(Bracketed(folder)), 2, "begin_run.*Use processes"),
    ],
)
def test_workers_that_cannot_help_say_why(make, runs, message, threads, tmp_path):
    optimizer = make(tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = optimizer.repeat(runs, seed=1, workers=threads)
    (warning,) = caught
    assert warning.filename == __file__
    with pytest.raises(UserWarning, match=f"workers cannot help: .*{message}"):
        raise warning.message
    assert results == optimizer.repeat(runs, seed=1)


@pytest.mark.parametrize("workers", [0, -2, 1.5, True, "2", dict, 10**9])
def test_bad_workers_are_refused(workers):
    with pytest.raises(InputError, match="workers must be"):
        LUS(Bowl()).repeat(2, workers=workers)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [1, 2])
def test_a_time_limit_holds_on_workers(runs, tmp_path, threads):
    optimizer = DE(Logged(tmp_path, 0.01), population=2000, synchronous=True)
    for result in optimizer.repeat(runs, max_evaluations=4000, max_seconds=0.1, workers=threads):
        assert result.stop_reason == "max_seconds"
        assert 0 < result.evaluations < 1000
        assert result.success


@pytest.mark.parametrize("parallel", [False, True])
def test_progress_counts_all_runs_and_changes_nothing(parallel, serial, threads, capsys):
    name = "runs in lock-step"
    results = run_case(name, progress=True, workers=threads if parallel else None)
    assert bits(results) == serial(name)
    last = capsys.readouterr().err.splitlines()[-1]
    assert "1,500/1,500" in last
    assert f"{results.best.fitness:.6g}" in last


@pytest.mark.parametrize(
    "nest", [LUS, lambda p: Repeated(LUS(p), 2), lambda p: Repeated(MetaFitness(LUS(p)), 2)]
)
def test_threads_never_share_a_nested_problem_with_run_hooks(nest, threads, tmp_path):
    scheduler = Scheduler(threads, [nest(Bracketed(tmp_path))])
    with scheduler, pytest.warns(UserWarning, match="threads would share"):
        assert scheduler.size == 1


class Threaded(Bowl):
    def begin_run(self):
        self.seen.add(threading.current_thread())


@pytest.mark.parametrize(
    "call",
    [
        lambda problem, **options: LUS(problem).repeat(2, **options),
        lambda problem, **options: tune(LUS(), problem, budget=1000, **options),
        lambda problem, **options: compare([LUS(), DE()], problem, runs=2, **options),
        lambda problem, **options: MESH(problem, points=2).landscape(**options),
        lambda problem, **options: LUS(MetaFitness(LUS(), problem, runs=2)).optimize(**options),
    ],
)
def test_no_call_gives_threads_a_problem_with_run_hooks(call, threads):
    problem = Threaded()
    problem.seen = set()
    with pytest.warns(UserWarning, match="threads would share") as caught:
        call(problem, seed=1, workers=threads)
    assert (problem.seen, len(caught)) == ({threading.current_thread()}, 1)


@pytest.mark.slow
def test_the_last_runs_of_a_tuning_take_turns_and_keep_their_bits(
    processes, short_turns, monkeypatch
):
    def tuned(**options):
        return tune(LUS(), problem, budget=300, seed=1, **options)

    problem, tasks, send = Bowl(), [], Pool._send
    problem.max_evaluations = 6
    monkeypatch.setattr(Pool, "_send", lambda *given: (tasks.append(given[2]), send(*given)))
    assert repr(tuned(workers=processes)) == repr(tuned())
    assert any(task.args[-1].state is not None for task in tasks)


@pytest.mark.slow
def test_a_comparison_sends_each_problem_to_each_worker_once(tmp_path):
    problem = Logged(tmp_path, 0.001)
    compare([LUS(), DE(), DE(population=5)], problem, runs=4, seed=1, workers=2)
    assert 1 <= len(problem.notes("loaded")) <= 2


class Exhausted(Bowl):
    def fitness(self, x):
        return next(iter(()))


@pytest.mark.parametrize("problem", [Exhausted(), MetaFitness(LUS(), Exhausted(), runs=1)])
def test_stop_iteration_is_an_exception_like_any_other(problem, threads, path):
    for options in ({}, {"workers": threads}, {"checkpoint": path}):
        with pytest.raises(StopIteration):
            DE(problem, synchronous=True).repeat(2, callback=print, **options)


class Patchy(Bowl):
    def fitness(self, x):
        if x[0] > 1.5:
            raise ZeroDivisionError
        return x @ x


class Persistent(Optimizer):
    """Goes on after an exception, as some libraries' loops do."""

    def search(self, run):
        while run.active:
            with contextlib.suppress(ZeroDivisionError):
                for solution in run.evaluate_many([run.random_position() for _ in range(4)]):
                    assert solution.fitness == solution.x @ solution.x


def test_values_of_a_request_that_failed_never_reach_the_next(threads):
    result = Persistent(Patchy()).optimize(max_evaluations=100, seed=1, workers=threads)
    assert result.fitness == result.x @ result.x
