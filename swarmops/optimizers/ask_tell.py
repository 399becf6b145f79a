"""Ask and tell: a run whose points the user evaluates, in a loop of their own."""

from typing import Any, NoReturn

import attrs
import numpy as np

from swarmops.engine.batch import Batch, computing
from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.fitness import FitnessCaller
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.job import Job
from swarmops.engine.loops.pausing import PausingLoop, Unanswered
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.engine.reporting import warn_of_doubts
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.execution.resume.inheritance import (
    handed_down,
    is_excused,
    is_outdated,
    warn_of_change,
)
from swarmops.execution.resume.replay import Diverged, Replay
from swarmops.model.outcome import Outcome
from swarmops.model.result import Result, from_records, to_records
from swarmops.model.space.naming import Naming
from swarmops.model.vectorized import vectorized
from swarmops.storage import files
from swarmops.storage.files import Path
from swarmops.storage.lock import WriterLock
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.interrupts import InterruptGuard
from swarmops.support.notices import warn


@attrs.frozen
class _AwaitingValues:
    """A scorer that scores rows only once their values have been told."""

    evaluator: Evaluator
    told: dict[str, Any]

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        if not self.told and len(rows := self.evaluator.allowed_rows(x, keys)):
            raise Unanswered(x[rows])
        try:
            return self.evaluator.score(x, keys)  # all is measured, so a rival saves nothing
        finally:
            self.told.clear()


class _Steps(StepwiseLoop[Any]):
    """A stepwise method, which resumes from a snapshot."""

    def __init__(self, batch: Batch, state: Any) -> None:
        super().__init__(batch)
        if state is not None:
            self.restore(state)

    def has_passed(self, pending: object) -> bool:
        return self.pending is not pending


