"""The loop of a stepwise method: propose, evaluate, update."""

from typing import Any, Generic, Protocol, TypeVar, cast

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Finished, Proposal
from swarmops.engine.evaluation.ranks import add_violations
from swarmops.engine.ledger import Ledger
from swarmops.engine.loops.pending import PendingStep
from swarmops.engine.loops.streaks import Streaks
from swarmops.engine.stopping import apply_stopping_rules
from swarmops.model.solution import Solutions
from swarmops.support.arithmetic import Arithmetic
from swarmops.support.checks import InputError

State = TypeVar("State")


class StepwiseMethod(Protocol[State]):
    """What this loop calls. ``StepwiseOptimizer`` documents each method."""

    name: Any

    def first_proposal(self, batch: Batch) -> Proposal: ...
    def start(self, batch: Batch, first: Solutions) -> State: ...
    def propose(self, state: State, batch: Batch) -> Proposal: ...
    def update(self, state: State, batch: Batch, trial: Solutions) -> None: ...


@attrs.frozen(eq=False)
class Snapshot:
    """The state of a ``StepwiseLoop``, as attrs objects, arrays and plain values, not copied.

    No two parts rely on sharing memory, so each may be stored on its own.
    """

    ledger: Ledger
    arithmetic: Arithmetic
    random_position: Any
    state: Any
    pending: PendingStep | None
    population: int


class StepwiseLoop(Generic[State]):
    """Drives a stepwise method on a batch. Step it inside ``computing(batch)``.

    Attributes:
        state: The method's state; None until the first positions are evaluated.
        pending: The step that has been proposed and not yet completed.
    """

    def __init__(self, batch: Batch) -> None:
        self.optimizer = cast(StepwiseMethod[State], batch.job.optimizer)
        self.batch = batch
        self.state: State | None = None
        self.pending: PendingStep | None = None
        self._population = 0
        self._constrained = batch.evaluator.constrained
        self._shape: tuple[int, ...] = (-1,)  # of the latest proposal, which has been checked

    def run(self) -> None:
        """Step until every run has stopped."""
        batch, streaks = self.batch, Streaks.of(self.batch)
        while batch.running:
            if streaks and self.state is not None and (length := streaks.room()) > 1:
                self._update(streaks.play(self.state, length))
                batch.pause()
            else:
                self.step()

    def step(self) -> None:
        """Evaluate the next proposal, or a portion of it if it is slow or the budget ends."""
        batch = self.batch
        step = self.pending or self._propose()
        if step is not None:
            trial = step.advance(batch)
            if trial is not None:
                self._update(trial)
        if batch.job.noisy and batch.end_search():
            self.pending = None  # the rest of the method's last step
        batch.pause()

    def _propose(self) -> PendingStep | None:
        """Get the method's next candidates and repair them. None if the runs are over."""
        batch = self.batch
        if (again := batch.ledger.remeasurement) is not None:
            proposal = Proposal(again.next_points())
        elif self.state is None and (probes := batch.probes()) is not None:
            proposal = Proposal(probes)
        elif self.state is None:
            proposal = self._first_proposal()
            if not proposal.x.shape[1]:
                self.state = self._start(batch.losers(proposal.x))
                return self._propose()
        else:
            try:
                proposal = self.optimizer.propose(self.state, batch)
            except Finished:
                return None
            self._prepare(proposal)
        self.pending = PendingStep(proposal) if batch.running else None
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
        """Start from the best of the first solutions and of any earlier ones."""
        if (earlier := self.batch.admit()) is not None:
            parts = [earlier.trial, first]
            if self.batch.constrained:
                add_violations(parts, self.batch.arithmetic.array)
            first = Solutions.join(parts)
        if first.fitness.shape[1] > self._population:
            first = first.take(first.index(first.order()[:, : self._population]))
        state = self.optimizer.start(self.batch, first.copy())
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
        if (earlier := batch.admit()) is not None:
            proposal = proposal[earlier.trial.x.shape[1] :]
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
        if (again := batch.ledger.remeasurement) is not None:
            again.update(trial)
            batch.stop(again.answer is not None, again.reason)
            return
        if batch.constrained is not self._constrained:
            self._constrained = batch.constrained
            add_violations(self.state, batch.arithmetic.array)
        try:
            if self.state is not None:
                self.optimizer.update(self.state, batch, trial)
            elif batch.prior is None or batch.ledger.has_admitted:
                self.state = self._start(trial)
            elif not batch.prior.waits(batch.ledger):  # it was a probe
                batch.admit()
        except Finished:  # the method asked for a gradient that the budget does not allow
            pass
        batch.arithmetic.after_step(self, trial)
        apply_stopping_rules(batch)
