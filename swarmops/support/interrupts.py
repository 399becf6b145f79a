"""Delays Ctrl-C in code that it would leave in an inconsistent state."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable
from types import FrameType, ModuleType
from typing import Any


class InterruptGuard:
    """A block in which Ctrl-C waits until ``open`` is called or the block ends.

    A second Ctrl-C does not wait. Outside the main thread, where none arrives, this does nothing.

    Attributes:
        is_open: Whether Ctrl-C takes effect at once.
    """

    def __init__(self) -> None:
        self.is_open = False
        self._waiting = False
        self._previous: Any = None

    def __enter__(self) -> InterruptGuard:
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
        """Raise a ``KeyboardInterrupt`` that was caught again, at the next ``open``."""
        self._waiting, self.is_open = True, False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # The guard must not be interrupted while it puts the previous handler back.
        if self._waiting or (self.is_open and not _is_inside(frame, globals())):
            self._previous(number, frame)
        else:
            self._waiting = True


class ModuleGuard(InterruptGuard):
    """Delays Ctrl-C only while one module's code runs, until ``watchers`` are next called.

    It inspects the call stack when the signal arrives, and so costs nothing before that.
    """

    def __init__(self, module: ModuleType, watchers: list[Callable[[], None]]) -> None:
        super().__init__()
        self._module = module
        self._watchers = watchers

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.is_open = not _is_inside(frame, vars(self._module))
        self._watchers.append(self.open)
        super()._handle(number, frame)


def origin(interrupt: BaseException) -> BaseException:
    """Return the original Ctrl-C at the end of a chain of interrupts."""
    while isinstance(interrupt.__cause__, KeyboardInterrupt):
        interrupt = interrupt.__cause__
    return interrupt


def _is_inside(frame: FrameType | None, module: dict[str, Any]) -> bool:
    while frame is not None and frame.f_globals is not module:
        frame = frame.f_back
    return frame is not None
