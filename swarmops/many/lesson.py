"""What a portfolio learns from solved problems: where to start, how to search, and when to stop."""

import itertools
from collections.abc import Sequence
from typing import Any, cast

import attrs

from swarmops.engine.job import Job
from swarmops.many.settling import Settling
from swarmops.many.steering import Steering
from swarmops.portfolio.base import Portfolio
from swarmops.stages.recall import Recall
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.surrogates.likeness import Likeness
from swarmops.tuning.memory import Memory, emptied, has_recall_stage

_MOST_SENT = 400  # answers, to one run


class Lesson:
    """It begins with the portfolio's own recall, if that has answers.

    Attributes:
        portfolio: The one that was given, with a recall that has no answers.
        memories: By the number of variables.
        problems: How many it has learnt from, those of earlier calls included.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        if has_recall_stage(portfolio):
            raise InputError(
                "optimize_many adds a stage named 'recall' of its own; "
                "pass a stages.Recall as recall=, or rename your stage"
            )
        recall = portfolio.recall or Recall()
        self.portfolio = attrs.evolve(portfolio, problem=None, recall=emptied(recall))
        self.problems, self.settling = len(recall.answers), Settling()
        self.steering = Steering(self.portfolio, trusts_recall=bool(self.problems))
        self._given = recall.answers.shape[1]  # the size of the answers that the portfolio brings
        self.memories = {recall.answers.shape[1]: Memory.of(recall)} if self.problems else {}

    def record(self) -> dict[str, Any]:
        """Return all that was learnt, as plain values."""
        return {
            "memories": [[list(each.entries), *each.tables()] for each in self.memories.values()],
            "steering": self.steering.record(),
            "settling": attrs.asdict(self.settling),
            "problems": self.problems,
        }

    def restore(self, record: dict[str, Any], *, is_same_call: bool) -> None:
        """Take up a record. The problems of another call are not those of the same numbers here."""
        for keys, *tables in record["memories"]:
            memory = Memory.restored(tables, keys if is_same_call else None)
            self.memories[memory.probes.shape[1]] = memory
        self.steering.restore(record["steering"])
        self.settling, self.problems = Settling(**record["settling"]), record["problems"]

    def prepare(self, jobs: Sequence[Job]) -> None:
        """Begin a memory for each size of problem that has none, or none with probes so far."""
        for n, alike in itertools.groupby(sorted(jobs, key=_size), _size):
            ordered = sorted(alike, key=lambda job: job.budget)
            usual = ordered[len(ordered) // 2]
            blank = Memory.blank(usual.space, usual.budget, usual.seed)
            known = self.memories.get(n)
            if known is None or (blank.probes.size and not known.probes.size and n != self._given):
                self.memories[n] = blank

    def with_answers(
        self, portfolios: Sequence[Portfolio], jobs: Sequence[Job], responses: Sequence[Array]
    ) -> list[Portfolio]:
        """Give each portfolio the answers in the order for its job, so that it needs no probes."""
        stages = {n: Recall(**self.memories[n].recalled()) for n in set(map(_size, jobs))}
        likeness = {
            n: Likeness(stage.responses) for n, stage in stages.items() if stage.probes.size
        }
        given = []
        for portfolio, job, response in zip(portfolios, jobs, responses, strict=True):
            answers = stages[n := _size(job)].answers
            if n in likeness and len(response):
                answers = answers[likeness[n].order(response)]
            recall = attrs.evolve(
                cast(Recall, portfolio.recall),
                answers=answers[:_MOST_SENT],
                curvatures=stages[n].curvatures,
            )
            given.append(attrs.evolve(portfolio, recall=recall))
        return given


def _size(job: Job) -> int:
    return job.space.dimensionality
