"""One run of a method, which pauses wherever it needs values."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.batch import Batch, computing
from swarmops.engine.earlier.prior import Evaluations, Prior
from swarmops.engine.evaluation.evaluator import Evaluator
from swarmops.engine.evaluation.scores import Keys, Scores
from swarmops.engine.job import Job
from swarmops.engine.loops.pausing import PausingLoop, Unanswered
from swarmops.engine.loops.stepwise import StepwiseLoop
from swarmops.execution.resume.replay import Replay
from swarmops.model.vectorized import vectorized
from swarmops.support.arithmetic import Array


def told_batch(job: Job, widths: dict[str, int], told: dict[str, Any]) -> Batch:
    """Return a batch whose fitness, and so many constraints and equalities, come from a dict."""
    hooks: dict[str, Any] = {
        name: vectorized(lambda x, name=name: told[name]) for name in ("fitness", *widths)
    }
    for hook in hooks.values():
        vars(hook)["is_told"] = True  # see HookCaller
    return Batch(job, hooks=job.hooks._replace(fitness_within=None, **hooks))


class Course:
    """A method on its way, from the beginning or from a saved state.

    Args:
        earlier: Evaluations to begin with.

    Attributes:
        told: For the rows that it waits for, the answers by method, or else their ``"scores"``.
    """

    def __init__(
        self, job: Job, widths: dict[str, int], state: Any, earlier: Evaluations | None = None
    ) -> None:
        self.told: dict[str, Any] = {}
        self.batch = batch = told_batch(job, widths, self.told)
        if earlier is not None:
            batch.prior = Prior(job, batch.arithmetic, earlier)
        batch.scorer = _AwaitingValues(batch.evaluator, self.told)
        with computing(batch):
            self.loop: _Steps | _Search = (_Steps if job.traits.stepwise else _Search)(batch, state)

    def listen(self, news: Callable[[], Evaluations | None]) -> None:
        """Let a ``search`` method hear of other evaluations after each step."""
        if isinstance(self.loop, _Search):
            self.batch.prior = self.batch.prior or Prior(self.batch.job, self.batch.arithmetic)
            self.batch.prior.news = news

    def advance(self) -> Array | None:
        """Step until values are needed, and return their points; None once the run is over."""
        try:
            with computing(self.batch):
                self.loop.run()
        except Unanswered as question:
            return question.rows
        return None


@attrs.frozen
class _AwaitingValues:
    """A scorer that scores rows only once their values have been told."""

    evaluator: Evaluator
    told: dict[str, Any]

    def score(self, x: Array, keys: Keys, rival: Scores | None = None) -> Scores:
        if not self.told and len(rows := self.evaluator.allowed_rows(x, keys)):
            raise Unanswered(x[rows])
        try:
            if "scores" in self.told:
                return self._with_forbidden(self.told["scores"], x, keys)
            return self.evaluator.score(x, keys)  # all is measured, so a rival saves nothing
        finally:
            self.told.clear()

    def _with_forbidden(self, scores: Scores, x: Array, keys: Keys) -> Scores:
        if len(scores.fitness) == len(x):
            return scores
        rows = self.evaluator.allowed_rows(x, keys)
        others = np.setdiff1d(np.arange(len(x)), rows)
        forbidden = self.evaluator.score(x[others], lambda: keys()[others])
        return Scores.join([(rows, scores), (others, forbidden)], len(x))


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
