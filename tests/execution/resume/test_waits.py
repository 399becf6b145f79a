import time

import pytest

from swarmops import LUS, Result, Results, minimize
from swarmops.execution.resume import checkpoint, waits
from swarmops.problems import Sphere


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name in "INTERVAL", "FIRST_INTERVAL":
        monkeypatch.setattr(checkpoint, name, 0.3)
    monkeypatch.setattr(waits, "_SECONDS_PER_LOOK", 0.01)


def hang_until(is_saved):
    deadline = time.monotonic() + 30
    while not is_saved():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    raise TimeoutError


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lus", "auto"])
def test_finished_evaluations_are_saved_while_the_next_hangs(method, tmp_path):
    calls, path = [], tmp_path / "run"

    def simulate(x):
        calls.append(x)
        return x @ x if len(calls) < 5 else hang_until(lambda: Result.load(path).evaluations == 4)

    with pytest.raises(TimeoutError):
        minimize(simulate, [(-1, 1)] * 2, method, max_evaluations=50, seed=1, checkpoint=path)


@pytest.mark.slow
def test_so_are_finished_problems(tmp_path):
    class Hanging(Sphere):
        def fitness(self, x):
            hang_until(lambda: (tmp_path / "many").read_bytes() != first)

    class Watching(Sphere):
        def fitness(self, x):
            nonlocal first
            first = (tmp_path / "many").read_bytes()
            return 1.0

    first = b""
    with pytest.raises(TimeoutError):
        LUS().optimize_many(
            [Watching(2), Hanging(2)], max_evaluations=3, checkpoint=tmp_path / "many"
        )
    assert Results.load(tmp_path / "many")[0].evaluations == 3


@pytest.mark.slow
def test_a_slow_step_is_saved_before_the_next_begins(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "FIRST_INTERVAL", 99)
    monkeypatch.setattr(checkpoint, "_SLOW_STEP", 0.01)
    saved = []

    def simulate(x):
        saved.append(Result.load(tmp_path / "run").evaluations)
        time.sleep(0.02)
        return 1.0

    minimize(simulate, [(0, 1)], "lus", max_evaluations=2, checkpoint=tmp_path / "run")
    assert saved == [0, 1]
