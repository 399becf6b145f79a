"""Progress on standard error: a tqdm bar where there is one, plain lines elsewhere."""

from __future__ import annotations

import contextlib
import shutil
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TextIO

from swarmops.support.extras import MissingExtraError, require

REDRAW_SECONDS = 0.1
LOG_SECONDS = 2.0  # the first gap between lines of a log
LONGEST_LOG_SECONDS = 60.0

Report = Callable[[int, Any], None]
"""Gets the amount of work done so far, and the best fitness or None."""


class Progress(contextlib.AbstractContextManager["Progress"]):
    """Shows how much of ``total`` is done. It appears at the first update, and throttles itself."""

    def __init__(self, total: int, description: str) -> None:
        self._total = total
        self._description = description
        self._done = 0
        self._best: Any = None
        self._display: _Bar | _Lines | None = None
        self._due = 0.0

    def update(self, done: int, best: Any = None) -> None:
        """Record the amount done in all, and the best fitness so far if there is one."""
        self._done = done
        if best is not None:
            self._best = best
        if self._display is None and sys.stderr is not None:
            self._display = _display(self._total, self._description)
            self._due = time.monotonic() + self._display.pause()
        if self._display is not None and time.monotonic() >= self._due:
            self._display.show(int(done), self._note())
            self._due = time.monotonic() + self._display.pause()

    def __exit__(self, *exception: object) -> None:
        display, self._display = self._display, None
        if display is not None:
            display.close(int(self._done), self._note())

    def _note(self) -> str:
        return "" if self._best is None else f"best {self._best:.6g}"


def _display(total: int, description: str) -> _Bar | _Lines:
    if sys.stderr.isatty() or "ipykernel" in sys.modules:
        with contextlib.suppress(MissingExtraError):
            return _Bar(total, description)
        return _Lines(total, description, sys.stderr, overwrite=True)
    return _Lines(total, description, sys.stderr, overwrite=False)


class _Bar:
    def __init__(self, total: int, description: str) -> None:
        with warnings.catch_warnings():
            # In a notebook without widgets tqdm warns, and then draws a good text bar.
            warnings.simplefilter("ignore")
            tqdm = require("tqdm.auto", "a progress bar").tqdm
        self._bar = tqdm(
            total=total,
            desc=description,
            bar_format="{l_bar}{bar}| {n:,}/{total:,} [{elapsed}<{remaining}{postfix}]",
            dynamic_ncols=True,
            mininterval=0,
            miniters=0,
        )

    def pause(self) -> float:
        """Return the seconds to wait before the next ``show``."""
        return REDRAW_SECONDS

    def show(self, done: int, note: str) -> None:
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.total = max(self._bar.total, done)
        self._bar.update(done - self._bar.n)

    def close(self, done: int, note: str) -> None:
        self.show(done, note)
        self._bar.close()


class _Lines:
    """One line redrawn in place or, for a log, whole lines that come ever more seldom."""

    def __init__(self, total: int, description: str, stream: TextIO, *, overwrite: bool) -> None:
        self._total = total
        self._description = description
        self._stream = stream
        self._overwrite = overwrite
        self._started = time.monotonic()
        self._last = ""

    def pause(self) -> float:
        if self._overwrite:
            return REDRAW_SECONDS
        return min(max(LOG_SECONDS, (time.monotonic() - self._started) / 4), LONGEST_LOG_SECONDS)

    def show(self, done: int, note: str) -> None:
        line = self._line(done, note)
        if self._overwrite:
            # A line that wraps cannot be redrawn.
            line = line[: shutil.get_terminal_size().columns - 1]
            self._write("\r" + line.ljust(len(self._last)))
        elif line != self._last:
            self._write(line + "\n")
        self._last = line

    def close(self, done: int, note: str) -> None:
        self.show(done, note)
        if self._overwrite:
            self._write("\n")

    def _line(self, done: int, note: str) -> str:
        percent = min(100 * done // self._total, 100) if self._total > 0 else 100
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        details = f"{minutes:02}:{seconds:02}" + (f", {note}" if note else "")
        return f"{self._description}: {percent:3}% {done:,}/{self._total:,} [{details}]"

    def _write(self, text: str) -> None:
        # Hours of work must not be lost because nobody reads the log any more.
        with contextlib.suppress(OSError):
            self._stream.write(text)
            self._stream.flush()
