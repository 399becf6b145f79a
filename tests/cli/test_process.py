"""What only shows in a process of its own: workers, signals, pipes and imports."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "swarmops"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def without(packages, folder):
    """Return an environment in which a process and its workers cannot import these."""
    (folder / "hidden").mkdir()
    for name in packages:
        (folder / "hidden" / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    paths = [str(folder / "hidden"), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


@pytest.mark.slow
@pytest.mark.parametrize("hidden", [[], ["loky", "cloudpickle", "tqdm", "matplotlib", "gmpy2"]])
def test_workers_find_a_users_classes_and_change_no_bit(cli, folder, hidden):
    (folder / "lib").mkdir()
    (folder / "mine.py").rename(folder / "lib" / "my-own.py")
    line = "optimize lib/my-own.py:Beam --method lib/my-own.py:Jiggle --evaluations 50 --runs 4"
    line += " --seed 1 --json"
    command = [*COMMAND, *line.split(), "--workers", "2", "--checkpoint", "saved"]
    printed = subprocess.check_output(command, env=without(hidden, folder), timeout=120)
    assert json.loads(printed) == cli(line).json


@pytest.mark.slow
@posix_only
def test_a_real_ctrl_c_prints_the_best_so_far_and_no_traceback(folder):
    line = "optimize mine.py:Endless --method rnd --evaluations 1e15 --json"
    process = subprocess.Popen(
        [*COMMAND, *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not (folder / "started").exists() and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, err) == (130, b"swarmops: interrupted\n")
    assert json.loads(out)["stop_reason"] == "interrupted"


@pytest.mark.slow
@posix_only
def test_a_closed_pipe_and_a_poor_encoding_cause_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*COMMAND, "list"], stdout=writer, stderr=subprocess.PIPE, env=environment
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_no_extra_is_loaded_until_it_is_used():
    program = (
        "import sys, swarmops.report, swarmops.cli; swarmops.cli.main(['optimise']);"
        "print({'matplotlib', 'tqdm', 'loky', 'gmpy2', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
