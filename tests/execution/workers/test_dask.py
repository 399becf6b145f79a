import asyncio
import contextlib
import logging
import os
import pickle
import signal
import threading
import traceback
from concurrent.futures import BrokenExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

from swarmops import DE, LUS, Auto, InputError, Interrupted, tune
from swarmops.execution.failures import sandbox
from swarmops.execution.workers import pool
from tests.execution.failures.subjects import Patchy, check_like_nan
from tests.execution.failures.test_sandbox import EDGE, GENERATIONS, TIMEOUT
from tests.execution.subjects import CASES, Bowl, Fatal, Logged, bits, run_case, wait_for
from tests.execution.test_workers import Failing, SolverError
from tests.many.families import Tone, listed


@contextlib.contextmanager
def connected(folder, **options):
    local = LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
        silence_logs=logging.CRITICAL,
        scheduler_kwargs={"allowed_failures": 1},
        **options,
    )
    with local, Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture
def in_process(tmp_path):
    """An empty cluster, whose workers of four threads will live in this process."""
    with connected(tmp_path, n_workers=0, threads_per_worker=4, processes=False) as client:
        yield client


# One test, so that a parallel test run starts one cluster of processes.
@pytest.mark.slow
def test_a_cluster_gives_the_serial_bits_whatever_befalls_its_workers(serial, tmp_path):
    with connected(tmp_path, n_workers=2, threads_per_worker=1) as client:
        for name in CASES:
            assert bits(run_case(name, workers=client)) == serial(name), name

        tones = listed(Tone, 12)
        assert Auto().optimize_many(tones, seed=1, workers=client) == Auto().optimize_many(
            tones, seed=1
        )

        with pytest.raises(SolverError) as caught:
            LUS(Failing("odd")).repeat(2, workers=client)
        assert "raise error" in "".join(traceback.format_exception(caught.value))

        check_like_nan(Patchy, "hang", GENERATIONS, edge=EDGE, workers=client, timeout=TIMEOUT)
        assert wait_for(lambda: not any(client.run(lambda: len(sandbox._sandboxes)).values()), 20)

        for runs in (1, 2):
            folder = tmp_path / str(runs)
            folder.mkdir()
            (folder / "armed").touch()
            client.wait_for_workers(2, timeout=60)
            optimizer = DE(Fatal(folder, 0.002), population=8, synchronous=True)
            optimizer.problem.table = np.zeros(10**4 * (runs - 1))  # scattered, and perhaps lost
            results = optimizer.repeat(runs, max_evaluations=100, seed=1, workers=client)
            assert not (folder / "armed").exists()
            loads = optimizer.problem.notes("loaded")
            assert len(loads) == len(set(loads)) >= 2
            unharmed = optimizer.with_problem(Logged(folder))
            assert results == unharmed.repeat(runs, max_evaluations=100, seed=1)

        client.wait_for_workers(2, timeout=60)
        with pytest.raises(BrokenExecutor, match=r"In flight:\n  Patchy at x = \[2.5, 0.1, 0.0\]$"):
            Auto(Patchy("crash")).optimize(x0=[2.5, 0.1, 0], workers=client)


class Meeting(Bowl):
    """Its evaluations wait until ``count`` have begun, on workers in this process."""

    arrivals, is_complete = [], threading.Event()

    def fitness(self, x):
        self.arrivals.append(x)
        if len(self.arrivals) >= self.count:
            self.is_complete.set()
        assert self.is_complete.wait(30), f"only {len(self.arrivals)} are under way at once"
        return super().fitness(x)


def meet(count, workers, population, steps=1, **attributes):
    Meeting.arrivals.clear()
    Meeting.is_complete.clear()
    problem = Meeting()
    vars(problem).update(attributes, count=count)
    optimizer = DE(problem, population=population, synchronous=True)
    options = {"max_evaluations": population * steps, "seed": 1}
    result = optimizer.optimize(workers=workers, **options)
    assert result == optimizer.with_problem(Bowl()).optimize(**options)


@pytest.mark.slow
def test_the_tasks_follow_a_cluster_that_grows(in_process):
    def grow():
        wait_for(lambda: Meeting.arrivals)
        in_process.cluster.scale(4)

    in_process.cluster.scale(1)
    in_process.wait_for_workers(1)
    Meeting.arrivals.clear()
    growing = threading.Thread(target=grow)
    growing.start()
    meet(10, in_process.get_executor(), population=40)
    growing.join()


def test_an_adaptive_cluster_is_given_tasks_to_grow_by(in_process):
    in_process.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    meet(4, in_process, population=8)


@pytest.mark.slow
def test_a_step_is_one_dask_task_a_worker_and_a_large_problem_is_in_none(in_process, monkeypatch):
    in_process.cluster.scale(2)
    in_process.wait_for_workers(2)
    sent, send = [], in_process.map

    def listed(function, parcels, payloads, **options):
        sent.extend(zip(parcels, payloads, strict=True))
        return send(function, parcels, payloads, **options)

    monkeypatch.setattr(in_process, "map", listed)
    monkeypatch.setattr("swarmops.execution.share_candidates._BRIEF_SECONDS", 1000)
    meet(1, in_process, population=8, steps=3, table=np.zeros(10**5))
    assert [len(parcel.tasks) for parcel, _ in sent[-2:]] == [4, 4]
    assert not any(isinstance(payload, bytes) for _, payload in sent)
    assert max(len(pickle.dumps(task)) for parcel, _ in sent for task in parcel.tasks) < 10**4


@pytest.mark.slow
def test_max_seconds_ends_the_wait_for_an_empty_cluster(in_process, monkeypatch):
    monkeypatch.setattr(pool, "OVERTIME", 0)
    for runs in (1, 3):
        results = Auto(Bowl()).repeat(runs, max_seconds=0.1, workers=in_process)
        assert [(r.stop_reason, r.evaluations) for r in results] == [("max_seconds", 0)] * runs
    assert wait_for(lambda: not in_process.cluster.scheduler.tasks, 20)


ONCE = threading.Lock()


class Interrupting(Logged):
    """Presses Ctrl-C in a run that would last for minutes."""

    max_evaluations = 10**4

    def fitness(self, x):
        if len(self.notes("evaluated")) >= 20 and ONCE.acquire(blocking=False):
            os.kill(os.getpid(), signal.SIGINT)
        return super().fitness(x)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_ctrl_c_stops_the_tasks_that_are_running(in_process, tmp_path):
    in_process.cluster.scale(1)
    in_process.wait_for_workers(1)
    with pytest.raises(Interrupted):
        tune(Auto(), Interrupting(tmp_path, 0.02), workers=in_process)
    (worker,) = in_process.cluster.workers.values()
    assert wait_for(lambda: not worker.active_threads, 20)


def test_a_client_that_cannot_be_waited_on_is_refused(in_process):
    async def call():
        address = in_process.scheduler.address
        async with Client(address, asynchronous=True, set_as_default=False) as client:
            with pytest.raises(InputError, match="blocking Client, got one with asynchronous"):
                LUS(Bowl()).repeat(2, workers=client)

    asyncio.run(call())
    in_process.close()
    with pytest.raises(InputError, match="running Client, got one that is closed"):
        LUS(Bowl()).repeat(2, workers=in_process)
