"""Has Windows end a process together with all that it has started, as a process group would.

A *job* holds a process and its descendants. It ends them when its last handle is closed, which also
happens if the holder is killed.
"""

import contextlib
import ctypes
import sys
from typing import Any

SUSPENDED = 0x4  # CREATE_SUSPENDED, so that a process starts no child before it is in its job
_EXTENDED_LIMITS = 9  # JobObjectExtendedLimitInformation
_KILL_ON_CLOSE = 0x2000


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class JobObject(contextlib.AbstractContextManager["JobObject"]):
    """A job, whose processes end with the ``with`` block unless they are spared."""

    def __init__(self) -> None:
        self._kernel = _library("kernel32")
        self._kernel.CreateJobObjectW.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(self._kernel.CreateJobObjectW(None, None))
        self._set_flags(_KILL_ON_CLOSE)

    def __exit__(self, *details: object) -> None:
        self._kernel.CloseHandle(self._handle)

    def add(self, process: int = -1) -> None:
        """Take a process by its handle; by default this one."""
        self._kernel.AssignProcessToJobObject(self._handle, ctypes.c_void_p(process))

    def start(self, process: int) -> None:
        """Take a process that was made ``SUSPENDED``, and let it run."""
        self.add(process)
        _library("ntdll").NtResumeProcess(ctypes.c_void_p(process))

    def end_all(self) -> None:
        """End the processes now."""
        self._kernel.TerminateJobObject(self._handle, 1)

    def spare(self) -> None:
        """Let the processes outlive the job."""
        self._set_flags(0)

    def _set_flags(self, flags: int) -> None:
        limits = _Limits(flags=flags)
        size = ctypes.sizeof(limits)
        self._kernel.SetInformationJobObject(
            self._handle, _EXTENDED_LIMITS, ctypes.byref(limits), size
        )


def _library(name: str) -> Any:
    if sys.platform != "win32":
        raise OSError("only Windows has job objects")
    return ctypes.WinDLL(name)
