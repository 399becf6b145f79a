"""The run check: a file of the times of day at which a run may go on."""

import datetime
import re
from pathlib import Path

from swarmops.hippso.config.text import read_lines
from swarmops.hippso.errors import ConfigurationError

_WINDOW = re.compile(r"\s*([af])" + r"\s+([0-9]{2})" * 4 + r"\s*", re.IGNORECASE)


def may_run(path: Path, now: datetime.datetime) -> bool:
    """Whether `now` is in no forbidden window and, if there are allowed ones, in one of those.

    The file may be edited during a run, so a malformed line or a missing file stops nothing.
    """
    try:
        lines = read_lines(path)
    except ConfigurationError:
        return True
    minute = 60 * now.hour + now.minute
    inside: dict[str, list[bool]] = {"a": [], "f": []}
    for match in filter(None, map(_WINDOW.fullmatch, lines)):
        first_hour, first_minute, last_hour, last_minute = map(int, match.groups()[1:])
        first, last = 60 * first_hour + first_minute, 60 * last_hour + last_minute
        inside[match[1].lower()].append(first <= minute <= last)
    return not any(inside["f"]) and (not inside["a"] or any(inside["a"]))
