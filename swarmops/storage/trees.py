"""Trees of attrs objects, arrays and plain values, as JSON and a block of bytes."""

import math
from typing import Any

import attrs
import numpy as np

from swarmops._moved import present_name
from swarmops.storage import classes
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputTypeError, show
from swarmops.support.extras import require

_NUMERIC = "biufc"
_LARGEST_PLAIN = 2**53  # other JSON readers round beyond this
_MOST_BITS = 2**24  # MPFR ends the process when it is asked for more memory than there is


class Encoder:
    """Turns a tree into what JSON can hold, and collects the bytes of its arrays in ``data``."""

    def __init__(self) -> None:
        self.data = bytearray()

    def encode(self, value: Any) -> Any:
        """Return the node for a value."""
        kind = type(value)
        if value is None or kind is bool or kind is str:
            return value
        if kind is int:
            return value if abs(value) <= _LARGEST_PLAIN else {"int": hex(value)}
        if kind is float:
            return value if math.isfinite(value) else {"float": str(value)}
        if kind is list:
            return [self.encode(item) for item in value]
        if kind is tuple:
            return {"tuple": self.encode(list(value))}
        if kind is dict:
            return {"dict": [self.encode(list(pair)) for pair in value.items()]}
        if kind is range or kind is slice:
            return {kind.__name__: self.encode([value.start, value.stop, value.step])}
        if kind is np.ndarray and value.dtype == object:
            return {"objects": {"shape": value.shape, "items": self.encode(list(value.flat))}}
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _NUMERIC:
            return {"array" if isinstance(value, np.ndarray) else "scalar": self._array(value)}
        if (kind.__module__, kind.__name__) == ("gmpy2", "mpfr"):
            return {"mpfr": [format(value, "a"), value.precision]}
        if attrs.has(kind):
            return {"object": self._object(value)}
        raise InputTypeError(
            "only attrs objects, NumPy arrays, numbers, strings, lists, tuples and dicts "
            f"can be saved, got {show(value)} of type {kind.__qualname__}"
        )

    def _array(self, value: Any) -> dict[str, Any]:
        array = np.asarray(value)
        # The order in memory is kept, since sums and BLAS products round differently in another.
        axes = list(range(array.ndim))
        if not array.flags.c_contiguous and all(array.strides):
            axes.sort(key=lambda axis: -abs(array.strides[axis]))
        node = {"dtype": array.dtype.str, "shape": array.shape, "axes": axes, "at": len(self.data)}
        self.data += array.transpose(axes).ravel().data
        return node

    def _object(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        fields = {f.name: self.encode(getattr(value, f.name)) for f in attrs.fields(kind)}
        return {"class": kind.__qualname__, "module": kind.__module__, "fields": fields}


class Decoder:
    """Turns nodes back into values. With ``plain``, it refuses attrs objects."""

    def __init__(self, data: bytes | memoryview, *, plain: bool = False) -> None:
        self._data = data
        self._classes: dict[tuple[str, ...], type] = {}
        self._readers: dict[str, Any] = {
            "int": lambda text: int(text, 16),
            "float": float,
            "tuple": lambda items: tuple(self.decode(items)),
            "dict": lambda pairs: dict(self.decode(pairs)),
            "range": lambda ends: range(*self.decode(ends)),
            "slice": lambda ends: slice(*self.decode(ends)),
            "array": self._array,
            "scalar": lambda node: self._array(node)[()],
            "objects": self._objects,
            "mpfr": _mpfr,
        }
        if not plain:
            self._readers["object"] = self._object

    def decode(self, node: Any) -> Any:
        """Return the value of a node."""
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        ((tag, body),) = node.items()
        return self._readers[tag](body)

    def _array(self, node: dict[str, Any]) -> Array:
        dtype, shape, axes = np.dtype(node["dtype"]), node["shape"], node["axes"]
        if dtype.kind not in _NUMERIC:
            raise ValueError(f"an array of {dtype}")
        flat = np.frombuffer(self._data, dtype, math.prod(shape), node["at"])
        stored = flat.astype(dtype.newbyteorder("=")).reshape([shape[axis] for axis in axes])
        return stored.transpose([axes.index(axis) for axis in range(len(axes))])

    def _objects(self, node: dict[str, Any]) -> Array:
        items = self.decode(node["items"])
        return np.fromiter(items, object, len(items)).reshape(node["shape"])

    def _object(self, node: dict[str, Any]) -> Any:
        name, module = node["class"], node["module"]
        fields = {present_name(f"{module}.{name}", old): v for old, v in node["fields"].items()}
        if (key := (name, module, *fields)) not in self._classes:
            self._classes[key] = classes.find(name, module, set(fields))
        return classes.build(self._classes[key], {k: self.decode(v) for k, v in fields.items()})


def _mpfr(node: list[Any]) -> Any:
    gmpy2 = require("gmpy2", "Reading arbitrary-precision numbers")
    text, bits = node
    if not 0 < bits <= _MOST_BITS:
        raise ValueError(f"a number of {bits} bits")
    with gmpy2.context(emin=gmpy2.get_emin_min(), emax=gmpy2.get_emax_max()):
        return gmpy2.mpfr(text, bits, 16)
