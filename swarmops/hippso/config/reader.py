"""From a configuration file to its settings."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from swarmops.hippso.config.consistency import check_consistency
from swarmops.hippso.config.doubts import doubts
from swarmops.hippso.config.options import OPTION
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.config.text import read_lines
from swarmops.hippso.errors import Place
from swarmops.hippso.grammar import Words
from swarmops.hippso.numerics.arithmetic import whole_words

Warn = Callable[[str], None]

_PRECISION_OPTIONS = ("precision", "initialprecision")


def read_settings(path: Path, warn: Warn) -> Settings:
    """Read and check a file. A mistake in it raises `ConfigurationError`."""
    return parse_settings(read_lines(path), str(path), warn)


def parse_settings(lines: Sequence[str], file: str, warn: Warn) -> Settings:
    active = list(_active_lines(lines, file, warn))
    # An `intense` generator needs the precision, which a later line may set.
    precision = [words for words in active if words.words[0].lower() in _PRECISION_OPTIONS]
    bits = whole_words(_collect(precision).bits)
    active = [attrs.evolve(words, bits=bits, taken=0) for words in active]
    settings = _collect(active)
    check_consistency(settings)
    if not active:
        warn(f"{file} sets nothing, so the run takes every default")
    if settings.statistics and not settings.schedules:
        warn(f"{file} has no showStatistics line, so its statistics get no rows")
    if settings.adaptive and settings.check_probability < 1:
        warn(
            f"{settings.places['check_probability']}: with a probability between 0 and 1 HiPPSO "
            "spends draws on its checks; this run takes it as 1, so it follows another trajectory"
        )
    for doubt in doubts(active, settings):
        warn(doubt)
    return attrs.evolve(settings, lines=tuple(line for line in lines if line[:1] not in ("", "#")))


def _active_lines(lines: Sequence[str], file: str, warn: Warn) -> Iterator[Words]:
    for number, line in enumerate(lines, 1):
        text, comment, _ = line.partition("#")
        if text.strip() and comment:
            warn(
                f"{file}, line {number}: this line sets nothing, since HiPPSO drops every line "
                "that holds a '#'; give the comment a line of its own"
            )
        elif text.strip():
            yield Words(file, number, text.split())


def _collect(lines: Sequence[Words]) -> Settings:
    values: dict[str, Any] = {}
    lists: dict[str, list[Any]] = {}
    places: dict[str, Place] = {}
    for words in lines:
        option = OPTION(words)
        words.finish()
        field = option.rule.traits["field"]
        places[field] = Place(words.file, words.line, 2)
        if option.rule.traits["adds"]:
            lists.setdefault(field, []).append(option())
        else:
            values[field] = option()
        if option.word.lower() in _PRECISION_OPTIONS:
            # Whichever of the two comes first sets both.
            values.setdefault("bits", option())
            values.setdefault("margin", option())
    values.update((field, tuple(items)) for field, items in lists.items())
    return Settings(**values, places=places)
