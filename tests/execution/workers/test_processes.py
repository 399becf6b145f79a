"""The processes that a count of workers starts, and what is sent to them."""

import glob
import multiprocessing
import os
import pickle
import tempfile
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import numpy as np
import psutil
import pytest

from swarmops import DE, LUS, Auto, minimize, vectorized
from swarmops.execution.workers import backends, messages
from swarmops.model.vectorized import is_vectorized
from tests.execution.failures.subjects import Patchy
from tests.execution.subjects import Bowl


@pytest.fixture
def started(monkeypatch):
    """Lists the processes that are started, and calls ``on_start`` with each."""

    class Listed(list):
        on_start = staticmethod(lambda process: None)

    listed, start = Listed(), backends.ChildProcess

    def start_and_list(handler):
        listed.append(child := start(handler))
        listed.on_start(psutil.Process(child._process.pid))
        return child

    monkeypatch.setattr(backends, "ChildProcess", start_and_list)
    return listed


@pytest.mark.slow
def test_no_process_starts_without_a_task(started):
    LUS(Bowl()).repeat(2, workers=10)
    assert 1 <= len(started) <= 2


def test_a_worker_that_dies_before_it_has_read_a_large_problem_is_an_error(started):
    started.on_start = psutil.Process.kill
    problem = Bowl()
    problem.table = np.zeros(10**6)
    with pytest.raises(BrokenExecutor, match="a worker died, and no point"):
        LUS(problem).repeat(2, workers=2)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "runs"), [(Auto(), 1), (DE(), 2)], ids=["one point", "runs"])
def test_a_crash_names_the_point_and_leaves_no_file(method, runs, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(BrokenExecutor, match=r"In flight:\n  Patchy at x = \[2.5, 0.1, 0.0\]$"):
        method.with_problem(Patchy("crash")).repeat(runs, x0=[2.5, 0.1, 0], workers=2)
    assert not glob.glob(f"{tmp_path}/swarmops-*")


def test_a_crash_in_the_users_own_executor_is_the_same_error():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        with pytest.raises(BrokenExecutor, match=r"Patchy at x = \[2.5, 0.1, 0.0\]$") as caught:
            LUS(Patchy("crash")).repeat(2, x0=[2.5, 0.1, 0], workers=executor)
        assert caught.type is BrokenExecutor


@pytest.mark.slow
def test_a_daemon_may_have_workers(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    optimizer = Auto(Bowl())
    assert optimizer.optimize(max_evaluations=1, workers=2).success
    assert multiprocessing.current_process().daemon


def rows_only(rows):
    return rows.sum(axis=1)


@pytest.mark.parametrize("pickler", ["pickle", "cloudpickle"])
def test_a_function_that_is_sent_by_name_arrives_vectorized(pickler):
    packed = messages.pack(pickler, [vectorized(rows_only)])
    vars(rows_only).clear()  # as a worker imports it
    assert not is_vectorized(pickle.loads(packed)[0])
    assert is_vectorized(messages.Unpacked(packed).value[0])


GENERATOR = np.random.default_rng(0)


def from_a_global(x):
    return GENERATOR.random()


@pytest.mark.slow
@pytest.mark.parametrize("own", [False, True])
def test_a_generator_that_each_worker_has_a_copy_of_is_warned_of(own, processes):
    generator = np.random.RandomState(0)
    function = (lambda x: generator.rand()) if own else from_a_global
    with pytest.warns(UserWarning, match="numbers may repeat.*self.rng") as caught:
        minimize(function, [(0, 1)] * 2, "cmaes", max_evaluations=30, workers=processes)
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_generator_that_the_fitness_leaves_alone_is_not_warned_of(processes):
    def function(x, generator):
        return os.getpid()

    result = minimize(
        function, [(0, 1)] * 2, "cmaes", args=(GENERATOR,), max_evaluations=30, workers=processes
    )
    assert result.fitness != os.getpid()
