import contextlib
import gc
import inspect
import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from swarmops import DE, LUS, Interrupted, Precision, Result, Results
from swarmops.problems import Sphere
from tests.execution.subjects import (
    Bowl,
    Counted,
    Logged,
    Scatter,
    bits,
    is_running,
    run_case,
    wait_for,
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(autouse=True)
def default_handler():
    """A test run in the background inherits an ignored SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.fixture
def start(tmp_path_factory):
    started = []

    def start(program, *arguments, **environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "tests.execution.victim", program, json.dumps(arguments)],
            cwd=Path(__file__).parents[2],
            env=os.environ | environment | {"TMPDIR": str(tmp_path_factory.mktemp("killed"))},
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    ("name", "seconds", "workers"),
    [
        ("runs of a one-point problem", 0.02, 2),
        ("runs of a search method", 0.02, None),
        ("runs of a tuning", 0.002, None),
    ],
)
def test_sigkill_at_random_moments_changes_no_bit(name, seconds, workers, serial, path, start):
    moments, spent = random.Random(name), [0]

    def evaluations():
        return sum(result.evaluations for result in Results.load(path)) if path.exists() else 0

    for _ in range(2):
        process = start("case", name, str(path), workers, BOWL_SECONDS=str(seconds))
        wait_for(lambda: evaluations() > spent[-1])
        time.sleep(moments.uniform(0, 0.1))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        spent.append(evaluations())
    assert bits(run_case(name, checkpoint=path)) == serial(name)


def interrupted_at(event, call):
    """Deliver SIGINT at the given count of calls. Return their count if there is none."""
    count = 0

    def profile(frame, kind, argument):
        nonlocal count
        # These are where Python looks for signals. It may drop one in a generator's clean-up.
        is_plain = not frame.f_code.co_flags & inspect.CO_GENERATOR
        if kind in ("call", "c_return") and is_plain and frame.f_globals is not vars(contextlib):
            count += 1
            if count == event:
                signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

    with np.errstate(**np.geterr()):  # Ctrl-C may skip the end of an inner one
        gc.disable()  # an interrupt inside another package's collector callback would be dropped
        sys.setprofile(profile)
        try:
            call()
        finally:
            sys.setprofile(None)
            gc.enable()
    return count


def adaptive(**options):
    precision = Precision(64, adaptive=True)
    return LUS(Sphere(1)).repeat(1, max_evaluations=80, seed=5, precision=precision, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["candidates", "runs of a search method", "adaptive"])
def test_ctrl_c_at_any_point_leaves_a_checkpoint_with_the_same_bits(name, path):
    def call(**options):
        return adaptive(**options) if name == "adaptive" else run_case(name, **options)

    unbroken = call(checkpoint=path)
    path.unlink()
    events = interrupted_at(None, lambda: call(checkpoint=path))
    saved = set()
    for event in random.Random(1).sample(range(events // 10, events * 8 // 10), 15):
        path.unlink()
        with pytest.raises(KeyboardInterrupt):
            interrupted_at(event, lambda: call(checkpoint=path))
        if path.exists():
            saved.add(sum(result.evaluations for result in Results.load(path)))
        assert call(checkpoint=path) == unbroken
    assert len(saved) > 3


@pytest.mark.slow
def test_ctrl_c_without_a_checkpoint_never_parts_the_best_point_from_its_fitness():
    def call():
        return LUS(Sphere(2)).repeat(4, max_evaluations=4, seed=1)

    call()
    events, checked = interrupted_at(None, call), 0
    for event in range(events // 3, events):
        with pytest.raises(KeyboardInterrupt) as caught:
            interrupted_at(event, call)
        for result in getattr(caught.value, "result", ()):
            if result.evaluations:
                assert result.fitness == Sphere(2).fitness(result.x)
                checked += 1
    assert checked > 100


@pytest.mark.parametrize("optimizer", [DE(population=8), Scatter()])
def test_ctrl_c_in_a_callback_loses_nothing(optimizer, path):
    def press(result):
        if result.evaluations >= 20:
            raise KeyboardInterrupt

    problem = Counted()
    with pytest.raises(Interrupted) as caught:
        optimizer.with_problem(problem).optimize(seed=1, callback=press, checkpoint=path)
    assert caught.value.result == Result.load(path)
    assert caught.value.result.stop_reason == "interrupted"
    resumed = optimizer.with_problem(problem).optimize(checkpoint=path, recheck=False)
    assert problem.calls == 40
    assert resumed == optimizer.with_problem(Bowl()).optimize(seed=1)


def test_slow_evaluations_of_a_broken_step_are_not_repeated(path, monkeypatch):
    problem = Counted()
    problem.fail_at = 5
    monkeypatch.setattr("swarmops.engine.evaluation.splitter.SECONDS_PER_PIECE", 0)
    with pytest.raises(Interrupted):
        LUS(problem).repeat(7, seed=1, checkpoint=path)
    assert LUS(problem).repeat(7, checkpoint=path, recheck=False) == LUS(Bowl()).repeat(7, seed=1)
    assert problem.calls == 7 * 40 + 1


@pytest.mark.parametrize("runs", [1, 2])
def test_an_interrupt_in_one_thread_stops_the_others(runs, threads, path):
    problem = Counted()
    problem.fail_at = 200
    optimizer = DE(problem, population=8, synchronous=True)
    with pytest.raises(Interrupted) as caught:
        optimizer.repeat(runs, max_evaluations=10**9, seed=1, workers=threads, checkpoint=path)
    threads.shutdown()  # would not return if a run went on
    assert caught.value.result.best.success
    assert {result.stop_reason for result in caught.value.result} == {"interrupted"}


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(("runs", "seconds"), [(1, 0.01), (2, 0.01), (2, 600)])
def test_ctrl_c_in_a_terminal_keeps_the_best_and_leaves_no_worker(runs, seconds, tmp_path, start):
    log = Logged(tmp_path)
    process = start("endless", str(tmp_path), runs, seconds)
    wait_for(lambda: len(set(log.notes("evaluated"))) == 2)
    wait_for(lambda: seconds > 1 or len(log.notes("evaluated")) > 40)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == b""
    assert not any(map(is_running, log.notes("evaluated")))

    results = Results.load(tmp_path / "interrupted")
    assert {result.stop_reason for result in results} == {"interrupted"}
    if seconds < 1:
        assert results.best.success
        assert Results.load(tmp_path / "c").best.fitness == results.best.fitness


@posix_only
@pytest.mark.slow
def test_workers_end_when_their_caller_is_killed(tmp_path, start):
    log = Logged(tmp_path)
    process = start("endless", str(tmp_path), 2, 600, sys.platform == "linux")
    wait_for(lambda: len(set(log.notes("evaluated"))) == 2)
    process.kill()
    try:
        assert wait_for(lambda: not any(map(is_running, log.notes("evaluated"))), 30)
    finally:
        for pid in filter(is_running, log.notes("evaluated")):
            os.kill(pid, signal.SIGKILL)
