"""The run check: a file of the times of day at which a run may go on."""

import datetime
import os
import re
from pathlib import Path

from swarmops.hippso.config.reader import Warn
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.config.text import read_lines
from swarmops.hippso.errors import ConfigurationError

_WINDOW = re.compile(r"\s*([af])" + r"\s+([0-9]{2})" * 4 + r"\s*", re.IGNORECASE)


def check_readable(settings: Settings) -> None:
    """Refuse a run check that exists but cannot be read. A missing one may be written later."""
    if settings.run_check and os.path.exists(path := os.path.expanduser(settings.run_check)):
        try:
            read_lines(Path(path))
        except ConfigurationError as error:
            raise settings.places["run_check"].error(
                f"{error}; give runCheck a readable text file, or remove this line"
            ) from None


def may_run(path: Path, now: datetime.datetime, warn: Warn = lambda message: None) -> bool:
    """Whether `now` is in no forbidden window and, if there are allowed ones, in one of those.

    The file may be edited during a run, so a malformed line or an unreadable file stops nothing.
    """
    try:
        lines = read_lines(path)
    except ConfigurationError as error:
        warn(f"{error}; the run check allows all times until a readable file is there")
        return True
    minute = 60 * now.hour + now.minute
    inside: dict[str, list[bool]] = {"a": [], "f": []}
    for match in filter(None, map(_WINDOW.fullmatch, lines)):
        first_hour, first_minute, last_hour, last_minute = map(int, match.groups()[1:])
        first, last = 60 * first_hour + first_minute, 60 * last_hour + last_minute
        inside[match[1].lower()].append(first <= minute <= last)
    return not any(inside["f"]) and (not inside["a"] or any(inside["a"]))
