"""Finds variables and values among the columns of a table, a DataFrame or a CSV file."""

from __future__ import annotations

import contextlib
import math
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.model.space.naming import Naming
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, is_number, show
from swarmops.support.spreadsheet import Sheet, number_in
from swarmops.support.table import Table, distinct

HISTORY_COLUMNS = ("fitness", "violation", "stage")


@attrs.frozen(eq=False)
class Columns:
    """The cells that a user has given, with the variables' columns found.

    Attributes:
        source: How a message refers to them.
        lines: How it refers to each row.
        places: The column of each variable, and then of the fitness and of the violation, or None.
        sheet: The file that they are from, if any.
    """

    source: str
    headers: list[str]
    rows: Sequence[Sequence[Any]]
    lines: list[str]
    places: list[int | None]
    sheet: Sheet | None

    @classmethod
    def of(cls, given: Any, name: str, naming: Naming) -> Columns:
        """Read a ``Table``, a DataFrame, a list of dicts or the path of a CSV file."""
        variables = naming.names
        wanted, sheet = distinct([*variables, *HISTORY_COLUMNS[:2]]), None
        if isinstance(given, str | os.PathLike):
            name, plain = os.fspath(given), set(map(_plain, wanted))
            if not os.path.isfile(os.path.expanduser(name)):
                raise InputError(f"there is no file {name!r} to read evaluations from")
            sheet = Sheet.read(name, lambda row: len(plain.intersection(map(_plain, row))))
            headers, rows, lines = sheet.headers, sheet.rows, [f"line {k}" for k in sheet.lines]
        else:
            table = _as_table(given, name)
            headers, rows = distinct(table.headers), [list(row) for row in table.rows]
            lines = [f"row {number}" for number in range(len(rows))]
        found = cls(name, headers, rows, lines, [], sheet)
        found.places.extend(found.find(wanted))
        for variable, place in zip(variables, found.places, strict=False):
            if place is None:
                raise found.lack(f"the variable {variable!r}")
        # A line of totals has a fitness and no point. But some options are written as a blank.
        may_be_blank = any(_is_blank(o) for each in naming.options.values() for o in each)
        telling = [p for p in found.places[: len(variables) + may_be_blank] if p is not None]
        is_empty = [all(_is_blank(row[place]) for place in telling) for row in rows]
        return found.only(np.flatnonzero(np.logical_not(is_empty)).tolist())

    def only(self, numbers: Sequence[int]) -> Columns:
        """Return some of the rows."""
        rows, lines = [self.rows[i] for i in numbers], [self.lines[i] for i in numbers]
        return attrs.evolve(self, rows=rows, lines=lines)

    def find(self, names: Sequence[str]) -> list[int | None]:
        """Return the free column of each name. Letter case counts only if it must."""
        places: list[int | None] = []
        exact = [header.strip() for header in self.headers]
        for name in names:
            free = [i for i in range(len(exact)) if i not in self.places and i not in places]
            same = [i for i in free if exact[i] in (name, f"'{name}")]
            others = (i for i in free if exact[i] not in names)
            alike = same or [i for i in others if _plain(exact[i]) == _plain(name)]
            if name.rstrip("_") in HISTORY_COLUMNS:  # a variable may have such a name too
                alike = alike or [i for i in free if exact[i] == name.rstrip("_")]
            if len(alike) > 1 + (name == "stage" or f"{name}_" in names):
                raise InputError(f"{self.source} has {len(alike)} columns for {name!r}; remove one")
            places.append(alike[0] if alike else None)
        return places

    def lack(self, what: str) -> InputError:
        """Return the error for a column that is missing."""
        is_garbled = any("\ufffd" in header for header in self.headers)
        remedy = "save it as UTF-8" if is_garbled else "add or rename one"
        return InputError(
            f"{self.source} has no column for {what}, among {_listed(self.headers)}; {remedy}"
        )

    def is_blank(self, place: int) -> Array:
        """Mark the rows that a person has left empty in a column of a file."""
        return np.array(
            [self.sheet is not None and _is_blank(row[place]) for row in self.rows], bool
        )

    def are_numbers(self, header: str) -> bool:
        """Tell whether a column holds nothing but numbers and blanks."""
        with contextlib.suppress(InputError):
            return bool(len(self.numbers(self.headers.index(header))))
        return False

    def numbers(self, place: int | None) -> Array:
        """Return the numbers of a column, with NaN for blanks and error values."""
        if place is None:
            return np.full(len(self.rows), np.nan)
        mark, values = self._mark(place), []
        for row, line in zip(self.rows, self.lines, strict=True):
            cell = math.nan if _is_blank(row[place]) else row[place]
            value = number_in(cell, mark) if isinstance(cell, str) else cell
            if not is_number(value):
                raise InputTypeError(
                    f"{self.headers[place].strip()!r} in {line} of {self.source} must be a number, "
                    f"got {show(cell)}; correct it, or remove that row"
                )
            values.append(value)
        return np.array(
            values, float if all(isinstance(v, int | float) for v in values) else object
        )

    def points(self, naming: Naming) -> tuple[Array, list[str]]:
        """Return the rows of the variables, with NaN where absent, and the unknown options.

        A row with such an option has -1 for it.
        """
        columns = [
            np.zeros(len(self.rows)) if index in naming.options else self.numbers(place)
            for index, place in enumerate(self.places[:-2])
        ]
        x, strangers, mark = np.array(columns).T.copy(), [], self._mark(None)
        for index, place in enumerate(self.places[:-2]):
            absent = naming.absent(x)[:, index]
            if index in naming.options and place is not None:
                found = {}
                for row in np.flatnonzero(~absent).tolist():
                    if (key := repr(cell := self.rows[row][place])) not in found:
                        found[key] = self._option(naming, index, cell, mark)
                        if found[key] == -1:
                            strangers.append(f"{show(cell)} in {self.lines[row]}")
                    x[row, index] = found[key]
            for row in np.flatnonzero(~absent & ~np.isfinite(x[:, index].astype(float)))[:1]:
                raise InputError(
                    f"{self.lines[row]} of {self.source} has no value for the variable "
                    f"{naming.headers(x.shape[1])[index]!r}; add one, or remove that row"
                )
            x[absent, index] = np.nan
        return x, strangers

    def _mark(self, place: int | None) -> str:
        """Return the decimal mark, by a column and those of the variables and the fitness."""
        if self.sheet is None:
            return "."
        places = {each for each in (*self.places, place) if each is not None}
        return self.sheet.decimal_mark(sorted(places), self.source)

    def _option(self, naming: Naming, index: int, cell: Any, mark: str) -> float:
        with contextlib.suppress(InputError):
            return naming.index_of(index, cell, self.source)
        if _is_blank(cell):
            return math.nan
        labels = naming.labelled().options[index]
        number = number_in(cell, mark) if isinstance(cell, str) else cell
        alike = [
            place
            for place, label in enumerate(labels)
            if _plain(str(label)) == _plain(str(cell))
            or (is_number(number) and number == number_in(str(label), "."))
        ]
        return alike[0] if len(alike) == 1 else -1


def _as_table(given: Any, name: str) -> Table:
    if hasattr(given, "itertuples"):  # a DataFrame of pandas
        return Table(given.columns, given.astype(object).where(given.notna(), math.nan).to_numpy())
    if isinstance(given, list | tuple) and given and all(isinstance(p, Mapping) for p in given):
        headers = list({key: None for row in given for key in row})
        return Table(headers, [[row.get(key) for key in headers] for row in given])
    if not isinstance(given, Table):
        hint = "; pass its history, from a run with history=True" * hasattr(given, "stop_reason")
        raise InputTypeError(
            f"{name} must be a history, a DataFrame or the path of a CSV file, "
            f"got {show(given)}{hint}"
        )
    return given


def _plain(text: str) -> str:
    """Return a name without what a person or a spreadsheet may have changed."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", text).strip("' ")).casefold()


def _is_blank(cell: Any) -> bool:
    return (
        not cell.strip()
        if isinstance(cell, str)
        else cell is None or (is_number(cell) and cell != cell)
    )


def _listed(headers: Sequence[str]) -> str:
    return ", ".join([*map(checks.show, headers[:20]), *["..."] * (len(headers) > 20)])
