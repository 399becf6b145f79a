"""Advances the attempts of a portfolio's stages, by turns or side by side."""

import collections
from collections.abc import Generator, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.descent.context import Steps
from swarmops.engine.loops.search import Requests, Run
from swarmops.engine.minima import Minima
from swarmops.model.parameters import member_names
from swarmops.model.ranking import best_of, clearly_better
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.portfolio.focus import Focus, corners_of
from swarmops.portfolio.visited import Visited
from swarmops.stages.base import Account, Stage
from swarmops.stages.rules import Rule
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.checks import InputError, InputTypeError, show

_Step = Generator[Array, list[Solution], list[Solution]]

_UNVISITED = "unvisited"
_CLEAR_GAIN = 1e-6  # the fraction of the fitness by which a stage takes the lead
_FIRST_PART = 16  # points of a long request, before the stages that keep their share get it
_SAME = 1e-5  # the share of each range within which two attempts have found one minimum


@attrs.define(eq=False)
class _Member:
    """A stage in a run.

    Attributes:
        head_start: The evaluations that are left of it.
        charge: Its evaluations, each divided by the rule's weight. The least charged goes next.
        keeps_share: Whether it gets its share even while another stage has a head start.
        waiting: Its attempts that wait for a turn.
    """

    account: Account
    head_start: float
    charge: float
    keeps_share: bool
    attempts: int = 0
    has_waited: bool = False
    is_done: bool = False
    memory: dict[str, Any] = attrs.Factory(dict)
    waiting: list["_Lane"] = attrs.Factory(list)

    @classmethod
    def of(cls, stage: Stage, name: str, run: Run) -> "_Member":
        noisy, behaviour = run.batch.job.noisy, stage.behaviour
        start = stage.head_start(run.dimensionality, len(run.integers))
        wait, lead = max(-start, 0) / stage.share, max(start, 0)
        if noisy:  # a head start is wasted on a stage that takes luck for progress
            lead = np.inf if behaviour.noise == "models" else 0
        return cls(Account(stage, name, noisy=noisy), lead, wait, not (behaviour.waits or wait))


@attrs.define(eq=False)
class _Lane:
    """An attempt under way, with its latest request and the solutions of that so far.

    Attributes:
        known, found: The best solution of the run when it began, and its own best.
        rows, solutions: The part of the request that is due, and its solutions so far.
        later, earlier: If the request was cut up, the rows after that part and the solutions
            before it.
    """

    member: _Member
    attempt: Attempt
    steps: Steps[Any]
    known: Solution | None
    found: Solution | None = None
    rows: Array = attrs.field(init=False)
    later: Array | None = None
    is_single: bool = False
    solutions: list[Solution] = attrs.Factory(list)
    earlier: list[Solution] = attrs.Factory(list)


