"""Ask/tell in which points come back one by one, and others go out meanwhile.

A method cannot go on before its step is complete. So while it waits, the free places are filled
by further runs of it, the *lanes*, which begin with all that is known. The oldest goes first. One
*book* counts the evaluations of all, applies the stopping rules, and gives the result.
"""

import contextlib
import copy
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import computing
from swarmops.engine.earlier.prior import Evaluations
from swarmops.engine.evaluation.scores import Scores
from swarmops.engine.job import Job
from swarmops.engine.ledger import Ledger
from swarmops.engine.reporting import solutions_of
from swarmops.engine.stopping import apply_stopping_rules
from swarmops.execution.resume.inheritance import is_outdated
from swarmops.execution.resume.replay import Diverged
from swarmops.optimizers.telling.course import Course, told_batch
from swarmops.optimizers.telling.lane import FREE, OUT, Lane, Plan
from swarmops.optimizers.telling.told import Told
from swarmops.support.arithmetic import Array

_TOLD = "told"  # the stage of a point that was never asked
_NO_LANE = -1
_MOST_TRIES = 3  # new lanes, to find one point that no other has


@attrs.frozen(eq=False)
class Ticket:
    """A point that has been handed out, with the number of its lane."""

    x: Array
    lane: int
    stage: str | None


@attrs.define(eq=False)
class State:
    """What a checkpoint stores, beside the lanes.

    Attributes:
        x, scores, owners: All evaluations, and the lane of each.
        waiting: The points that are out. The last ``offered`` of them came from the latest ask.
        free: The places that have been told since, and not filled again.
        is_fresh: Whether nothing has been told since.
        lanes: How many have been begun.
        ending: Why the run ends once no point is out, if it does.
        exact: The points that were never asked, in the user's units.
    """

    ledger: Ledger
    x: Array
    scores: Scores
    owners: list[int] = attrs.Factory(list)
    waiting: list[Ticket] = attrs.Factory(list)
    offered: int = 0
    free: int = 0
    is_fresh: bool = True
    lanes: int = 1
    ending: str = ""
    exact: list[Array] = attrs.Factory(list)


