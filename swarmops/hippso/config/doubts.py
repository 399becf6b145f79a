"""Lines that HiPPSO accepts, and which do not do what they seem to."""

from collections.abc import Iterator, Sequence

import attrs

from swarmops.hippso.config.options import OPTION
from swarmops.hippso.config.settings import Bounds, OutputSteps, Settings, Span, StartLine
from swarmops.hippso.grammar import Words
from swarmops.precision.setting import HEADROOM

LEAST_MARGIN = 256  # smaller ones save next to no time, and let errors reach the printed digits


def doubts(lines: Sequence[Words], settings: Settings) -> Iterator[str]:
    """Yield a warning for each such line."""
    for words in lines:
        option = OPTION(attrs.evolve(words, taken=0))
        place, value = f"{words.file}, line {words.line}", option()
        spans: dict[str, tuple[Span, int | None]] = {}
        if isinstance(value, StartLine):
            spans["particle"] = value.particles, settings.particles
        if isinstance(value, Bounds | StartLine):
            spans["dimension"] = value.dimensions, settings.dimensions
        if isinstance(value, OutputSteps):
            spans["step"] = Span(value.first, value.last), None
        for name, (span, count) in spans.items():
            if span.last < span.first:
                yield f"{place}: this line has no effect, as its last {name} is before its first"
            elif span.last < 0 or (count is not None and span.first >= count):
                yield f"{place}: this line has no effect, as there is no such {name}"
        if option.word == "checkPrecisionProbability" and value < 0:
            yield f"{place}: a probability below 0 counts as 0, which fixes the precision"
        if option.word == "initialPrecision" and _shows_more_bits(settings):
            yield (
                f"{place}: the run starts with {_first_bits(settings)} bits, since the precision "
                f"may grow and then needs {HEADROOM} beyond a margin of at least {LEAST_MARGIN}; "
                "`checkPrecision never` fixes it"
            )


def _first_bits(settings: Settings) -> int:
    return max(settings.margin, LEAST_MARGIN) + HEADROOM


def _shows_more_bits(settings: Settings) -> bool:
    """Tell whether the output will show more bits than the file has asked for."""
    words = (term.word for each in settings.statistics for term in each.row.walk())
    is_shown = settings.digits == -1 or "precision" in words
    return settings.adaptive and is_shown and settings.bits < _first_bits(settings)
