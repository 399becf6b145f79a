"""Settings such as ``population=20`` or ``neighborhood=ring``, and the objects that they make."""

import ast
import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from swarmops.cli import flags
from swarmops.cli.lookup import catalogue, user_files
from swarmops.model.parameters import member_names, require_decorated, split_dotted
from swarmops.model.space.variables import Choice
from swarmops.portfolio.base import Portfolio
from swarmops.pso.optimizer import PSO
from swarmops.support import checks
from swarmops.support.checks import InputError, show

_BEFORE_SETTING = re.compile(r",(?=[A-Za-z_][\w.-]*=)")
_WORDS = {"true": True, "false": False, "none": None}


def split(text: str) -> tuple[str, dict[str, str]]:
    """Take ``name,key=value,key=value`` apart."""
    name, *pairs = _BEFORE_SETTING.split(text)
    return name, read(pairs)


def read(texts: Iterable[str]) -> dict[str, str]:
    """Read ``key=value`` pairs. The values stay text until it is known what they are for."""
    settings = {}
    for pair in (pair for text in texts for pair in _BEFORE_SETTING.split(text)):
        key, equals, value = pair.partition("=")
        if not (key and equals and value):
            raise InputError(f"a setting must look like NAME=VALUE, got {show(pair)}")
        settings[key] = value
    return settings


def ranges(texts: Iterable[str], methods: Iterable[Any] = ()) -> dict[str, Any]:
    """Read ``name=low:high``, ``name=value`` and ``name=this,that``, as tuning takes them."""
    found: dict[str, Any] = {}
    for name, text in read(texts).items():
        if "," in text:
            owner = next((each for each in methods if name in names(each)), None)
            found[name] = Choice(*(_option(owner, name, word) for word in text.split(",")))
        else:
            found[name] = (
                tuple(map(flags.number, text.split(":"))) if ":" in text else _literal(text)
            )
    return found


def _option(method: Any, name: str, word: str) -> Any:
    return _literal(word) if method is None else getattr(build(method, {name: word}), name)


def _literal(text: str) -> Any:
    """Return the Python literal that a text spells, or else the text. Nothing is executed."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return flags.number(text)


def names(template: Any) -> list[str]:
    """Return the settings that a class or an instance takes."""
    if not isinstance(template, type) and not attrs.has(type(template)):
        return []
    require_decorated(_class_of(template))
    own = [name for name in catalogue.arguments(_class_of(template)) if name != "problem"]
    return own + list(_stages(template))


def _stages(template: Any) -> list[str]:
    """Return the names of a portfolio's stages, which are settings too."""
    stages = _default(template, "stages") if issubclass(_class_of(template), Portfolio) else ()
    return member_names(stages) if isinstance(stages, tuple) else []


def build(template: Any, settings: Mapping[str, Any]) -> Any:
    """Call a class with some settings, or copy an instance with them. ``a.b`` reaches inside."""
    stages = _stages(template)
    if staged := {k: v for k, v in settings.items() if k.partition(".")[0] in stages}:
        portfolio = build(template, {k: v for k, v in settings.items() if k not in staged})
        return portfolio.with_parameters({k: _literal(str(v)) for k, v in staged.items()})
    given, inner = split_dotted(settings)
    for name in (*given, *inner):
        checks.one_of(f"setting of {_class_of(template).__name__}", name, names(template))
    for name in dict.fromkeys([*given, *inner]):
        value = (
            _resolved(template, name, given[name]) if name in given else _default(template, name)
        )
        if name in inner and not names(value):
            raise InputError(f"{name} has no settings of its own, got {next(iter(inner[name]))!r}")
        is_part = isinstance(value, type) or name in inner
        given[name] = build(value, inner.get(name, {})) if is_part else value
    if not isinstance(template, type):
        return attrs.evolve(template, **given) if given else template
    _require_complete(template, given)
    return template(**given)


def _default(template: Any, name: str) -> Any:
    if not isinstance(template, type):
        return getattr(template, name, None)
    default: Any = getattr(catalogue.arguments(template).get(name), "default", None)
    if default is attrs.NOTHING:
        made = _field(template, name).default
        return None if made.takes_self else made.factory()
    return default


def _resolved(template: Any, name: str, word: Any) -> Any:
    """Turn a setting's text into a value, or into the class or instance of a strategy."""
    if not isinstance(word, str) or isinstance(_default(template, name), str):
        return word
    field, word = _field(template, name), _literal(word)
    if field is None or not isinstance(word, str):
        return word
    family = catalogue.FAMILIES.get(name) if issubclass(_class_of(template), PSO) else None
    if user_files.is_file(word) and (family or attrs.has(type(field.default))):
        return user_files.load(word, family or _family_of(field.default), name)
    if family is not None:
        return catalogue.find(name, word, catalogue.strategies(family))
    converted = field.converter(word) if callable(field.converter) else word
    return converted if attrs.has(type(converted)) else word


def _family_of(part: object) -> type:
    return next((base for base in type(part).__mro__ if inspect.isabstract(base)), type(part))


def _field(template: Any, name: str) -> Any:
    cls = _class_of(template)
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return next((field for field in fields if field.alias == name), None)


def _class_of(template: Any) -> type:
    return template if isinstance(template, type) else type(template)


def _require_complete(cls: type, given: Mapping[str, Any]) -> None:
    if inspect.isabstract(cls):
        missing = ", ".join(sorted(vars(cls)["__abstractmethods__"]))
        raise InputError(f"{cls.__name__} needs a method of its own for: {missing}")
    for name in catalogue.required_arguments(cls):
        if name not in given:
            raise InputError(f"{cls.__name__} needs a value for its setting {name!r}")
