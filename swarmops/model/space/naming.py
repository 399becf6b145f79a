"""Converts between rows of numbers and points by name, with their integers and options."""

from __future__ import annotations

import collections
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from swarmops.model.space.variables import same_option
from swarmops.storage.classes import gains_fields
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, show

_PLAIN = (type(None), bool, int, float, str)

Condition = tuple[tuple[int, tuple[int, ...]], ...]
"""Pairs of the index of an earlier variable, and the numbers of which it must have one."""


@gains_fields
@attrs.frozen
class Naming:
    """What the numbers in a row stand for. A row holds a choice as the index of its option.

    Attributes:
        names: Those of the variables; empty for the default ``x0``, ``x1`` and so on.
        keyed: Whether the variables were declared in a dict, so that points are dicts.
        integers: The indices of whole-number variables.
        options: The options of each choice, by the variable's index.
        conditions: Likewise for each variable that may be absent. A row has a number for it anyway.
    """

    names: tuple[str, ...] = ()
    keyed: bool = False
    integers: tuple[int, ...] = ()
    options: dict[int, tuple[Any, ...]] = attrs.field(factory=dict, hash=False)
    # Checkpoints of fit_many hold the repr, so it must stay as it is.
    conditions: dict[int, Condition] = attrs.field(factory=dict, hash=False, repr=False)

    def headers(self, size: int) -> tuple[str, ...]:
        """Return the names of the variables, of which there are ``size``."""
        return self.names or tuple(f"x{index}" for index in range(size))

    def with_names(self, size: int) -> Naming:
        """Return a copy whose ``names`` are never empty."""
        return attrs.evolve(self, names=self.headers(size))

    def absent(self, x: Array) -> Array:
        """Mark the variables of a row, or of rows, whose conditions are not met."""
        absent = np.zeros(x.shape, bool)
        for index, condition in self.conditions.items():
            for other, values in condition:
                absent[..., index] |= absent[..., other] | ~np.isin(x[..., other], values)
        return absent

    def cells(self, row: Array) -> list[Any]:
        """Return a row as Python values: ints, options, and None for an absent variable."""
        cells: list[Any] = row.tolist()
        for index in self.integers:
            if cells[index] == cells[index]:  # a result without evaluations is all NaN
                cells[index] = whole = int(cells[index])
                if options := self.options.get(index):
                    cells[index] = options[min(max(whole, 0), len(options) - 1)]
        for index in np.flatnonzero(self.absent(row)).tolist() if self.conditions else ():
            cells[index] = None
        return cells

    def point(self, row: Array) -> dict[str, Any]:
        """Return a row as a dict of the variables that are present."""
        point = dict(zip(self.headers(len(row)), self.cells(row), strict=True))
        for index in np.flatnonzero(self.absent(row)).tolist() if self.conditions else ():
            del point[self.names[index]]
        return point

    def columns(self, rows: Array) -> dict[str, Array]:
        """Return rows as a dict of new columns, as a vectorized function takes them."""
        columns = list(rows.T.copy())
        for index in self.integers:
            columns[index] = columns[index].astype(np.int64)
        for index, options in self.options.items():
            columns[index] = _as_array(options).take(columns[index], mode="clip")
        return dict(zip(self.names, columns, strict=True))

    def row(self, point: Mapping[Any, Any], source: str) -> list[Any]:
        """Return the numbers of a dict that has a value for each variable; NaN if absent."""
        values = self.in_order(point, source, np.nan)
        for index in sorted({*self.options, *self.conditions}):
            if not all(values[other] in wanted for other, wanted in self.conditions.get(index, ())):
                values[index] = np.nan
            elif self.names[index] not in point:
                raise InputError(f"{source} has no value for {self.names[index]!r}; add one")
            elif index in self.options:
                values[index] = self.index_of(index, values[index], source)
        return values

    def in_order(self, point: Mapping[Any, Any], source: str, absent: Any = None) -> list[Any]:
        """Return the values of a dict in the order of the variables, or ``absent`` if allowed."""
        for name in point.keys() - set(self.names):
            hint = checks.suggestion(str(name), self.names)
            raise InputError(f"{source} has the unknown variable {show(name)}; {hint}")
        for index, name in enumerate(self.names):
            if name not in point and index not in self.conditions:
                raise InputError(f"{source} has no value for the variable {name!r}; add one")
        return [point.get(name, absent) for name in self.names]

    def index_of(self, variable: int, value: Any, source: str) -> int:
        """Return the index of a choice's option, given the option, its label or their text."""
        options = self.options[variable]
        for form in (tuple, _labels):
            for index, option in enumerate(form(options)):
                if same_option(option, value):
                    return index
        texts = ["" if label is None else str(label) for label in _labels(options)]
        text = "" if isinstance(value, float) and value != value else str(value)
        for spelling in (text, text.removeprefix("'"), text.removesuffix(".0")):  # as read from CSV
            if spelling in texts:
                return texts.index(spelling)
        hint = checks.suggestion(str(value), map(str, _labels(options)))
        raise InputError(
            f"{self.names[variable]!r} in {source} must be one of its options, "
            f"got {show(value)}; {hint}"
        )

    def labelled(self) -> Naming:
        """Return a copy for files and tables, with a text in place of each option that is code."""
        return attrs.evolve(self, options={i: _labels(each) for i, each in self.options.items()})


def _as_array(options: tuple[Any, ...]) -> Array:
    """Return an array of numbers if the options are numbers, and otherwise of the very objects."""
    kinds = {type(_label(option)) for option in options}
    if kinds <= {int, float} or kinds == {bool}:
        return np.array(options)
    return np.fromiter(options, object, len(options))


def _labels(options: tuple[Any, ...]) -> tuple[Any, ...]:
    labels = list(map(_label, options))
    counts = collections.Counter(label for label in labels if isinstance(label, str))
    return tuple(
        f"{label} #{index}" if counts[label] > 1 and not isinstance(option, str) else label
        for index, (option, label) in enumerate(zip(options, labels, strict=True))
    )


def _label(option: Any) -> Any:
    """Return a plain value as it is. Name anything else the same way in every process."""
    if isinstance(option, np.generic):
        option = option.item()
    if type(option) in _PLAIN:
        return option
    if type(option) is tuple and all(type(item) in _PLAIN for item in option):
        return option
    if isinstance(name := getattr(option, "__name__", None), str):
        return name
    is_stable = " at 0x" not in repr(option) and not isinstance(option, set | frozenset)
    return show(option) if is_stable else type(option).__name__
