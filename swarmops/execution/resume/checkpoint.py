"""Resumes work from a checkpoint file, and keeps that file up to date."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from typing import Any

from swarmops.engine.job import Job
from swarmops.execution.resume.environment import differences, environment
from swarmops.execution.resume.identity import Identity
from swarmops.execution.resume.waits import Waits
from swarmops.storage import files
from swarmops.support.checks import InputError
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import warn
from swarmops.support.writing import set_aside

INTERVAL = 5.0
FIRST_INTERVAL = 1.0  # soon, so that a state that cannot be saved shows before much is at stake
_SHARE_OF_TIME = 0.02
_SLOW_STEP = 0.25  # seconds


class Checkpoint(contextlib.AbstractContextManager["Checkpoint"]):
    """The ``checkpoint`` option of any call. Without a path, its methods do nothing.

    As a context manager, it also saves while the call waits, and once more at the end of the block,
    however that ends.

    Args:
        kind: What sort of call this is; see ``docs/file-format.md``.
        identify: Describes the call, so that another call's file is refused.
        content: Returns what to save, or None while that could not be resumed.
        seed: The call's seed. ``load`` replaces it with the file's.

    Attributes:
        novelties: How this environment differs from those that wrote the file. None if the file
            does not say.
        refresh: Brings the content up to date and saves it, while the call waits.
    """

    def __init__(
        self,
        path: Any,
        kind: str,
        identify: Callable[[], Identity],
        content: Callable[[], dict[str, Any] | None],
        seed: int,
    ) -> None:
        self.path = "" if path is None else files.checked_path("checkpoint", path)
        self.seed = seed
        self._kind = kind
        self._identity = identify() if self.path else Identity()
        self._content = content
        self._next = time.monotonic() + FIRST_INTERVAL if self.path else math.inf
        self._failing = False
        self._environments = [environment()] if self.path else []
        self.novelties: list[str] | None = []
        self.refresh: Callable[[], None] = self.update
        self._has_news, self._last_news, self._cost = False, time.monotonic(), 0.0
        self._watching = contextlib.ExitStack()

    def __enter__(self) -> "Checkpoint":
        if self.path:
            self._watching.enter_context(Waits().calling(self._catch_up))
        return self

    def __exit__(self, *details: object) -> None:
        with InterruptGuard():
            self._watching.close()
            self.update()

    def note_progress(self) -> bool:
        """Note that there is more to save, and tell whether it is time to.

        After a slow step it always is, since the next may hang where no thread can run.
        """
        now, self._has_news = time.monotonic(), True
        if self.path and now - self._last_news > max(_SLOW_STEP, self._cost / _SHARE_OF_TIME):
            self._next = now
        self._last_news = now
        return now >= self._next

    @property
    def is_elsewhere(self) -> bool:
        """Whether another environment may have written the file."""
        return self.novelties != []

    def load(self, seed_given: bool) -> dict[str, Any] | None:
        """Return the content, or None if there is no file yet.

        The file must be from the same call, and from the same seed if the user gave one.
        """
        if not os.path.exists(self.path):
            return None
        file, identity = files.File(self.path, self._kind), self._identity
        identity.labels = file.require(identity.labels)
        content: dict[str, Any] = file.content()
        with files.reading(self.path):
            seed, earlier = int(content["seed"]), content.get("environments", [{}])
            self.novelties = differences(earlier) or (None if {} in earlier else [])
        if seed_given and seed != self.seed:
            raise file.error(f"is from another seed: {seed}, where this call has {self.seed}")
        identity.require_order(content.get("options", {}), self.path)
        self.seed = seed
        self._environments += [each for each in earlier if each not in self._environments]
        return content

    def save(self) -> None:
        """Write the file. Do so before the work starts, so that a bad path costs nothing."""
        if self.path and (content := self._content()) is not None:
            facts = {"seed": self.seed, "environments": self._environments}
            facts |= {"options": self._identity.options} if self._identity.options else {}
            files.save(self.path, self._kind, facts | content, self._identity.unchanged())

    def set_aside(self, change: str, consequence: str, subject: str = "problem") -> None:
        """Warn that stored values no longer apply, and keep a copy of the file."""
        copy = set_aside(self.path)
        warn(
            f"the {subject} has changed since {self.path} was saved: {change}"
            f"{''.join(f', and {each}' for each in self.novelties or ())}. {consequence}. "
            f"The file as it was is kept as {copy}"
        )

    def update(self) -> None:
        """Write the file during the work. A full disk is then a warning, and loses nothing."""
        if not self.path:
            return
        started = time.monotonic()
        try:
            self.save()
            self._failing = False
        except OSError as error:
            if not self._failing:
                self._failing = True
                warn(f"the checkpoint was not updated, and the previous one stays: {error}")
        now = time.monotonic()
        self._has_news, self._last_news, self._cost = False, now, now - started
        self._next = now + max(INTERVAL, self._cost / _SHARE_OF_TIME)

    def update_if_due(self) -> None:
        """Write the file every few seconds, or less often if writing it is slow."""
        if self.note_progress():
            self.update()

    def _catch_up(self) -> None:
        if self._has_news and time.monotonic() >= self._next:
            self.refresh()

    def require_budget(self, job: Job, stored: int) -> None:
        """Refuse a budget under which the stored work would have gone another way."""
        if job.budget == stored:
            return
        if job.noisy:
            rule = "a noisy run ends by measuring its answer again, so that must stay the same"
        elif job.optimizer.depends_on_budget:
            rule = f"{job.optimizer.name} plans by its budget, so that must stay the same"
        elif job.budget < stored:
            rule = "it can go on with as many or more"
        else:
            return
        raise InputError(
            f"{self.path} is from a call with max_evaluations={stored}: {rule}, got {job.budget}"
        )
