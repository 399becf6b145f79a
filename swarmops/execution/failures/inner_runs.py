"""Passes a call's ``timeout`` and ``on_error`` on to the runs that a fitness makes.

When the problem is a ``MetaFitness`` or an optimizer, they apply to each evaluation of those inner
runs, and not to the outer evaluation as a whole.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar

import attrs
import numpy as np

from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.job import FailureSetting, Job
from swarmops.execution.failures.attempts import Question
from swarmops.execution.failures.guard import row_by_row
from swarmops.model.result import Result
from swarmops.support.arithmetic import Arithmetic, Array

# A user's subclass or a wrapper may stand between the evaluator and those runs.
_OUTER: ContextVar[InnerRunsEvaluator | None] = ContextVar("outer", default=None)


class InnerRunsEvaluator(Evaluator):
    """Gives each point the failures of the runs that its fitness has made."""

    def __init__(self, job: Job, arithmetic: Arithmetic, setting: FailureSetting) -> None:
        super().__init__(job.problem, job.hooks, job.space, arithmetic)
        self.setting, self.failures = setting, 0
        self.call(_OUTER.set, self)  # in the context that only this evaluator's calls have

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        question = Question(x, keys(), rival)
        return row_by_row(len(x), lambda row: self._score_one(question.take(row)))

    def _score_one(self, question: Question) -> Scores:
        self.failures = 0
        scores = super().score(question.x, question.keys.copy, question.rival)
        scores.failures = np.array([self.failures]) if self.failures else None
        return scores


def as_inner(job: Job) -> Job:
    """Give a job the ``timeout`` and ``on_error`` of the outer call, if there is one."""
    outer = _OUTER.get()
    return job if outer is None else attrs.evolve(job, on_failure=outer.setting)


def count_failures(results: Iterable[Result]) -> None:
    """Add the failures of inner runs to those of the evaluation under way."""
    if (outer := _OUTER.get()) is not None:
        outer.failures += sum(result.failures for result in results)
