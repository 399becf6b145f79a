"""Real processes as a fitness."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from swarmops import DE, LUS, Choice, InputError, Integer
from swarmops.problems import Program
from tests.execution.subjects import is_running, wait_for

LENGTH = {"length": (0, 5)}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs sh and signals")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's process groups")


def python(code, *arguments):
    code = "import json, os, subprocess, sys, time\n" + code
    return [sys.executable, "-S", "-c", code.replace("{", "{{").replace("}", "}}"), *arguments]


@pytest.mark.slow
@posix_only
def test_a_run_on_two_workers_is_the_run_alone():
    script = "echo starting; echo $(( ($1 - 7) * ($1 - 7) )) $(( 9 - $1 ))"
    program = Program(["sh", "-c", script, "sh", "{n}"], {"n": Integer(0, 20)}, max_evaluations=60)
    method = DE(program, population=10, synchronous=True)
    result = method.optimize(seed=1, workers=2)
    assert (result.values, result.fitness) == ({"n": 9}, 4)
    assert result == method.optimize(seed=1)


@pytest.mark.filterwarnings("ignore:the format")
def test_a_value_stays_one_argument_and_keeps_its_digits(tmp_path):
    awkward = "a b; echo $(id) 'c' {length} > d"
    code = "json.dump(sys.argv[2:], open(sys.argv[1], 'w')); print(0)"
    command = python(
        code, tmp_path / "{seen}", "--text={text}", "{length}", "{length:.2f}", 7, "{{}}"
    )
    Program(command, LENGTH | {"text": Choice(awkward, "")}).fitness(
        {"length": 0.1 + 0.2, "text": awkward}
    )
    seen = json.loads((tmp_path / "{seen}").read_text())
    assert seen == [f"--text={awkward}", "0.30000000000000004", "0.30", "7", "{}"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            "print(*range(99), sep='\\n', file=sys.stderr); sys.exit(3)",
            r"status was 3\n(?s:.*)\n  89(\n  9\d){9}$",
        ),
        ("print('done')", "status was 0, but its last line .*'done'"),
        pytest.param("os.kill(os.getpid(), 9)", "killed by signal 9", marks=posix_only),
    ],
)
def test_a_failure_shows_the_command_the_status_and_the_errors(code, message):
    with pytest.raises(RuntimeError) as caught:
        LUS(Program(python(code, "--length={length}"), LENGTH)).optimize(x0={"length": 1.5})
    with pytest.raises(RuntimeError, match=message):
        raise RuntimeError(str(caught.value))
    assert "--length=1.5" in str(caught.value)


@pytest.mark.slow
@linux_only
def test_the_time_limit_ends_the_program_and_its_children(tmp_path):
    script = 'sleep 60 & echo $$ $! > "$1"; wait'
    program = Program(["sh", "-c", script, "{length}", tmp_path / "pids"], LENGTH, timeout=1)
    with pytest.raises(RuntimeError, match="time limit of 1 s"):
        program.fitness({"length": 1})
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    assert len(pids) == 2 and wait_for(lambda: not any(map(is_running, pids)), 10)


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("flags", ["", "--workers 2 --method auto,width=2 --on-error skip"])
def test_a_killed_caller_takes_the_program_and_its_children_with_it(flags, tmp_path):
    file, script = tmp_path / "pids", 'sleep 60 & echo $$ $! >> "$1"; wait'
    words = f"-m swarmops optimize --var x=0:1 {flags} -- sh -c".split()
    with subprocess.Popen([sys.executable, *words, script, "{x}", file]) as caller:
        try:
            wait_for(lambda: file.exists() and file.read_text(), 20)
            time.sleep(0.2)  # the program is tied to its caller just after it starts
            pids = list(map(int, file.read_text().split()))
        finally:
            caller.kill()
    assert pids and wait_for(lambda: not any(map(is_running, pids)), 10)


@linux_only
def test_what_a_finished_program_has_left_running_is_spared(tmp_path):
    script = '(sleep 0.3; touch "$1") & echo 1'
    Program(["sh", "-c", script, "{length}", tmp_path / "late"], LENGTH).fitness({"length": 1})
    assert wait_for((tmp_path / "late").exists, 10)


@posix_only
@pytest.mark.parametrize("keep", [False, True])
def test_each_call_can_have_an_empty_folder(keep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sim").write_text(f'#!/bin/sh\npwd >> "{tmp_path}/places"; ls | wc -l; touch left')
    Path("sim").chmod(0o755)
    program = Program(["./sim", "{length}"], LENGTH, folders="calls" if keep else True)
    assert (
        LUS(program).optimize(max_evaluations=3, history=True).history.column("fitness") == [0] * 3
    )
    places = set(Path("places").read_text().splitlines())
    assert [Path(place, "left").exists() for place in places] == [keep] * 3
    assert not Path("left").exists()


@posix_only
def test_a_checkpoint_knows_the_command_but_lets_the_limit_change(tmp_path):
    options = {"max_evaluations": 2, "seed": 1, "checkpoint": tmp_path / "run"}
    first = LUS(Program(["echo", "{length}"], LENGTH, timeout=5)).optimize(**options)
    assert LUS(Program(["echo", "{length}"], LENGTH, timeout=9)).optimize(**options) == first
    with pytest.raises(InputError, match="another problem"):
        LUS(Program(["echo", "-{length}"], LENGTH)).optimize(**options)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sim {length}", "must list the program"),
        ([], "must list the program"),
        ([sys.executable, "{lenght}"], "unknown variable 'lenght'.*did you mean 'length'"),
        ([sys.executable, "{length.real}"], "unknown variable"),
        ([sys.executable, "{length}", "{print $1}"], "write {{ or }}"),
        ([sys.executable, "{length"], "unmatched brace"),
        ([sys.executable], "never uses the variable 'length'"),
        (["./no-such-program", "{length}"], "was not found"),
        ([sys.executable, None, "{length}"], "each argument"),
    ],
)
def test_a_bad_command_is_refused_at_once(command, message):
    with pytest.raises(InputError, match=message):
        Program(command, LENGTH)


@posix_only
@pytest.mark.parametrize("folders", [False, True])
def test_a_failure_names_a_file_that_an_empty_folder_lacks(folders, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sim.sh").write_text("exit 1")
    with pytest.raises(RuntimeError) as caught:
        Program(["sh", "sim.sh", "{length}"], LENGTH, folders=folders).fitness({"length": 1})
    assert ("give 'sim.sh' by its absolute path" in str(caught.value)) == folders
