"""Keeps Ctrl-C out of the places where it would leave things half done."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

from swarmops.core import ledger


class Guard:
    """A block in which Ctrl-C waits until ``open`` is called or the block ends.

    A second Ctrl-C does not wait. Outside the main thread, where none arrives, this does nothing.

    Attributes:
        is_open: Whether Ctrl-C takes effect at once.
    """

    def __init__(self) -> None:
        self.is_open = False
        self._waiting = False
        self._previous: Any = None

    def __enter__(self) -> Guard:
        if threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._previous = handler
                signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)
        if kind is None:
            self.open()

    def open(self) -> None:
        """Let Ctrl-C through from now on, starting with one that has been waiting."""
        self.is_open = True
        if self._waiting:
            self._waiting = False
            (self._previous or signal.default_int_handler)(signal.SIGINT, None)

    def postpone(self) -> None:
        """Treat a ``KeyboardInterrupt`` that was caught as a Ctrl-C that is waiting."""
        self._waiting, self.is_open = True, False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # The guard must not be interrupted while it puts the previous handler back.
        if self._waiting or (self.is_open and not _is_inside(frame, globals())):
            self._previous(number, frame)
        else:
            self._waiting = True


class LedgerGuard(Guard):
    """Holds Ctrl-C back only inside the ledger, where the best point could part from its fitness.

    It looks at the call stack when the signal comes, and so costs a step nothing.
    """

    def __init__(self, watchers: list[Callable[[], None]]) -> None:
        super().__init__()
        self._watchers = watchers

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.is_open = not _is_inside(frame, vars(ledger))
        self._watchers.append(self.open)
        super()._handle(number, frame)


def _is_inside(frame: FrameType | None, module: dict[str, Any]) -> bool:
    while frame is not None and frame.f_globals is not module:
        frame = frame.f_back
    return frame is not None
