"""The folders and numbers of a program's calls, which any number of workers may be making."""

import contextlib
import itertools
import json
import os
import re
import shutil
import sys
import tempfile
import time
import weakref
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from swarmops.storage.lock import InUse, WriterLock
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import warn

_RECORD = "swarmops-call.json"
_SECONDS_PER_TRY = 0.005
_LOOKS = 30  # at a shared folder, after which nothing new is to be learnt
_REWRITES = 4  # a file of a single call may be seen to appear, and to grow


def checked_folder(name: str, path: Any) -> str:
    """Return the absolute path of a folder that may not exist yet."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        forms = "True, False or a path" if name == "folders" else "a path"
        raise InputTypeError(f"{name} must be {forms}, got {show(path)}")
    folder = str(os.path.abspath(os.path.expanduser(path)))
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{name} must name a folder, but {os.fspath(path)!r} is a file")
    return folder


class CallCounter:
    """Numbers the calls on one machine from 1, by the length of a temporary file."""

    def __init__(self) -> None:
        self._name = f"swarmops-calls-{os.urandom(8).hex()}"
        weakref.finalize(self, _remove, self._name, os.getpid())

    def next(self) -> int:
        """Return the number of a new call."""
        path = os.path.join(tempfile.gettempdir(), self._name)
        with _locked(path), open(path, "ab") as file:
            file.write(b".")
            return file.tell()


def new_folder(parent: str) -> tuple[str, int]:
    """Make a call's folder, with a number above all that are there."""
    os.makedirs(parent, exist_ok=True)
    found = (re.fullmatch(r"call-([0-9]{6})", name) for name in os.listdir(parent))
    numbers = itertools.count(max((int(each[1]) for each in found if each), default=0) + 1)
    while True:
        with contextlib.suppress(FileExistsError):
            os.mkdir(folder := os.path.join(parent, f"call-{(number := next(numbers)):06}"))
            return folder, number


def require_ours(folder: str) -> None:
    """Refuse to keep the best call in a folder that holds anything else."""
    if os.path.isdir(folder) and os.listdir(folder) and not Path(folder, _RECORD).exists():
        raise InputError(f"keep_best would replace what is in {folder}; name a new folder")


def keep_if_best(folder: str, best: str, record: dict[str, Any]) -> None:
    """Copy a call's folder, unless the one that is kept has the same program and a lower rank."""
    os.makedirs(parent := os.path.dirname(best), exist_ok=True)
    with _locked(f"{best}.keeping"):
        require_ours(best)
        with contextlib.suppress(OSError, ValueError, LookupError):
            kept = json.loads(Path(best, _RECORD).read_bytes())
            if kept["program"] == record["program"] and _rank(kept) <= _rank(record):
                return
        with tempfile.TemporaryDirectory(prefix=".swarmops-", dir=parent) as spare:
            shutil.copytree(folder, new := os.path.join(spare, "new"), symlinks=True)
            Path(new, _RECORD).write_text(json.dumps(record, indent=2, default=str) + "\n")
            with contextlib.suppress(FileNotFoundError):
                os.rename(best, os.path.join(spare, "old"))
            os.rename(new, best)


class SharedFolder:
    """Warns if a file keeps changing in the folder in which several calls run at once."""

    def __init__(self, folder: str, program: str) -> None:
        self._folder, self._program, self._looks = folder, program, _LOOKS
        self._times, self._changes = self._read_times(), Counter[str]()

    def __call__(self) -> None:
        if not self._looks:
            return
        times, self._looks = self._read_times(), self._looks - 1
        self._changes.update(name for name in times if times[name] != self._times.get(name))
        self._times = times
        for name, count in self._changes.most_common(1):
            if count >= _REWRITES:
                self._looks = 0
                warn(
                    f"{name!r} keeps changing while calls of {self._program} run at once in its "
                    "folder. If they write it, they may read each other's; give them folders=True "
                    "(--folders)"
                )

    def _read_times(self) -> dict[str, int]:
        times, outputs = {}, set()
        for stream in sys.stdout, sys.stderr:
            with contextlib.suppress(OSError, ValueError, AttributeError):
                outputs.add(os.fstat(stream.fileno()).st_ino)
        with contextlib.suppress(OSError):
            for entry in os.scandir(self._folder):
                with contextlib.suppress(OSError):
                    is_ours = ".swarmops" in entry.name or entry.inode() in outputs
                    if entry.is_file() and not is_ours:
                        times[entry.name] = entry.stat().st_mtime_ns
        return times


def _rank(record: dict[str, Any]) -> tuple[float, float]:
    return float(record["violation"]), float(record["fitness"])


@contextlib.contextmanager
def _locked(path: str) -> Iterator[None]:
    while True:
        try:
            lock = WriterLock(path)
            break
        except InUse:
            time.sleep(_SECONDS_PER_TRY)
    with lock:
        yield


def _remove(name: str, owner: int) -> None:
    if os.getpid() == owner:
        Path(tempfile.gettempdir(), name).unlink(missing_ok=True)
