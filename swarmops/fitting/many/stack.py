"""Reads many data sets with their x and sigma. A large array is only ever copied in blocks."""

from __future__ import annotations

import contextlib
import hashlib
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmops.fitting.data_sets import DataSets, OwnX
from swarmops.problems.fit_input import (
    bridged,
    checked_covariance,
    is_covariance,
    leaving_out,
    numbers,
    read_predictors,
    refuse,
    without_gaps,
)
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show

_MOST_PREDICTORS = 32
_DIGESTED_AT_ONCE = 2**18  # numbers


class PerSet(NamedTuple):
    """Values for each data set: an array whose first axes are those of the stack, or a list."""

    name: str
    values: Any
    shape: tuple[int, ...]

    def take(self, rows: Array, length: int = 0) -> Array:
        """Return a copy for some data sets, by flat number. A list's are padded with NaN."""
        if not isinstance(self.values, list):
            return numbers(
                self.name,
                self.values[np.unravel_index(rows, self.shape)],
                may_be_complex=self.name == "y",
            )
        parts = [self.values[row] for row in rows]
        padded = np.full((len(rows), *parts[0].shape[:-1], length), np.nan, parts[0].dtype)
        for place, part in enumerate(parts):
            padded[place, ..., : part.shape[-1]] = part
        return padded


