"""Evaluations that hang or take their process down."""

import multiprocessing
import os
import signal
import subprocess
import sys
import traceback
from concurrent.futures import BrokenExecutor
from multiprocessing.pool import ThreadPool

import psutil
import pytest

from swarmops import DE, LUS, Auto, Choice, InputError, MetaFitness, Precision, minimize
from swarmops.execution.failures import sandbox
from swarmops.problems import Program
from tests.execution.failures.subjects import (
    FailingFence,
    Patchy,
    Residuals,
    Rows,
    check_like_nan,
)
from tests.execution.subjects import Bowl, Logged, is_running, wait_for
from tests.execution.test_workers import Bracketed, Failing, SolverError

TIMEOUT = 0.5
START = [[0.0, 0.0, 0.0], [2.96875, 1.0, 1.0]]  # below and above EDGE, which little else reaches
EDGE = 2.95


def from_start(method, runs=1, budget=16):
    def call(problem, **options):
        optimizer = method.with_problem(problem)
        return optimizer.repeat(runs, max_evaluations=budget, seed=1, x0=START, **options)

    return call


GENERATIONS = from_start(DE(population=8, synchronous=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "how", "call"),
    [
        (Residuals, "hang", from_start(Auto())),
        (Rows, "crash", from_start(LUS(), budget=4)),
        (FailingFence, "crash", GENERATIONS),
    ],
)
def test_a_timeout_needs_no_workers_and_gives_the_answer_of_nan(kind, how, call):
    check_like_nan(kind, how, call, edge=EDGE, timeout=TIMEOUT if how == "hang" else 60)


@pytest.mark.slow
def test_a_crash_on_workers_is_skipped_without_a_timeout():
    check_like_nan(Patchy, "crash", GENERATIONS, edge=EDGE, workers=2)


@pytest.mark.slow
def test_a_sandbox_keeps_a_crash_from_the_map_of_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        check_like_nan(Patchy, "crash", from_start(LUS(), 2, 2), edge=EDGE, workers=pool.map)


@pytest.mark.slow
def test_inner_runs_are_timed_and_not_the_meta_fitness(tmp_path):
    meta = MetaFitness(LUS(), Logged(tmp_path, TIMEOUT / 30), runs=1)
    result = LUS(meta).optimize(max_evaluations=1, timeout=TIMEOUT)
    (process,) = set(meta.problems[0].notes("evaluated"))
    assert result.success
    assert process != os.getpid()
    assert not psutil.pid_exists(process)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "how", "error"), [(Patchy, "hang", TimeoutError), (Rows, "crash", BrokenExecutor)]
)
def test_without_skipping_the_error_names_the_one_point(kind, how, error):
    with pytest.raises(error, match=r"at x = \[2.96875, 1.0, 1.0\]") as caught:
        from_start(LUS())(kind(how, EDGE), timeout=TIMEOUT if how == "hang" else 60)
    assert str(caught.value).count("x = ") == 1
    assert 'on_error="skip"' in str(caught.value)


@pytest.mark.slow
def test_an_exception_comes_out_of_the_sandbox_as_it_is():
    with pytest.raises(SolverError) as caught:
        LUS(Failing("odd")).optimize(timeout=60)
    assert "raise error" in "".join(traceback.format_exception(caught.value))
    assert "in Failing.fitness, called at x = [" in caught.value.__notes__[0]


STEEL, WOOD = object(), object()


def by_material(point):
    return point["size"] ** 2 + {STEEL: 0, WOOD: 1}[point["material"]]


@pytest.mark.slow
def test_a_sandbox_keeps_the_precision_and_the_very_options_of_a_choice():
    variables = {"size": (-1, 1), "material": Choice(STEEL, WOOD)}
    options = {"seed": 1, "max_evaluations": 30, "precision": Precision(100)}
    result = minimize(by_material, variables, "de", timeout=60, **options)
    assert result == minimize(by_material, variables, "de", **options)
    assert result.fitness.precision == 100


class KilledOnce(Logged):
    def fitness(self, x):
        if len(self.notes("evaluated")) == 3 and not self.notes("killed"):
            self.note("killed")
            os.kill(os.getpid(), signal.SIGKILL)
        return super().fitness(x)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_sandbox_that_is_killed_from_outside_costs_no_point(tmp_path):
    problem = KilledOnce(tmp_path)
    result = LUS(problem).optimize(seed=1, timeout=60, on_error="skip")
    assert problem.notes("killed")
    assert (result, result.failures) == (LUS(Bowl()).optimize(seed=1), 0)


class Launcher(Logged):
    """Starts one program in its process group, and waits for another in a session of its own."""

    def fitness(self, x):
        script = f"echo $$ >> '{self._log}/started'; exec sleep 600"
        subprocess.Popen(["sh", "-c", script])
        return Program(["sh", "-c", script, "{a}"], {"a": (0, 1)}).fitness({"a": 0})


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_a_timeout_ends_the_programs_that_the_fitness_has_started(tmp_path):
    problem = Launcher(tmp_path)
    assert LUS(problem).optimize(max_evaluations=1, timeout=1, on_error="skip").failures == 1
    assert len(problem.notes("started")) == 2
    assert wait_for(lambda: not any(map(is_running, problem.notes("started"))), 20)


@pytest.mark.slow
def test_an_idle_sandbox_ends_and_another_takes_over(tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox, "_LEAST_IDLE_SECONDS", 0.2)
    monkeypatch.setattr(sandbox, "_IDLE_PER_START", 0)
    problem = Logged(tmp_path)

    def idle(result):
        wait_for(lambda: not is_running(problem.notes("evaluated")[0]), 20)

    LUS(problem).optimize(max_evaluations=2, timeout=60, callback=idle)
    assert len(set(problem.notes("evaluated"))) == 2


def test_a_timeout_that_cannot_be_enforced_is_refused(threads, tmp_path):
    problem = Bracketed(tmp_path)
    with pytest.raises(InputError, match="timeout=5 cannot be enforced on Bracketed.*begin_run"):
        LUS(problem).optimize(timeout=5)
    with ThreadPool(2) as pool:
        for workers in (threads, pool.map):
            with pytest.raises(InputError, match="timeout=5 cannot be enforced on threads"):
                LUS(Logged(tmp_path)).repeat(2, timeout=5, workers=workers)
    assert not problem.notes("evaluated")


@pytest.mark.slow
def test_without_loky_a_sandbox_starts_by_spawn(monkeypatch):
    monkeypatch.setitem(sys.modules, "loky", None)
    assert LUS(Bowl()).optimize(seed=1, timeout=60) == LUS(Bowl()).optimize(seed=1)
