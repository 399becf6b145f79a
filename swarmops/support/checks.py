"""Checks of what users pass in, and the limits on sizes."""

import difflib
import itertools
import math
import numbers
import os
import reprlib
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

MAX_DIMENSIONS = 1_000_000
MAX_PROBLEMS = 10_000
MAX_RUNS = 1_000_000
MAX_EVALUATIONS = 10**18
MAX_ELEMENTS = 100_000_000  # numbers in one run's population, 800 MB an array
_BYTES_PER_ELEMENT = 40  # since a step holds at least five arrays of that size


class InputError(ValueError):
    """An argument, an attribute or a returned value breaks a rule."""


class InputTypeError(InputError, TypeError):
    """An argument, an attribute or a returned value is of the wrong kind."""


class ProgramError(RuntimeError):
    """An outside program has failed, run out of time, or printed no fitness."""


class EvaluationTimeout(TimeoutError):
    """An evaluation has taken longer than the ``timeout`` option allows."""


def show(value: object) -> str:
    """Return a value's repr, cut to fit on one line of a message."""
    printer = reprlib.Repr()
    printer.maxstring = printer.maxother = 80
    text = printer.repr(value.item() if isinstance(value, np.generic) else value)
    return " ".join(line.strip() for line in text.splitlines())


def is_number(value: object) -> bool:
    """Tell whether a value is a real number of any type. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def real(name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf) -> float:
    """Return ``value`` as a float within the given limits. NaN is refused, infinity is not."""
    if not is_number(value):
        raise InputTypeError(f"{name} must be a number, got {show(value)}")
    if value != value:
        raise InputError(f"{name} must be a number, got nan")
    _within(name, value, minimum, maximum)
    return float(value)


def finite(name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf) -> float:
    """Return ``value`` as a finite float within the given limits."""
    number = real(name, value, minimum, maximum)
    if math.isinf(number):
        raise InputError(f"{name} must be finite, got {number}")
    return number


def whole(name: str, value: Any, minimum: float = 1, maximum: float = math.inf) -> int:
    """Return ``value`` as an int within the given limits; ``1e4`` counts as whole."""
    if not is_number(value):
        raise InputTypeError(f"{name} must be a whole number, got {show(value)}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, got {show(value)}")
    _within(name, value, minimum, maximum)
    return int(math.floor(value))  # noqa: RUF046  (NumPy integers floor to themselves)


def population(name: str, size: int) -> None:
    """Refuse a population of so many numbers that this process could not work on it."""
    whole(name, size, 0, MAX_ELEMENTS)
    if size > MAX_ELEMENTS // 10 and (needed := _BYTES_PER_ELEMENT * size) > (limit := _memory()):
        raise InputError(
            f"{name} is {size:,}, which needs over {needed / 1e9:.1f} GB of memory; "
            f"this process can have {limit / 1e9:.1f} GB"
        )


def listed(name: str, items: Iterable[Any], most: int) -> list[Any]:
    """Return some items as a list, reading no more of them than are allowed."""
    found = list(itertools.islice(items, most + 1))
    if len(found) > most:
        raise InputError(f"{name} must have at most {most:,} entries, got more")
    return found


def seed(value: Any) -> int:
    """Return a seed: the whole number given, or one drawn from NumPy's generator or sequence."""
    if type(value).__module__.startswith("numpy.random"):
        is_legacy = isinstance(value, np.random.RandomState)
        draw = value.bytes if is_legacy else np.random.default_rng(value).bytes
        return int.from_bytes(draw(8), "little") >> 11  # small enough for any JSON reader
    return whole("seed", value, 0)


def flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value`` if it is among ``choices``; otherwise suggest the nearest."""
    words = list(choices)
    if isinstance(value, str) and value in words:
        return value
    raise InputError(f"unknown {name} {show(value)}; {suggestion(str(value), words)}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the valid word nearest to ``word``, or all of them if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if near:
        return f"did you mean {by_lower_case[near[0]]!r}?"
    return "choose from " + ", ".join(by_lower_case.values()) if by_lower_case else "there are none"


def _within(name: str, value: Any, minimum: float, maximum: float) -> None:
    if value < minimum:
        raise InputError(f"{name} must be at least {minimum:,}, got {show(value)}")
    if value > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, got {show(value)}")


def _memory() -> float:
    """Return the bytes that the machine has, or that the process is limited to."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(machine, math.inf if cap == resource.RLIM_INFINITY else cap)
