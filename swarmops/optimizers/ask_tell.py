"""Ask and tell: a run whose points the user evaluates, in a loop of their own."""

from typing import Any, NoReturn

import attrs
import numpy as np

from swarmops.engine.batch import Batch
from swarmops.engine.job import Job
from swarmops.engine.reporting import warn_of_doubts
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.execution.resume.inheritance import (
    handed_down,
    is_excused,
    is_outdated,
    warn_of_change,
)
from swarmops.execution.resume.replay import Diverged
from swarmops.model.result import Result, from_records, to_records
from swarmops.model.space.points import read_points
from swarmops.optimizers.telling.course import Course
from swarmops.optimizers.telling.overlap import Overlap
from swarmops.optimizers.telling.told import Told, matches
from swarmops.storage import files
from swarmops.storage.files import Path
from swarmops.storage.lock import WriterLock
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import warn


class AskTell:
    """A run in which you evaluate the points. ``Optimizer.ask_tell`` makes one.

    >>> from swarmops import DE
    >>> search = DE(synchronous=True).ask_tell(bounds=[(-5, 5)] * 2, max_evaluations=2000, seed=1)
    >>> while not search.done:
    ...     points = search.ask()
    ...     search.tell([x @ x for x in points])
    >>> search.result.fitness < 1e-6
    True
    """

    def __init__(self, job: Job, checkpoint: Path | None) -> None:
        if getattr(job.precision, "adaptive", False):
            raise InputError(
                "ask_tell cannot evaluate points again, so it needs a fixed Precision(bits)"
            )
        self._job = job
        self._identity = Identity.of(job)
        self._file = self._checkpoint(checkpoint)
        self._asked = self._has_values = False
        self._overlap: Overlap | None = None  # once anything but a whole step has been told
        self._stale = False  # whether an error came after the last tell, before the next rows
        self._lock = WriterLock(checkpoint, yields=True)  # a notebook may still hold an old search
        try:
            content = self._file.load(job.seed_given)
            self._rows = self._resume(content) if content else self._begin({})
            if self.done and not len(self._waiting):
                self._lock.release()
            else:
                self._file.save()
        except BaseException:
            self._lock.release()
            raise

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        if self._stale:
            self._step()
        return self._is_over

    @property
    def result(self) -> Result:
        """The result so far."""
        return self._batch.result(0)

    @property
    def pending(self) -> Any:
        """The points that have been asked and not told, oldest first."""
        return self._as_points(self._waiting)

    def ask(self) -> Any:
        """Return the points to evaluate, which stay the same until ``tell``.

        They are the rows of an array, or a list of dicts if the variables were declared by name.
        While earlier points are pending, there is a new one for each that has been told, and none
        once the pending ones use up the budget.

        Raises:
            InputError: The run is over; see ``done``.
        """
        if self.done:
            raise InputError(f"there is nothing to ask, since {self.result.message}; check .done")
        if self._overlap is not None:
            with InterruptGuard():
                rows = self._overlap.ask()
                self._update_file()
            return self._as_points(rows)
        if not self._asked:
            self._asked = True
            self._update_file()
        return self._as_points(self._waiting)

    def tell(
        self, values: Any, *, points: Any = None, constraints: Any = None, equalities: Any = None
    ) -> None:
        """Give the values of the points that were asked last, or of others.

        Args:
            values: The fitness or ``Outcome`` of each point, in order; NaN where there is none. A
                pandas ``Series`` goes by its index.
            points: Any pending points, in any order, or points that were never asked. Those count
                towards the budget too.
            constraints: A row or a dict per point, of values that are ≤ 0 when met.
            equalities: The same, of values that are near 0 when met. Each of the two replaces the
                problem's own, and is given in every call with a valid value or in none.

        Raises:
            InputError: No points are waiting, a point is outside the bounds, or an argument does
                not have one entry for each point.
        """
        is_over, waiting, space = self.done, self._waiting, self._job.space
        if points is None:
            first = len(waiting) - self._overlap.state.offered if self._overlap else 0
            rows, found = waiting[first:], [(place, True) for place in range(first, len(waiting))]
        else:
            is_empty = hasattr(points, "__len__") and not len(points)
            given = waiting[:0] if is_empty else read_points(space.declared, "points", points, 0)
            rows = self._batch.arithmetic.array(space.to_box(given))
            found = matches(space, rows, waiting)
        if not found or (is_over and min(found)[0] < 0):
            raise InputError(f"tell() must follow ask(), once: {self._why_not(is_over)}")
        limits = {"constraints": constraints, "equalities": equalities}
        told = Told.of(self._batch, len(rows), points, values, **limits)
        places, are_same = map(list, zip(*found, strict=True))
        with InterruptGuard():  # a step that Ctrl-C broke could be neither continued nor saved
            told = self._accepted(told)
            if self._overlap is None and all(are_same) and len(places) == len(waiting):
                self._course.told.update(told.take(np.argsort(places)).answers())
                return self._step()
            rows[are_same] = waiting[np.array(places)[are_same]]
            others = given[np.logical_not(are_same)] if points is not None else rows[:0]
            self._tell_some(rows, told, places, others)

    def save(self, path: Path) -> None:
        """Write the run to a file.

        Args:
            path: The same ``ask_tell`` call with ``checkpoint=path`` resumes from it.

        Raises:
            InputError: The path is not that of a regular file, or another call is using it.
            OSError: The file cannot be written.
        """
        file = self._checkpoint(files.checked_path("path", path))
        is_held = (len(self._waiting) or not self._is_over) and not self._lock.is_lost
        with WriterLock(None if is_held and file.path == self._file.path else path):
            file.save()

    def __reduce__(self) -> NoReturn:
        raise InputTypeError(
            "a search cannot be pickled or copied: use search.save(path), and go on from there "
            "by the same ask_tell call with checkpoint=path"
        )

    def __repr__(self) -> str:
        return f"AskTell(done={self._is_over}, result={self.result!r})"

    def _resume(self, content: dict[str, Any]) -> Array | None:
        """Go on from a checkpoint, or from its best solution if it cannot be replayed."""
        file = self._file
        job = self._job = attrs.evolve(self._job, seed=file.seed)
        with files.reading(file.path):
            file.require_budget(job, content["budget"])
            (result,) = from_records(content["results"])
            widths, state = content["widths"], content["state"]
            self._asked = content["asked"] and content["budget"] == job.budget
            self._has_values = content.get("told", result.evaluations > 0)
            if "overlap" in content:
                self._widths, self._overlap = widths, Overlap.load(job, widths, content["overlap"])
                return None
            if not (is_revised := is_outdated(job, state)):
                self._open(widths, state)
        try:
            if not is_revised:
                return self._advance()
        except Diverged:
            if not is_excused(job, file.is_elsewhere):
                raise
        self._asked = False
        warn_of_change(job, file.path, file.novelties, is_revised)
        return self._begin(widths, handed_down(job, state, result))

    def _begin(self, widths: dict[str, int], state: Any = None) -> Array | None:
        self._open(widths, state)
        return self._advance()

    def _update_file(self) -> None:
        if not self._lock.is_lost:
            self._file.update()
        elif self._file.path:
            warn(f"a later call has taken {self._file.path} over, so this search is not saved")
            self._file = self._checkpoint(None)
        if self._is_over and not len(self._waiting):
            self._lock.release()

    def _open(self, widths: dict[str, int], state: Any) -> None:
        """Set the run up, with so many told constraints and equalities for each point."""
        self._widths, self._course = widths, Course(self._job, widths, state)

    def _step(self) -> None:
        """Move on to the next rows. If user code raises, values must not reach other points."""
        if self._stale and not self._job.traits.stepwise:  # the error ended its generators
            self._open(self._widths, self._course.loop.snapshot())
        loop = self._course.loop
        waiting = loop.pending
        try:
            self._rows = self._advance()
        except BaseException:
            if loop.has_passed(waiting):
                self._asked, self._stale, self._has_values = False, True, True
                loop.batch.pause()  # the budget may have ended with these values
            raise
        self._asked = self._stale = False
        self._has_values = True
        self._update_file()

    def _advance(self) -> Array | None:
        if (rows := self._course.advance()) is None:
            warn_of_doubts(self._job, self._batch.ledger)
        return rows

    def _tell_some(self, rows: Array, told: Told, places: list[int], others: Array) -> None:
        """Take rows that are no whole step. ``others`` are those that were not asked like that."""
        if self._overlap is None:
            asked = np.asarray(self._rows)
            self._overlap = Overlap.after(self._course, asked, self._widths, asked=self._asked)
        self._job.space.keep_exact(others)
        self._overlap.state.exact += list(others) * (self._job.space.scaling is not None)
        was_over = self._is_over
        try:
            self._overlap.tell(rows, told, places)
        finally:
            self._has_values = bool(self._batch.evaluations)
            self._update_file()
        if self._is_over and not was_over:
            warn_of_doubts(self._job, self._batch.ledger)

    def _accepted(self, told: Told) -> Told:
        """Let the first valid values say what is measured, and hold the others to that."""
        if told.widths == self._widths:
            return told
        if not told.widths and told.have_failed:
            return told.with_blanks(self._widths)
        if not self._has_values and self._overlap is None:
            self._begin(told.widths)  # the seed gives the same first points again
            return told
        batch, hooks = self._batch, self._job.hooks
        has_none = batch.ledger.best.fitness.item() < np.inf and not batch.constrained
        has_own = any(getattr(hooks, kind) for kind in told.widths)
        if self._widths or has_none or has_own or not told.has_plain_values:
            raise InputError(
                f"tell() has so far had {_listed(self._widths)} for each point, "
                f"and must have the same each time, got {_listed(told.widths)}"
            )
        return told.as_outcomes()

    def _why_not(self, is_over: bool) -> str:
        if is_over:
            return "the run is over"
        if count := len(self._waiting):
            return (
                f"{count} earlier points are .pending; tell them with points=, NaN to give one up"
            )
        return "no points are waiting for their values"

    def _as_points(self, rows: Array) -> Any:
        space = self._job.space
        rows = space.to_user(rows).copy()
        return list(map(space.naming.point, rows)) if space.naming.keyed else rows

    @property
    def _batch(self) -> Batch:
        return self._course.batch if self._overlap is None else self._overlap.book

    @property
    def _is_over(self) -> bool:
        return self._rows is None if self._overlap is None else self._overlap.done

    @property
    def _waiting(self) -> Array:
        if self._overlap is not None:
            return self._overlap.waiting
        is_out = self._asked and self._rows is not None
        return np.asarray(self._rows) if is_out else np.empty((0, self._job.space.dimensionality))

    def _checkpoint(self, path: Path | None) -> Checkpoint:
        return Checkpoint(path, "ask_tell", lambda: self._identity, self._content, self._job.seed)

    def _content(self) -> dict[str, Any]:
        return {
            "results": to_records([self.result]),
            "budget": self._job.budget,
            "widths": self._widths,
            "asked": self._asked,
            "told": self._has_values,
            "state": None if self._overlap else self._course.loop.snapshot(),
        } | ({"overlap": self._overlap.saved()} if self._overlap else {})


def _listed(widths: dict[str, int]) -> str:
    return " and ".join(f"{count} {name}" for name, count in widths.items()) or "a value alone"
