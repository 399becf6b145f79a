"""Reads constraints that come as a dict, by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmops.support.arithmetic import Array, real_array, refuse_booleans
from swarmops.support.checks import InputError, InputTypeError, show


class NamedValues:
    """Turns the dicts of one method into rows, in the order of the first.

    Attributes:
        names: Those of the columns; empty until a dict has come.
    """

    def __init__(self, *, by_rows: bool) -> None:
        self.names: tuple[str, ...] = ()
        self._keys: tuple[str, ...] = ()
        self._by_rows = by_rows

    def numbers(self, answer: Any, source: str) -> Any:
        """Return a dict as a row, or as rows if it holds columns. Anything else stays as it is."""
        if not isinstance(answer, Mapping):
            return answer
        if not answer:
            return ()
        self._keys = self._keys or tuple(answer)
        if answer.keys() != set(self._keys):
            raise changed_names(source, self._keys, tuple(answer))
        in_order = {key: answer[key] for key in self._keys}
        self.names, table = as_columns(in_order, source, by_rows=self._by_rows)
        return table if self._by_rows else table[0]


def as_columns(
    answer: Mapping[Any, Any], source: str, *, by_rows: bool
) -> tuple[tuple[str, ...], Array]:
    """Return the names of a dict's values, and a table. Several under one name are numbered."""
    names: list[str] = []
    parts: list[Array] = []
    for key, value in answer.items():
        if not isinstance(key, str) or not key:
            raise InputTypeError(f"{source} must name its values by texts, got {show(key)}")
        refuse_booleans(value, f"{source} under {key!r},")
        part = np.atleast_1d(real_array(value, f"{source} under {key!r},", None))
        parts.append(part := part.reshape(len(part) if by_rows else 1, -1))
        if len(part) != len(parts[0]):
            raise InputError(f"{source} must have a value for each point under {key!r}")
        count = part.shape[1]
        names += [key] if count == 1 else [f"{key}[{index}]" for index in range(count)]
    return tuple(names), np.hstack(parts)


def changed_names(source: str, before: tuple[str, ...], now: tuple[str, ...]) -> InputError:
    """Return the error for names that differ from one point to another."""
    return InputError(
        f"{source} must have the same names at every point, got {show(list(before))} and then "
        f"{show(list(now))}; give NaN for a value that is unknown"
    )
