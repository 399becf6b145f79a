"""Saves a checkpoint from a thread, while its call waits for an evaluation that may never end.

A call's state is consistent whenever it waits, since Ctrl-C may come then too.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_SECONDS_PER_LOOK = 0.25


class Waits:
    """Has a function called now and then, but only from ``begin`` to ``end``, which may nest."""

    def __init__(self) -> None:
        self._depth, self._is_busy = 0, False
        self._lock = threading.Lock()

    def begin(self) -> None:
        """Note that the state will not change for now."""
        self._depth += 1

    def end(self) -> None:
        """Note that it is about to, once any call of the function is over."""
        self._depth -= 1
        if self._is_busy:
            with self._lock:
                pass

    def __enter__(self) -> None:
        self.begin()

    def __exit__(self, *details: object) -> None:
        self.end()

    @contextlib.contextmanager
    def calling(self, function: Callable[[], None]) -> Iterator[None]:
        """Make these the waits of the present thread, and call a function in them."""
        is_over = threading.Event()

        def look() -> None:
            while not is_over.wait(_SECONDS_PER_LOOK):
                # The caller's own next save reports any fault, and the fitness may be changing the
                # objects that a checkpoint describes.
                with self._lock, contextlib.suppress(Exception):
                    self._is_busy = True
                    if self._depth > 0:
                        function()
                self._is_busy = False

        token, thread = _CURRENT.set(self), threading.Thread(target=look, daemon=True)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            _CURRENT.reset(token)
            thread.join()


_CURRENT: ContextVar[Waits | None] = ContextVar("waits", default=None)


def waits() -> Waits:
    """Return those of the checkpoint that this thread keeps, or some that nobody watches."""
    return _CURRENT.get() or Waits()
