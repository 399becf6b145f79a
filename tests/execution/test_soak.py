"""The short form of the soak test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_rounds_of_kill_hang_crash_and_resume_end_with_the_unbroken_answer():
    seed = "2027"  # whose two rounds have a kill, a hang and crashes
    command = [sys.executable, "benchmarks/soak.py", "--rounds", "2", "--seed", seed]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "the unbroken answer, no process left" in done.stdout
