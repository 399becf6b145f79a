"""Checks of what a strategy returns, with errors that name the strategy."""

from typing import Any, NoReturn

import numpy as np

from swarmops.pso.strategies.base import Strategy
from swarmops.support.arithmetic import real_array
from swarmops.support.checks import InputError, show

Shape = tuple[int, ...]


def require_array(strategy: Strategy, method: str, answer: Any, shape: Shape) -> None:
    """Refuse anything but an array of real numbers in exactly this shape."""
    if not isinstance(answer, np.ndarray) or answer.shape != shape:
        _refuse(strategy, method, f"an array of shape {shape}, like move.position", answer)
    require_values(strategy, method, answer, shape)


def require_values(strategy: Strategy, method: str, answer: Any, shape: Shape) -> None:
    """Refuse anything but real numbers that broadcast to this shape."""
    values = real_array(answer, f"{type(strategy).__name__}.{method}", None)
    if not _broadcasts(values, shape):
        _refuse(strategy, method, f"a number or an array of shape {shape}", answer)


def require_landing(strategy: Strategy, answer: Any, shape: Shape) -> None:
    """Refuse anything but positions and a mask, or positions and None."""
    if not isinstance(answer, tuple) or len(answer) != 2:
        _refuse(strategy, "position", "a pair of the positions and a mask or None", answer)
    position, marked = answer
    require_array(strategy, "position", position, shape)
    if marked is not None and (np.asarray(marked).dtype != bool or not _broadcasts(marked, shape)):
        _refuse(strategy, "position", f"a mask of True and False of shape {shape}", marked)


def _broadcasts(values: Any, shape: Shape) -> bool:
    sizes = zip(np.shape(values)[::-1], shape[::-1], strict=False)
    return np.ndim(values) <= len(shape) and all(size in (1, wanted) for size, wanted in sizes)


def _refuse(strategy: Strategy, method: str, expected: str, answer: Any) -> NoReturn:
    is_array = isinstance(answer, np.ndarray)
    got = f"{answer.dtype} of shape {answer.shape}" if is_array else show(answer)
    raise InputError(f"{type(strategy).__name__}.{method} must return {expected}, got {got}")