class Overlap:
    """The book and the lanes of a run."""

    def __init__(self, job: Job, widths: dict[str, int], state: State) -> None:
        self.state, self._job, self._widths = state, job, widths
        self._told: dict[str, Any] = {}
        self.book = told_batch(job, widths, self._told)
        self.book.resume(state.ledger)
        self._lanes: list[Lane] = []
        self._places = {key: place for place, key in enumerate(job.space.keys(state.x))}
        for row in state.exact:
            job.space.keep_exact(row[None])

    @classmethod
    def after(
        cls, course: Course, rows: Array, widths: dict[str, int], *, asked: bool
    ) -> "Overlap":
        """Take over a run whose steps have so far been told whole, and which waits for rows."""
        batch, job = course.batch, course.batch.job
        state = State(copy.deepcopy(batch.ledger), rows[:0], Scores(rows[:0, 0]))
        overlap = cls(job, widths, state)
        overlap._note_beginning()
        plan = Plan(0, len(state.x), True, True, {batch.evaluations: 0})
        if batch.evaluations or asked:  # or else it had better begin with what is told
            is_over = batch.ledger.remeasurement is not None
            overlap._lanes.append(lane := Lane(plan, None if is_over else course, overlap._all))
            lane.expect(rows)
            for row in range(len(rows) * asked):
                overlap._hand_out(lane, row)
        state.offered = len(state.waiting)
        return overlap

    @classmethod
    def load(cls, job: Job, widths: dict[str, int], saved: dict[str, Any]) -> "Overlap":
        """Go on from ``saved``. A lane that cannot be replayed gives way to a new one."""
        overlap = cls(job, widths, saved["state"])
        for plan, state in saved["lanes"]:
            if state is None:
                overlap._measure_again(plan.places)
            elif not is_outdated(job, state):
                with contextlib.suppress(Diverged):
                    overlap._lanes.append(Lane.open(plan, job, widths, state, overlap._all))
        overlap._move_on()
        return overlap

    def saved(self) -> dict[str, Any]:
        """Return what a checkpoint stores."""
        lanes = [(each.plan, each.course and each.course.loop.snapshot()) for each in self._lanes]
        return {"state": self.state, "lanes": lanes}

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        ledger = self.book.ledger
        return not ledger.active[0] or (self.book.remaining <= 0 and not ledger.remeasurement)

    @property
    def waiting(self) -> Array:
        """The rows that are out, oldest first."""
        return np.array([each.x for each in self.state.waiting]).reshape(-1, self.state.x.shape[1])

    def ask(self) -> Array:
        """Return new rows for the free places, or the last ones if nothing has been told since."""
        state = self.state
        if not state.is_fresh:
            if not state.waiting and (found := self._next_row()):
                whole = found[0].plan.places.count(FREE)
                state.free = whole if len(self._lanes) == 1 else max(whole, state.free)
            state.offered, state.is_fresh = 0, True
            while state.free and self._has_room() and (found := self._next_row()):
                self._hand_out(*found)
                state.offered, state.free = state.offered + 1, state.free - 1
        return self.waiting[len(state.waiting) - state.offered :]

    def tell(self, x: Array, told: Told, tickets: list[int]) -> None:
        """Take the values of some rows, each with its place among the waiting ones, or -1."""
        state, rows = self.state, np.arange(len(x))
        with computing(self.book):
            pieces = [(rows[[row]], self._scores(x, told, row)) for row in range(len(x))]
            scores = Scores.join(pieces, len(x))
            answered = [state.waiting[each] if each >= 0 else None for each in tickets]
            self._count(x, scores, [each.stage if each else _TOLD for each in answered])
            first = len(state.x)
            self._add(
                Evaluations(x, scores), [each.lane if each else _NO_LANE for each in answered]
            )
            self._admit()
            apply_stopping_rules(self.book)
        state.offered -= sum(each >= len(state.waiting) - state.offered for each in tickets)
        state.waiting = [each for each in state.waiting if each not in answered]
        state.free, state.is_fresh = state.free + len(x), False
        for place, ticket in enumerate(answered, first):
            if ticket is not None:
                self._deliver(ticket, place)
        self._move_on()

    def _all(self) -> Evaluations:
        return Evaluations(self.state.x, self.state.scores)

    def _key(self, row: Array) -> bytes:
        return self._job.space.keys(row[None])[0]

    def _scores(self, x: Array, told: Told, row: int) -> Scores:
        """Join what was told of one row with the problem's own constraints."""
        self._told.update(told.take(np.array([row])).answers())
        return self.book.evaluator.score(x[[row]], lambda: self.book.keys(len(x))[[row]])

    def _count(self, x: Array, scores: Scores, stages: list[Any]) -> None:
        ledger = self.book.ledger
        ledger.row_stages = ledger.evaluations, stages
        self.book.count(x[None], scores)
        ledger.ended_at[~ledger.active] = ledger.evaluations  # for a point that comes back late
        ledger.row_stages = None

    def _add(self, evaluations: Evaluations, owners: list[int]) -> None:
        state = self.state
        self._places |= {
            key: place
            for place, key in enumerate(self._job.space.keys(evaluations.x), len(state.x))
        }
        state.x, state.scores = self._all().then(evaluations)
        state.owners += owners

    def _note_beginning(self) -> None:
        """List the known evaluations and the best one. The others so far were not kept."""
        book, ledger = self.book, self.book.ledger
        with computing(book):
            if ledger.has_admitted:
                self._add_known()
        best = ledger.best
        if not best.fitness.item() < np.inf or self._key(best.x[0, 0]) in self._places:
            return
        tables = [each if each.size else None for each in ledger.constraints.at_best or ()]
        violation = None if best.violation is None else best.violation[0]
        has_gaps = any(each is not None and (each != each).any() for each in tables)
        if not has_gaps and (tables or violation is None):
            scores = Scores(best.fitness[0], violation, *tables)  # type: ignore[arg-type]
            self._add(Evaluations(best.x[0], scores), [0])

    def _admit(self) -> None:
        prior, ledger = self.book.prior, self.book.ledger
        if prior is not None and not ledger.has_admitted and not prior.waits(ledger):
            self._add_known()

    def _add_known(self) -> None:
        if (known := self.book.admit()) and self.book.prior and self.book.prior.is_complete:
            self._add(
                Evaluations(known.trial.x[0], known.scores), [_NO_LANE] * known.trial.x.shape[1]
            )

    def _has_room(self) -> bool:
        return bool(self.book.ledger.remeasurement) or len(self.state.waiting) < self.book.remaining

    def _hand_out(self, lane: Lane, row: int) -> None:
        ledger = lane.course.batch.ledger if lane.course else self.book.ledger
        lane.plan.places[row], rows = OUT, np.asarray(lane.rows)
        self.state.waiting.append(Ticket(rows[row], lane.plan.number, ledger.stage_of(row)))

    def _next_row(self) -> tuple[Lane, int] | None:
        """Return the first row to hand out. Those that another lane has asked for are shared."""
        state, tries = self.state, 0
        while not (self.done or state.ending):
            lane = next((each for each in self._lanes if FREE in each.plan.places), None)
            if lane is None or lane.rows is None:
                if self.book.ledger.remeasurement or (tries := tries + 1) > _MOST_TRIES:
                    return None
                self._begin_lane()
                continue
            row, number = lane.plan.places.index(FREE), lane.plan.number
            key = None if self._job.noisy else self._key(lane.rows[row])
            if key in self._places and state.owners[place := self._places[key]] != number:
                lane.plan.places[row] = place
                self._feed(lane)
            elif any(each.lane != number and self._key(each.x) == key for each in state.waiting):
                lane.plan.places[row] = OUT
            else:
                return lane, row
        return None

    def _begin_lane(self) -> None:
        state = self.state
        leads = (
            state.lanes == 1 and not self._lanes and not any(o != _NO_LANE for o in state.owners)
        )
        plan = Plan(state.lanes, len(state.x), not state.ledger.has_admitted, leads)
        state.lanes += 1
        if (lane := Lane.open(plan, self._job, self._widths, None, self._all)).rows is not None:
            self._lanes.append(lane)

    def _deliver(self, ticket: Ticket, place: int) -> None:
        """Give an evaluation to the lane that asked for it, and to any that share it."""
        key = self._key(ticket.x)
        for lane in self._lanes:
            is_own, places = lane.plan.number == ticket.lane, lane.plan.places
            if lane.rows is not None and (is_own or not self._job.noisy):
                keys = self._job.space.keys(lane.rows)
                rows = [row for row, each in enumerate(keys) if places[row] == OUT and each == key]
                for row in rows[: 1 if is_own else None]:
                    places[row] = place

    def _feed(self, lane: Lane) -> None:
        """Let a lane go on if its request is complete."""
        if lane.rows is None or min(lane.plan.places) < 0:
            return
        scores = self.state.scores.take(np.array(lane.plan.places))
        again = self.book.ledger.remeasurement
        position = self._lanes.index(lane)
        del self._lanes[position]  # for good, if the problem's own code raises
        if lane.course is not None:
            lane.course.told["scores"] = scores
            lane.expect(lane.course.advance())
            ledger = lane.course.batch.ledger
            reason = ledger.remeasurement.reason if ledger.remeasurement else ledger.reasons[0]
            if lane.rows is not None and not reason:
                self._lanes.insert(position, lane)
            elif lane.plan.leads and reason != "max_evaluations":
                self.state.ending = reason
        elif again is not None:
            with computing(self.book):
                if self.book.constrained:
                    scores = self.book.ledger.banded(scores, self.book.arithmetic.array)
                again.update(solutions_of(lane.rows[None], scores, None))
            self.book.stop(again.answer is not None, again.reason)
            if again.answer is None:
                self._measure_again()

    def _move_on(self) -> None:
        """Advance the lanes that can, and end the search if it is over."""
        state, book = self.state, self.book
        for lane in [] if self.done and not self._job.noisy else list(self._lanes):
            self._feed(lane)
        if not (state.waiting or self.done or self._next_row()):
            book.stop(True, state.ending or "finished")
        for lane in reversed(self._lanes):
            if lane.course is not None:
                book.estimates |= lane.course.batch.estimates
        leader = self._lanes[0].course if self._lanes else None
        book.minima = leader.batch.minima if leader else book.minima
        with computing(book):
            if self._job.noisy and book.end_search():
                state.ending = ""
                self._measure_again()
        book.pause()

    def _measure_again(self, places: list[int] | None = None) -> None:
        if (again := self.book.ledger.remeasurement) is not None:
            self._lanes = [lane := Lane(Plan(0, 0, False, False), None, self._all)]
            lane.expect(again.next_points()[0], places)
