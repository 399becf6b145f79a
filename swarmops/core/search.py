"""The loop of a stepwise method: propose, evaluate, update."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import attrs
import numpy as np

from swarmops.core.arithmetic import Arithmetic
from swarmops.core.batch import Batch, Finished, Proposal
from swarmops.core.checks import InputError
from swarmops.core.ledger import Ledger
from swarmops.core.solution import Solutions
from swarmops.core.step import Pace, Step

if TYPE_CHECKING:
    from swarmops.core.stepwise import StepwiseOptimizer

State = TypeVar("State")


@contextlib.contextmanager
def computing(batch: Batch) -> Iterator[None]:
    """Enter a batch's arithmetic, with NumPy's warnings off for all but the user's code."""
    with batch.arithmetic.active(), np.errstate(all="ignore"):
        yield


@attrs.frozen(eq=False)
class Snapshot:
    """All that changes in a search, as attrs objects, arrays and plain values. Nothing is copied.

    No two parts rely on sharing memory, so each may be stored on its own.
    """

    ledger: Ledger
    arithmetic: Arithmetic
    random_position: Any
    state: Any
    pending: Step | None
    population: int


class Search(Generic[State]):
    """A stepwise method at work on a batch. Step it inside ``computing(batch)``.

    Attributes:
        state: The method's state; None until the first positions are evaluated.
        pending: The step that has been proposed and not yet completed.
    """

    def __init__(self, optimizer: StepwiseOptimizer[State], batch: Batch) -> None:
        self.optimizer = optimizer
        self.batch = batch
        self.state: State | None = None
        self.pending: Step | None = None
        self._population = 0
        self._shape: tuple[int, ...] = (-1,)  # of the latest proposal, which has been checked
        self._pace = Pace()

    def run(self) -> None:
        """Step until every run has stopped."""
        while self.batch.running:
            self.step()

    def step(self) -> None:
        """Evaluate the next proposal, or a portion of it if it is slow or the budget ends."""
        batch = self.batch
        step = self.pending or self.propose()
        if step is not None:
            trial = self._pace.advance(step, batch)
            if trial is not None:
                self._update(trial)
        batch.pause()

    def propose(self) -> Step | None:
        """Get the method's next candidates and repair them. None if the runs are over."""
        batch = self.batch
        if self.state is None:
            proposal = self._first_proposal()
            if not proposal.x.shape[1]:
                self.state = self._start(batch.losers(proposal.x))
                return self.propose()
        else:
            try:
                proposal = self.optimizer.propose(self.state, batch)
            except Finished:
                return None
            self._prepare(proposal)
        self.pending = Step(proposal) if batch.running else None
        return self.pending

    def snapshot(self) -> Snapshot:
        """Return the state of everything. It is consistent between steps and in an evaluation."""
        batch = self.batch
        return Snapshot(
            batch.ledger,
            batch.arithmetic,
            batch.random.position,
            self.state,
            self.pending,
            self._population,
        )

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot of the same job, whose budget may have been smaller."""
        batch = self.batch
        for field in attrs.fields(type(batch.arithmetic)):
            setattr(batch.arithmetic, field.name, getattr(snapshot.arithmetic, field.name))
        batch.resume(snapshot.ledger)
        batch.random.seek(snapshot.random_position)
        self.state, self.pending = snapshot.state, snapshot.pending
        self._population = snapshot.population

    def _start(self, first: Solutions) -> State:
        state = self.optimizer.start(self.batch, first)
        if state is None:
            raise InputError(
                f"{self.optimizer.name}.start must return the state, or () for none, got None"
            )
        self._shape = (-1,)  # the first proposal had no rival to check
        return state

    def _prepare(self, proposal: Proposal) -> None:
        batch = self.batch
        if proposal.x.shape != self._shape:
            self._check_shape(proposal)
        if proposal.repair and self._shape[1]:
            proposal.x = batch.repair(proposal.x)

    def _check_shape(self, proposal: Proposal) -> None:
        batch, shape = self.batch, proposal.x.shape
        if len(shape) != 3 or (shape[0], shape[2]) != (batch.runs, batch.dimensionality):
            raise InputError(
                f"{self.optimizer.name} must propose positions of shape "
                f"({batch.runs}, k, {batch.dimensionality}), got {shape}"
            )
        if not shape[1] and self.state is not None and batch.running:
            raise InputError(f"{self.optimizer.name} must propose a candidate or stop, got none")
        if proposal.rival is not None and proposal.rival.fitness.shape != shape[:2]:
            raise InputError(
                f"{self.optimizer.name} must give one rival per candidate, shape {shape[:2]}, "
                f"got {proposal.rival.fitness.shape}"
            )
        self._shape = shape

    def _first_proposal(self) -> Proposal:
        batch, x0 = self.batch, self.batch.job.x0
        proposal = self.optimizer.first_proposal(batch)
        self._prepare(proposal)
        self._population = proposal.x.shape[1]
        if x0 is None:
            return proposal
        given = np.broadcast_to(batch.arithmetic.array(x0), (batch.runs, *x0.shape))
        rest = proposal[len(x0) :]
        if rest.wanted is not None:
            rest.wanted = np.concatenate([np.ones(given.shape[:2], bool), rest.wanted], axis=1)
        return Proposal(np.concatenate([given, rest.x], axis=1), wanted=rest.wanted)

    def _update(self, trial: Solutions) -> None:
        batch = self.batch
        self.pending = None
        if self.state is not None:
            self.optimizer.update(self.state, batch, trial)
        else:
            if trial.fitness.shape[1] > self._population:
                trial = trial.take(trial.index(trial.order()[:, : self._population]))
            self.state = self._start(trial.copy())
        batch.arithmetic.after_step(self, trial)
        batch.review()
