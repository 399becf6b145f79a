import io
import sys

import gmpy2
import pytest

from swarmops.execution import progress as module
from swarmops.execution.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(module, "time", Clock())
    return module.time


def work(clock, seconds, total=1000):
    with Progress(total, "job") as progress:
        for done in range(1, total + 1):
            clock.now += seconds / total
            progress.update(done, best=1 / done)


def test_quick_work_leaves_one_line_in_a_log(clock, capsys):
    work(clock, 1.5)
    assert capsys.readouterr() == ("", "job: 100% 1,000/1,000 [00:01, best 0.001]\n")


def test_an_hour_of_work_leaves_about_a_line_a_minute(clock, capsys):
    work(clock, 3600, total=10_000)
    log = capsys.readouterr().err
    assert 60 < log.count("\n") < 80
    assert "\r" not in log


def test_a_terminal_gets_a_tqdm_bar(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    work(clock, 1)
    assert "100%|" in sys.stderr.getvalue()
    assert "best 0.001]" in sys.stderr.getvalue()


def test_without_tqdm_a_terminal_gets_one_line_redrawn(clock, monkeypatch):
    for name in ("tqdm", "tqdm.auto"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    work(clock, 1.05)
    drawn = sys.stderr.getvalue()
    assert (drawn.count("\r"), drawn.count("\n")) == (11, 1)
    assert drawn.split("\r")[-1].strip() == "job: 100% 1,000/1,000 [00:01, best 0.001]"


def test_a_best_below_float64_is_shown(capsys):
    with Progress(0, "job") as progress:
        progress.update(0, best=gmpy2.mpfr("2.5e-999"))
    assert "best 2.5e-999" in capsys.readouterr().err


@pytest.mark.parametrize("broken", [False, True])
def test_work_goes_on_without_a_reader(clock, monkeypatch, broken):
    class Broken(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Broken() if broken else None)
    work(clock, 10)
    assert clock.now == pytest.approx(10)
