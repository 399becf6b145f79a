"""Errors that say why an optimizer's hand-written ``__init__`` fails, and what to write instead."""

import inspect
from typing import Any

import attrs

from swarmops.support.checks import InputTypeError

_ADVICE = (
    "In place of __init__, decorate the class with @attrs.frozen and declare each setting, "
    "as in step: float = parameter(0.1, low=0.0, high=1.0)"
)
_FROZEN = attrs.make_class("Frozen", [], frozen=True).__setattr__


def explain_assignments(cls: Any) -> None:
    """Give a class with its own ``__init__`` a message for attrs' bare ``FrozenInstanceError``.

    Its ``__setattr__`` is replaced only in ``__new__``, since attrs would refuse to decorate it.
    """

    def create(kind: Any, /, *arguments: Any, **settings: Any) -> Any:
        if _has_own_init(kind) and kind.__setattr__ is _FROZEN:
            kind.__setattr__ = _refuse_assignment
        return object.__new__(kind)

    if _has_own_init(cls) and cls.__new__ is object.__new__:
        vars(create)["__wrapped__"] = cls.__init__  # so that the class keeps its signature
        cls.__new__ = staticmethod(create)


def accept_keyword(cls: Any, name: str) -> None:
    """Let a hand-written ``__init__`` take a field that its base class has gained since."""
    own = vars(cls).get("__init__")
    if own is None or not _has_own_init(cls):
        return
    taken = inspect.signature(own).parameters.values()
    if any(each.name == name or each.kind is each.VAR_KEYWORD for each in taken):
        return

    def __init__(self: Any, *arguments: Any, **settings: Any) -> None:
        gained = {name: settings.pop(name)} if name in settings else {}
        own(self, *arguments, **settings)
        for value in gained.values():
            object.__setattr__(self, name, value)

    keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
    vars(__init__)["__signature__"] = inspect.Signature([*taken, keyword])
    cls.__init__ = __init__


def require_copyable(cls: Any) -> None:
    """Refuse a class whose own ``__init__`` does not take its fields, as a copy passes them."""
    if not _has_own_init(cls):
        return
    names = [field.alias for field in attrs.fields(cls) if field.init]
    try:
        inspect.signature(cls.__init__).bind(None, **dict.fromkeys(names))
    except TypeError:
        raise InputTypeError(
            f"{cls.__name__} cannot be copied, since its __init__ does not take just the keywords "
            f"{', '.join(names)}. {_ADVICE}"
        ) from None


def _has_own_init(cls: type) -> bool:
    members = next(vars(base) for base in cls.__mro__ if "__init__" in vars(base))
    return "__attrs_attrs__" not in members or "__attrs_init__" in members


def _refuse_assignment(optimizer: Any, name: str, value: Any) -> None:
    raise InputTypeError(
        f"{type(optimizer).__name__} cannot set self.{name}, since an optimizer never changes. "
        f"{_ADVICE}; keep what changes in a run in local variables or in the state"
    )
