"""Notes of the points that workers are evaluating, from which a crash can be reported.

A process that crashes says nothing more. So each worker keeps its latest points in a small file in
the temporary folder, and blanks it when a task ends. What stays is from a task that died.
"""

import contextlib
import glob
import mmap
import os
import struct
import tempfile
import weakref
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from typing import Any

import numpy as np

from swarmops.support.arithmetic import Array

_HEADER = struct.Struct("=64sQQ")  # the problem's name, and the shape of the points
_MOST_NUMBERS = 2048
_SIZE = _HEADER.size + 8 * _MOST_NUMBERS
_MOST_POINTS_SHOWN = 32
_MOST_VALUES_SHOWN = 64


class Note:
    """One thread's file for one call. It is mapped, since a system call would slow the fitness."""

    def __init__(self, token: str) -> None:
        self._memory: Any = bytearray(_SIZE)  # if no file can be written
        folder, prefix = os.path.split(_prefix(token))
        with contextlib.suppress(OSError):
            descriptor, path = tempfile.mkstemp(prefix=prefix, dir=folder)
            mapped: list[mmap.mmap] = []
            weakref.finalize(self, _remove, path, mapped)  # where the caller cannot tidy
            with open(descriptor, "r+b") as file:
                file.write(self._memory)
                file.flush()
                self._memory = mmap.mmap(descriptor, _SIZE)
                mapped.append(self._memory)

    def write(self, name: str, x: Array) -> None:
        """Note the points of a problem that are about to be evaluated."""
        numbers = x.ravel()[:_MOST_NUMBERS].astype(np.float64, copy=False)
        record = _HEADER.pack(name.encode(errors="replace"), *x.shape) + numbers.tobytes()
        self._memory[: len(record)] = record

    def clear(self) -> None:
        """Note that none is in flight."""
        self._memory[: _HEADER.size] = bytes(_HEADER.size)


def collect(token: str) -> list[str]:
    """Describe the points in a call's notes on this machine, and delete the notes."""
    points = []
    for path in sorted(glob.glob(f"{glob.escape(_prefix(token))}*")):
        with contextlib.suppress(OSError, struct.error, ValueError), open(path, "rb") as file:
            name, rows, columns = _HEADER.unpack(file.read(_HEADER.size))
            numbers = np.frombuffer(file.read())[: rows * columns]
            label = name.rstrip(b"\0").decode(errors="ignore")
            starts = range(0, len(numbers), columns or 1)
            points += [described(label, numbers[at : at + columns]) for at in starts]
        _remove(path)
    return points


def described(name: str, x: Array) -> str:
    """Return a point of a problem as a message shows it, with every digit."""
    values = [repr(float(value)) for value in x[:_MOST_VALUES_SHOWN]]
    return f"{name} at x = [{', '.join(values + ['...'] * (len(x) > len(values)))}]"


def crash_error(points: Iterable[str]) -> BrokenExecutor:
    """Return the error for a process that died while these points were in flight."""
    listed = list(dict.fromkeys(points))
    if not listed:
        return BrokenExecutor(
            "a worker died, and no point is known to have been in flight. It may have been killed, "
            "or have used up the memory. Without loky, a script must also keep its work under "
            '`if __name__ == "__main__":`'
        )
    if len(listed) > _MOST_POINTS_SHOWN:
        listed[_MOST_POINTS_SHOWN:] = ["and more"]
    return BrokenExecutor(
        "a worker died: the fitness may have crashed, or used up the memory. To count such a point "
        'as NaN and go on, use on_error="skip". In flight:\n  ' + "\n  ".join(listed)
    )


def _prefix(token: str) -> str:
    return os.path.join(tempfile.gettempdir(), f"swarmops-points-{token}-")


def _remove(path: str, mapped: Iterable[mmap.mmap] = ()) -> None:
    for memory in mapped:
        memory.close()  # or Windows would keep the file
    with contextlib.suppress(OSError):
        os.unlink(path)
