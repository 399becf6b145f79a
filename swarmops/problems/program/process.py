"""Runs one command to its end or its time limit, and leaves none of its processes behind then."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import IO, NamedTuple

from swarmops.engine.driver import STOP_CHECK
from swarmops.support.lifeline import tie, untie

_KEPT_BYTES = 2**20  # of the end of each output; a program may print far more
_SECONDS_PER_WAIT = 0.05


class Ended(NamedTuple):
    """How a process ended, and the end of what it printed. ``status`` is None after the limit."""

    status: int | None
    output: bytes
    errors: bytes


def run(command: list[str], folder: str | None, timeout: float) -> Ended:
    """Run a command without a shell. Raise ``OSError`` if it cannot be started."""
    # Files, unlike pipes, neither fill up nor stay open for a child that outlives the program.
    with (
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
        _lifeline() as lifeline,
    ):
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            start_new_session=True,  # so that it can be ended together with its children
            pass_fds=[lifeline] if sys.platform == "linux" else [],
        )
        try:
            tie(lifeline, process.pid)  # for a kill of this process, which skips the clean-up
            status = _wait(process, time.monotonic() + timeout)
        finally:
            if process.returncode is None:
                _kill_with_children(process)
        return Ended(status, _end_of(output), _end_of(errors))


@contextlib.contextmanager
def _lifeline() -> Iterator[int]:
    """Yield the reading end of a pipe. What a finished program has left running is spared."""
    lifeline, held = os.pipe()
    try:
        yield lifeline
    finally:
        untie(lifeline)
        os.close(lifeline)
        os.close(held)


def _wait(process: "subprocess.Popen[bytes]", deadline: float) -> int | None:
    check = STOP_CHECK.get()
    while (left := deadline - time.monotonic()) > 0:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, _SECONDS_PER_WAIT))
        if check is not None:  # on a worker, which Ctrl-C does not reach
            check()
    return process.poll()


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(OSError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.kill()
    process.wait()


def _end_of(file: IO[bytes]) -> bytes:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _KEPT_BYTES))
    return file.read()
