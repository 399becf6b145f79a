import subprocess
import sys
import time
from pathlib import Path

import pytest

from swarmops.cli import main
from swarmops.hippso.run import runner
from swarmops.storage.lock import WriterLock
from tests.hippso.support import HEADER, statistics

SWARM = (
    HEADER + "checkPrecision never\nshowStatistics 0 99999 7\nshowStatistic globalBestPosition\n"
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    monkeypatch.chdir(tmp_path)


def hippso(text, *words):
    Path("run.conf").write_text(text)
    return main(["hippso", *words, "run.conf"])


@pytest.mark.parametrize("words", [(), ("c",)])
def test_a_run_is_silent(words, capsys):
    assert hippso(SWARM, *words) == 0
    assert capsys.readouterr() == ("", "")
    assert list(statistics(Path())) == ["GlBest"]


def test_a_mistake_is_one_line_with_status_2_and_no_output(capsys):
    assert hippso(SWARM + "boundHandling reflct") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "run.conf, line 6, word 2" in line
    assert "'reflect'" in line
    assert [path.name for path in Path().iterdir()] == ["run.conf"]


def test_a_dropped_line_is_a_warning(capsys):
    assert hippso(SWARM + "steps 9 # note") == 0
    assert capsys.readouterr().err.startswith("swarmops: warning: run.conf, line 6")


@pytest.mark.parametrize(
    ("line", "message"),
    [("function sqrt constant -1", "NaN"), ("filePrefix run.conf/x", "run.conf")],
)
def test_a_run_that_fails_gives_status_1(line, message, capsys):
    assert hippso(SWARM + line) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.conf", "missing.conf: cannot read the file"),
        ("r missing", "missing.confBU: cannot read the file"),
        ("restrat a b", "did you mean 'restart'"),
        ("restart a", "expected `swarmops hippso restart CONF BACKUP`"),
        ("rf", "expected `swarmops hippso rf PREFIX`"),
        ("restartAll missing", "needs a folder"),
        ("form", "expected `swarmops hippso form FILE.html`"),
        ("form run.conf", "name it like form.html"),
        ("form missing/form.html", "there is no folder 'missing'"),
        (f"form {'x' * 300}.html", "cannot write 'xxx"),
    ],
)
def test_wrong_arguments_are_named(words, message, capsys):
    assert main(["hippso", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_run_check_that_cannot_be_read_is_refused_before_any_output(capsys):
    Path("hours").mkdir()
    assert hippso(SWARM + "runCheck hours") == 2
    message = capsys.readouterr().err
    assert "line 6, word 2: hours: cannot read the file: " in message
    assert "give runCheck a readable text file" in message
    assert not Path("run.confBU").exists()


def test_a_missing_run_check_gets_one_warning(capsys, monkeypatch):
    monkeypatch.setattr(runner, "SECONDS_BETWEEN_BACKUPS", 0)
    assert hippso(SWARM + "runCheck hours") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("swarmops: warning: hours: cannot read the file: ")
    assert "allows all times" in line


def test_the_form_overwrites_only_an_earlier_form(capsys):
    page = Path("form.html")
    assert main(["hippso", "form", "form.html"]) == 0
    assert page.resolve().as_uri() in capsys.readouterr().out
    whole = page.read_bytes()
    page.write_bytes(whole[:200])
    assert main(["hippso", "form", "form.html"]) == 0
    assert page.read_bytes() == whole
    page.write_text("<!doctype html>\nmine")
    assert main(["hippso", "form", "form.html"]) == 2
    assert "which it did not write" in capsys.readouterr().err
    assert page.read_text().endswith("mine")


def test_a_configuration_named_form_still_runs():
    Path("form").write_text(SWARM)
    assert main(["hippso", "form"]) == 0
    assert list(statistics(Path())) == ["GlBest"]


@pytest.mark.parametrize("words", ["run.conf", "rf run", "restart run.conf run.backup"])
def test_a_second_run_on_the_same_files_is_refused(words, capsys):
    assert hippso(SWARM) == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with WriterLock("run.backup"):
        assert main(["hippso", *words.split()]) == 2
    assert "run.backup is in use" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_without_a_marker_r_does_nothing(capsys):
    hippso(SWARM)
    assert main(["hippso", "r", "run"]) == 0
    assert "use `rf`" in capsys.readouterr().out
    assert "restore" not in Path("run.log").read_text()


@pytest.mark.slow
def test_a_process_that_is_killed_continues_to_the_same_files():
    text = SWARM + "steps 3000\npreserveBackup 50\n"
    Path("run.conf").write_text(text)
    with subprocess.Popen([sys.executable, "-m", "swarmops", "hippso", "run.conf"]) as process:
        while process.poll() is None and not Path("run.S50.backup").exists():
            time.sleep(0.002)
        process.kill()
    assert "finished" not in Path("run.log").read_text()
    assert main(["hippso", "rf", "run"]) == 0
    hippso(text + "filePrefix unbroken")
    assert statistics(Path()) == statistics(Path(), "unbroken") != {}


@pytest.mark.slow
def test_restart_all_continues_the_stopped_runs_of_a_folder():
    Path("hours").write_text("f 00 00 23 59")
    for prefix in ("a", "b.1", "killed"):
        assert hippso(SWARM + f"steps 20\nrunCheck hours\nfilePrefix runs/{prefix}") == 0
    Path("runs/killed.SHUTDOWN").unlink()
    assert main(["hippso", "restartAll", "runs"]) == 0  # there, no file `hours` forbids it
    hippso(SWARM + "steps 20")
    written = [
        statistics(Path("runs"), prefix) == statistics(Path()) for prefix in ("a", "b.1", "killed")
    ]
    assert written == [True, True, False]
