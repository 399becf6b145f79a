"""Prints whatever the encoding, and even if the reader has gone."""

import errno
import os
import sys
from typing import TextIO

# Windows reports a closed pipe as an invalid argument.
_CLOSED = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


def say(text: str, file: TextIO | None = None, end: str = "\n") -> None:
    """Print a text, by default on standard output. A sign that the file lacks is spelt out."""
    file = file or sys.stdout
    if file is None:  # as under pythonw
        return
    encoding = getattr(file, "encoding", None) or "utf-8"
    printable = text.encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(printable, file=file, end=end, flush=True)
    except OSError as error:
        if error.errno not in _CLOSED:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())  # Python flushes again at exit
