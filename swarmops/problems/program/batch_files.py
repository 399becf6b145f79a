"""Passes arguments to a Windows batch file, which only ``cmd.exe`` can run."""

import os
import re

_PLAIN = re.compile(r"[\w.+\-:\\/@#$]+", re.ASCII)


def is_batch_file(path: str) -> bool:
    """Tell whether Windows would hand a file to its shell. It ignores final dots and spaces."""
    return path.rstrip(". ").lower().endswith((".bat", ".cmd"))


def through_shell(command: list[str]) -> str:
    """Return a command line in which no sign of an argument has a meaning.

    Raises:
        ValueError: It has signs that quotes do not protect.
    """
    line = " ".join(
        word if number and _PLAIN.fullmatch(word) else f'"{word}"'
        for number, word in enumerate(command)
    )
    if line.count("%") > 1 or re.search(r'["%\r\n]', "".join(command[1:])):
        raise ValueError(
            "a batch file cannot take a quote, a line break or a percent sign; use a template"
        )
    shell = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{line}"'
