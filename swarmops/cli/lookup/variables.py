"""Reads ``--var`` and ``--x0``."""

import re
from collections.abc import Iterable
from typing import Any

import attrs

from swarmops.cli import flags, output
from swarmops.model.problem import Problem
from swarmops.model.space.domain import Domain
from swarmops.model.space.variables import Choice, Integer, Real, Variable
from swarmops.support import checks
from swarmops.support.checks import InputError, show

_FORMS = "NAME=LOW:HIGH, followed by any of :log, :int and :step=S, or NAME=A,B,C"
_KINDS = ("log", "int", "step")
_NUMERIC = re.compile(r"[-+\d.,eE\s]*")
_OTHER_RANGE = re.compile(r"[-+]?[\d.]*\d\s*(\.\.\.?|-|–|\sto\s)\s*[-+]?[\d.]+|[(\[].*,.*[)\]]")


def read(texts: Iterable[str], conditions: Iterable[str] = ()) -> dict[str, Variable]:
    """Return the variables that some ``--var`` and ``--when`` flags declare, in order."""
    found = {name: _variable(name, text) for name, text in _by_name("--var", texts).items()}
    for text in conditions:
        if not (match := re.fullmatch(r"([^:]+):([^=]+)=(.+)", text)):
            raise InputError(f"--when must look like NAME:OTHER=A,B, got {show(text)}")
        name, other = (
            checks.one_of("variable in --when,", n.strip(), found) for n in match.group(1, 2)
        )
        read_value = str if isinstance(found[other], Choice) else flags.number
        values = [read_value(each.strip()) for each in match[3].split(",")]
        variable = found[name]
        if other in (variable.when or ()):
            raise InputError(f"--when names {name}:{other} twice; list its values as A,B")
        when = {**(variable.when or {}), other: values}
        if isinstance(variable, Choice):
            found[name] = Choice(*variable.options, when=when)
        else:
            found[name] = attrs.evolve(variable, when=when)
    return found


def start(texts: Iterable[str], problem: Problem) -> dict[str, Any] | None:
    """Return the point that ``--x0`` gives, or None."""
    given: dict[str, Any] = _by_name("--x0", texts)
    naming = Domain.of(problem).naming
    labels = {naming.names[index]: each for index, each in naming.labelled().options.items()}
    for name, text in given.items():
        by_text = {str(label): label for label in labels.get(name, ())}
        by_text |= {k.lower(): v for k, v in by_text.items() if v is None or isinstance(v, bool)}
        given[name] = by_text.get(text, flags.number(text))
    return given or None


def _by_name(flag: str, texts: Iterable[str]) -> dict[str, str]:
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            form = _FORMS if flag == "--var" else "NAME=VALUE"
            raise InputError(f"{flag} must look like {form}, got {show(text)}")
        if name in found:
            raise InputError(f"{flag} names the variable {name!r} twice; remove one")
        found[name] = value
    return found


def _variable(name: str, text: str) -> Variable:
    parts = [part.strip() for part in text.replace("−", "-").split(":")]
    has_comma = "," in text
    if (
        len(parts) > 1
        and has_comma
        and all(map(_NUMERIC.fullmatch, parts[:2]))
        and all(part.partition("=")[0] in _KINDS for part in parts[2:])
    ):
        raise InputError(
            f"variable {name!r} is {show(text)}, which could be a range with decimal commas or a "
            "choice; write a range with points, as in 0.5:3"
        )
    if _OTHER_RANGE.fullmatch(text):
        raise InputError(f"variable {name!r} is {show(text)}; write {_FORMS}")
    if has_comma or len(parts) == 1:
        options = [option.strip() for option in text.split(",")]
        if "" in options:
            raise InputError(
                f"variable {name!r} has an empty option in {show(text)}; remove the comma"
            )
        if _looks_like_ends(options):
            output.warn(
                f"variable {name!r} is a choice between {' and '.join(options)}; "
                f"for the range, write {name}={':'.join(options)}"
            )
        return Choice(*options)
    if any(isinstance(flags.number(end), str) for end in parts[:2] if end):
        raise InputError(
            f"variable {name!r} must have numbers for ends, got {show(text)}; write {_FORMS}"
        )
    low, high = (float(end) if end else None for end in parts[:2])
    kinds: dict[str, str] = {}
    for kind, _, value in (part.lower().partition("=") for part in parts[2:]):
        if not isinstance(flags.number(kind), str):
            raise InputError(f"variable {name!r} is {show(text)}; write a step as LOW:HIGH:step=S")
        kinds[checks.one_of(f"kind of variable {name!r},", kind.strip(), _KINDS)] = value
    if "step" not in kinds:
        return (Integer if "int" in kinds else Real)(low, high, log="log" in kinds)
    step = checks.finite(f"the step of variable {name!r}", flags.number(kinds["step"]))
    if "int" in kinds:
        raise InputError(f"variable {name!r} has the two kinds int and step; drop int")
    return Real(low, high, log="log" in kinds, step=step)


def _looks_like_ends(options: list[str]) -> bool:
    """Tell whether these are two rising numbers, other than neighbours such as 0 and 1."""
    match list(map(flags.number, options)):
        case [int(low), int(high)]:
            return high - low > 1
        case [int() | float() as first, int() | float() as second]:
            return first < second
    return False
