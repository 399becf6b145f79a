"""The Python that makes an optimizer, imports included: as one line, or as a module."""

import keyword
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import swarmops
from swarmops.cli import output
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.report.source import expression
from swarmops.support.checks import InputError

_WIDTH, _LONGEST = 100, 200  # of a line that is broken, and of one that is not
_HEADING = (
    '"""An optimizer that `swarmops tune` saved. Import it, or give this file as a method."""'
)


def python_line(optimizer: Optimizer) -> str:
    """Return a line that, run in the present folder, leaves the optimizer in ``optimizer``."""
    imports, name_of = _importer(optimizer, Path.cwd())
    call = expression(optimizer, name_of)
    return "; ".join([*imports, f"optimizer = {call}"])


def python_lines(optimizer: Optimizer) -> str:
    """Return the same for a terminal: in several lines if it is long, and with what it lacks."""
    imports, name_of = _importer(optimizer, Path.cwd())
    text, call = python_line(optimizer), f"optimizer = {expression(optimizer, name_of)}"
    if len(text) > _LONGEST:
        # Inside a call, a line may end after any comma that is not in a text.
        pieces = re.findall(r"""(?:'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[^,])+,?""", call)
        lines = [pieces[0]]
        for piece in pieces[1:]:
            lines[-1:] = (
                [lines[-1] + piece]
                if len(lines[-1] + piece) <= _WIDTH
                else [lines[-1], f"   {piece}"]
            )
        text = "\n".join([*imports, *lines])
    if isinstance(optimizer, Portfolio) and optimizer.recall is not None:
        text = f"# This lacks the recall, which only --save writes.\n{text}"
    return text


def check_module(file: str) -> None:
    """Refuse now a file that could not be imported, or whose content would be lost."""
    path = Path(file)
    if path.suffix != ".py" or not path.stem.isidentifier():
        raise InputError(f"the file of --save must be named like tuned.py, got {file!r}")
    output.require_writable(file)
    if path.exists() and (old := path.read_bytes()) and not old.startswith(_HEADING.encode()):
        raise InputError(
            f"--save would overwrite {file!r}, which it did not write; use another name"
        )


def save_module(optimizer: Optimizer, file: str) -> None:
    """Write a module whose ``optimizer`` is this one."""
    imports, name_of = _importer(optimizer, Path(file).parent)
    call = expression(optimizer, name_of, indent="")
    text = "\n".join([_HEADING, "", *imports, "", f"optimizer = {call}", ""])
    try:
        Path(file).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {file!r}: {error.strerror or error}") from None


def _importer(optimizer: Optimizer, folder: Path) -> tuple[dict[str, None], Callable[[Any], str]]:
    """Return a function that names classes, and the import statements that it collects."""
    statements: dict[str, None] = {}

    def name_of(value: Any) -> str:
        short = value.__name__
        if getattr(type(optimizer), short, None) is value:  # as in DESuite.Dither
            return f"{name_of(type(optimizer))}.{short}"
        statement, name = _import_of(value, folder)
        statements[statement] = None
        return name

    return statements, name_of


def _import_of(value: Any, folder: Path) -> tuple[str, str]:
    """Return the statement that makes a class or function known, and its name after that."""
    name, module = value.__name__, value.__module__
    if getattr(swarmops, name, None) is value:
        return f"from swarmops import {name}", name
    for package in ("pso", "stages"):
        if getattr(getattr(swarmops, package), name, None) is value:
            return f"from swarmops import {package}", f"{package}.{name}"
    statement = f"from {module} import {name}"
    if not all(part.isidentifier() and not keyword.iskeyword(part) for part in module.split(".")):
        statement = f"import importlib; {name} = importlib.import_module({module!r}).{name}"
    file = getattr(sys.modules[module], "__file__", None)
    if file is None or "." in module or Path(file).parent == folder.resolve():
        return statement, name
    return f"import sys; sys.path.insert(0, {str(Path(file).parent)!r}); {statement}", name
