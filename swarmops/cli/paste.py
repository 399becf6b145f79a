"""The Python that makes an optimizer, imports included: as one line, or as a module."""

import keyword
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import swarmops
from swarmops.cli import output
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.report.source import expression
from swarmops.support.checks import InputError
from swarmops.support.writing import write_text

_WIDTH, _LONGEST = 100, 200  # of a line that is broken, and of one that is not
_HEADING = (
    '"""An optimizer that `swarmops tune` saved. Import it, or give this file as a method."""'
)
_RESTORED = """
def restored(kind, attributes):
    made = object.__new__(kind)
    for name, value in attributes.items():
        object.__setattr__(made, name, value)
    return made

"""


def python_line(optimizer: Optimizer) -> str:
    """Return a line that, run in the present folder, leaves the optimizer in ``optimizer``."""
    imports, name_of = _importer(optimizer, Path.cwd())
    call = expression(optimizer, name_of)
    return "; ".join([*imports, f"optimizer = {call}"])


def python_lines(optimizer: Optimizer) -> str:
    """Return the same for a terminal: in several lines if it is long, and with what it lacks."""
    imports, name_of = _importer(optimizer, Path.cwd())
    call = f"optimizer = {expression(optimizer, name_of)}"
    if len(text := "; ".join([*imports, call])) > _LONGEST:
        text = "\n".join([*imports, *_wrapped(call)])
    if isinstance(optimizer, Portfolio) and optimizer.recall is not None:
        text = f"# This lacks the recall, which only --save writes.\n{text}"
    if "(...)" in call:
        text = f"# Fill in the arguments at (...), or use --save.\n{text}"
    return text


def _wrapped(call: str) -> list[str]:
    """Break a call after commas that are not in a text."""
    first, *pieces = re.findall(r"""(?:'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[^,])+,?""", call)
    lines = [first]
    for piece in pieces:
        if len(lines[-1] + piece) <= _WIDTH:
            lines[-1] += piece
        else:
            lines.append(f"   {piece}")
    return lines


def check_module(file: str, optimizers: Iterable[Optimizer]) -> None:
    """Refuse now a file that could not be imported, or whose content would be lost."""
    path = Path(file)
    if path.suffix != ".py" or not path.stem.isidentifier():
        raise InputError(f"the file of --save must be named like tuned.py, got {file!r}")
    output.require_writable(file)
    for optimizer in optimizers:
        expression(optimizer, _importable_name, restore="restored")
    if path.exists() and (old := path.read_bytes()) and not old.startswith(_HEADING.encode()):
        raise InputError(
            f"--save would overwrite {file!r}, which it did not write; use another name"
        )


def _importable_name(value: Any) -> str:
    if "<" in (name := getattr(value, "__qualname__", value.__name__)):
        raise InputError(
            f"--save cannot write the setting {name}; define it by name, at the top of a module"
        )
    return str(name)


def save_module(optimizer: Optimizer, file: str) -> None:
    """Write a module whose ``optimizer`` is this one."""
    imports, name_of = _importer(optimizer, Path(file).parent)
    call = expression(optimizer, name_of, indent="", restore="restored")
    helper = [_RESTORED] * ("restored(" in call)
    text = "\n".join([_HEADING, "", *imports, "", *helper, f"optimizer = {call}", ""])
    with output.writing(file):
        write_text(file, text)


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
