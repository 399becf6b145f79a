"""A program's command: its check, and the filling in of values."""

import os
import shutil
import string
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

NUMBER = "number"  # stands for the call's number, unless a variable has that name
_BRACES = "for a brace itself, write {{ or }}"


def checked_command(command: Any, names: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the words of a command, in which each brace is a variable's or is doubled."""
    if isinstance(command, str | os.PathLike) or not isinstance(command, Sequence) or not command:
        raise InputTypeError(
            f"command must list the program and each argument, got {show(command)}; "
            "no shell is involved, but shlex.split can take a line apart"
        )
    words = tuple(map(_word, command))
    for word in words:
        for _, name, _, conversion in _pieces(word):
            if name is not None and (name not in (*names, NUMBER) or conversion):
                raise InputError(
                    f"the command has the unknown variable {show(name)} in {show(word)}; "
                    f"{checks.suggestion(name, names)} ({_BRACES})"
                )
    return words


def require_program(words: Sequence[str]) -> None:
    """Refuse a command whose first word cannot be run."""
    if " " in words[0] and len(words) == 1 and not os.path.exists(words[0]):
        raise InputError(f"the command is the one word {show(words[0])}; give each argument apart")
    if "{" not in words[0] and shutil.which(words[0]) is None:
        cause = (
            "is not executable"
            if os.path.isfile(words[0]) and os.path.dirname(words[0])
            else "was not found"
        )
        hint = f"; for a file in this folder, write ./{words[0]}" * (
            os.path.isfile(words[0]) and not os.path.dirname(words[0])
        )
        raise InputError(f"the program {show(words[0])} {cause}{hint}")


def fields(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield the name and the format of each place for a value."""
    for word in words:
        yield from ((name, form or "") for _, name, form, _ in _pieces(word) if name is not None)


def filled(words: Sequence[str], point: Mapping[str, Any]) -> list[str]:
    """Put the values in. They are never read as templates themselves.

    An option whose value is absent is left out. Any other absent value becomes an empty text.
    """
    command: list[str] = []
    for place, word in enumerate(words):
        before = words[place - 1] if place > 1 else ""
        follows_option = before.startswith("-") and "=" not in before and "{" not in before
        if all(name in point for name, _ in fields([word])):
            command.append(_filled(word, point))
        elif follows_option and word.startswith("{"):
            command.pop()
        elif not word.startswith("-"):
            command.append(_filled(word, point))
    return command


def as_text(value: Any, form: str, source: str) -> str:
    """Return a value in a format."""
    try:
        return format(value, form)
    except (TypeError, ValueError) as error:
        raise InputError(f"the format in {source} does not suit its value ({error})") from None


def _filled(word: str, point: Mapping[str, Any]) -> str:
    parts = []
    for text, name, form, _ in _pieces(word):
        parts.append(text)
        if name is None or name not in point:
            continue
        value = as_text(point[name], form or "", show(word))
        if isinstance(point[name], float) and not form and value[0] == "-" and "e" in value:
            value = np.format_float_positional(point[name], trim="0")  # or argparse sees an option
        parts.append(value)
    return "".join(parts)


def _word(given: Any) -> str:
    """Return an argument as a template. A path or a number has no variables in it."""
    if isinstance(given, str):
        return given
    if isinstance(given, os.PathLike):
        path = os.path.abspath(given) if os.path.exists(given) else os.fspath(given)
        return str(path).replace("{", "{{").replace("}", "}}")
    checks.real("each argument that is not a string or a path", given)
    return str(given)


def _pieces(word: str) -> list[tuple[str, str | None, str | None, str | None]]:
    try:
        return list(string.Formatter().parse(word))
    except ValueError:
        raise InputError(f"the command has an unmatched brace in {show(word)}; {_BRACES}") from None
