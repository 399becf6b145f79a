"""Results on standard output, and the exit statuses."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from swarmops.model.results import Interrupted
from swarmops.support.checks import InputError
from swarmops.support.printing import say
from swarmops.support.table import Table

T = TypeVar("T")

FAILED = 1  # no feasible point, or no valid fitness
MISTAKE = 2
INTERRUPTED = 130


def until_interrupted(work: Callable[[], T]) -> tuple[T, bool]:
    """Return the outcome of some work, or what it had at Ctrl-C, and whether that came."""
    try:
        return work(), False
    except Interrupted as interrupt:
        say("swarmops: interrupted", sys.stderr)
        return interrupt.result, True


def warn(message: str) -> None:
    """Print a warning on standard error."""
    say(f"swarmops: warning: {message}", sys.stderr)


def require_writable(file: str, *, may_be_folder: bool = False) -> None:
    """Refuse now a path that would fail after the work."""
    path = Path(os.path.expanduser(file))
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {file!r}: there is no folder {str(path.parent)!r}")
    if os.path.isdir(path) and not may_be_folder:
        raise InputError(f"cannot write {file!r}: it is a folder")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {file!r}: it is write-protected")


def write(*paragraphs: object) -> None:
    """Print paragraphs."""
    say("\n\n".join(str(paragraph).rstrip("\n") for paragraph in paragraphs))


@contextlib.contextmanager
def writing(file: str) -> Iterator[None]:
    """Report a file that cannot be written in one line."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot write {file!r}: {cause}") from None


def write_json(record: object) -> None:
    """Print strict JSON. As in tables, a number that it has no form for becomes a string."""
    write(json.dumps(_plain(record), indent=2, allow_nan=False))


def facts(values: Mapping[str, object]) -> str:
    """Return names and values as two columns. None is left out."""
    rows = [(name, str(value)) for name, value in values.items() if value is not None]
    _, _, *lines = str(Table(["", ""], rows)).split("\n")
    return "\n".join(lines)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Table):
        return json.loads(value.to_json())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int) or (type(value) is float and math.isfinite(value)):
        return value
    return str(value)
