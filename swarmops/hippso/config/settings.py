"""Everything that a configuration file decides, with HiPPSO's defaults."""

# ruff: noqa: RUF009  (terms are frozen, so they can be shared as defaults)
from typing import Any

import attrs

from swarmops.hippso.config import strategies
from swarmops.hippso.errors import Place
from swarmops.hippso.grammar import Term, keywords
from swarmops.hippso.numerics.expressions import FUNCTION, OBJECTIVE_TAG
from swarmops.hippso.numerics.generators import GENERATOR

CHECK_PRECISION = keywords("what to check", all="A", allExceptStatistics="AeS", never="N")
PICTURE_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff")
_DEFAULT_BOUNDS = (-100.0, 100.0)


@attrs.frozen
class Span:
    """Indices from `first` to `last`, both included. Those out of range are ignored."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first} {self.last}"

    def within(self, count: int) -> range:
        return range(max(self.first, 0), min(self.last + 1, count))


@attrs.frozen
class Bounds:
    """A `functionBounds` line."""

    dimensions: Span
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.dimensions} {self.low} {self.high}"


@attrs.frozen
class StartLine:
    """An `initializationInformation` line. The target is `position` or `velocity`."""

    target: Term
    particles: Span
    dimensions: Span
    change: Term

    def __str__(self) -> str:
        return f"{self.target} {self.particles} {self.dimensions} {self.change}"


@attrs.frozen
class OutputSteps:
    """A `showStatistics` line."""

    first: int
    last: int
    stride: int

    def __contains__(self, step: int) -> bool:
        return self.first <= step <= self.last and (step - self.first) % self.stride == 0


@attrs.frozen
class Statistic:
    """A `showNamedStatistic` line, or a `showStatistic` line, whose name is None."""

    name: str | None
    row: Term


@attrs.frozen(kw_only=True)
class Settings:
    """A configuration that has been read."""

    dimensions: int = 2
    particles: int = 2
    function: Term = FUNCTION.parse("standard sphere")
    function_bounds: tuple[Bounds, ...] = ()
    outside: Term = strategies.OUTSIDE.parse("normal")
    chi: float = 0.72984
    local_coefficient: float = 1.496172
    global_coefficient: float = 1.496172
    velocity_start: Term = strategies.VELOCITY_START.parse("zero")
    start_lines: tuple[StartLine, ...] = ()
    neighborhood: Term = strategies.NEIGHBORHOOD.parse("gBest")
    attractor_update: Term = strategies.ATTRACTOR_UPDATE.parse("eachParticle")
    updater: Term = strategies.UPDATER.parse("default")
    bound_handling: Term = strategies.BOUND_HANDLING.parse("noBounds")
    velocity_adjustment: Term = strategies.VELOCITY_ADJUSTMENT.parse("none")
    generator: Term = GENERATOR.parse("0")
    bits: int = 32
    margin: int = 32
    check_precision: Term = CHECK_PRECISION.parse("allExceptStatistics")
    check_probability: float = 1.0

    steps: int = 2
    digits: int = 5
    schedules: tuple[OutputSteps, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    prefix: str | None = None
    time_in_prefix: bool = True
    run_check: str | None = None
    preserved_steps: tuple[int, ...] = ()

    debug: bool = False
    picture_stride: int = 10
    print_best: bool = True
    trail: int = 100
    picture_width: int = 2560
    picture_height: int = 1440
    gnuplot_terminal: str = "png"
    picture_format: str = "png"

    # The lines to save in the `.confBU` copy, and where in the file each field was last set.
    lines: tuple[str, ...] = attrs.field(default=(), eq=False, repr=False)
    places: dict[str, Place] = attrs.field(factory=dict, eq=False, repr=False)

    @property
    def adaptive(self) -> bool:
        return self.check_precision.word != "never" and self.check_probability > 0

    @property
    def function_traits(self) -> dict[str, Any]:
        """The traits of the objective's `Keyword` if it is a bare standard function, else empty."""
        standard = self.function.word == "standard"
        return dict(self.function.arguments[0].rule.traits) if standard else {}

    def bounds(self) -> tuple[list[float], list[float]]:
        pairs = [self.function_traits.get("bounds", _DEFAULT_BOUNDS)] * self.dimensions
        for line in self.function_bounds:
            span = line.dimensions.within(self.dimensions)
            pairs[span.start : span.start + len(span)] = [(line.low, line.high)] * len(span)
        return [low for low, _ in pairs], [high for _, high in pairs]

    def name_of(self, statistic: Statistic) -> str:
        return statistic.name or statistic.row.tag.replace(OBJECTIVE_TAG, self.function.tag)
