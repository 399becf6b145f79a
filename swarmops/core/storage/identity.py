"""Says which work a checkpoint belongs to."""

from __future__ import annotations

from typing import Any

import attrs

from swarmops.core.job import Job
from swarmops.core.storage.survey import Survey

_OPTIONS = ("x0", "patience", "trace", "keep", "precision")


class Identity:
    """Some named things, as they were when the work began. See ``Survey`` for the attributes."""

    def __init__(self, **things: Any) -> None:
        self._things = things
        survey = Survey(things)
        self.labels, self.hints = survey.labels, survey.hints

    @classmethod
    def of(cls, job: Job) -> Identity:
        """Describe all that decides a job's results, but for its seed, budget and run count."""
        terms = attrs.asdict(job.space, recurse=False) | {
            "acceptable_fitness": job.acceptable_fitness,
            "equality_tolerance": job.problem.equality_tolerance,
        }
        identity = cls(
            problem=job.problem,
            **{f"problem.{name}": value for name, value in terms.items()},
            optimizer=job.optimizer.with_problem(None),
            **{f"call.{name}": getattr(job, name) for name in _OPTIONS},
        )
        for values in (identity.labels, identity.hints):
            values.pop("problem.max_evaluations", None)
        return identity

    def lasting(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the labels and hints that have not changed: a counter is state, not identity."""
        now = Survey(self._things)
        return _unchanged(self.labels, now.labels), _unchanged(self.hints, now.hints)


def _unchanged(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    return {key: old for key, old in before.items() if key in now and repr(now[key]) == repr(old)}
