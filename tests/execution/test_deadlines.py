"""``max_seconds`` ends a call, whatever it is waiting for."""

import pickle
import threading
import time
from concurrent.futures import Executor

import pytest

from swarmops import DE, LUS, Auto, MetaFitness, Results
from swarmops.engine.job import Job
from swarmops.execution import share_runs
from swarmops.execution.workers import pool
from tests.execution.subjects import Bowl, Counted, Logged, is_running
from tests.execution.test_workers import Bracketed


@pytest.fixture
def no_overtime(monkeypatch):
    monkeypatch.setattr(pool, "OVERTIME", 0)


@pytest.mark.parametrize("method", [Auto(), DE()])
@pytest.mark.parametrize("saved", [False, True])
def test_many_runs_do_not_each_overshoot(method, saved, path, monkeypatch):
    problem, options = Counted(), {"seed": 1, "checkpoint": path if saved else None}
    optimizer = method.with_problem(problem)
    with monkeypatch.context() as patch:
        for clock in ("time", "perf_counter"):  # each evaluation takes a second
            patch.setattr(time, clock, lambda: float(problem.calls))
        results = optimizer.repeat(20, max_evaluations=6, max_seconds=4, **options)
    assert sum(result.evaluations for result in results) == problem.calls == 4
    assert [(r.run, r.stop_reason) for r in results] == [(run, "max_seconds") for run in range(20)]
    if saved:
        resumed = optimizer.repeat(20, max_evaluations=6, recheck=False, **options)
        assert problem.calls == 20 * 6
        assert resumed == optimizer.repeat(20, max_evaluations=6, seed=1)


def test_workers_begin_no_runs_after_the_deadline(threads):
    results = Auto(Bowl()).repeat(20, max_seconds=0, workers=threads)
    assert {result.stop_reason for result in results} == {"max_seconds"}
    assert (len(results), sum(result.evaluations > 0 for result in results)) == (20, 2)


class Hanging(Counted):
    """Its sixth call and all later ones wait for an event."""

    def __init__(self):
        self.release = threading.Event()

    def fitness(self, x):
        value = super().fitness(x)
        if self.calls >= 6:
            assert self.release.wait(30), "the call has waited"
        return value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "runs"),
    [
        (lambda problem: DE(problem, population=8, synchronous=True), 1),
        (lambda problem: Auto(problem, width=1), 1),
        (LUS, 2),
        (lambda problem: LUS(MetaFitness(LUS(), problem, runs=4)), 1),
    ],
    ids=["candidates", "single points", "runs", "inner runs"],
)
@pytest.mark.filterwarnings("ignore:.*cannot keep 2 workers busy")
def test_a_hung_evaluation_is_left_behind(make, runs, threads, path, no_overtime):
    problem = Hanging()
    optimizer = make(problem)
    options = {"max_evaluations": 10, "seed": 1}
    try:
        results = optimizer.repeat(
            runs, max_seconds=0.2, workers=threads, checkpoint=path, **options
        )
    finally:
        problem.release.set()
    assert [result.stop_reason for result in results] == ["max_seconds"] * runs
    assert Results.load(path) == results
    assert optimizer.repeat(runs, checkpoint=path, **options) == optimizer.repeat(runs, **options)


@pytest.mark.slow
def test_a_hung_process_is_ended(tmp_path, no_overtime):
    problem = Logged(tmp_path, 600)
    for options in ({"workers": 2}, {"timeout": 600}):
        result = DE(problem, synchronous=True).optimize(max_seconds=0.5, **options)
        assert (result.stop_reason, result.evaluations) == ("max_seconds", 0)
    assert not any(map(is_running, problem.notes("loaded")))


class Copying(Executor):
    """Threads that are sent copies, as processes are, and need no time to start."""

    def __init__(self, threads):
        self.submit = threads.submit


@pytest.mark.slow
def test_a_run_that_takes_no_turns_is_given_longer(threads, tmp_path, no_overtime, monkeypatch):
    monkeypatch.setattr(share_runs, "GRACE", 0)
    results = LUS(Bracketed(tmp_path, 1.2)).repeat(2, max_seconds=1.1, workers=Copying(threads))
    assert (results[0].stop_reason, results[0].evaluations) == ("max_seconds", 1)


def test_a_deadline_means_the_same_on_a_machine_with_another_clock(monkeypatch):
    sent, now = pickle.dumps(Job.of(LUS(Bowl()), max_seconds=100)), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 3600)
    job = pickle.loads(sent)
    assert not job.is_late
    monkeypatch.setattr(time, "time", lambda: now + 3701)
    assert job.is_late
