"""Describes a call, so that a checkpoint is resumed only by the call that wrote it."""

from __future__ import annotations

from typing import Any

import attrs

from swarmops.engine.job import Job
from swarmops.execution.resume.fingerprint import Fingerprint, mark_of
from swarmops.support.checks import InputError

_OPTIONS = ("x0", "known", "patience", "trace", "keep", "precision", "history", "noisy")


class Identity:
    """The ``Fingerprint`` of a call's arguments, taken when the call began.

    Attributes:
        options: For each choice among objects, a mark of each, by which to notice another order.
    """

    def __init__(self, **things: Any) -> None:
        self._things = things
        self.labels = Fingerprint(things).labels
        self.options: dict[str, list[str]] = {}

    @classmethod
    def of(cls, job: Job) -> Identity:
        """Describe all that decides a job's results, but for its seed, budget and run count."""
        terms = attrs.asdict(job.space, recurse=False, filter=lambda field, _: bool(field.eq)) | {
            "acceptable_fitness": float(job.acceptable_fitness),
            "equality_tolerance": job.problem.equality_tolerance,
        }
        identity = cls(
            problem=job.problem,
            **{f"problem.{name}": value for name, value in terms.items()},
            optimizer=job.optimizer.with_problem(None),
            **{f"call.{name}": getattr(job, name) for name in _OPTIONS},
        )
        identity.labels.pop("problem.max_evaluations", None)
        naming = job.space.naming
        for index, options in naming.options.items() if naming.keyed else ():
            if not all(isinstance(each, str | int | float | None) for each in options):
                identity.options[naming.names[index]] = list(map(mark_of, options))
        return identity

    def require_order(self, stored: dict[str, list[str]], path: str) -> None:
        """Refuse options that have changed places, since a file holds only the place of each."""
        for name, marks in self.options.items():
            if marks != stored.get(name, marks) and sorted(marks) == sorted(stored[name]):
                raise InputError(
                    f"{path} is from a call with the options of {name!r} in another order; "
                    "restore that, or use another path"
                )

    def unchanged(self) -> dict[str, Any]:
        """Return the labels that still hold. A counter, say, is not one of them."""
        now = Fingerprint(self._things).labels
        return {k: old for k, old in self.labels.items() if k in now and repr(now[k]) == repr(old)}
