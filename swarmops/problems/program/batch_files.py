"""Passes arguments to a Windows batch file, which only ``cmd.exe`` can run."""

import os
import re

from swarmops.support.checks import show

_PLAIN = re.compile(r"[\w.+\-:\\/@#$]+", re.ASCII)


def is_batch_file(path: str) -> bool:
    """Tell whether Windows would hand a file to its shell. It ignores final dots and spaces."""
    return path.rstrip(". ").lower().endswith((".bat", ".cmd"))


def through_shell(command: list[str]) -> tuple[str, dict[str, str]]:
    """Return a command line in which no argument has a meaning, and the variables that it needs.

    Inside quotes only ``%`` is special. The shell replaces a variable once, and does not look into
    its value again, so an argument with that sign travels in one.

    Raises:
        ValueError: An argument has a sign that no quoting protects.
    """
    words, variables = [], {}
    for number, word in enumerate(command):
        if re.search(r'["\r\n]', word):
            raise ValueError(f"a batch file cannot take a quote or a line break, got {show(word)}")
        if "%" in word:
            variables[name := f"SWARMOPS_ARGUMENT_{number}"] = word
            words.append(f'"%{name}%"')
        else:
            words.append(word if number and _PLAIN.fullmatch(word) else f'"{word}"')
    shell = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{" ".join(words)}"', variables
