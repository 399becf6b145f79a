"""The reader's options and grammars as plain data, from which the page builds its controls."""

from collections.abc import Iterable
from typing import Any

import attrs

from swarmops.hippso import limits
from swarmops.hippso.config.options import SECTIONS
from swarmops.hippso.config.settings import PICTURE_FORMATS, Settings
from swarmops.hippso.grammar import (
    INTEGER,
    REAL,
    Grammar,
    InitialPrecision,
    IntegerReader,
    Interval,
    Keyword,
    Reader,
)
from swarmops.hippso.numerics.expressions import OBJECTIVE_TAG

Data = dict[str, Any]


def describe() -> Data:
    """Describe what the reader accepts. Grammars may be recursive, so they are given by index."""
    grammars: list[Grammar] = []
    sections = {
        title: {
            word: _rule(rule, grammars) | {"default": _default(rule)}
            for word, rule in options.items()
        }
        for title, options in SECTIONS.items()
    }
    # The list grows during the loop, as each grammar names further ones.
    rules = [{word: _rule(rule, grammars) for word, rule in g.rules.items()} for g in grammars]
    return {
        "sections": sections,
        "grammars": rules,
        "patterns": {"Integer": INTEGER.pattern, "Real": REAL.pattern},
        "limits": {name: value for name, value in vars(limits).items() if name.isupper()},
        "objectiveTag": OBJECTIVE_TAG,
        "pictureFormats": PICTURE_FORMATS,
    }


def _default(option: Keyword) -> list[str] | None:
    """The words that state an option's default, or None if its default is to have no line."""
    value = getattr(Settings(), option.traits["field"])
    if value is None or option.traits["adds"] or not option.arguments:
        return None
    return (str(value).lower() if isinstance(value, bool) else str(value)).split()


def _rule(rule: Keyword, grammars: list[Grammar]) -> Data:
    traits = {name: value for name, value in rule.traits.items() if not callable(value)}
    tag = rule.tag if isinstance(rule.tag, str) else None  # names.js has the others
    return traits | {"tag": tag, "readers": _readers(rule.arguments, grammars)}


def _readers(readers: Iterable[Reader], grammars: list[Grammar]) -> list[Data]:
    """Describe the readers, one for each control. New grammars are appended to `grammars`."""
    described = []
    for reader in readers:
        if isinstance(reader, Interval):
            described += _readers((reader.low, reader.high), grammars)
        elif isinstance(reader, Grammar):
            if reader not in grammars:
                grammars.append(reader)
            index = grammars.index(reader)
            described.append({"kind": "Grammar", "name": reader.name, "grammar": index})
        elif not isinstance(reader, InitialPrecision):
            data = {"kind": type(reader).__name__.removesuffix("Reader"), **attrs.asdict(reader)}
            if isinstance(reader, IntegerReader):  # JavaScript would round 64-bit limits to doubles
                data.update(low=str(reader.low), high=str(reader.high))
            described.append(data)
    return described
