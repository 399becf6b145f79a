"""The main loop of a HiPPSO run: steps the swarm, writes statistics and backups, and stops."""

import contextlib
import datetime
import enum
import functools
import os
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from swarmops.engine.batch import computing
from swarmops.hippso.config.reader import Warn
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.errors import RunError
from swarmops.hippso.numerics.view import SwarmView
from swarmops.hippso.run.backup import Backup
from swarmops.hippso.run.output import Files, StatisticFiles
from swarmops.hippso.run.pictures import Pictures
from swarmops.hippso.run.run_check import check_readable, may_run
from swarmops.hippso.run.swarm import advance, new_search
from swarmops.support.writing import write_bytes

SECONDS_BETWEEN_BACKUPS = 10.0  # the run check is read as often


class Ending(enum.Enum):
    FINISHED = enum.auto()
    FORBIDDEN = enum.auto()  # by the run check
    INTERRUPTED = enum.auto()
    NOT_STOPPED = enum.auto()  # not resumed, since no SHUTDOWN file marks a clean stop


class ConfigurationRun:
    """Runs one HiPPSO configuration. The constructor validates it, and writes no file."""

    def __init__(self, settings: Settings, files: Files, warn: Warn = lambda message: None) -> None:
        files.check_lengths(settings)
        check_readable(settings)
        self._warn_once = functools.cache(warn)
        self.step = 0
        self._settings, self._files = settings, files
        self._rows = {settings.name_of(each): each.row for each in settings.statistics}
        self._output = StatisticFiles(
            {name: files.statistic(name) for name in self._rows}, settings.digits
        )
        self._pictures = Pictures(settings, Path(files.prefix)) if settings.debug else None
        self._preserved = frozenset(settings.preserved_steps)
        self._search = new_search(settings)

    def may_run(self) -> bool:
        path = self._settings.run_check
        return path is None or may_run(
            Path(os.path.expanduser(path)), datetime.datetime.now(), self._warn_once
        )

    def begin(self) -> Ending:
        self._files.log("begin")
        with self._running() as interrupted:
            self._advance()
            return self._run_steps(interrupted)

    def resume(self, backup: Backup, *, own: bool) -> Ending:
        """Continue from a backup. If it is this run's `own`, drop the STAT rows written since."""
        self._search.restore(backup.search)
        self.step = backup.step
        if own:
            self._output.cut_to(backup.sizes)
        self._files.log("restore", self.step)
        with self._running() as interrupted:
            return self._run_steps(interrupted)

    @contextlib.contextmanager
    def _running(self) -> Iterator[threading.Event]:
        self._files.marker.unlink(missing_ok=True)
        try:
            with _deferred_signals() as interrupted, computing(self._search.batch):
                yield interrupted
        except RunError as error:
            self._output.flush()
            raise RunError(f"{self._files.prefix} failed in step {self.step}: {error}") from None

    def _run_steps(self, interrupted: threading.Event) -> Ending:
        due = time.monotonic()
        while self.step < self._settings.steps:
            if interrupted.is_set():
                return self._stop(Ending.INTERRUPTED)
            if time.monotonic() >= due:
                if not self.may_run():
                    return self._stop(Ending.FORBIDDEN)
                self._back_up(self._files.backup)
                due = time.monotonic() + SECONDS_BETWEEN_BACKUPS
            self.step += 1
            self._advance()
        self._back_up(self._files.backup)
        self._files.log("finished", self.step)
        return Ending.FINISHED

    def _advance(self) -> None:
        advance(self._search)
        if self._pictures:
            self._pictures.show(self.step, self._view())
        if any(self.step in schedule for schedule in self._settings.schedules):
            swarm = self._view()
            self._output.add(self.step, {name: row(swarm) for name, row in self._rows.items()})
        if self.step in self._preserved:
            # The preserved backup comes first, so a run killed in between redoes both on resuming.
            self._back_up(self._files.preserved_backup(self.step), self._files.backup)

    def _view(self) -> SwarmView:
        return SwarmView(self._search, self._settings.function, self._settings.function_traits)

    def _back_up(self, *paths: Path) -> None:
        self._output.flush()
        backup = Backup(self.step, self._search.snapshot(), self._output.sizes())
        for path in paths:
            backup.save(path, self._settings)

    def _stop(self, ending: Ending) -> Ending:
        self._back_up(self._files.backup)
        write_bytes(self._files.marker, b"1\n")
        self._files.log("stop", self.step)
        return ending


@contextlib.contextmanager
def _deferred_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a request to stop after the step. A second one acts at once."""
    asked = threading.Event()

    def ask(number: int, frame: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                    signal.signal(number, ask)
                    stack.callback(signal.signal, number, handler)
        yield asked
