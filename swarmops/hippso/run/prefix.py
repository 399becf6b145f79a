"""The start of every output file's name."""

import datetime
import itertools
import os

from swarmops.hippso.config.settings import Settings


def file_prefix(settings: Settings, now: datetime.datetime) -> str:
    prefix = settings.prefix or digest(settings)
    if prefix.startswith(("~/", "~\\")):
        prefix = os.path.expanduser(prefix)
    return f"{prefix}.{now:%Y-%m-%d_%H.%M.%S}" if settings.time_in_prefix else prefix


def digest(settings: Settings) -> str:
    """The default prefix: the settings abbreviated as in HiPPSO, so that scripts find the files."""
    return "".join(
        [
            f"N{settings.particles}D{settings.dimensions}S{_short_count(settings.steps)}",
            f"F{settings.function.tag}B{settings.bound_handling.tag}{settings.outside.tag}",
            f"V{settings.velocity_adjustment.tag}N{settings.neighborhood.tag}",
            f"PVU{settings.updater.tag}Pr{settings.margin}",
            f"IPr{settings.bits}" if settings.bits != settings.margin else "",
            settings.check_precision.tag,
            f"_CP{settings.check_probability:g}" if settings.check_probability < 1 else "",
            _modified_dimensions(settings),
            f"_{settings.chi:g}_{settings.local_coefficient:g}_{settings.global_coefficient:g}",
            f"IV{settings.velocity_start.tag}UG{settings.attractor_update.tag}",
            settings.generator.tag,
        ]
    )


def _short_count(count: int) -> str:
    leading = str(count).rstrip("0")
    zeros = len(str(count)) - len(leading)
    return f"{leading}e{zeros}" if zeros >= 2 else str(count)


def _modified_dimensions(settings: Settings) -> str:
    """List the dimensions whose initial positions are customized, such as `_MD0.1.5..9.`."""
    modified: set[int] = set()
    for line in settings.start_lines:
        if line.target.word == "position":
            modified.update(line.dimensions.within(settings.dimensions))
    parts = []
    for _, group in itertools.groupby(enumerate(sorted(modified)), lambda pair: pair[1] - pair[0]):
        run = [dimension for _, dimension in group]
        parts += [f"{run[0]}..{run[-1]}."] if len(run) > 2 else [f"{index}." for index in run]
    return "_MD" + "".join(parts) if parts else ""
