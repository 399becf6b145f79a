import os
import subprocess
import sys

import pytest

SCRIPT = """
import fcntl, subprocess, sys, termios
from swarmops import minimize

TOOL = "import termios; termios.tcsetattr(2, termios.TCSANOW, termios.tcgetattr(2))"

def simulate(x):
    return subprocess.run([sys.executable, "-S", "-c", TOOL]).returncode

if __name__ == "__main__":
    fcntl.ioctl(2, termios.TIOCSCTTY, 0)
    assert minimize(simulate, [(0, 1)], max_evaluations=1, timeout=20).fitness == 0
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's terminals")
def test_a_child_of_the_fitness_may_set_the_terminals_modes(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    ours, theirs = os.openpty()
    with open(ours, "rb"), open(theirs, "wb"):
        done = subprocess.run([sys.executable, script], stderr=theirs, start_new_session=True)
    assert done.returncode == 0
