"""The one way in which files are written: whole, or not at all."""

import contextlib
import errno
import itertools
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # seconds between tries to rename a file


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a new file, which replaces the one at a path only if the block ends well.

    A link is followed. A device or a pipe has nothing to lose, and is written as it is.
    """
    given = os.path.expanduser(path)
    if os.path.exists(given) and not os.path.isfile(given):
        with open(given, "wb") as file:
            yield file
        return
    target = os.path.realpath(given)
    temporary = os.path.join(os.path.dirname(target), f".swarmops-{os.urandom(8).hex()}.tmp")
    try:
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with open(temporary, "xb") as file:
            with contextlib.suppress(OSError):  # a new file, or a file system without modes
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        _rename(temporary, target)
        _sync_folder(os.path.dirname(target))
    except OSError as error:
        raise OSError(error.errno, f"cannot write ({error.strerror or error})", given) from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def write_bytes(path: str | os.PathLike[str], *parts: bytes | bytearray) -> None:
    """Replace a file in one step."""
    with replacing(path) as file:
        file.writelines(parts)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file in one step, with UTF-8."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def set_aside(path: str) -> str:
    """Copy a file to a new name beside it, and return that name."""
    names = (f"{path}.old{number if number > 1 else ''}" for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    write_bytes(copy, Path(path).read_bytes())
    return os.path.basename(copy)


def _rename(source: str, path: str) -> None:
    """Try for a second, since on Windows a reader or a virus scanner blocks a rename."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(source, path)
        time.sleep(pause)
    os.replace(source, path)


def _sync_folder(folder: str) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be synced."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
