"""Workers, checkpoints and progress. Importing this plugs them into the core."""

from typing import Any

from swarmops.core import services
from swarmops.core.job import Job
from swarmops.core.results import Results


def _execute(job: Job, **options: Any) -> Results:
    from swarmops.execution.work import execute  # keeps `import swarmops` quick

    return execute(job, **options)


services.executor = _execute
