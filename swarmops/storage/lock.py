"""Keeps a second writer away from a file. The system frees the lock of a process that dies."""

import contextlib
import errno
import functools
import os
import sys
import threading
import weakref
from typing import Any

from swarmops.storage.files import checked_path
from swarmops.support.checks import InputError

_HELD_ELSEWHERE = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

# The system's lock belongs to a process, and does not tell its threads and calls apart.
_holders: "weakref.WeakValueDictionary[tuple[int, str], WriterLock]" = weakref.WeakValueDictionary()
_guard = threading.RLock()


class InUse(InputError):
    """Another call or process holds the lock."""


class WriterLock(contextlib.AbstractContextManager["WriterLock"]):
    """The sole right to write a checkpoint, until ``release`` or the end of a ``with`` block.

    It locks an empty file beside the checkpoint, since that itself is replaced at each save. Where
    no such file can be made or locked, it keeps out only the other calls of this process.

    Args:
        path: The ``checkpoint`` option; with None, there is nothing to lock.
        yields: Whether a later call in this process may take the lock over. It comes back if
            that call ends without having written the file, as when it is refused.

    Attributes:
        is_lost: Whether that has happened.
    """

    def __init__(self, path: Any, *, yields: bool = False) -> None:
        self._path = "" if path is None else checked_path("checkpoint", path)
        self._yields, self.is_lost = yields, False
        self._unlock: Any = None
        self._former: WriterLock | None = None
        self._version_lost: object = None
        if self._path:
            with _guard:
                self._acquire()

    def __exit__(self, *details: object) -> None:
        self.release()

    def release(self) -> None:
        """Let others write."""
        with _guard:
            if self._unlock is not None:
                self._unlock()
            if _holders.get(key := (os.getpid(), self._path)) is self:
                del _holders[key]
            former, self._former = self._former, None
            if former is not None:
                WriterLock._take_back(former)

    def _give_way(self) -> None:
        if not self._yields:
            raise _in_use(self._path, "call")
        self.is_lost, self._version_lost, self._former = True, _version(self._path), None
        self.release()

    def _take_back(self) -> None:
        if _version(self._path) == self._version_lost:
            with contextlib.suppress(InputError):  # another process was quicker
                self._acquire()
                self.is_lost = False

    def _acquire(self) -> None:
        if (holder := _holders.get(key := (os.getpid(), self._path))) is not None:
            WriterLock._give_way(holder)
            self._former = holder
        folder, name = os.path.split(self._path)
        lock_path = os.path.join(folder, f".{name}.lock")
        while (descriptor := _opened(lock_path)) is not None:
            if not _locked(descriptor):
                os.close(descriptor)
                raise _in_use(self._path, "process")
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), os.stat(lock_path)):
                    self._unlock = weakref.finalize(self, _unlock, lock_path, descriptor, key[0])
                    break
            os.close(descriptor)  # its last holder has removed this file meanwhile
        _holders[key] = self


def _in_use(path: str, holder: str) -> InUse:
    return InUse(f"{path} is in use by another {holder}: let that end, or use another path")


def _version(path: str) -> object:
    """Return a value that changes whenever the file is replaced."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        return status.st_ino, status.st_mtime_ns
    return None


def _opened(path: str) -> int | None:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:  # a finished checkpoint may be read from a folder that cannot be written
        return None


def _locked(descriptor: int) -> bool:
    """Try to lock a file. Unlike with flock, a forked child does not inherit the lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD_ELSEWHERE
    return True


def _unlock(path: str, descriptor: int, owner: int) -> None:
    if os.getpid() != owner:
        return
    # Windows removes no open file. Elsewhere it must go while it is locked.
    steps = [functools.partial(os.unlink, path), functools.partial(os.close, descriptor)]
    for step in reversed(steps) if sys.platform == "win32" else steps:
        with contextlib.suppress(OSError):
            step()
