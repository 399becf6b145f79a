"""Calls a problem's fitness, and reads its answers: plain numbers, or ``Outcome`` objects."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmops.engine.evaluation.calls import HookCaller, as_table
from swarmops.engine.evaluation.named_values import NamedValues
from swarmops.engine.evaluation.scores import KINDS, Names, Scores, padded, separately
from swarmops.model.noise import CURRENT_CALL, UserCall
from swarmops.model.outcome import Outcome, SumOfSquares
from swarmops.model.space.naming import Naming
from swarmops.support.arithmetic import Arithmetic, Array, refuse_booleans
from swarmops.support.checks import InputError

_PARTS = ("constraints", "equalities", "residuals")
_SEVERAL = "for more, return Outcome(fitness, constraints=...) or Outcome(residuals=...)"


class _Parts(NamedTuple):
    """A checked ``Outcome`` of one point."""

    fitness: Any
    constraints: Array | None = None
    equalities: Array | None = None
    residuals: Array | None = None


class Together(NamedTuple):
    """A one-point fitness's offer to take several points at once, since they can share work.

    Attributes:
        most: How many points it wants in one call.
        measure: Given points and their limits, returns each one's fitness and inner evaluations.
    """

    most: int
    measure: Callable[[Sequence[Any], Sequence[float]], list[tuple[float, int]]]


class FitnessCaller(HookCaller):
    """Calls ``fitness`` or ``fitness_within``.

    Attributes:
        answers: What a one-point method has returned so far in the latest call of ``scores``.
        keeps_residuals: Whether scores carry the residuals whose squares make up the fitness.
        together: What to call for several points in place of a one-point method, if anything.
    """

    keeps_residuals = False
    together: Together | None = None

    def __init__(
        self, function: Callable[..., Any], source: str, arithmetic: Arithmetic, naming: Naming
    ) -> None:
        super().__init__(function, source, arithmetic, naming)
        self.answers: list[Any] = []
        self._sizes: dict[str, int] = {}  # of the parts of the outcomes so far
        self._unchecked = self._plain
        self._named = {kind: NamedValues(by_rows=self.vectorized) for kind in KINDS}

    def scores(
        self, call: UserCall, x: Array, limits: Array | None = None, hurdles: Array | None = None
    ) -> Scores:
        """Return each row's fitness, with NaN made +inf, and any values that come with it.

        A one-point method stops at the first row that gets below its hurdle, or has such values.
        """
        if not self.vectorized:
            if self.together is not None and len(x) > 1:
                return self.collect(self._all_together(self.together, call, x, limits))
            return self.collect(self._one_by_one(call, x, limits, hurdles))
        if self._unproven and len(x) == x.shape[1] > 1:
            return self._in_two(call, x, limits)
        answer = self.at_once(call, x) if limits is None else self.at_once(call, x, limits)
        if isinstance(answer, Outcome):
            return self._from_outcome(answer, call, x)
        if type(answer) is Scores:  # from ``tell``
            return answer
        self._unproven = False
        is_plain = type(answer) is np.ndarray and answer.dtype.type in self._plain
        if not is_plain or answer.shape != (len(x),):
            answer = self._numbers(answer, len(x))
        return Scores(self._arithmetic.ranked(answer))

    def read(self, answers: Sequence[Any]) -> Scores:
        """Check the answers for single points, and return them as scores."""
        return self.collect(list(map(self._checked, answers)))

    def collect(self, answers: Sequence[Any]) -> Scores:
        """Return the checked answers for single points as scores."""
        if not self._sizes:
            if self._plain and not any(map(math.isnan, answers)):
                return Scores(np.array(answers))
            return Scores(self._arithmetic.ranked(answers))
        ranked = self._arithmetic.ranked
        parts = [each if type(each) is _Parts else _Parts(each) for each in answers]
        fitness, constraints, equalities, residuals = zip(*parts, strict=True)
        tables = padded(constraints, ranked), padded(equalities, ranked)
        return Scores(
            ranked(fitness), None, *tables, (), separately(residuals), names=self._names()
        )

    def _one_by_one(
        self, call: UserCall, x: Array, limits: Array | None, hurdles: Array | None
    ) -> list[Any]:
        """Do the work of ``at_row`` for all rows. This loop is the package's hottest."""
        CURRENT_CALL.set(call)
        function, plain, naming = self._function, self._plain, self._naming
        if limits is not None:
            function = functools.partial(_with_next, function, iter(limits.tolist()))
        to_beat = None if hurdles is None else hurdles.tolist()
        answers: list[Any] = []
        self.answers = answers
        points = x.copy()
        try:
            for row in range(len(x)):  # by number, since an array's iterator is slow to finish
                call.row = row
                answer = function(points[row] if naming is None else naming.point(x[row]))
                if type(answer) not in plain:
                    answer = self._checked(answer)
                answers.append(answer)
                if to_beat and (type(answer) is _Parts or answer < to_beat[row]):
                    break
        except Exception as error:
            self._note(error, x[len(answers)][None])
            raise
        return answers

    def _all_together(
        self, together: Together, call: UserCall, x: Array, limits: Array | None
    ) -> list[float]:
        self.answers = []
        points = list(x.copy() if self._naming is None else map(self._naming.point, x))
        bars = [math.inf] * len(x) if limits is None else limits.tolist()
        try:
            found = together.measure(points, bars)
        except Exception as error:
            self._note(error, x)
            raise
        for row, (_, spent) in enumerate(found):
            call.row = row
            call.charge(spent)
        return [fitness for fitness, _ in found]

    def _in_two(self, call: UserCall, x: Array, limits: Array | None) -> Scores:
        pieces = []
        for rows in np.split(np.arange(len(x)), [1]):
            part = call.part(rows)
            scores = self.scores(part, x[rows], None if limits is None else limits[rows])
            pieces.append((rows, scores))
            call.charges += part.charges
        return Scores.join(pieces, len(x))

    def _checked(self, answer: Any) -> Any:
        if type(answer) is SumOfSquares and self._sizes and type(answer.fitness) in self._plain:
            return _Parts(answer.fitness, None, None, answer.residuals)  # its size is known
        if not isinstance(answer, Outcome):
            try:
                return self._arithmetic.number(answer, self._source)
            except InputError as error:
                if isinstance(answer, list | tuple | dict) or getattr(answer, "size", 1) > 1:
                    raise type(error)(f"{error}; {_SEVERAL}") from None
                raise
        parts = self._parts(answer, lambda numbers, source: numbers.reshape(1, -1).copy())
        fitness = self._fitness_of(answer, parts["residuals"], 1).item()
        constraints, equalities = parts["constraints"], parts["equalities"]
        residuals = parts["residuals"] if self._carries(answer) else None
        if constraints is equalities is residuals is None:
            return fitness
        tables = constraints, equalities, residuals
        return _Parts(fitness, *(None if table is None else table[0] for table in tables))

    def _from_outcome(self, outcome: Outcome, call: UserCall, x: Array) -> Scores:
        parts = self._parts(outcome, lambda numbers, source: as_table(numbers, source, len(x)))
        unproven, self._unproven = self._unproven, False
        if unproven and len(x) > 1 and len(x) in self._sizes.values():  # it could be transposed
            self.scores(call.part(np.arange(1)), x[:1])
        ranked = self._arithmetic.ranked
        residuals = parts.pop("residuals")
        fitness = ranked(self._fitness_of(outcome, residuals, len(x)))
        constraints, equalities = (None if t is None else ranked(t) for t in parts.values())
        rows = separately([row.copy() for row in residuals]) if self._carries(outcome) else None
        return Scores(fitness, None, constraints, equalities, (), rows, names=self._names())

    def _names(self) -> Names | None:
        first, second = (
            self._named[kind].names or ("",) * self._sizes.get(kind, 0) for kind in KINDS
        )
        return (first, second) if any(first) or any(second) else None

    def _carries(self, outcome: Outcome) -> bool:
        return self.keeps_residuals and (outcome.fitness is None or type(outcome) is SumOfSquares)

    def _parts(self, outcome: Outcome, shape: Callable[[Array, str], Array]) -> dict[str, Any]:
        """Return a table of each part, or None, and hold the parts to their sizes."""
        tables: dict[str, Any] = dict.fromkeys(_PARTS)
        for name in _PARTS:
            if (given := getattr(outcome, name)) is not None:
                source = f"{self._source}, as Outcome.{name},"
                if name in self._named:
                    given = self._named[name].numbers(given, source)
                refuse_booleans(given, source)
                table = shape(self._arithmetic.numbers(given, source), source)
                tables[name] = table if table.size else None
        sizes = {name: 0 if table is None else table.shape[1] for name, table in tables.items()}
        if any(sizes.values()):  # or else it is no more than a plain number
            self._sizes = self._sizes or sizes
            for name in _PARTS:
                if sizes[name] != self._sizes[name]:
                    raise changed_size(self._source, name, self._sizes[name], sizes[name])
        return tables

    def _fitness_of(self, outcome: Outcome, residuals: Array | None, count: int) -> Array:
        if outcome.fitness is not None:
            return self._numbers(outcome.fitness, count)
        if residuals is None:
            raise InputError(f"{self._source} must return at least one residual, got none")
        with np.errstate(all="ignore"):  # a wild candidate may overflow, and ranks last
            squares: Array = (residuals * residuals).sum(axis=1)
        return squares

    def _numbers(self, answer: Any, count: int) -> Array:
        return self._arithmetic.numbers(answer, self._source, count).reshape(count)


def changed_size(source: str, part: str, before: int, now: int) -> InputError:
    """Return the error for a number of constraints, equalities or residuals that has changed."""
    if not (before and now):
        return InputError(
            f"{source} gives {before or now} values at some points as its {part}, and none at "
            "others; where they are unknown, return NaN in place of a penalty"
        )
    return InputError(
        f"{source} must return {before} values for each point as its {part}, got {now}; "
        "give the same number every time, with NaN for any that is unknown"
    )


def _with_next(function: Callable[..., Any], limits: Any, point: Any) -> Any:
    return function(point, next(limits))


def without_preempted(scores: Scores, limits: Any) -> Scores:
    """Replace the values that ``fitness_within`` may have cut short with +inf."""
    if limits is not None:
        scores.fitness[scores.fitness >= limits] = np.inf
    return scores
