"""Picture files: checked before the work, and drawn without a window."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from swarmops.cli import output
from swarmops.report.plots.canvas import matplotlib
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.writing import replacing

_MOST_PANELS = 36


def check(file: str | None, panels: int = 1) -> None:
    """Refuse now a picture that could not be saved after hours of work."""
    if file is None:
        return
    if Path(file).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"the file of --plot must end in .png, .svg or .pdf, got {file!r}")
    checks.whole("the number of problems in a picture", panels, 1, _MOST_PANELS)
    output.require_writable(file)
    matplotlib("figure")


@contextlib.contextmanager
def drawing(file: str, panels: int = 1) -> Iterator[list[Any]]:
    """Yield the axes of a new figure, and then save it."""
    columns = math.ceil(math.sqrt(panels)) if panels > 3 else panels
    rows = math.ceil(panels / columns)
    size = (6.4, 4.2) if panels == 1 else (4.4 * columns, 3.4 * rows)
    figure = matplotlib("figure").Figure(figsize=size, layout="constrained")
    yield [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]
    with output.writing(file), replacing(file) as picture:
        figure.savefig(picture, format=Path(file).suffix[1:].lower(), dpi=130)
