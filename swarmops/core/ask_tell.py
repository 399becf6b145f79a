"""A run whose loop belongs to the caller."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.batch import Batch
from swarmops.core.checks import InputError, InputTypeError, show
from swarmops.core.interrupts import Guard
from swarmops.core.job import Job
from swarmops.core.measured import Asker, Told, Unanswered
from swarmops.core.results import Result, to_records
from swarmops.core.search import Search, computing
from swarmops.core.storage.checkpoint import Checkpoint, require_budget
from swarmops.core.storage.files import Path
from swarmops.core.storage.identity import Identity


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

    def __init__(self, job: Job, seed_given: bool, checkpoint: Path | None) -> None:
        if getattr(job.precision, "adaptive", False):
            raise InputError(
                "ask_tell cannot evaluate points again, so it needs a fixed Precision(bits)"
            )
        self._job = job
        self._identity = Identity.of(job)
        self._file = None if checkpoint is None else self._checkpoint(checkpoint)
        self._asked = False
        self._stale = False  # whether the rows have had their values, and no new ones came
        if self._file and (content := self._file.load(job.seed if seed_given else None)):
            with self._file.reading():
                require_budget(self._file, job, content["budget"])
                self._job = attrs.evolve(job, seed=content["seed"])
                self._open(content["widths"])
                with computing(self._search.batch):
                    self._search.restore(content["state"])
                self._asked = content["asked"] and content["budget"] == job.budget
        else:
            self._open({})
        self._rows = self._advance()
        if self._file and not self.done:
            self._file.save(self._job.seed, self._content())

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        if self._stale:
            self._step()
        return self._rows is None

    @property
    def result(self) -> Result:
        """The result so far."""
        return self._search.batch.result(0)

    def ask(self) -> Array:
        """Return the points to evaluate, as rows. Until ``tell``, they stay the same."""
        if self.done or self._rows is None:
            raise InputError(f"there is nothing to ask, since {self.result.message}; check .done")
        if not self._asked:
            self._asked = True
            self._update_file()
        return self._rows.copy()

    def tell(self, values: Any, *, constraints: Any = None, equalities: Any = None) -> None:
        """Give the fitness of each point that ``ask`` returned; NaN where there is none.

        Args:
            constraints: A row per point, of values that are ≤ 0 when met.
            equalities: A row per point, of values that are near 0 when met. Each of the two
                replaces the problem's own, and is given in every call or in none.
        """
        if self._rows is None or not self._asked:
            state = "the run is over" if self.done else "no points are waiting for their values"
            raise InputError(f"tell() must follow ask(), once: {state}")
        tables = {"constraints": constraints, "equalities": equalities}
        told = {name: self._table(name, t) for name, t in tables.items() if t is not None}
        fitness = self._table("values", values)
        if fitness.shape[1] != 1:
            raise InputError(f"values must hold one number per point, got shape {fitness.shape}")
        with Guard():  # a step that Ctrl-C broke could be neither continued nor saved
            self._accept({name: table.shape[1] for name, table in told.items()})
            self._told.values = {"fitness": fitness[:, 0], **told}
            self._step()

    def save(self, path: Path) -> None:
        """Write the run to a file. The same ``ask_tell`` call with ``checkpoint=path`` resumes."""
        self._checkpoint(path).save(self._job.seed, self._content())

    def __repr__(self) -> str:
        return f"AskTell(done={self._rows is None}, result={self.result!r})"

    def _open(self, widths: dict[str, int]) -> None:
        self._told = Told(self._job.problem, widths)
        batch = Batch(attrs.evolve(self._job, problem=self._told))
        batch.problem, batch.job = self._job.problem, self._job
        batch.evaluator = Asker(batch.evaluator, self._told)
        driver = self._job.optimizer._driver(batch)
        if not isinstance(driver, Search):
            raise InputError(
                f"{self._job.optimizer.name} runs its own loop in search(), so it has no ask_tell: "
                "use a StepwiseOptimizer, such as CMAES, DE or PSO"
            )
        self._search: Search[Any] = driver

    def _step(self) -> None:
        """Move on to the next rows. If user code raises, values must not reach other points."""
        waiting = self._search.pending
        try:
            self._rows = self._advance()
        except BaseException:
            if self._search.pending is not waiting:
                self._asked, self._stale = False, True
                self._search.batch.pause()  # the budget may have ended with these values
            raise
        self._asked = self._stale = False
        self._update_file()

    def _advance(self) -> Array | None:
        """Step until values are needed, and return their points."""
        try:
            with computing(self._search.batch):
                self._search.run()
        except Unanswered as question:
            return question.x
        return None

    def _accept(self, widths: dict[str, int]) -> None:
        """Let the first ``tell`` say what is measured, and hold the others to that."""
        if widths == self._told.widths:
            return
        if self._search.batch.evaluations:
            raise InputError(
                f"tell() has so far had {_listed(self._told.widths)} for each point, "
                f"and must have the same each time, got {_listed(widths)}"
            )
        self._open(widths)  # the seed gives the same first points again
        self._advance()

    def _table(self, name: str, values: Any) -> Array:
        """Return what was told as a new array with a row per point."""
        batch, count = self._search.batch, 0 if self._rows is None else len(self._rows)
        try:
            with computing(batch):
                table = batch.arithmetic.numbers(values, name)
        except InputTypeError:
            raise InputTypeError(f"{name} must hold real numbers, got {show(values)}") from None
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

    def _checkpoint(self, path: Path) -> Checkpoint:
        return Checkpoint(path, "ask_tell", self._identity)

    def _update_file(self) -> None:
        if self._file is not None:
            self._file.update(self._job.seed, self._content())

    def _content(self) -> dict[str, Any]:
        return {
            "results": to_records([self.result]),
            "budget": self._job.budget,
            "widths": self._told.widths,
            "asked": self._asked,
            "state": self._search.snapshot(),
        }


def _listed(widths: dict[str, int]) -> str:
    return " and ".join(f"{count} {name}" for name, count in widths.items()) or "a value alone"
