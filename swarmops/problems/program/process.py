"""Runs one command to its end or its time limit, and leaves none of its processes behind then."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from swarmops.engine.driver import STOP_CHECK
from swarmops.problems.program.batch_files import is_batch_file, through_shell
from swarmops.support import job_object
from swarmops.support.lifeline import tie, untie

_KEPT_BYTES = 2**20  # of the end of each output; a program may print far more
_WITHIN_LETTER = bytes(range(0x80, 0xC0))  # in UTF-8
_SECONDS_PER_WAIT = 0.05


class Ended(NamedTuple):
    """How a process ended, and the end of what it printed. ``status`` is None after the limit."""

    status: int | None
    output: bytes
    errors: bytes


def run(command: list[str], folder: str | None, timeout: float, *, whole: bool = False) -> Ended:
    """Run a command without a shell. With ``whole``, keep all of its standard output.

    Raises:
        OSError, ValueError: It cannot be started.
    """
    # Files, unlike pipes, neither fill up nor stay open for a child that outlives the program.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = _in_job if sys.platform == "win32" else _in_session
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        with start(command, cwd=folder, **streams) as process:
            status = _wait(process, time.monotonic() + timeout)
        printed = _end_of(output, sys.maxsize if whole else _KEPT_BYTES)
        return Ended(status, printed, _end_of(errors, _KEPT_BYTES))


@contextlib.contextmanager
def _in_session(command: list[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a process, and end it with its children if it still runs at the end of the block."""
    with _lifeline() as lifeline:
        inherited = [lifeline] if sys.platform == "linux" else []
        process = subprocess.Popen(command, start_new_session=True, pass_fds=inherited, **options)
        try:
            tie(lifeline, process.pid)  # for a kill of this process, which skips the clean-up
            yield process
        finally:
            if process.returncode is None:
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()


@contextlib.contextmanager
def _in_job(command: list[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Do the same on Windows, which by itself finds only ``.exe`` files by a bare name."""
    line: str | list[str] = command
    if is_batch_file(found := shutil.which(command[0]) or command[0]):
        line = through_shell([os.path.abspath(found), *command[1:]])
    with job_object.JobObject() as job:
        process = subprocess.Popen(line, creationflags=job_object.SUSPENDED, **options)
        try:
            job.start(int(vars(process)["_handle"]))
            yield process
        finally:
            if process.returncode is None:
                job.end_all()
                process.kill()
                process.wait()
            job.spare()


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


def _end_of(file: IO[bytes], most: int) -> bytes:
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - most))
    return file.read().lstrip(_WITHIN_LETTER if start else b"")
