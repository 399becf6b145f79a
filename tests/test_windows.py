"""What differs on Windows. Most of these tests run only there, or under Wine."""

import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from swarmops import DE, Choice, minimize
from swarmops.execution.workers.in_flight import Note
from swarmops.problems import Program, Sphere
from swarmops.problems.program import output
from swarmops.problems.program.batch_files import is_batch_file, through_shell

only_there = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
X = {"x": (0, 1)}
# The middle process ends at once, so that no chain of parents leads to the last.
ORPHAN = """
import subprocess, sys, time
depth = int(sys.argv[1])
if depth:
    subprocess.Popen([sys.executable, __file__, str(depth - 1)])
while depth != 1:
    with open("beats", "a") as file:
        file.write("." * (depth == 0))
    time.sleep(0.05)
"""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start_orphan(x):
    subprocess.run([sys.executable, "orphan.py", "2"])


def has_stopped_beating():
    time.sleep(0.5)
    beats = Path("beats").read_text()
    time.sleep(0.5)
    return beats and beats == Path("beats").read_text()


@only_there
def test_a_programs_timeout_ends_its_grandchildren():
    Path("orphan.py").write_text(ORPHAN)
    with pytest.raises(RuntimeError, match="time limit"):
        Program([sys.executable, "orphan.py", "2", "{x}"], X, timeout=5).fitness({"x": 0})
    assert has_stopped_beating()


@only_there
def test_a_functions_timeout_ends_its_grandchildren():
    Path("orphan.py").write_text(ORPHAN)
    with pytest.raises(TimeoutError):
        minimize(start_orphan, [(0, 1)], timeout=5)
    assert has_stopped_beating()


@only_there
@pytest.mark.parametrize("text", ["a&echo>hit", "a b,c=d", "!x!^|<(", "-0.5"])
def test_a_batch_file_is_found_by_its_name_and_gets_text_as_it_is(text):
    Path("show.py").write_text("import sys; print(sys.argv[1:])")
    Path("sim.bat").write_text(f'@"{sys.executable}" show.py %1 %2\n')
    program = Program(["sim", "{x}", "end"], {"x": Choice(text, "")}, read=lambda call: call.output)
    assert program.fitness({"x": text}).strip() == str([text, "end"])
    assert not Path("hit").exists()


def test_the_shell_sees_no_sign_of_an_argument_outside_quotes():
    line = through_shell(["C:\\my sim.bat", "1e-05", "a&b", ""])
    assert line.endswith(' /d /v:off /s /c ""C:\\my sim.bat" 1e-05 "a&b" """')
    assert is_batch_file("a.BAT") and is_batch_file("a.cmd. ") and not is_batch_file("a.bat.exe")
    for text in ('a"&b', "a\nb", "%PATH%", "5%"):
        with pytest.raises(ValueError, match="cannot take a quote"):
            through_shell(["sim.bat", text])


def test_output_in_the_systems_encoding_is_read(monkeypatch):
    monkeypatch.setattr(output.locale, "getpreferredencoding", lambda _: "cp1252")
    assert output.decoded("Größe in µm".encode("cp1252")) == output.decoded("Größe in µm".encode())


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", ["optimize --help", "optimize ≤", "optimize sphere --evaluations 9"]
)
def test_the_command_line_bears_a_narrow_encoding_and_a_closed_pipe(words):
    command = [sys.executable, "-m", "swarmops", *words.split()]
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert (
        b"Error"
        not in subprocess.run(command, stdout=subprocess.PIPE, env=narrow, **options).stderr
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


@only_there
def test_no_note_or_lock_is_left(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    method, options = DE(Sphere(2), synchronous=True), {"max_evaluations": 99, "checkpoint": "run"}
    method.optimize(workers=2, **options)
    Note("as on a worker that is not ours").clear()
    search = method.ask_tell(checkpoint="lab")
    search = method.ask_tell(checkpoint="lab")
    search.ask()
    del search
    gc.collect()
    assert sorted(os.listdir()) == ["lab", "run"]
