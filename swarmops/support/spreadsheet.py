"""Reads a CSV file as people and spreadsheets write it."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from swarmops.support.checks import InputError, show

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 200
_UNDEFINED = re.compile(r"[+-]?nan|n/?a|null|none|#[\w/]+[!?]?|err:\d+", re.IGNORECASE)
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_GROUPING = {".": ",", ",": "."}  # by the decimal mark
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}\s'’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in _GROUPING.items()
}


class Sheet(NamedTuple):
    """The header of a file and the rows below it, as texts, without empty rows.

    Attributes:
        lines: The number of each row's line in the file.
    """

    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str

    @classmethod
    def read(cls, path: str | os.PathLike[str], likeness: Callable[[list[str]], int]) -> Sheet:
        """Read a file. Its header is the first line, with any separator, that is most like one."""
        name, data = os.fspath(path), Path(path).expanduser().read_bytes()
        if b"\0" in data or data.startswith(b"swarmops file"):
            raise InputError(
                f"{name} is not CSV in UTF-8; save it as that, or for a saved run pass "
                "Result.load(path).history"
            )
        text = data.decode("utf-8-sig", "replace")
        readings = {each: _rows(name, text, each) for each in _SEPARATORS}
        likenesses = {
            (separator, place): likeness(row)
            for separator, rows in readings.items()
            for place, (_, row) in enumerate(rows[:_MOST_TITLE_LINES])
        }
        if not likenesses:
            raise InputError(f"{name} is empty")
        separator, place = max(likenesses, key=likenesses.__getitem__)
        (_, headers), *below = readings[separator][place:]
        below = [(line, row) for line, row in below if row != headers]
        for line, row in below:
            if any(cell.strip() for cell in row[len(headers) :]):
                raise InputError(
                    f"line {line} of {name} has {len(row)} cells, and its header {len(headers)}; "
                    f"put a cell that holds {separator!r} in double quotes"
                )
        rows = [(row + [""] * len(headers))[: len(headers)] for _, row in below]
        return cls(headers, rows, [line for line, _ in below], separator)

    def decimal_mark(self, columns: Iterable[int], name: str) -> str:
        """Return the mark that the numbers in some columns show, or refuse to guess."""
        cells: dict[str, str] = {}  # the first that is a number with each mark, or with both
        for column in columns:
            for line, row in zip(self.lines, self.rows, strict=True):
                text = _bare(row[column])
                if "," in text or "." in text:
                    marks = "".join(mark for mark, form in _NUMBER.items() if form.fullmatch(text))
                    cells.setdefault(marks, f"{show(text)} in line {line}")
        if "." in cells and "," in cells:
            raise InputError(
                f"{name} has both a decimal point, {cells['.']}, and a decimal comma, "
                f"{cells[',']}; use one of them throughout"
            )
        doubtful = cells.get(".,", "")
        if (
            doubtful
            and not cells.keys() & {".", ","}
            and ("," in doubtful or self.separator == ";")
        ):
            raise InputError(
                f"{name} has {doubtful}, which could have three decimals or count thousands; "
                "write it with one more 0 for the first, or without the mark for the second"
            )
        return "," if "," in cells else "."


def number_in(text: str, mark: str) -> float | None:
    """Return the number that a cell spells with a decimal mark, NaN for an error value, or None."""
    text = _bare(text)
    if _NUMBER[mark].fullmatch(text):
        return float(re.sub(rf"[{_GROUPING[mark]}\s'’]", "", text).replace(mark, "."))
    if _INFINITE.fullmatch(text):
        return float(text)
    return float("nan") if _UNDEFINED.fullmatch(text) else None


def _bare(text: str) -> str:
    return text.strip().removeprefix("'").replace("−", "-")


def _rows(name: str, text: str, separator: str) -> list[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return [(reader.line_num, row) for row in reader if _is_filled(row)]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} of {name} cannot be read ({error})") from None


def _is_filled(row: Sequence[str]) -> bool:
    return any(cell.strip() for cell in row)
