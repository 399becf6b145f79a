"""Carries a worker's exception to the caller, even one that cannot be pickled whole."""

from __future__ import annotations

import builtins
import contextlib
import pickle
import traceback
import types
from collections.abc import Callable
from typing import Any

import attrs

from swarmops.support.checks import show

Pack = Callable[[Any], bytes]

_GROUP: Any = getattr(builtins, "BaseExceptionGroup", ())  # from Python 3.11 on


def unpack(message: bytes) -> Any:
    """Return a message that this program's caller or worker has packed. It is never a file."""
    return pickle.loads(message)  # noqa: S301


class WorkerTraceback(Exception):
    """Shows where an exception was raised on a worker, as its cause."""


@attrs.frozen
class _Parcel:
    """One value, and the text that stands in for it if it does not arrive."""

    packed: bytes
    text: str

    @classmethod
    def of(cls, value: Any, pack: Pack) -> _Parcel:
        try:
            return cls(pack(value), show(value))
        except Exception:
            return cls(b"", show(value))

    def value(self) -> Any:
        try:
            return unpack(self.packed)
        except Exception:
            return self.text


@attrs.frozen
class PackedException:
    """An exception on its way to the caller: whole if it can be, and also part by part.

    Attributes:
        kinds: Its class and the bases of that, nearest first.
        members: The exceptions in a group.
    """

    whole: _Parcel | None
    kinds: list[_Parcel]
    args: list[_Parcel]
    attributes: dict[str, _Parcel]
    members: list[PackedException]
    trace: str

    @classmethod
    def of(cls, error: BaseException, pack: Pack) -> PackedException:
        """Pack an exception."""
        trace = "".join(traceback.format_exception(error))
        if isinstance(error, KeyboardInterrupt):
            error = KeyboardInterrupt()
        whole = _Parcel.of(error, pack)
        members = [cls.of(member, pack) for member in _members(error)]
        return cls(
            whole if not members and _is_same(whole.value(), error) else None,
            [_Parcel.of(kind, pack) for kind in type(error).__mro__],
            [_Parcel.of(arg, pack) for arg in error.args],
            {name: _Parcel.of(value, pack) for name, value in _attributes(error).items()},
            members,
            trace,
        )

    def exception(self) -> BaseException:
        """Return the exception, with the worker's traceback as its cause."""
        error = self.whole and self.whole.value()
        if not isinstance(error, BaseException):
            error = self._rebuilt()
        object.__setattr__(error, "__cause__", WorkerTraceback(f"\n{self.trace.rstrip()}"))
        return error

    def _rebuilt(self) -> BaseException:
        """Put the parts together without ``__init__``, which need not take ``args``."""
        args = [arg.value() for arg in self.args]
        if self.members:
            args = [*args[:1], [member.exception() for member in self.members]]
        error = self._blank(args)
        parts = {name: parcel.value() for name, parcel in self.attributes.items()}
        for name, value in {"args": tuple(args), **parts}.items():
            with contextlib.suppress(AttributeError, TypeError):  # read-only, or of a fixed type
                object.__setattr__(error, name, value)
        return error

    def _blank(self, args: list[Any]) -> BaseException:
        for kind in (parcel.value() for parcel in self.kinds):
            if isinstance(kind, type) and issubclass(kind, BaseException):
                with contextlib.suppress(Exception):
                    return kind.__new__(kind, *args)
        return RuntimeError(*args)


def _members(error: Any) -> tuple[BaseException, ...]:
    return tuple(error.exceptions) if isinstance(error, _GROUP) else ()


def _attributes(error: BaseException) -> dict[str, Any]:
    """Return the attributes, with those in slots, such as an ``OSError``'s ``errno``."""
    slots = {
        name: value
        for kind in type(error).__mro__
        for name, slot in vars(kind).items()
        if isinstance(slot, types.MemberDescriptorType)
        and not name.startswith("__")
        and not (kind is AttributeError and name == "obj")  # any object, however large
        and (value := getattr(error, name, None)) is not None
    }
    return slots | vars(error)


def _is_same(copy: Any, error: BaseException) -> bool:
    """Tell whether pickle's way, which calls ``__init__`` with ``args``, gave the same again."""
    try:
        same = type(copy) is type(error) and str(copy) == str(error)
        return same and vars(copy).keys() == vars(error).keys()
    except Exception:
        return False
