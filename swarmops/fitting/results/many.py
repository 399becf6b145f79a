"""``Fits``: the results of fitting a stack of data sets."""

from __future__ import annotations

import functools
import math
import numbers
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmops.fitting.misfit import Misfit
from swarmops.fitting.results import records
from swarmops.fitting.results.findings import Findings, Status
from swarmops.fitting.results.one import Fit
from swarmops.fitting.results.remarks import remarks_on_many, remarks_on_one
from swarmops.model.space.naming import Naming
from swarmops.storage import files
from swarmops.storage.files import Path
from swarmops.support.arithmetic import Array
from swarmops.support.checks import show
from swarmops.support.table import Table


class Layout(NamedTuple):
    """The shape of a stack, any labels of its data sets, and what those are called."""

    shape: tuple[int, ...]
    labels: list[Any] | None = None
    label_names: tuple[str, ...] = ()


class Fits:
    """What ``fit_many`` found, as arrays in the shape of the stack. It prints as a summary.

    ``fits[3, 7]``, or ``fits["A1"]`` for a DataFrame's label, is one ``Fit``, which reads its data
    from the stack. Labels that are numbers are never taken for places. Iterating gives all fits,
    in the order of the ``table``.

    Attributes:
        shape: That of the stack, without the axes of the points.
        labels: Those of the data sets of a DataFrame, or None.
        x: The best values, ``(..., parameters)``; NaN for a data set that could not be fitted.
        covariance: Theirs, ``(..., parameters, parameters)``.
        fitness, degrees_of_freedom, success, evaluations: As in ``Fit``, for each data set.
        seed: The seed that repeats these fits.
    """

    def __init__(
        self,
        found: Findings,
        naming: Naming,
        seed: int,
        absolute_sigma: bool,
        layout: Layout,
        lesson: list[Array],
        source: Callable[[int], Misfit] | None = None,
    ) -> None:
        self._found, self._naming, self._absolute_sigma = found, naming, absolute_sigma
        self._layout, self._lesson, self._source = layout, lesson, source
        self.shape, self.labels, self.seed = layout.shape, layout.labels, seed
        self.x, self.covariance = self._shaped(found.x), self._shaped(found.covariance)
        self.fitness = self._shaped(found.fitness)
        self.evaluations = self._shaped(found.evaluations)
        self.degrees_of_freedom = self._shaped(found.freedom)
        self.success = self._shaped(found.status == Status.SETTLED)

    @property
    def values(self) -> dict[str, Array]:
        """An array of the best values for each parameter, by name."""
        columns = list(np.moveaxis(self.x, -1, 0))
        for index, options in self._naming.options.items():
            choices = np.fromiter([*options, None], object, len(options) + 1)
            columns[index] = choices[np.nan_to_num(columns[index], nan=-1).astype(int)]
        return dict(zip(self._naming.names, columns, strict=True))

    @functools.cached_property
    def errors(self) -> dict[str, Array]:
        """An array of the standard errors for each parameter, by name."""
        return {
            name: np.sqrt(self.covariance[..., i, i]) for i, name in enumerate(self._naming.names)
        }

    @property
    def remarks(self) -> tuple[str, ...]:
        """A sentence for each kind of remark, with the number of fits that have it."""
        return remarks_on_many(self._found, self._naming)

    @property
    def table(self) -> Table:
        """A row for each data set: its label or place, values, errors, fitness and remarks."""
        found, labels, names = self._found, self.labels, self._layout.label_names
        if labels is None:
            names = _headers("index", [""] * len(self.shape))
            places: list[Any] = np.indices(self.shape).reshape(len(self.shape), len(self)).tolist()
        else:
            names = _headers("label", names)
            places = [labels] if len(names) == 1 else list(zip(*labels, strict=True))
        remarks = [""] * len(self)
        for row in np.flatnonzero(found.has_remarks).tolist():
            remarks[row] = " ".join(remarks_on_one(found.one(row), self._naming))
        columns = [*self.values.values(), *self.errors.values(), self.fitness, self.success]
        headers = [*names, *self._naming.names, *(f"{name}_error" for name in self._naming.names)]
        cells = [each.ravel().tolist() for each in columns]
        return Table(
            [*headers, "fitness", "success", "remarks"], zip(*places, *cells, remarks, strict=True)
        )

    def save(self, path: Path) -> None:
        """Write the results to a file, without the model and the data.

        Args:
            path: The file to replace.

        Raises:
            OSError: The file cannot be written.
        """
        shape, labels, names = self._layout
        content = records.result_record(self._found, self._naming, self.seed, self._absolute_sigma)
        layout = [shape, labels and list(map(records.storable, labels)), names]
        files.save(path, "fits", content | {"layout": layout, "lesson": self._lesson})

    @classmethod
    def load(cls, path: Path) -> Fits:
        """Return results that ``save`` has written, as for ``learn_from``.

        Args:
            path: Their file.

        Raises:
            InputError: The file is damaged, or of another kind.
            OSError: The file cannot be read.
        """
        content = files.File(path, "fits").content(plain=True)
        with files.reading(path):
            return cls(*records.read_result(content), Layout(*content["layout"]), content["lesson"])

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __iter__(self) -> Iterator[Fit]:
        return map(self._one, range(len(self)))

    def __contains__(self, label: Any) -> bool:
        return bool(self._rows_of(label))

    def __getitem__(self, key: Any) -> Fit:
        place = key if isinstance(key, tuple) else (key,)
        is_whole = all(isinstance(each, numbers.Integral) for each in place)
        if len(rows := self._rows_of(key)) == 1:
            return self._one(rows[0])
        if rows:
            raise KeyError(f"{len(rows)} data sets have the label {show(key)}; iterate over them")
        if self.labels and isinstance(self.labels[0], numbers.Real):
            raise KeyError(f"the labels are numbers, and none is {show(key)}")
        if not is_whole or len(place) != len(self.shape):
            is_name = isinstance(key, str) and key in self._naming.names
            raise KeyError(
                f"pick a fit by its label, or by a whole number for each axis of {self.shape}, "
                f"got {show(key)}" + f"; for a parameter, use fits.values[{key!r}]" * is_name
            )
        if not all(-size <= index < size for index, size in zip(place, self.shape, strict=True)):
            raise IndexError(f"{show(key)} is outside the stack's shape {self.shape}")
        return self._one(int(np.ravel_multi_index(place, self.shape, mode="wrap")))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fits):
            return NotImplemented
        is_alike = (self._naming.names, self.shape) == (other._naming.names, other.shape)
        return is_alike and self._found.equals(other._found)

    def __repr__(self) -> str:
        size = " × ".join(f"{each:,}" for each in self.shape)
        lines = [f"{size} fits, of which {np.count_nonzero(self.success):,} succeeded"]
        if self.success.any():
            rows = [
                [
                    name,
                    *np.quantile(self.x[..., i][self.success], [0.5, 0.05, 0.95]),
                    np.sort(errors[self.success])[np.count_nonzero(self.success) // 2],
                ]
                for i, (name, errors) in enumerate(self.errors.items())
                if i not in self._naming.options
            ]
            lines.append(str(Table(["parameter", "median", "5%", "95%", "median error"], rows)))
        return "\n".join([*lines, *(textwrap.fill(each, 100) for each in self.remarks)])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": None}  # which holds the whole stack

    def __swarmops_lesson__(self) -> list[Array]:
        """Return how often each kind of start has paid, for ``learn_from``."""
        return self._lesson

    @functools.cached_property
    def _rows(self) -> dict[Any, list[int]]:
        rows: dict[Any, list[int]] = {}
        for row, label in enumerate(self.labels or ()):
            rows.setdefault(label, []).append(row)
        return rows

    def _rows_of(self, label: Any) -> list[int]:
        try:
            return self._rows.get(label, [])
        except TypeError:  # as for an array
            return []

    def _shaped(self, values: Array) -> Array:
        return values.reshape(self.shape + values.shape[1:])

    def _one(self, row: int) -> Fit:
        source = None if self._source is None else functools.partial(self._source, row)
        return Fit(self._found.one(row), self._naming, self.seed, self._absolute_sigma, source)


def _headers(word: str, names: Sequence[str]) -> tuple[str, ...]:
    """Give a name to each level of the labels that has none."""
    return tuple(name or word + f"_{i}" * (len(names) > 1) for i, name in enumerate(names))
