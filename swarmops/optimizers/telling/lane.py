"""A method that waits for some points, among others that do."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.earlier.prior import Evaluations
from swarmops.engine.job import Job
from swarmops.optimizers.telling.course import Course
from swarmops.support.arithmetic import Array

FREE, OUT = -1, -2  # a row that has not been handed out, and one that has not come back


@attrs.define(eq=False)
class Plan:
    """All that decides the points of a lane, but for their values. Checkpoints store it.

    Attributes:
        number: 0 for the run as it began. The others begin with all that was known by then.
        start: How many evaluations that was.
        reads_known: Whether it admits the job's ``known`` itself.
        leads: Whether it evaluates ``x0``, and ends the run if it finishes.
        heard: How many there were after each of its steps, by its own count of evaluations.
        places: For each row that it waits for: its place among them, ``FREE`` or ``OUT``.
    """

    number: int
    start: int
    reads_known: bool
    leads: bool
    heard: dict[int, int] = attrs.Factory(dict)
    places: list[int] = attrs.Factory(list)


class Lane:
    """A course with its latest request. One without a course measures a noisy answer again.

    Args:
        everything: Gives the evaluations of all lanes so far.

    Attributes:
        rows: Those of the request; None once the course is over.
    """

    def __init__(
        self, plan: Plan, course: Course | None, everything: Callable[[], Evaluations]
    ) -> None:
        self.plan, self.course, self._everything = plan, course, everything
        self.rows: Array | None = None
        self._passed_on = plan.start
        if course is not None:
            course.listen(self._news)

    @classmethod
    def open(
        cls,
        plan: Plan,
        job: Job,
        widths: dict[str, int],
        state: Any,
        everything: Callable[[], Evaluations],
    ) -> "Lane":
        """Begin a lane, or bring it back to where it was saved."""
        earlier = None
        if plan.number:
            earlier = everything().take(np.arange(plan.start))
            known, x0 = job.known if plan.reads_known else None, job.x0 if plan.leads else None
            seed = job.stream_seed + (plan.number << 128)
            job = attrs.evolve(job, seed=seed, known=known, x0=x0, patience=None)
        lane = cls(plan, course := Course(job, widths, state, earlier), everything)
        lane.expect(course.advance(), plan.places)
        return lane

    def expect(self, rows: Array | None, places: list[int] | None = None) -> None:
        """Take a request, with the places of its first rows if some have been handed out."""
        count = 0 if rows is None else len(rows)
        self.rows, self.plan.places = rows, [*(places or ()), *[FREE] * count][:count]

    def _news(self) -> Evaluations | None:
        """Return the evaluations that were new after this step, the first time that it was made."""
        everything, heard = self._everything(), self.plan.heard
        spent = self.course.batch.evaluations if self.course else 0
        if spent > next(reversed(heard), 0):
            heard[spent] = len(everything.x)
        rows = np.arange(self._passed_on, heard.get(spent, 0))
        self._passed_on += len(rows)
        return everything.take(rows) if len(rows) else None