class Turns:
    """Gives each turn to the stage that is furthest behind its share.

    A stage with a head start takes the turns of all stages that wait. The others keep their share
    of the run meanwhile, and nobody is charged for those evaluations.

    Without a ``width``, a step is one request of one attempt. With one, further attempts are
    advanced, or begun, until a step has that many points. Points left over come first in the next,
    after those of an attempt that has a head start.
    """

    def __init__(
        self, run: Run, stages: Sequence[Stage], rule: Rule, width: int | None, focus: Focus | None
    ) -> None:
        self._run, self._rule, self._width = run, rule, width
        self._focus = corners_of(focus, run)
        self._seed = int(run.rng.integers(2**53))
        named = zip(stages, member_names(stages), strict=True)
        self._members = [_Member.of(stage, name, run) for stage, name in named if stage.share]
        self._members[0].account.leads = True
        self._keepers = [member for member in self._members if member.keeps_share]
        self._record = run.best
        self._visited = Visited(run) if Visited.suits(run) else None
        if run.batch.job.keep > 1 and not run.batch.job.noisy:
            run.batch.minima = Minima(run.batch.job.keep, run.span, run.integers)
        self._queue: collections.deque[_Lane] = collections.deque()

    def requests(self) -> Requests:
        """Yield the points of each step, and take their solutions."""
        visited = self._visited
        try:
            while not (visited and visited.is_complete) and self._fill():
                yield from self._one_lane() if self._width is None else self._side_by_side()
                if visited and visited.is_stuck and not visited.is_complete:
                    yield from self._evaluated(visited.unvisited(self._width or 4), [_UNVISITED])
        finally:
            for lane in (*self._queue, *(each for m in self._members for each in m.waiting)):
                lane.steps.close()

    def _evaluated(self, rows: Array, names: list[str]) -> _Step:
        """Have the rows of some stages evaluated, but for those whose solutions are known."""
        if self._visited is None:
            return (yield from self._submitted(rows, names))
        (keys, new), asked = self._visited.new_among(rows), len(rows)
        if new and self._width is not None:  # other new points take the places of known ones
            more = self._visited.unvisited(self._width - len(new), keys)
            names = (names if len(names) > 1 else names * len(rows)) + [_UNVISITED] * len(more)
            new += range(len(rows), len(rows) + len(more))
            keys += self._visited.keys(more)
            rows = np.concatenate([rows, more])
        names = [names[row] for row in new] if len(names) > 1 else names
        solutions = (yield from self._submitted(rows[new], names)) if new else []
        answers = self._visited.answers(keys, new, solutions)
        return self._visited.in_place(answers[:asked], rows[:asked])

    def _submitted(self, rows: Array, names: list[str]) -> _Step:
        self._run.stage = names[0]
        if len(names) > 1:
            self._run.batch.ledger.row_stages = (self._run.evaluations, names)
        return (yield rows)

    def _one_lane(self) -> Requests:
        lane = self._queue[0]
        if self._visited is None:  # the commonest step, kept short
            self._run.stage = lane.member.account.name
            lane.solutions = yield lane.rows
        else:
            lane.solutions = yield from self._evaluated(lane.rows, [lane.member.account.name])
        self._answer(self._queue.popleft())

    def _side_by_side(self) -> Requests:
        room, parts = self._width or 0, []
        names: list[str] = []
        for lane in self._queue:
            rows = lane.rows[len(lane.solutions) :][: room - len(names)]
            parts.append(rows)
            names += [lane.member.account.name] * len(rows)
        solutions = yield from self._evaluated(np.concatenate(parts), names)
        for lane, rows in zip(list(self._queue), parts, strict=True):
            lane.solutions += solutions[: len(rows)]
            del solutions[: len(rows)]
            if len(lane.solutions) == len(lane.rows):
                self._queue.remove(lane)
                self._answer(lane)

    def _fill(self) -> bool:
        """Queue requests until a step is full. Tell whether there is any."""
        queued = self._left_over() if self._queue else 0
        while queued < (self._width or 1) and self._run.active and (lane := self._next_lane()):
            self._queue.append(lane)
            self._charge(lane, len(lane.rows))
            queued += len(lane.rows)
        return queued > 0 and self._run.active

    def _left_over(self) -> int:
        """Put an attempt that has a head start before the waiting points, and count them all."""
        first = next((each for each in self._members if each.head_start > 0), None)
        is_ready = first and first.waiting and not first.waiting[0].attempt.number
        if self._run.active and first and is_ready and self._owed() is None:
            self._queue.appendleft(lane := first.waiting.pop(0))
            self._charge(lane, len(lane.rows))
        return sum(len(lane.rows) - len(lane.solutions) for lane in self._queue)

    def _charge(self, lane: _Lane, count: int) -> None:
        member = lane.member
        member.account.evaluations += count
        if lane.attempt.number == 0 and member.head_start > 0:
            member.head_start -= count
        elif not (member.keeps_share and self._has_head_start()):
            member.charge += count / self._weight(member.account)

    def _next_lane(self) -> _Lane | None:
        while (member := self._next_member()) is not None:
            if member.waiting:
                return member.waiting.pop(0)
            if member.has_waited:
                self._begin(member)
            else:
                stage, accounts = member.account.stage, [each.account for each in self._members]
                wait = stage.further_wait(self._attempt(member), accounts)
                name = f"the answer of {type(stage).__name__}.further_wait"
                member.charge += checks.finite(name, wait, 0) / stage.share
                member.keeps_share &= not wait
                member.has_waited = True
        return None

    def _next_member(self) -> _Member | None:
        """Return the stage whose turn it is; None once all are done."""
        least = None
        for member in self._members:
            if member.waiting or not member.is_done:
                if member.head_start > 0 and (member.waiting or not member.attempts):
                    return self._owed() or member
                if least is None or member.charge < least.charge:
                    least = member
        # A first turn is taken on credit, just as a head start is.
        return least if least is None or least.charge else self._owed() or least

    def _has_head_start(self) -> bool:
        return any(member.head_start > 0 for member in self._members)

    def _owed(self) -> _Member | None:
        """Return the stage that is furthest behind a share that it keeps, if any is."""
        if not self._keepers or self._run.best is None:
            return None
        live = [each for each in self._members if each.waiting or not each.is_done]
        spent = sum(each.account.evaluations for each in self._members)
        fair = spent / sum(each.account.stage.share for each in live)

        def had(member: _Member) -> float:
            return member.account.evaluations / member.account.stage.share

        return min((m for m in live if m.keeps_share and had(m) < fair), key=had, default=None)

    def _attempt(self, member: _Member) -> Attempt:
        own = member.account.name, member.attempts, member.memory
        return Attempt(self._run, self._seed, *own, self._width or 1, self._focus)

    def _begin(self, member: _Member) -> None:
        stage, attempt = member.account.stage, self._attempt(member)
        if not self._run.active or not stage.wants(attempt):
            member.is_done, member.head_start = True, 0
            return
        steps = stage.search(attempt)
        if not isinstance(steps, Generator):
            raise InputTypeError(
                f"{type(stage).__name__}.search must yield its points, but returned {show(steps)}"
            )
        if member.head_start > 0 and stage.behaviour.local:  # one first descent is enough
            for other in self._members:
                if other is not member and other.account.stage.behaviour.local:
                    other.head_start = 0
        member.attempts += 1
        lane = _Lane(member, attempt, steps, attempt.best)
        if not self._advance(lane, None) and self._run.active:
            raise InputError(
                f"{type(stage).__name__}.search ended without yielding a point; "
                "to make no more attempts, return False from its wants method"
            )

    def _answer(self, lane: _Lane) -> None:
        found = best_of(lane.solutions)
        if lane.found is None or found.better_than(lane.found):
            lane.found = found
            if self._record is None or clearly_better(found, self._record, _CLEAR_GAIN):
                self._record = found
                lane.member.account.improvements += 1
                for member in self._members:
                    member.account.leads = member is lane.member
        solutions, lane.solutions = lane.solutions, []
        if lane.earlier:
            solutions, lane.earlier = lane.earlier + solutions, []
        if lane.later is not None:
            lane.earlier = solutions
            return self._line_up(lane, lane.later)
        lane.attempt.spent += len(solutions)
        self._advance(lane, solutions[0] if lane.is_single else solutions)

    def _advance(self, lane: _Lane, answer: Any) -> bool:
        """Let an attempt work until its next request, and tell whether it has made one."""
        member, ledger = lane.member, self._run.batch.ledger
        before = ledger.evaluations
        try:
            with one_thread:
                points = lane.steps.send(answer)
            rows, lane.is_single = self._rows(member.account.stage, points)
        except StopIteration:
            member.account.attempts += 1
            member.account.repeats = member.account.repeats + 1 if self._repeats(lane) else 0
            if lane.attempt.number == 0:
                member.head_start = 0
            is_probe = lane.attempt.spent <= 2 * self._run.dimensionality  # too short to settle
            if self._run.batch.minima and lane.found and not is_probe:
                self._run.batch.minima.add(lane.found)
            return False
        finally:
            if ledger.evaluations > before:  # it has paid for a gradient
                self._charge(lane, ledger.evaluations - before)
        self._line_up(lane, rows)
        return True

    def _line_up(self, lane: _Lane, rows: Array) -> None:
        """Let rows wait for their turn. A long request must not keep others from their share."""
        member, lane.rows, lane.later = lane.member, rows, None
        if self._keepers and (member.head_start > 0 or not member.keeps_share):
            size = max(_FIRST_PART, self._run.evaluations, self._width or 1)
            if len(rows) > size:
                lane.rows, lane.later = rows[:size], rows[size:]
        member.waiting.append(lane)
        if len(member.waiting) > 1:
            # The oldest attempt is nearest to its end.
            member.waiting.sort(key=lambda each: each.attempt.number)

    def _repeats(self, lane: _Lane) -> bool:
        if lane.found is None or lane.known is None:
            return False
        return bool((abs(lane.found.x - lane.known.x) <= _SAME * self._run.span).all())

    def _rows(self, stage: Stage, points: Any) -> tuple[Array, bool]:
        n = self._run.dimensionality
        try:
            rows = np.array(points, dtype=np.float64)
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.ndim not in (1, 2) or rows.shape[-1] != n or not rows.size:
            raise InputError(
                f"{type(stage).__name__}.search must yield a point of shape ({n},) "
                f"or rows of shape (k, {n}), got {show(points)}"
            )
        return (rows[None], True) if rows.ndim == 1 else (rows, False)

    def _weight(self, account: Account) -> float:
        weight = self._rule.weight(account)
        if type(weight) is float and 0 < weight < np.inf:
            return weight
        return checks.finite(f"the answer of {type(self._rule).__name__}.weight", weight, 1e-300)
