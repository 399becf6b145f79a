"""A child process that answers messages, and ends with its parent together with its own children.

The executors of loky and the standard library cannot end one worker and keep the others, and do not
tell which task a dead worker had. Only their ways of starting a process are used.
"""

import contextlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from swarmops.support.extras import is_installed
from swarmops.support.job_object import JobObject
from swarmops.support.lifeline import tie

Send = Callable[[Any], None]
Handler = Callable[[Any, Send], None]
"""Runs in the child for each message, and is given the function with which to reply."""

_SECONDS_PER_WAIT = 0.05
_SECONDS_TO_UNWIND = 0.25
_SECONDS_TO_EXIT = 5.0

_starting = threading.Lock()


class ProcessDied(BrokenExecutor):
    """A process ended by itself, or was killed by another than its parent."""


class ChildProcess:
    """Starts a process at once. One thread at a time may use it.

    ``send`` and ``receive`` end the process before they raise anything, since it could otherwise
    answer the next message with an old reply.
    """

    def __init__(self, handler: Handler) -> None:
        context: Any = multiprocessing.get_context("spawn")  # a fork with threads can deadlock
        if is_installed("loky"):  # which does not run the user's script again
            context = importlib.import_module("loky.backend").get_context("loky")
        self._connection, theirs = context.Pipe()
        lifeline, self._lifeline = context.Pipe(duplex=False)
        # The arguments are few, since a child that dies before reading many blocks its parent.
        arguments = (handler, theirs, lifeline, os.getpid())
        self._process = context.Process(target=_main, args=arguments, daemon=True)
        with theirs, lifeline, _starting, _allowing_children():
            self._process.start()

    @property
    def is_alive(self) -> bool:
        """Whether it can take a message."""
        return not self._connection.closed and self._process.exitcode is None

    @property
    def was_killed(self) -> bool:
        """Whether SIGKILL ended it, as it does when the system runs out of memory."""
        return bool(self._process.exitcode == -9)

    def send(self, message: Any) -> None:
        """Send a message that the standard ``pickle`` can carry."""
        with self._ending_on_failure(), _as_death():
            self._connection.send(message)

    def receive(self, check: Callable[[], None]) -> Any:
        """Wait for the next reply. ``check`` is called meanwhile, and gives up by raising."""
        with self._ending_on_failure():
            while True:
                with _as_death():
                    was_alive = self.is_alive  # a fork of it could hold the pipe open for ever
                    if self._connection.poll(_SECONDS_PER_WAIT):
                        return self._connection.recv()
                    if not was_alive:
                        raise EOFError
                check()

    def dismiss(self) -> None:
        """Let an idle process begin to exit."""
        self._connection.close()

    def close(self) -> None:
        """End an idle process, and wait for it."""
        self._end(_SECONDS_TO_EXIT)

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except ProcessDied:
            self._end(_SECONDS_TO_UNWIND)
            raise ProcessDied(f"its exit code was {self._process.exitcode}") from None
        except BaseException:
            self._process.terminate()
            self._end(_SECONDS_TO_UNWIND)
            raise

    def _end(self, patience: float) -> None:
        if self._lifeline.closed:
            return
        try:
            self.dismiss()
            self._process.join(patience)
        finally:
            if sys.platform == "win32":
                self._process.terminate()
            else:
                with contextlib.suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                if self._process.exitcode is None:  # it may not lead a group yet
                    with contextlib.suppress(OSError):
                        os.kill(self._process.pid, signal.SIGKILL)
            self._lifeline.close()
            self._process.join()


@contextlib.contextmanager
def _as_death() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise ProcessDied from error


@contextlib.contextmanager
def _allowing_children() -> Iterator[None]:
    """Let a daemon, such as a Dask worker, start a child, which cannot be orphaned here."""
    process = multiprocessing.current_process()
    if not process.daemon:
        yield
        return
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = True


def _main(handler: Handler, connection: Any, lifeline: Any, parent: int) -> None:
    def unwind(*_: object) -> None:
        connection.close()
        raise KeyboardInterrupt  # so that the fitness cleans up, and ends the programs it runs

    multiprocessing.current_process().daemon = False  # the fitness may have workers of its own
    signal.signal(signal.SIGINT, lambda *_: None)  # SIG_IGN would pass to the fitness's programs
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        signal.signal(signal.SIGTERM, unwind)
        _tie_to_parent(lifeline)
        threading.Thread(target=_watch_parent, args=(lifeline, parent), daemon=True).start()
        try:
            while True:
                handler(connection.recv(), connection.send)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _tie_to_parent(lifeline: Any) -> None:
    """Have this process end with its children. On Linux, the parent's end does so at once."""
    if sys.platform == "win32":
        JobObject().add()  # whose handle stays open until this process ends
    else:
        os.setsid()  # a mere group would be stopped as soon as a child touched the terminal
        tie(lifeline.fileno(), os.getpid())


def _watch_parent(lifeline: Any, parent: int) -> None:
    if sys.platform == "win32":
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
    else:
        while os.getppid() == parent:
            time.sleep(0.25)
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
