"""The answers of solved problems of one kind, from which a portfolio gets its ``recall``."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.engine.loops.search import Run
from swarmops.model.history import History
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.stages.recall import Recall
from swarmops.support.arithmetic import Array
from swarmops.surrogates.curvatures import are_alike, row_size

MOST_VARIABLES = 200
"""Beyond these, no thousands of answers would lie near the next."""

_MOST_CURVATURES = 128
_MOST_ANSWERS = 2000
_MOST_PROBES = 24
_FEWEST_PROBES = 3
_EVALUATIONS_PER_PROBE = 20
_GOOD, _POOR = 0.1, 0.9  # quantiles of the levels
_FEWEST_SOUND = 16  # answers, or the better half of fewer
_NEAR_SOLVED = 0.01  # of a poor error


class Entry(NamedTuple):
    """A solved problem.

    Attributes:
        response: Its fitness at each probe, and then its violations.
        answer: Its best point, as shares of the variables' ranges.
        level: The error of that point, or else its fitness; -inf if it is known to be the best.
        curvature: That of the descent which found it, as a row.
    """

    response: Array
    answer: Array
    level: float
    curvature: Array


@attrs.define(eq=False)
class Memory:
    """Some probes, as shares of the variables' ranges, and the latest problems that met them."""

    probes: Array
    entries: dict[Hashable, Entry] = attrs.Factory(dict)

    @classmethod
    def blank(cls, space: Space, budget: int, seed: int) -> Memory:
        """Draw as many probes as tell problems apart, if they take little of a run's budget."""
        n = space.dimensionality
        count = min(2 * n + 4, _MOST_PROBES, budget // _EVALUATIONS_PER_PROBE)
        draws = np.random.default_rng([seed, n]).random((count * (count >= _FEWEST_PROBES), n))
        low, high = (_shares(corner, space) for corner in (space.lower_init, space.upper_init))
        return cls((low + (high - low) * draws.round(3)).clip(0, 1))

    @classmethod
    def of(cls, recall: Recall) -> Memory:
        """Return what a stage holds. Its answers count as sound."""
        (count, n), probes = recall.answers.shape, len(recall.probes)
        responses = np.zeros((count, 2 * probes))
        responses[: len(recall.responses), : recall.responses.shape[1]] = recall.responses
        known = {row[:n].tobytes(): row[n:] for row in recall.curvatures}
        none = np.full(row_size(n), np.nan)
        curvatures = np.array([known.get(answer.tobytes(), none) for answer in recall.answers])
        tables = responses, recall.answers, np.full(count, -np.inf), curvatures
        return cls.restored([recall.probes.reshape(probes, n), *tables])

    @classmethod
    def restored(cls, tables: list[Array], keys: Any = None) -> Memory:
        """Undo ``tables``. Unless the keys of the entries are given, they are negative numbers."""
        probes, responses, answers, levels, curvatures = tables
        entries = map(Entry, responses, answers, levels.tolist(), curvatures)
        return cls(probes, dict(zip(keys or range(-len(levels), 0), entries, strict=True)))

    def add(self, key: Hashable, entry: Entry) -> None:
        """Remember a problem, unless a better answer of it is known."""
        if key not in self.entries or entry.level < self.entries[key].level:
            self.entries[key] = entry
        if len(self.entries) > _MOST_ANSWERS:
            del self.entries[next(iter(self.entries))]

    def tables(self) -> list[Array]:
        """Return the probes, and then a table of each field of the entries."""
        columns = zip(*self.entries.values(), strict=True) if self.entries else [()] * 4
        return [self.probes, *map(np.array, columns)]

    def recalled(self, without: Hashable = None) -> dict[str, Any]:
        """Return the tables of a ``Recall`` with the sound answers, but for one; none if empty."""
        (rows,) = np.nonzero([key != without for key in self.entries])
        if not len(rows):
            return {}
        probes, responses, answers, levels, curvatures = self.tables()
        if not responses[:, len(probes) :].any():  # there are no constraints
            responses = responses[:, : len(probes)]
        rows = rows[_are_sound(levels[rows])]
        curved = rows[np.isfinite(curvatures[rows]).any(axis=1)][-_MOST_CURVATURES:]
        if not are_alike(answers[curved], curvatures[curved]):
            curved = curved[:0]
        return {
            "probes": probes,
            "responses": responses[rows],
            "answers": answers[rows],
            "curvatures": np.hstack([answers[curved], curvatures[curved]]),
        }


def _are_sound(levels: Array) -> Array:
    """Mark the levels that are nearer to the best than to the poor ones, on a log scale.

    A false answer does more harm than a missing one. It is a wide minimum of like problems too,
    so it wins their samples and leads them to the same end.
    """
    ordered, last = np.sort(levels), len(levels) - 1
    best, good, poor = (ordered[round(share * last)] for share in (0, _GOOD, _POOR))
    limit = max(good, ordered[min(len(levels) // 2, _FEWEST_SOUND)])
    if best > -np.inf:
        limit = max(limit, best + np.sqrt(good - best) * np.sqrt(poor - best))
    elif poor > 0:  # the levels are errors, and some have vanished
        limit = max(limit, _NEAR_SOLVED * poor)
    marks: Array = levels <= limit
    return marks


def has_recall_stage(optimizer: Optimizer) -> bool:
    """Tell whether a portfolio has given the name of its recall to one of its ``stages``."""
    return isinstance(optimizer, Portfolio) and any(s.name == "recall" for s in optimizer.stages)


def emptied(stage: Recall) -> Recall:
    """Return a stage with the same parameters, and no answers."""
    none = np.empty((0, 0))
    return attrs.evolve(stage, answers=none, probes=none, responses=none, curvatures=none)


@attrs.frozen(eq=False)
class _Prober(Optimizer):
    probes: Array = attrs.field(kw_only=True)

    def search(self, run: Run) -> None:
        run.evaluate_many(run.lower + run.span * self.probes)


def probes_job(problem: Problem, probes: Array, seed: int) -> Job:
    """Return a job that only evaluates some probes."""
    prober = _Prober(problem, probes=probes)
    return Job.of(prober, max_evaluations=len(probes), seed=seed, history=True)


def response_in(result: Result) -> Array:
    """Return the response, from the result of such a job."""
    response: Array = cast(History, result.records).rows[:, -3:-1].T.ravel()
    return response


def shares_of(result: Result, space: Space) -> Array:
    """Return a run's best point as shares of the variables' ranges."""
    return _shares(space.to_box(result.x), space)


def _shares(x: Array, space: Space) -> Array:
    spans = np.where(space.upper > space.lower, space.upper - space.lower, 1)
    shares: Array = ((x - space.lower) / spans).clip(0, 1)
    return shares
