"""A small table that prints as text and exports to Markdown, CSV and JSON."""

import csv
import io
import json
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from swarmops.support import checks
from swarmops.support.checks import InputError, is_number
from swarmops.support.writing import write_text

_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_headers(headers: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, headers))


def _as_rows(rows: Iterable[Iterable[Any]]) -> tuple[tuple[Any, ...], ...]:
    rows = list(rows)
    for row in rows:
        # A text would give its letters, and a dict its keys.
        if isinstance(row, str | Mapping) or not np.iterable(row):
            raise InputError(f"each row must list its cells, got {checks.show(row)}")
    return tuple(
        tuple(cell.item() if isinstance(cell, np.generic) else cell for cell in row) for row in rows
    )


@attrs.frozen(repr=False)
class Table:
    """A table that prints as text, and exports to Markdown, CSV and JSON.

    Iterating gives each row as a dict, so ``pandas.DataFrame(table)`` works.

    >>> table = Table(["method", "fitness"], [["DE", 0.123456], ["LUS", math.inf]])
    >>> table
    method  fitness
    ------  -------
    DE       0.1235
    LUS         inf
    >>> table.to_csv().splitlines()
    ['method,fitness', 'DE,0.123456', 'LUS,inf']

    Attributes:
        headers: The names of the columns.
        rows: Each lists its cells: text, numbers of any precision, True, False, or None for a
            blank.
        digits: The significant digits of numbers in text and Markdown. CSV and JSON keep them all.

    Raises:
        InputError: A row does not list one cell for each header, or ``digits`` is below 1.
    """

    headers: tuple[str, ...] = attrs.field(converter=_as_headers)
    rows: tuple[tuple[Any, ...], ...] = attrs.field(converter=_as_rows)
    digits: int = attrs.field(default=4, kw_only=True)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "digits", checks.whole("digits", self.digits))
        for number, row in enumerate(self.rows):
            if len(row) != len(self.headers):
                raise InputError(
                    f"row {number} must have {len(self.headers)} cells, got {len(row)}"
                )

    def column(self, header: str) -> list[Any]:
        """Return the cells under a header.

        Args:
            header: One of ``headers``. If it repeats, the first is meant.

        Raises:
            InputError: No column has that header.
        """
        place = self.headers.index(checks.one_of("column", header, self.headers))
        return [row[place] for row in self.rows]

    def to_markdown(self) -> str:
        """Return a pipe table, in which no text is taken for markup."""
        head, *body = self._padded(_markdown_text, least=3)
        rule = [
            "-" * (len(cell) - 1) + (":" if right else "-")
            for cell, right in zip(head, self._numeric(), strict=True)
        ]
        return "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *body))

    def to_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        lines = []
        for row in (self.headers, *self.rows):
            # Only with its default line ending does the writer quote both "\r" and "\n".
            line = io.StringIO()
            csv.writer(line).writerow(map(_csv_cell, row))
            lines.append(line.getvalue().removesuffix("\r\n") + "\n")
        return "".join(lines)

    def to_json(self) -> str:
        """Return a list with one object a row. A number that float64 JSON lacks becomes a string.

        Those are "inf", "-inf", "nan", and numbers of arbitrary precision.
        """
        records = [{key: _json_cell(cell) for key, cell in row.items()} for row in self]
        return "[" + ",".join(f"\n  {json.dumps(record)}" for record in records) + "\n]\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a file.

        Args:
            path: Its ending names the format: .csv, .json, .md or .txt.

        Raises:
            InputError: It has another ending.
            OSError: The file cannot be written.
        """
        write_text(path, table_format(path)(self))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dict, which is how ``pandas.DataFrame(table)`` reads it."""
        keys = distinct(self.headers)
        return (dict(zip(keys, row, strict=True)) for row in self.rows)

    def __repr__(self) -> str:
        head, *body = self._padded(_visible)
        rule = ["-" * len(cell) for cell in head]
        return "\n".join("  ".join(line).rstrip() for line in (head, rule, *body))

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _numeric(self) -> list[bool]:
        places = range(len(self.headers))
        return [any(is_number(row[place]) for row in self.rows) for place in places]

    def _padded(self, text: Callable[[str], str], least: int = 1) -> list[list[str]]:
        """Return the headers and rows as strings of equal width per column."""
        lines = [[self._shown(cell, text) for cell in row] for row in (self.headers, *self.rows)]
        widths = [max(least, *map(len, column)) for column in zip(*lines, strict=True)]
        pads = [str.rjust if right else str.ljust for right in self._numeric()]
        return [
            [pad(cell, width) for cell, width, pad in zip(line, widths, pads, strict=True)]
            for line in lines
        ]

    def _shown(self, cell: Any, text: Callable[[str], str]) -> str:
        if not is_number(cell):
            return "" if cell is None else text(str(cell))
        if isinstance(cell, numbers.Integral):
            return f"{int(cell):,}"
        return format(
            float(cell) if isinstance(cell, numbers.Rational) else cell, f".{self.digits}g"
        )


def table_format(path: str | os.PathLike[str]) -> Callable[[Table], str]:
    """Return the function that writes a table in the format that a file's ending names."""
    formats: dict[str, Callable[[Table], str]] = {
        ".csv": Table.to_csv,
        ".json": Table.to_json,
        ".md": Table.to_markdown,
        ".txt": lambda table: f"{table}\n",
    }
    return formats[checks.one_of("table file ending", Path(path).suffix.lower(), formats)]


def _visible(text: str) -> str:
    """Spell out line breaks and terminal control codes."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _markdown_text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", _visible(text))


def _csv_cell(cell: Any) -> str:
    text = "" if cell is None else str(cell)
    if is_number(cell):
        return text
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" + text if risky else text


def _json_cell(cell: Any) -> Any:
    if cell is None or isinstance(cell, int) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return str(cell)


def distinct(headers: Iterable[str]) -> list[str]:
    """Mark repeated headers with underscores, so that no column is lost from an object."""
    keys: dict[str, None] = {}
    for header in headers:
        while header in keys:
            header += "_"
        keys[header] = None
    return list(keys)


def with_error(value: Any, error: float, digits: int = 6) -> str:
    """Write a value with so many digits, or with more if its error is smaller than the last."""
    if type(value) is not float:
        return str(value)
    if 0 < error < abs(value):
        digits = min(max(digits, math.ceil(math.log10(abs(value)) - math.log10(error)) + 2), 17)
    return f"{value:.{digits}g}"
