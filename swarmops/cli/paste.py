"""One line of Python that makes an optimizer, imports included."""

import keyword
import sys
from pathlib import Path
from typing import Any

import swarmops
from swarmops.optimizers.base import Optimizer
from swarmops.report.source import expression


def python_line(optimizer: Optimizer) -> str:
    """Return a line that, run in the present folder, leaves the optimizer in ``optimizer``."""
    statements: dict[str, None] = {}

    def name_of(value: Any) -> str:
        short = value.__name__
        if getattr(type(optimizer), short, None) is value:  # as in DESuite.Dither
            return f"{name_of(type(optimizer))}.{short}"
        statement, name = _import_of(value)
        statements[statement] = None
        return name

    call = expression(optimizer, name_of)
    return "; ".join([*statements, f"optimizer = {call}"])


def _import_of(value: Any) -> tuple[str, str]:
    """Return the statement that makes a class or function known, and its name after that."""
    name, module = value.__name__, value.__module__
    if getattr(swarmops, name, None) is value:
        return f"from swarmops import {name}", name
    if getattr(swarmops.pso, name, None) is value:
        return "from swarmops import pso", f"pso.{name}"
    statement = f"from {module} import {name}"
    if not all(part.isidentifier() and not keyword.iskeyword(part) for part in module.split(".")):
        statement = f"import importlib; {name} = importlib.import_module({module!r}).{name}"
    file = getattr(sys.modules[module], "__file__", None)
    if file is None or "." in module or Path(file).parent == Path.cwd().resolve():
        return statement, name
    return f"import sys; sys.path.insert(0, {str(Path(file).parent)!r}); {statement}", name
