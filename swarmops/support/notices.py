"""Warnings that point at the user's own line, and notes on the user's exceptions."""

import inspect
import warnings

_PASSED_OVER = ("swarmops.", "contextlib", "functools")


def warn(message: str) -> None:
    """Issue a ``UserWarning`` from the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_PASSED_OVER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def add_note(error: BaseException, note: str) -> None:
    """Do what ``error.add_note`` does, which Python 3.10 lacks."""
    vars(error).setdefault("__notes__", []).append(note)
