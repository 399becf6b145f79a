import re
import signal
from pathlib import Path

import gmpy2
import pytest

from swarmops.hippso.errors import ConfigurationError, RunError
from swarmops.hippso.run import commands, runner
from swarmops.hippso.run.backup import Backup
from swarmops.hippso.run.runner import Ending
from swarmops.support.checks import InputError
from tests.hippso.support import HEADER, agree, ignore, run, statistics

SWARM = """
particles 3
dimensions 3
srand 5
function standard rastrigin
initializeVelocity random
outputPrecision 40
showStatistics 0 1000 3
showNamedStatistic Position reduce particle sum position
showNamedStatistic Updates globalAttractorUpdates
showNamedStatistic Forced reduce particle sum deltaUpdateCounters
showNamedStatistic Bits precision
steps 30
"""
STATEFUL = {
    "delta": "positionAndVelocityUpdater deltatcs 3 0.9\nneighborhood ring\ncheckPrecision never",
    "axes": "positionAndVelocityUpdater orientationChange 1\nupdateGlobalAttractor eachIteration",
    "intense": "srand linearCongruenceRNG 5 standard intense 20\nboundHandling random resetAll",
    "growing": "parameterChi 1e-30\nparameterCoefficientLocalAttractor 0\n"
    "parameterCoefficientGlobalAttractor 0",
}


class Killed(BaseException):
    pass


def unbroken(text, monkeypatch):
    Path("unbroken").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("unbroken")
        return run(text)


def at_step(step, action, monkeypatch):
    """Do something, once, when the swarm has just made a step."""
    advance, pending = runner.advance, [action]

    def advance_and_act(search):
        advance(search)
        if search.state.step == step and pending:
            pending.pop()()

    monkeypatch.setattr(runner, "advance", advance_and_act)


def kill():
    raise Killed


def events():
    return [re.sub(r" +\w{3} \w{3} .{16}", "", line) for line in lines("run.log")]


def lines(name):
    return Path(name).read_text().splitlines()


def names():
    return sorted(path.name for path in Path().iterdir())


def test_a_run_writes_its_rows_log_copy_and_backup():
    run("# note\n\nsteps 1 # dropped\nshowStatistics 0 9 2\nshowStatistic precision")
    assert names() == ["run.STAT.Prec.txt", "run.backup", "run.conf", "run.confBU", "run.log"]
    assert [line.split()[0] for line in lines("run.STAT.Prec.txt")] == ["0", "2"]
    assert events() == ["begin", "finished with 2 steps"]
    assert lines("run.confBU")[2:4] == ["steps 1 # dropped", "showStatistics 0 9 2"]


def test_a_run_without_rows_writes_no_statistics():
    assert run("steps 0\nshowStatistic precision") == {}


def test_a_second_run_appends_and_says_so():
    first, warnings = run(SWARM), []
    commands.start(Path("run.conf"), warnings.append)
    assert statistics(Path()) == {name: 2 * text for name, text in first.items()}
    assert "holds rows already" in warnings[0]


def test_all_digits_are_those_of_the_stated_precision():
    written = run(
        "checkPrecision never\noutputPrecision -1\nshowStatistics 0 0 1\n"
        "showStatistic constant 1 Pi\nshowStatistic constant 2 0.5"
    )
    assert written == {"Pi": "0 3.1415926535897932385e+00\n", "0.5": "0 5.0e-01 5.0e-01\n"}


def test_minus_infinity_does_not_end_a_run():
    written = run(
        "function logE constant 0\nshowStatistics 2 2 1\nshowStatistic localAttractorUpdates"
    )
    assert written == {"LocAttUpd": "2 3.00000e+00 3.00000e+00\n"}


def test_a_variable_between_equal_bounds_still_moves():
    written = run(
        "dimensions 1\nparticles 1\nfunctionBounds 0 0 2 2\nparameterChi 0.5\n"
        "initializeVelocity random\ninitializationInformation velocity 0 0 0 0 bounds 4 4\n"
        "showStatistics 1 1 1\nshowNamedStatistic X reduce particle sum position"
    )
    assert written == {"X": "1 4.00000e+00\n"}


def test_in_one_dimension_the_distance_of_diagonal_is_that_to_zero():
    written = run(
        "dimensions 1\nfunction standard diagonal 7.55\nfunctionBounds 0 0 1 2\nsteps 0\n"
        "outputPrecision 30\nshowStatistics 0 0 1\nshowStatistic globalBestPosition\n"
        "showStatistic globalBestPositionDistanceTo1DOptimum"
    )
    assert written["GlBestDistTo1DOpt"] == written["GlBest"]


def test_nan_ends_a_run_and_keeps_its_rows():
    with pytest.raises(RunError, match=r"run failed in step \d+: the function's value is NaN"):
        run(
            "function sqrt reduce sum identity\nfunctionBounds 0 1 0 1\nparticles 9\nsteps 99\n"
            "showStatistics 0 0 1\nshowStatistic precision"
        )
    assert list(statistics(Path())) == ["Prec"]


def test_nan_in_a_statistic_is_written():
    written = run(
        "function sqrt reduce sum identity\nfunctionBounds 0 1 1 2\nsteps 0\nshowStatistics 0 0 1\n"
        "showNamedStatistic F reduce dimension objectiveFunctionEvaluation constant -1"
    )
    assert written == {"F": "0 nan nan\n"}


def test_the_callers_context_and_signal_handlers_are_left_alone():
    before = repr(gmpy2.get_context()), signal.getsignal(signal.SIGINT)
    run(SWARM)
    assert (repr(gmpy2.get_context()), signal.getsignal(signal.SIGINT)) == before


