"""The checks that need several lines of a configuration at once."""

from swarmops.hippso import limits
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.errors import Place, quoted
from swarmops.hippso.grammar import Term
from swarmops.hippso.numerics.expressions import OBJECTIVE_WORD, ROW


def check_consistency(settings: Settings) -> None:
    _check_size(settings)
    _check_neighborhood(settings)
    _check_updater(settings)
    _check_vector_length(settings.function, settings.dimensions, settings)
    _check_names(settings)
    for statistic in settings.statistics:
        _row_length(statistic.row, settings)


def _last_place(settings: Settings, *fields: str) -> Place:
    places = [settings.places[field] for field in fields if field in settings.places]
    return max(places, key=lambda place: place.line)


def _check_size(settings: Settings) -> None:
    coordinates = settings.particles * settings.dimensions
    if coordinates > limits.COORDINATES:
        raise _last_place(settings, "particles", "dimensions").error(
            f"particles times dimensions must be at most {limits.COORDINATES}, got {coordinates}"
        )
    bits = coordinates * max(settings.bits, settings.margin if settings.adaptive else 0)
    if bits > limits.SWARM_BITS:
        raise _last_place(settings, "particles", "dimensions", "bits", "margin").error(
            f"particles times dimensions times bits must be at most {limits.SWARM_BITS}, got {bits}"
        )


def _check_neighborhood(settings: Settings) -> None:
    term = settings.neighborhood
    if term.word == "lBest" and term.arguments[0] % 2:
        raise term.place.error(f"lBest needs an even number of neighbors, got {term.arguments[0]}")
    if term.word == "lBest":
        links = settings.particles * min(term.arguments[0], 2 * settings.particles)
        if links > limits.LINKS:
            raise term.place.error(
                f"particles times neighbors must be at most {limits.LINKS}, got {links}"
            )
    if term.word == "grid" and term.arguments[0] * term.arguments[1] != settings.particles:
        raise term.place.error(
            f"the grid must have one cell for each of the {settings.particles} particles, "
            f"got {term.arguments[0]} rows and {term.arguments[1]} columns"
        )


def _check_updater(settings: Settings) -> None:
    term = settings.updater
    _check_vector_length(term, settings.dimensions, settings)
    if term.word == "dimensionIndependent" and term.arguments[1] > settings.dimensions:
        raise term.place.error(
            f"the number of directions must be at most the {settings.dimensions} dimensions, "
            f"got {term.arguments[1]}"
        )


def _check_vector_length(outer: Term, length: int, settings: Settings) -> None:
    """Check that a term and all its subterms can be applied to vectors of this length."""
    for term in outer.walk():
        if "index" in term.rule.traits and term.arguments[0] >= length:
            raise term.place.error(
                f"the index of {term.word} must be from 0 to {length - 1}, got {term.arguments[0]}"
            )
        if "matrix" in term.rule.traits and length > limits.MATRIX_SIDE:
            raise term.place.error(
                f"{term.word} takes at most {limits.MATRIX_SIDE} dimensions, got {length}"
            )
        if term.word == OBJECTIVE_WORD and length != settings.dimensions:
            if settings.outside.word != "normal":
                raise term.place.error(
                    f"{term.word} needs {settings.dimensions} values to compare with the bounds, "
                    f"got {length}; use it after 'reduce dimension'"
                )
            _check_vector_length(settings.function, length, settings)


def _row_length(row: Term, settings: Settings) -> int:
    counts = {"particle": settings.particles, "dimension": settings.dimensions, "swarm": 1}
    if "per" in row.rule.traits:
        return counts[row.rule.traits["per"]]
    if row.word == "constant":
        return int(row.arguments[0])
    if row.word in ("reduce", "merge"):
        axis, reduction, _ = row.arguments
        _check_vector_length(reduction, counts[axis.word], settings)
        return counts["dimension" if axis.word == "particle" else "particle"]
    operands = [
        argument
        for argument, read in zip(row.arguments, row.rule.arguments, strict=True)
        if read is ROW
    ]
    lengths = [_row_length(operand, settings) for operand in operands]
    if lengths[0] != lengths[-1]:
        raise row.place.error(
            f"combine needs rows of one length, got {lengths[0]} and {lengths[-1]} values"
        )
    return lengths[0]


def _check_names(settings: Settings) -> None:
    lines: dict[str, int] = {}
    for statistic in settings.statistics:
        name = settings.name_of(statistic)
        place = Place(statistic.row.place.file, statistic.row.place.line, 2)
        # On Windows and macOS, names that differ only in case are one file.
        if lines.setdefault(name.casefold(), place.line) != place.line:
            raise place.error(
                f"the statistic of line {lines[name.casefold()]} is named {quoted(name)} too; "
                "choose another name with showNamedStatistic"
            )
