"""The files of one run."""

import math
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import attrs

from swarmops.hippso import limits
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.errors import ConfigurationError, quoted
from swarmops.hippso.numerics.arithmetic import Number, format_number, working_bits
from swarmops.storage.lock import WriterLock
from swarmops.support.writing import write_bytes

COPY_SUFFIX = ".confBU"


@attrs.frozen
class Files:
    """The paths of a run's output files, which all begin with `prefix`."""

    prefix: str

    @property
    def copy(self) -> Path:
        return Path(self.prefix + COPY_SUFFIX)

    @property
    def marker(self) -> Path:
        return Path(f"{self.prefix}.SHUTDOWN")

    @property
    def backup(self) -> Path:
        return Path(f"{self.prefix}.backup")

    @property
    def former_backup(self) -> Path:
        return Path(f"{self.prefix}.former.backup")

    def preserved_backup(self, step: int) -> Path:
        return Path(f"{self.prefix}.S{step}.backup")

    def statistic(self, name: str) -> Path:
        return Path(f"{self.prefix}.STAT.{name}.txt")

    def check_lengths(self, settings: Settings) -> None:
        """Refuse now the names that the file system would refuse in the middle of the run."""
        if any(map(_too_long, (self.preserved_backup(settings.steps), self.former_backup))):
            place = settings.places.get("prefix") or settings.places.get("function") or self.prefix
            raise ConfigurationError(
                f"{place}: the prefix {quoted(self.prefix)} makes file names longer than "
                f"{limits.FILE_NAME_BYTES} bytes; set a shorter one with filePrefix"
            )
        for statistic in settings.statistics:
            if _too_long(self.statistic(settings.name_of(statistic))):
                raise statistic.row.place.error(
                    f"this statistic's file name is longer than {limits.FILE_NAME_BYTES} bytes; "
                    "shorten it with showNamedStatistic or filePrefix"
                )

    def lock(self) -> WriterLock:
        """Make the folder, and keep other runs away from these files."""
        self.copy.parent.mkdir(parents=True, exist_ok=True)
        return WriterLock(self.backup)

    def write_copy(self, settings: Settings) -> None:
        text = "".join(f"{line}\n" for line in settings.lines)
        write_bytes(self.copy, text.encode("utf-8", "surrogateescape"))

    def log(self, event: str, step: int | None = None) -> None:
        steps = "" if step is None else f" with {step} steps"
        _append(Path(f"{self.prefix}.log"), f"{event:<8} {time.asctime()}{steps}\n")


@attrs.define
class StatisticFiles:
    """Writes the STAT files, buffering rows until the next backup so that the two agree."""

    paths: Mapping[str, Path]
    digits: int
    _rows: dict[str, list[str]] = attrs.field(factory=dict, init=False)

    def add(self, step: int, rows: Mapping[str, Iterable[Number]]) -> None:
        trim = self.digits == -1
        digits = int(working_bits() * math.log10(2)) if trim else self.digits
        for name, values in rows.items():
            numbers = " ".join(format_number(value, digits, trim=trim) for value in values)
            self._rows.setdefault(name, []).append(f"{step} {numbers}\n")

    def flush(self) -> None:
        for name in list(self._rows):
            _append(self.paths[name], "".join(self._rows.pop(name)))

    def sizes(self) -> dict[str, int]:
        return {
            name: path.stat().st_size if path.exists() else 0 for name, path in self.paths.items()
        }

    def cut_to(self, sizes: Mapping[str, int]) -> None:
        """Drop what a killed run wrote after its last backup; those rows will come again."""
        for name, size in self.sizes().items():
            if size > sizes.get(name, size):
                os.truncate(self.paths[name], sizes[name])


def _too_long(path: Path) -> bool:
    return any(len(os.fsencode(part)) > limits.FILE_NAME_BYTES for part in path.parts)


def _append(path: Path, text: str) -> None:
    with path.open("ab") as file:
        file.write(text.encode())
        file.flush()
        # A backup must never reach the disk ahead of the rows that it counts.
        os.fsync(file.fileno())