def test_an_intense_generator_keeps_its_draws_when_the_precision_grows(monkeypatch):
    text = f"{SWARM}{STATEFUL['growing']}\n{STATEFUL['intense']}\n"
    growing = unbroken(text, monkeypatch)
    bits = growing["Bits"].split()[1::2]
    assert float(bits[-1]) > float(bits[0])
    fixed = run(text + "checkPrecision never")
    assert all(map(agree, growing["Position"].split(), fixed["Position"].split()))


@pytest.mark.parametrize(
    "text", ["filePrefix " + "x" * 250, f"showNamedStatistic {'x' * 250} precision"]
)
def test_a_name_too_long_for_a_file_is_refused_before_anything_is_written(text):
    with pytest.raises(ConfigurationError, match=r"line 3.*longer than 255 bytes"):
        run(text)
    assert names() == ["run.conf"]


@pytest.mark.parametrize("kind", STATEFUL)
@pytest.mark.parametrize("seconds", [0, 1000])
def test_a_killed_run_continues_to_the_same_files(kind, seconds, monkeypatch):
    expected = unbroken(SWARM + STATEFUL[kind], monkeypatch)
    monkeypatch.setattr(runner, "SECONDS_BETWEEN_BACKUPS", seconds)
    at_step(5, kill, monkeypatch)
    with pytest.raises(Killed):
        run(SWARM + STATEFUL[kind])
    assert commands.resume("run", ignore) is Ending.NOT_STOPPED
    monkeypatch.setattr(runner, "SECONDS_BETWEEN_BACKUPS", 1000)
    assert commands.resume("run.confBU", ignore, force=True) is Ending.FINISHED
    assert statistics(Path()) == expected
    assert events()[1] == f"restore with {0 if seconds else 4} steps"


def test_a_kill_between_the_rows_and_their_backup_repeats_no_row(monkeypatch):
    expected, save = unbroken(SWARM, monkeypatch), Backup.save
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(
            Backup, "save", lambda self, *rest: kill() if self.step else save(self, *rest)
        )
        run(SWARM)
    with open("run.STAT.Bits.txt", "a") as file:
        file.write("33 1.2")
    commands.resume("run", ignore, force=True)
    assert statistics(Path()) == expected


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_cleanly(number, monkeypatch):
    expected = unbroken(SWARM, monkeypatch)
    at_step(9, lambda: signal.raise_signal(number), monkeypatch)
    run(SWARM)
    assert lines("run.SHUTDOWN") == ["1"]
    assert commands.resume("run", ignore) is Ending.FINISHED
    assert statistics(Path()) == expected
    assert events()[1:] == ["stop with 9 steps", "restore with 9 steps", "finished with 30 steps"]
    assert "run.SHUTDOWN" not in names()


def test_the_run_check_is_read_during_the_run_and_before_continuing(monkeypatch):
    expected = unbroken(SWARM, monkeypatch)
    monkeypatch.setattr(runner, "SECONDS_BETWEEN_BACKUPS", 0)
    at_step(4, lambda: Path("hours").write_text("f 00 00 23 59"), monkeypatch)
    run(SWARM + "runCheck hours")
    assert commands.resume("run", ignore) is Ending.FORBIDDEN
    assert commands.restart(Path("run.conf"), Path("run.backup"), ignore) is Ending.FORBIDDEN
    assert events() == ["begin", "stop with 4 steps"]
    Path("hours").unlink()
    assert commands.resume("run", ignore) is Ending.FINISHED
    assert statistics(Path()) == expected


def restart(text, backup):
    Path("more.conf").write_text(HEADER + text)
    commands.restart(Path("more.conf"), Path(backup), ignore)


@pytest.mark.parametrize("kind", STATEFUL)
def test_a_restart_with_more_steps_equals_the_longer_run(kind, monkeypatch):
    text = SWARM + STATEFUL[kind]
    run(text + "\nsteps 6")
    restart(text, "run.backup")
    assert statistics(Path()) == unbroken(text, monkeypatch)
    assert "steps 6" not in lines("run.confBU")


@pytest.mark.parametrize("step", [0, 12, 30])
def test_a_preserved_backup_starts_a_run_with_other_statistics(step, monkeypatch):
    run(SWARM + f"preserveBackup {step}")
    text = SWARM + "steps 36\nshowNamedStatistic Best globalBestPosition\n"
    restart(text + "filePrefix new/other", f"run.S{step}.backup")
    expected = unbroken(text, monkeypatch)["Best"].splitlines()[step // 3 + 1 :]
    assert lines("new/other.STAT.Best.txt") == expected


def test_a_restart_keeps_the_backup_that_it_replaces():
    run(SWARM + "preserveBackup 3")
    latest = Path("run.backup").read_bytes()
    restart(SWARM + "steps 6", "run.S3.backup")
    assert Path("run.former.backup").read_bytes() == latest != Path("run.backup").read_bytes()


@pytest.mark.parametrize(
    ("change", "backup", "message"),
    [
        ("particles 4", "run.backup", "particles is 3 in the file and 4"),
        ("functionBounds 0 0 -1 1", "run.backup", "functionBounds"),
        ("steps 29", "run.backup", "steps must be at least 30"),
        ("", "run.log", "is not a swarmops file"),
        ("", "missing", "cannot read the backup"),
    ],
)
def test_a_restart_that_cannot_work_changes_nothing(change, backup, message):
    run(SWARM)
    before = {name: Path(name).read_bytes() for name in names()}
    with pytest.raises(InputError, match=message):
        restart(SWARM + change, backup)
    Path("more.conf").unlink()
    assert {name: Path(name).read_bytes() for name in names()} == before