class _Search(PausingLoop):
    """A ``search`` method, which resumes by a replay."""

    def __init__(self, batch: Batch, state: Any) -> None:
        super().__init__(batch)
        batch.scorer = self._replay = Replay(batch, state)

    @property
    def pending(self) -> int:
        return self._replay.size

    def has_passed(self, pending: object) -> bool:
        return self.pending != pending

    def run(self) -> None:
        super().run()
        self._replay.require_used_up()

    def snapshot(self) -> dict[str, Any]:
        return self._replay.saved()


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
        self._stale = False  # whether an error came after the last tell, before the next rows
        self._lock = WriterLock(checkpoint, yields=True)  # a notebook may still hold an old search
        try:
            content = self._file.load(job.seed_given)
            self._rows = self._resume(content) if content else self._begin({})
            if self.done:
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
        return self._rows is None

    @property
    def result(self) -> Result:
        """The result so far."""
        return self._loop.batch.result(0)

    def ask(self) -> Any:
        """Return the points to evaluate, which stay the same until ``tell``.

        They are the rows of an array, or a list of dicts if the variables were declared by name.

        Raises:
            InputError: The run is over; see ``done``.
        """
        if self.done or self._rows is None:
            raise InputError(f"there is nothing to ask, since {self.result.message}; check .done")
        if not self._asked:
            self._asked = True
            self._update_file()
        space = self._job.space
        rows = space.to_user(self._rows).copy()
        return list(map(space.naming.point, rows)) if space.naming.keyed else rows

    def tell(self, values: Any, *, constraints: Any = None, equalities: Any = None) -> None:
        """Give the values of the points that were asked, and move on to the next.

        Args:
            values: The fitness or ``Outcome`` of each point, in order; NaN where there is none.
            constraints: A row per point, of values that are ≤ 0 when met.
            equalities: A row per point, of values that are near 0 when met. Each of the two
                replaces the problem's own, and is given in every call or in none.

        Raises:
            InputError: No points are waiting, or an argument does not have one entry for each of
                them.
        """
        if self._rows is None or not self._asked:
            state = "the run is over" if self.done else "no points are waiting for their values"
            raise InputError(f"tell() must follow ask(), once: {state}")
        tables = {"constraints": constraints, "equalities": equalities}
        told = {name: self._table(name, t) for name, t in tables.items() if t is not None}
        fitness = self._fitness(values)
        with InterruptGuard():  # a step that Ctrl-C broke could be neither continued nor saved
            self._accept({name: table.shape[1] for name, table in told.items()})
            self._told.update(told, fitness=fitness)
            self._step()

    def save(self, path: Path) -> None:
        """Write the run to a file.

        Args:
            path: The same ``ask_tell`` call with ``checkpoint=path`` resumes from it.

        Raises:
            InputError: The path is not that of a regular file, or another call is using it.
            OSError: The file cannot be written.
        """
        file = self._checkpoint(files.checked_path("path", path))
        is_held = self._rows is not None and not self._lock.is_lost
        with WriterLock(None if is_held and file.path == self._file.path else path):
            file.save()

    def __reduce__(self) -> NoReturn:
        raise InputTypeError(
            "a search cannot be pickled or copied: use search.save(path), and go on from there "
            "by the same ask_tell call with checkpoint=path"
        )

    def __repr__(self) -> str:
        return f"AskTell(done={self._rows is None}, result={self.result!r})"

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
        if self._rows is None:
            self._lock.release()

    def _open(self, widths: dict[str, int], state: Any) -> None:
        """Set the run up, with so many told constraints and equalities for each point."""
        self._widths = widths
        values: dict[str, Any] = {}
        self._told = values
        names = ("fitness", *widths)
        told: dict[str, Any] = {name: vectorized(lambda x, n=name: values[n]) for name in names}
        for hook in told.values():
            vars(hook)["is_told"] = True  # see HookCaller
        batch = Batch(self._job, hooks=self._job.hooks._replace(fitness_within=None, **told))
        batch.scorer = _AwaitingValues(batch.evaluator, values)
        self._loop: _Steps | _Search
        with computing(batch):
            self._loop = (_Steps if self._job.traits.stepwise else _Search)(batch, state)

    def _step(self) -> None:
        """Move on to the next rows. If user code raises, values must not reach other points."""
        if self._stale and isinstance(self._loop, _Search):  # the error ended its generators
            self._open(self._widths, self._loop.snapshot())
        waiting = self._loop.pending
        try:
            self._rows = self._advance()
        except BaseException:
            if self._loop.has_passed(waiting):
                self._asked, self._stale, self._has_values = False, True, True
                self._loop.batch.pause()  # the budget may have ended with these values
            raise
        self._asked = self._stale = False
        self._has_values = True
        self._update_file()

    def _advance(self) -> Array | None:
        """Step until values are needed, and return their points."""
        try:
            with computing(self._loop.batch):
                self._loop.run()
        except Unanswered as question:
            return question.rows
        warn_of_doubts(self._job, self._loop.batch.ledger)
        return None

    def _accept(self, widths: dict[str, int]) -> None:
        """Let the first ``tell`` say what is measured, and hold the others to that."""
        if widths == self._widths:
            return
        if self._has_values:
            raise InputError(
                f"tell() has so far had {_listed(self._widths)} for each point, "
                f"and must have the same each time, got {_listed(widths)}"
            )
        self._begin(widths)  # the seed gives the same first points again

    def _fitness(self, values: Any) -> Any:
        """Return the values as an array, or as ``Scores`` if there are outcomes among them."""
        listed = [values] if isinstance(values, Outcome) else values
        listed = list(listed) if getattr(listed, "dtype", None) == np.dtype(object) else listed
        if not isinstance(listed, list | tuple) or not any(isinstance(v, Outcome) for v in listed):
            table = self._table("values", values)
            if table.shape[1] != 1:
                raise InputError(f"values must hold one number per point, got shape {table.shape}")
            return table[:, 0]
        self._table("values", np.zeros(len(listed)))  # checks their number
        batch = self._loop.batch
        reader = FitnessCaller(lambda x: None, "tell", batch.arithmetic, Naming())
        reader.keeps_residuals = self._job.hooks.keeps_residuals
        with computing(batch):
            return reader.read(listed)

    def _table(self, name: str, values: Any) -> Array:
        """Return what was told as a new array with a row per point."""
        batch, count = self._loop.batch, 0 if self._rows is None else len(self._rows)
        try:
            with computing(batch):
                table = batch.arithmetic.numbers(values, name)
        except InputTypeError:
            raise InputTypeError(
                f"{name} must hold real numbers, got {show(values)}; tell NaN for a failure"
            ) from None
        if name != "values" and np.asarray(values).dtype == bool:
            raise InputTypeError(f"{name} must hold numbers, not True or False, got {show(values)}")
        if count == 1 and table.ndim < 2 and (name != "values" or table.size == 1):
            table = table.reshape(1, -1)
        if table.ndim not in (1, 2) or len(table) != count:
            raise InputError(
                f"{name} must have one entry for each of the {count} points that were asked, "
                f"got shape {table.shape}"
            )
        return table.reshape(count, table.size // count).copy()

    def _checkpoint(self, path: Path | None) -> Checkpoint:
        return Checkpoint(path, "ask_tell", lambda: self._identity, self._content, self._job.seed)

    def _content(self) -> dict[str, Any]:
        return {
            "results": to_records([self.result]),
            "budget": self._job.budget,
            "widths": self._widths,
            "asked": self._asked,
            "told": self._has_values,
            "state": self._loop.snapshot(),
        }


def _listed(widths: dict[str, int]) -> str:
    return " and ".join(f"{count} {name}" for name, count in widths.items()) or "a value alone"
