"""A file that some work saves itself to, again and again."""

from __future__ import annotations

import os
import time
from contextlib import AbstractContextManager
from typing import Any

from swarmops.core.checks import InputError
from swarmops.core.job import Job
from swarmops.core.notices import warn
from swarmops.core.storage import files
from swarmops.core.storage.identity import Identity

INTERVAL = 5.0
FIRST_INTERVAL = 1.0  # soon, so that a state that cannot be saved shows before much is at stake
_SHARE_OF_TIME = 0.02


class Checkpoint:
    """Loads what an earlier call saved, and says when to save again."""

    def __init__(self, path: Any, kind: str, identity: Identity) -> None:
        self.path = files.checked_path("checkpoint", path)
        self._kind = kind
        self._identity = identity
        self._next = time.monotonic() + FIRST_INTERVAL
        self._failing = False

    @property
    def due(self) -> bool:
        """Whether it is time to save."""
        return time.monotonic() >= self._next

    def load(self, seed: int | None) -> dict[str, Any] | None:
        """Return the content, or None if there is no file yet.

        The file must be for this identity, and for ``seed`` unless that is None.
        """
        if not os.path.exists(self.path):
            return None
        file, identity = files.File(self.path, self._kind), self._identity
        identity.labels = file.require(identity.labels)
        content: dict[str, Any] = file.content()
        with self.reading():
            stored_seed, hints = content["seed"], dict(content["hints"])
        if seed is not None and seed != stored_seed:
            raise file.error(f"is from another seed: {stored_seed}, where this call has {seed}")
        now = identity.hints
        changed = [key for key, old in hints.items() if repr(now.get(key, old)) != repr(old)]
        if changed:
            warn(
                f"{', '.join(changed[:3])} changed since {self.path} was saved. The work goes on "
                "from there: delete the file if the change alters the problem"
            )
        return content

    def reading(self) -> AbstractContextManager[None]:
        """Return a block in which content of the wrong form is reported as a fault of the file."""
        return files.reading(self.path)

    def save(self, seed: int, content: dict[str, Any]) -> None:
        """Write the file. Do so before the work starts, so that a bad path costs nothing."""
        labels, hints = self._identity.lasting()
        files.save(self.path, self._kind, {"seed": seed, "hints": hints, **content}, labels)

    def update(self, seed: int, content: dict[str, Any], since: float | None = None) -> None:
        """Write the file in mid-work, when a full disk is no reason to throw the work away.

        ``since`` is when the caller began to gather the content, by ``time.monotonic()``.
        """
        since = time.monotonic() if since is None else since
        try:
            self.save(seed, content)
            self._failing = False
        except OSError as error:
            if not self._failing:
                self._failing = True
                warn(f"the checkpoint was not updated, and the previous one stays: {error}")
        now = time.monotonic()
        self._next = now + max(INTERVAL, (now - since) / _SHARE_OF_TIME)


def require_budget(checkpoint: Checkpoint, job: Job, stored: int) -> None:
    """Refuse a budget under which the stored work would have gone another way."""
    if job.budget == stored:
        return
    if job.optimizer.depends_on_budget:
        rule = f"{job.optimizer.name} plans by its budget, so that must stay the same"
    elif job.budget < stored:
        rule = "it can go on with as many or more"
    else:
        return
    raise InputError(
        f"{checkpoint.path} is from a call with max_evaluations={stored}: {rule}, got {job.budget}"
    )
