"""The evaluator that counts a failed evaluation as NaN, or ends the call with its point."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from swarmops.engine.evaluation.evaluator import Evaluator, PartlyScored
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.job import Job
from swarmops.execution.failures.attempts import Failure, Question
from swarmops.execution.workers.in_flight import crash_error, described
from swarmops.execution.workers.process import ProcessDied
from swarmops.support.arithmetic import Arithmetic, Array
from swarmops.support.checks import EvaluationTimeout


class Answerer(Protocol):
    """``Attempts``, here or in a sandbox."""

    def attempt(self, question: Question) -> Any: ...


class GuardedEvaluator(Evaluator):
    """Gives the scores that a problem would if each method returned NaN where it fails.

    A one-point fitness is asked point by point. A vectorized one gets all the points, and then the
    halves of any group that fails, until the point at fault is alone.
    """

    def __init__(
        self, job: Job, arithmetic: Arithmetic, attempts: Answerer, *, skips: bool
    ) -> None:
        super().__init__(job.problem, job.hooks, job.space, arithmetic)
        self._attempts, self._skips = attempts, skips

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        question = Question(x, keys(), rival)
        if not self.vectorized:
            return row_by_row(len(x), lambda row: self._scores(question.take(row)))
        try:
            return self._scores(question)
        except PartlyScored as partly:  # its count may refer to a half of the request
            raise KeyboardInterrupt from partly

    def gradient(self, x: Array, keys: Keys) -> Array:
        question, gradient = Question(x, keys(), of_gradient=True), np.full_like(x, np.nan)
        for row in np.arange(len(x))[:, None]:
            answer = self._attempts.attempt(question.take(row))
            if not isinstance(answer, Failure):
                gradient[row] = answer
            elif not self._skips:
                raise self._error(answer, x[row])
        return gradient

    def _scores(self, question: Question) -> Scores:
        answer, count = self._attempts.attempt(question), len(question.x)
        if isinstance(answer, Scores):
            return answer
        names_no_point = isinstance(answer.error, ProcessDied | EvaluationTimeout)
        if count > 1 and (self._skips or names_no_point):
            halves = np.array_split(np.arange(count), 2)
            return Scores.join(
                [(rows, self._scores(question.take(rows))) for rows in halves], count
            )
        if not self._skips:
            raise self._error(answer, question.x)
        return self._skipped(question, answer.method)

    def _skipped(self, question: Question, method: str) -> Scores:
        """Score one point without the method that failed. The others may still rank it."""
        if not self.constrained or method in question.failed:
            violation = self._arithmetic.array([np.inf]) if self.constrained else None
            scores = Scores(self._arithmetic.array([np.inf]), violation)
        else:
            scores = self._scores(question._replace(failed=question.failed | {method}))
        if method != "fitness":  # how many values it would have given is unknown
            scores.constraints = scores.equalities = scores.names = None
        scores.failures = np.ones(1, np.int64)
        return scores

    def _error(self, failure: Failure, x: Array) -> BaseException:
        error: BaseException = failure.error
        point = described(self._name, self._space.to_user(x)[0])
        if isinstance(error, ProcessDied):
            crash = crash_error([point])
            crash.__cause__ = error
            return crash
        if isinstance(error, EvaluationTimeout):
            return EvaluationTimeout(
                f'{point} {error}. To count such a point as NaN and go on, use on_error="skip"'
            )
        return error


def row_by_row(count: int, score: Callable[[Array], Scores]) -> Scores:
    """Score the rows of a request one at a time. Ctrl-C keeps those that are finished."""
    pieces: list[tuple[Array, Scores]] = []
    try:
        for row in np.arange(count)[:, None]:
            pieces.append((row, score(row)))
    except KeyboardInterrupt as interrupt:
        if not pieces:
            raise
        raise PartlyScored(Scores.join(pieces, count), len(pieces)) from interrupt
    return pieces[0][1] if count == 1 else Scores.join(pieces, count)
