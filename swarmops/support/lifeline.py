"""Has Linux kill a process group when the process that started it is gone.

A *lifeline* is the reading end of a pipe whose writing end only the starter holds. The kernel acts
when that closes, so no Python code needs to run, and a starter that gets SIGKILL is noticed too.
"""

import contextlib
import os
import signal
import sys


def tie(lifeline: int, group: int) -> None:
    """Have a process group killed when the other end of a pipe closes. Only Linux can do so."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -group)
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def untie(lifeline: int) -> None:
    """Let the other end close without harm, for every process that has inherited this one."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETFL, 0)