@attrs.frozen(eq=False)
class Stack:
    """Data sets of one model.

    Attributes:
        shape: That of the stack, without the axes of the points.
        points: The shape of one data set; of the longest, if they have ``lengths`` of their own.
        x, sigma: One for all, or a ``PerSet``.
        lacks_x: Marks the points at which a shared x is missing.
        labels, label_names: Those of the data sets of a DataFrame, and of its index.
        frame: The DataFrame that a shared x was made from.
    """

    shape: tuple[int, ...]
    points: tuple[int, ...]
    y: PerSet
    x: Any
    lacks_x: Any = False
    sigma: Any = None
    covariance: Array | None = None
    lengths: Array | None = None
    labels: list[Any] | None = None
    label_names: tuple[str, ...] = ()
    frame: Any = None

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        """Whether the data is."""
        values = self.y.values
        return bool((values[0] if isinstance(values, list) else values).dtype.kind == "c")

    def block(self, rows: Array) -> tuple[DataSets, dict[int, str]]:
        """Return some data sets, and what is wrong with any of them, by its place among these."""
        count, length = len(rows), self.points[-1]
        y, sigma = self.y.take(rows, length).reshape(count, -1), self.sigma
        x, lacks_x, faults = self.x, np.reshape(self.lacks_x, (1, -1)), {}

        def blame(wrong: Array, fault: str) -> None:
            faults.update(
                dict.fromkeys(np.flatnonzero(wrong.reshape(count, -1).any(axis=1)).tolist(), fault)
            )

        if isinstance(sigma, PerSet):
            sigma = np.broadcast_to(sigma.take(rows, length), (count, *self.points)).reshape(
                count, -1
            )
            blame((sigma <= 0) & ~np.isnan(y), "sigma is not above 0 at some point")
        if isinstance(x, PerSet):
            values = x.take(rows, length)
            blame(np.isinf(values), "x is infinite at some point")
            gaps = np.isnan(values)
            lacks_x = np.asarray(gaps.reshape(count, -1, y.shape[1]).any(axis=1))
            lengths = None if self.lengths is None else self.lengths[rows]
            x = OwnX(bridged(values, gaps) if gaps.any() else values, lengths)
        blame(np.isinf(y), "y is infinite at some point")
        return DataSets(x, *leaving_out(y, sigma, lacks_x), self.covariance), faults

    def digest(self) -> str:
        """Return a text that changes with any number of the data."""
        digest, step = hashlib.sha256(), max(1, _DIGESTED_AT_ONCE // math.prod(self.points))
        for each in (self.y, self.x, self.sigma):
            for first in range(0, len(self), step) if isinstance(each, PerSet) else ():
                part = each.take(np.arange(first, min(first + step, len(self))), self.points[-1])
                digest.update(np.where(np.isnan(part), np.nan, part).tobytes())
        return digest.hexdigest()[:16]


def read_stack(x: Any, y: Any, sigma: Any, axis: Any, curve_shape: Callable[[Any], Any]) -> Stack:
    """Check the data of ``fit_many``.

    Args:
        curve_shape: Calls the model on some x, and returns the shape of its answer.
    """
    if isinstance(y, list | tuple) and len({np.shape(each) for each in y}) > 1:
        return _ragged(x, y, sigma, axis)
    whole = _lazy("y", y)
    axes = _axes(axis, whole.shape)

    def arranged(array: Array) -> Array:
        """Put the axes of the points last, in an array whose own last axes are those of y."""
        first = array.ndim - whole.ndim
        order = [first + i for i in range(whole.ndim) if i not in axes] + [first + i for i in axes]
        return array.transpose(*range(first), *order)

    view = arranged(whole)
    shape, points = view.shape[: -len(axes)], view.shape[-len(axes) :]
    if not math.prod(points):
        raise InputError(
            f"y must have some points along axis {show(axis)}, got shape {whole.shape}"
        )
    stack = Stack(shape, points, PerSet("y", view, shape), None, **_labels(y, axes))
    stack = _with_x(stack, x, whole.shape, arranged, curve_shape)
    return (
        stack if sigma is None else _with_sigma(stack, _lazy("sigma", sigma), whole.shape, arranged)
    )


def _lazy(name: str, given: Any) -> Array:
    """Return an array of numbers as it is, since it may be huge, and read anything else."""
    array: Array | None = given if isinstance(given, np.ma.MaskedArray) else None
    if array is None and hasattr(given, "__array__"):
        array = np.asarray(given)
    is_numeric = array is not None and array.dtype.kind in "fiub" + "c" * (name == "y")
    return (
        array
        if array is not None and is_numeric
        else numbers(name, given, may_be_complex=name == "y")
    )


def _axes(axis: Any, shape: tuple[int, ...]) -> list[int]:
    given = axis if isinstance(axis, list | tuple) else [axis]
    if len(shape) <= len(given):
        raise InputError(
            f"y must have axes for the data sets and for their points, got shape {shape}; "
            "for one data set, use fit"
        )
    axes = [checks.whole("axis", each, -len(shape), len(shape) - 1) % len(shape) for each in given]
    if not axes or len(set(axes)) < len(axes):
        raise InputError(f"axis must name the different axes of the points, got {show(axis)}")
    return axes


def _labels(y: Any, axes: list[int]) -> dict[str, Any]:
    if not hasattr(y, "itertuples"):
        return {}
    index = y.index if axes == [1] else y.columns
    return {
        "labels": index.tolist(),
        "label_names": tuple("" if n is None else str(n) for n in index.names),
    }


def _with_x(
    stack: Stack,
    x: Any,
    y_shape: tuple[int, ...],
    arranged: Callable[[Array], Array],
    curve_shape: Callable[[Any], Any],
) -> Stack:
    """Each data set has its own x if that has the shape of y, or one more axis for predictors."""
    shape, points, own = stack.shape, stack.points, None
    if hasattr(x, "keys") and not hasattr(x, "iloc"):
        given = None
    else:
        given = _lazy("x", x) if hasattr(x, "__array__") else read_predictors(x)
    if isinstance(given, np.ndarray) and given.shape == y_shape:
        own = arranged(given)
        # A few data sets may be as many as the predictors. The model tells by what it returns.
        with contextlib.suppress(Exception):
            if (
                len(shape) == 1
                and min(y_shape) <= _MOST_PREDICTORS
                and given.size < _DIGESTED_AT_ONCE
            ):
                own = None if curve_shape(numbers("x", given)) == points else own
    elif isinstance(given, np.ndarray) and given.shape[1:] == y_shape:
        own = np.moveaxis(arranged(given), 0, len(shape))
    elif isinstance(given, np.ndarray) and given.shape == (
        *shape,
        *given.shape[len(shape) :][:1],
        *points,
    ):
        own = given
    if own is not None:
        return attrs.evolve(stack, x=PerSet("x", own, shape))
    shared = read_predictors(x)
    if (
        isinstance(shared, np.ndarray)
        and shared.ndim == 1
        and len(shared) != points[-1]
        and len(shared) in shape
    ):
        raise InputError(
            f"x has {len(shared)} points, and y has {math.prod(points)} along the given axis; "
            f"if the points of y run along its axis {y_shape.index(len(shared))}, say so with axis="
        )
    shared, lacks_x = without_gaps(shared, points)
    return attrs.evolve(
        stack, x=shared, lacks_x=lacks_x, frame=x if hasattr(x, "itertuples") else None
    )


def _with_sigma(
    stack: Stack, sigma: Array, y_shape: tuple[int, ...], arranged: Callable[[Array], Array]
) -> Stack:
    shape, points, size = stack.shape, stack.points, math.prod(stack.points)
    if sigma.shape == (size, size) and size > 1:
        matrix = numbers("sigma", sigma)
        if y_shape != matrix.shape or (is_covariance(matrix) and not (matrix > 0).all()):
            return attrs.evolve(stack, covariance=checked_covariance(matrix))
        if is_covariance(matrix):
            raise InputError(
                f"a sigma of shape {y_shape} could be that of each point or their covariance; "
                "for the covariance pass y[None], and for each point pass y[None] and sigma[None]"
            )
    if sigma.shape == shape == points and size > 1:
        raise InputError(
            f"a sigma of shape {shape} could be one for each point or one for each data set; "
            "give it as many axes as y, with a length of 1 along the others"
        )
    if sigma.shape in ((), points):
        shared = numbers("sigma", sigma)
        refuse(shared <= 0, "sigma", "must be above 0", shared)
        return attrs.evolve(stack, sigma=np.broadcast_to(shared, points).reshape(1, -1))
    if sigma.shape == shape:
        sigma = sigma.reshape(shape + (1,) * len(points))
    elif sigma.ndim == len(y_shape) and all(
        n in (1, m) for n, m in zip(sigma.shape, y_shape, strict=True)
    ):
        sigma = arranged(sigma)
    else:
        raise InputError(
            f"sigma must be one number, or have the shape of y {y_shape}, of one data set {points} "
            f"or of the stack {shape}, got {sigma.shape}"
        )
    return attrs.evolve(stack, sigma=PerSet("sigma", _spread(sigma, shape), shape))


def _spread(array: Array, shape: tuple[int, ...]) -> Array:
    """Return a view in which the first axes have a shape."""
    wanted = shape + array.shape[len(shape) :]
    return array if array.shape == wanted else np.broadcast_to(numbers("sigma", array), wanted)


def _ragged(x: Any, y: Any, sigma: Any, axis: Any) -> Stack:
    """Read a list of data sets that differ in length."""
    if axis not in (-1, 1):
        raise InputError(f"data sets of unequal lengths must be flat, so axis is -1, got {axis}")
    values = [numbers(f"y[{i}]", each, may_be_complex=True) for i, each in enumerate(y)]
    for number, each in enumerate(values):
        if each.ndim != 1:
            raise InputError(f"y[{number}] must list one number per point, got shape {each.shape}")
    if any(each.dtype.kind == "c" for each in values):
        values = [each.astype(complex) for each in values]
    lengths, shape = np.array(list(map(len, values))), (len(values),)
    own_x = _listed("x", x, lengths)
    if len({each.shape[:-1] for each in own_x if each.size}) > 1:
        raise InputError("each x must have as many predictors as the others")
    like = next(each for each in own_x if each.size).shape[:-1]
    own_x = [each.reshape(*like, length) for each, length in zip(own_x, lengths, strict=True)]
    stack = Stack(
        shape,
        (int(lengths.max()),),
        PerSet("y", values, shape),
        PerSet("x", own_x, shape),
        lengths=lengths,
    )
    if sigma is None or np.isscalar(sigma):
        return (
            stack if sigma is None else _with_sigma(stack, numbers("sigma", sigma), (), np.asarray)
        )
    return attrs.evolve(stack, sigma=PerSet("sigma", _listed("sigma", sigma, lengths), shape))


def _listed(name: str, given: Any, lengths: Array) -> list[Array]:
    """Return x or sigma for each of some data sets of unequal lengths."""
    if not isinstance(given, Iterable) or len(parts := list(given)) != len(lengths):
        raise InputTypeError(
            f"the data sets differ in length, so {name} must be a list with an entry for each of "
            f"the {len(lengths)}, got {show(given)}"
        )
    arrays = [numbers(f"{name}[{number}]", part) for number, part in enumerate(parts)]
    for number, (array, length) in enumerate(zip(arrays, lengths, strict=True)):
        if name == "sigma" and not array.ndim:
            arrays[number] = np.full(length, array)
        elif array.shape[-1:] != (length,) or (name == "sigma" and array.ndim > 1):
            raise InputError(
                f"{name}[{number}] must have the {length} points of y[{number}], "
                f"got shape {array.shape}"
            )
    return arrays
