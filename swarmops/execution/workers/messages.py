"""Pickles what passes between a caller and its workers. None of it is ever read from a file."""

import functools
import importlib
import io
import pickle
import random
import sys
import types
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from swarmops.model.problem import Problem, declared_variables
from swarmops.model.vectorized import is_vectorized, mark
from swarmops.support.checks import InputError
from swarmops.support.extras import is_installed

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CODE = (types.FunctionType, type)
_NOTABLE = (*_CODE, *_GENERATORS)


def best_pickler() -> str:
    """Return the installed module that can pickle the most."""
    return "cloudpickle" if is_installed("cloudpickle") else "pickle"


def pack(pickler: str, message: Any, known: Mapping[int, Any] | None = None) -> bytes:
    """Pickle a message here, so that an executor's own pickling cannot fail or hang.

    Args:
        pickler: The module whose ``Pickler`` to use.
        known: By their ids, objects that the receiver has already. Each is replaced by its index
            among the shared objects, or by the names of its module and of itself in that.
    """
    file = io.BytesIO()
    writer = _pickler_class(pickler)(file, protocol=4)
    writer.known, writer.notable = known or {}, {}
    writer.dump(message)
    notable = list(writer.notable.values())
    # A function that is pickled by its name arrives without the attribute that marks it.
    marked = [each for each in notable if type(each) is types.FunctionType and is_vectorized(each)]
    generators = [each for each in notable if isinstance(each, _GENERATORS)]
    modules = {str(getattr(each, "__module__", "")) for each in notable if isinstance(each, _CODE)}
    writer.dump((marked, generators, sorted(modules)))
    return file.getvalue()


def pack_work(pickler: str, work: Any, known: Mapping[int, Any]) -> bytes:
    """Pickle a message that holds the user's objects, or say why they cannot be sent."""
    try:
        return pack(pickler, work, known)
    except Exception as error:
        remedy = "create what cannot be pickled on first use, inside the fitness"
        if pickler == "pickle":
            remedy = (
                "run `pip install loky`, which sends lambdas and local classes too, "
                "or define them at the top level of a module"
            )
        raise InputError(
            f"the problem or the optimizer cannot be sent to workers ({error}): {remedy}; "
            "threads, as in workers=ThreadPoolExecutor(4), need nothing sent but take no timeout"
        ) from error


class Unpacked:
    """A message that has arrived, given the shared objects that its sender took as known.

    Attributes:
        value: The message.
    """

    def __init__(self, packed: bytes, shared: Sequence[object] = ()) -> None:
        reader = _Unpickler(io.BytesIO(packed))
        reader.shared = shared
        self.value = reader.load()
        marked, self._generators, self._modules = reader.load()
        for function in marked:
            mark(function)

    @classmethod
    def work(cls, packed: bytes) -> "Unpacked":
        """Read the user's objects, or say why this process cannot."""
        try:
            return cls(packed)
        except Exception as error:
            raise InputError(
                f"a worker cannot load the problem or the optimizer ({error!r}): define them in a "
                "module that the workers can import, or run `pip install loky`, which also sends "
                "what a notebook or a script defines"
            ) from error

    def generators(self) -> list[Any]:
        """Return the random generators in the message, and in the modules that define its code."""
        modules = (getattr(sys.modules.get(name), "__dict__", {}) for name in self._modules)
        held = [value for module in modules for value in list(module.values())]
        return [
            each
            for each in (*self._generators, *held)
            if issubclass(type(each), _GENERATORS) and type(each) is not random.SystemRandom
        ]


def unique_options(problems: Iterable[Problem]) -> list[object]:
    """Return the ``Choice`` options that compare by identity, other than functions and classes."""
    return [
        option
        for variables in map(declared_variables, problems)
        for variable in (variables.values() if isinstance(variables, dict) else ())
        for option in getattr(variable, "options", ())
        if not any("__eq__" in vars(cls) for cls in type(option).__mro__[:-1])
        and option is not None
        and not hasattr(option, "__name__")
    ]


def as_globals(objects: Sequence[object]) -> dict[int, Any]:
    """Return the module and the name of each object that an importable module holds, by its id."""
    wanted = set(map(id, objects))
    return {
        id(value): (name, key)
        for name, module in list(sys.modules.items() if wanted else ())
        if getattr(module, "__dict__", {}).get("__spec__") and not name.endswith("_main__")
        for key, value in list(vars(module).items())
        if id(value) in wanted
    }


@functools.cache
def _pickler_class(module: str) -> Any:
    def persistent_id(pickler: Any, value: object) -> Any:
        if issubclass(type(value), _NOTABLE):
            pickler.notable[id(value)] = value
        return pickler.known.get(id(value))

    base = importlib.import_module(module).Pickler
    return type("Pickler", (base,), {"persistent_id": persistent_id})


class _Unpickler(pickle.Unpickler):
    shared: Sequence[object] = ()

    def persistent_load(self, pid: Any) -> Any:
        if isinstance(pid, tuple):
            return getattr(importlib.import_module(pid[0]), pid[1])
        return self.shared[pid]
