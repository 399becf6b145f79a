"""Workers, checkpoints and progress. Importing this plugs them into the core."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from swarmops.core import services

if TYPE_CHECKING:
    from swarmops.core.job import Job
    from swarmops.core.results import Results


def _execute(job: Job, **options: Any) -> Results:
    from swarmops.execution.work import execute  # keeps `import swarmops` quick

    return execute(job, **options)


services.executor = _execute
