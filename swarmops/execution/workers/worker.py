"""What runs on a worker, and the messages that pass between it and its caller."""

import contextvars
import functools
import importlib
import io
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np

from swarmops.engine.driver import STOP_CHECK
from swarmops.execution.workers.exceptions import PackedException
from swarmops.support.checks import InputError

Task = Callable[[], Any]

_SECONDS_BETWEEN_LOOKS = 0.05
_CALLS_REMEMBERED = 2  # a worker that is not ours outlives the call, and must not pile them up

_payloads: dict[str, bytes] = {}
_lock = threading.Lock()
_this_thread = threading.local()


@attrs.frozen
class Call:
    """What all the tasks of one call have in common, apart from the shared objects.

    Attributes:
        token: Names the shared objects in a worker's memory.
        stop_file: Comes to exist when the caller gives up. Any executor on the caller's machine
            can see that, whereas few can pass an event on.
        pickler: The module whose ``Pickler`` packs the messages.
        numpy_errors: The caller's ``np.geterr()``.
    """

    token: str
    stop_file: str
    pickler: str
    numpy_errors: dict[str, Any]

    def pack(self, message: Any, known: Mapping[int, Any] = MappingProxyType({})) -> bytes:
        """Pickle a message here, so that an executor's own pickling cannot fail or hang.

        ``known`` has, by their ids, objects that the receiver has already. Each is replaced by its
        index among the shared objects, or by the names of its module and of itself in that.
        """
        file = io.BytesIO()
        pickler = _pickler_class(self.pickler)(file, protocol=4)
        pickler.indices = known
        pickler.dump(message)
        return file.getvalue()


@functools.cache
def _pickler_class(module: str) -> Any:
    def persistent_id(pickler: Any, value: object) -> Any:
        return pickler.indices.get(id(value))

    base = importlib.import_module(module).Pickler
    return type("Pickler", (base,), {"persistent_id": persistent_id})


class _Unpickler(pickle.Unpickler):
    """Reads a task from this worker's caller, never from a file."""

    known: Sequence[object] = ()

    def persistent_load(self, pid: Any) -> Any:
        if isinstance(pid, tuple):
            return getattr(importlib.import_module(pid[0]), pid[1])
        return self.known[pid]


def start(parent: int, token: str, payload: bytes | None) -> None:
    """Prepare a process of our own pool, which the caller alone stops, and which dies with it."""
    signal.signal(signal.SIGINT, lambda *_: None)  # SIG_IGN would pass to the fitness's programs
    if payload is not None:
        _payloads[token] = payload
    if os.name == "posix":
        threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def serve(call: Call, message: bytes, payload: bytes | None) -> bytes | None:
    """Answer a pickled task. None asks for the task again, with the pickled shared objects."""
    try:
        if (shared := _shared(call, payload)) is None:
            return None
        unpickler = _Unpickler(io.BytesIO(message))
        unpickler.known = shared
        return call.pack(perform(call, unpickler.load()))
    except BaseException as error:
        return call.pack(PackedException.of(error, call.pack))


def perform(call: Call, task: Task) -> Any:
    """Return a task's answer. Its runs are interrupted if the caller gives up."""

    def in_own_context() -> Any:
        check = _StopCheck(call.stop_file)
        STOP_CHECK.set(check)
        check()
        with np.errstate(**call.numpy_errors):
            return task()

    return contextvars.Context().run(in_own_context)


def _shared(call: Call, payload: bytes | None) -> Any:
    """Return this thread's own copy of the shared objects, unpickled once; None if unsent."""
    if getattr(_this_thread, "token", None) == call.token:
        return _this_thread.shared
    with _lock:
        if payload is None and call.token not in _payloads:
            return None
        payload = _payloads.setdefault(call.token, payload or b"")
        for token in list(_payloads)[:-_CALLS_REMEMBERED]:
            del _payloads[token]
    try:
        _this_thread.shared = _Unpickler(io.BytesIO(payload)).load()
    except Exception as error:
        raise InputError(
            f"a worker cannot load the problem or the optimizer ({error!r}): define them in a "
            "module that the workers can import, or run `pip install loky`, which also sends "
            "what a notebook or a script defines"
        ) from error
    _this_thread.token = call.token
    return _this_thread.shared


class _StopCheck:
    def __init__(self, stop_file: str) -> None:
        self._stop_file = stop_file
        self._next = 0.0

    def __call__(self) -> None:
        if (now := time.monotonic()) >= self._next:
            if os.path.exists(self._stop_file):
                raise KeyboardInterrupt
            self._next = now + _SECONDS_BETWEEN_LOOKS
