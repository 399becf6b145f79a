"""Warnings that point at the user's own line."""

import inspect
import warnings

_PASSED_OVER = ("swarmops.", "contextlib", "functools")


def warn(message: str) -> None:
    """Issue a ``UserWarning`` from the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_PASSED_OVER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
