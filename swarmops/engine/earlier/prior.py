"""Enters evaluations from elsewhere into a run, and answers for their points."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmops.engine.earlier.scoring import guessed, scored
from swarmops.engine.evaluation import ranks
from swarmops.engine.evaluation.scores import Keys, Scorer, Scores
from swarmops.engine.job import Job
from swarmops.engine.ledger import Ledger
from swarmops.engine.reporting import Evaluated
from swarmops.model.history import KNOWN
from swarmops.model.known import Known
from swarmops.support.arithmetic import Arithmetic, Array
from swarmops.support.notices import warn

_LEAST_MOVE = 1e-3  # of a probe, as a share of each range
_TRIES = 12  # to find a new point for it, each twice as far


class Evaluations(NamedTuple):
    """Rows of the box, and their scores."""

    x: Array
    scores: Scores

    def take(self, rows: Array) -> Evaluations:
        """Return some of them."""
        return Evaluations(self.x[rows], self.scores.take(rows))

    def then(self, more: Evaluations) -> Evaluations:
        """Return these and some others."""
        rows = np.split(np.arange(len(self.x) + len(more.x)), [len(self.x)])
        pieces = [(rows[0], self.scores), (rows[1], more.scores)]
        return Evaluations(np.vstack([self.x, more.x]), Scores.join(pieces, sum(map(len, rows))))


class Prior:
    """What a run knows without having evaluated it.

    The columns of ``known`` can be read only once the problem has shown its constraints. So a run
    begins with *probes* near the best known point, until one is valid, and then *admits* the rest.

    Args:
        given: Evaluations to begin with, beside those of the job's ``known``.

    Attributes:
        news: Gives those that have been made elsewhere since it was last called, if any.
        is_complete: Whether the earlier ones have the values of all constraints.
    """

    def __init__(self, job: Job, arithmetic: Arithmetic, given: Evaluations | None = None) -> None:
        self._job, self._arithmetic, self._given = job, arithmetic, given
        self.news: Callable[[], Evaluations | None] = lambda: None
        self.is_complete = True
        self._earlier: list[Evaluations | None] = []
        self._rows: dict[bytes, int] = {}

    def waits(self, ledger: Ledger) -> bool:
        """Tell whether there are known rows, and no valid evaluation to read them by."""
        if self._job.known is None or ledger.has_admitted:
            return False
        if ledger.best.violation is None:
            return not ledger.best.fitness.item() < np.inf
        return ledger.constraints.counts is None

    def probes(self, number: int, ledger: Ledger, confine: Callable[[Array], Array]) -> Array:
        """Return new points ``(1, k, n)`` for a run, which go further with each that has failed."""
        job, space, known = self._job, self._job.space, self._job.known
        rng, n = (
            np.random.default_rng([job.stream_seed, number, ledger.evaluations]),
            space.dimensionality,
        )
        shape = (1 if job.traits.stepwise else job.traits.step_size(n), n)
        if known is None or not (known.fitness[known.allowed] < np.inf).any():
            return confine(self._arithmetic.array(rng.uniform(*space.starting_box(), shape)[None]))
        violation = 0 * known.allowed if known.violation is None else known.violation
        keys = np.array([known.fitness, violation, known.fitness == np.inf], float)[
            :, known.allowed
        ]
        x = space.to_box(known.x[known.allowed].astype(float))[np.lexsort(keys)]
        span, taken = space.upper - space.lower, set(space.keys(x))
        spread = x[: n + 1].std(axis=0) if len(x) > n else 0.1 * span
        spread = np.maximum(spread, _LEAST_MOVE * span) / 2
        rows = np.empty(shape)
        for row in rows:
            for tries in range(_TRIES):
                size = np.minimum(
                    spread * 2.0 ** min(ledger.evaluations // len(rows) + tries, 60), span / 2
                )
                row[:] = confine(self._arithmetic.array(x[0] + size * rng.standard_normal(n)))
                if (key := space.keys(row[None])[0]) not in taken:
                    break
            taken.add(key)
        return self._arithmetic.array(rows[None])

    def admit(self, ledger: Ledger) -> Evaluations | None:
        """Return the earlier evaluations within the bounds. The first call enters them."""
        if not self._earlier:
            earlier, is_first = self._given, not ledger.has_admitted
            if earlier is not None and is_first:
                self.enter(ledger, earlier)
            if (known := self._job.known) is not None:
                found = scored(self._job, known, ledger.constraints, self._arithmetic)
                self.is_complete, own = found.is_complete, self._within(known, found.scores)
                if is_first:
                    self._enter_known(ledger, known, found.scores)
                    self._warn_if_incomplete(known)
                earlier = own.then(earlier) if earlier else own
            self._earlier, ledger.has_admitted = (
                [earlier if earlier and len(earlier.x) else None],
                True,
            )
            if earlier is not None and self.is_complete and not self._job.noisy:
                self._rows = {key: row for row, key in enumerate(self._job.space.keys(earlier.x))}
        return self._earlier[0]

    def admit_unseen(self, ledger: Ledger) -> None:
        """Enter the known rows into a copy of a ledger that has not admitted them, for a result."""
        if (known := self._job.known) is not None:
            if not self.waits(ledger):
                found = scored(self._job, known, ledger.constraints, self._arithmetic)
            elif (guess := guessed(self._job, known, self._arithmetic)) is not None:
                found, ledger.constraints.names = guess, guess.scores.names
            else:
                return
            self._enter_known(ledger, known, found.scores)

    def enter(self, ledger: Ledger, evaluations: Evaluations) -> Evaluated:
        """Let some evaluations compete for the best at no cost, and return them as they rank."""
        scores, array = evaluations.scores, self._arithmetic.array
        if scores.violation is not None and ledger.best.violation is None:
            ranks.add_violations(ledger, array, np.inf if ledger.is_empty else ranks.FAILED)
            ledger.rescaled = True
        evaluated = self.ranked(ledger, evaluations)
        if len(evaluations.x):
            ledger.adopt(evaluated.trial, KNOWN)
            if evaluated.trial.violation is not None:
                ledger.constraints.note_best(ledger.best, evaluated.trial, evaluated.limits())
        return evaluated

    def ranked(self, ledger: Ledger, evaluations: Evaluations) -> Evaluated:
        """Return some evaluations with the violations by which this run ranks its own."""
        scores = evaluations.scores
        if ledger.best.violation is not None:
            scores = ledger.banded(scores, self._arithmetic.array)
        return Evaluated.of(evaluations.x[None], scores, None)

    def places(self, ledger: Ledger, x: Array) -> Array | None:
        """Return for each row its place among the earlier ones, or -1; None if all are new."""
        if not ledger.has_admitted or self.admit(ledger) is None or not self._rows:
            return None
        places = np.array([self._rows.get(key, -1) for key in self._job.space.keys(x)])
        return places if places.max() >= 0 else None

    def score(
        self, scorer: Scorer, x: Array, keys: Keys, rival: Scores | None, places: Array
    ) -> Scores:
        """Have only the new rows scored."""
        (new,), (old,), (earlier,) = (places < 0).nonzero(), (places >= 0).nonzero(), self._earlier
        pieces = [(old, earlier.scores.take(places[old]))] if earlier else []
        if len(new):
            pieces.append(
                (new, scorer.score(x[new], lambda: keys()[new], rival and rival.take(new)))
            )
        return Scores.join(pieces, len(x))

    def _within(self, known: Known, scores: Scores) -> Evaluations:
        (rows,) = known.allowed.nonzero()
        x = self._arithmetic.array(self._job.space.to_box(known.x[rows]))
        return Evaluations(x, scores.take(rows))

    def _enter_known(self, ledger: Ledger, known: Known, scores: Scores) -> None:
        self.enter(ledger, self._within(known, scores))
        if ledger.history is not None:
            everything = Evaluated.of(known.x[None], scores, None)
            violation = np.zeros(len(known.x)) if scores.violation is None else scores.violation
            rows = np.column_stack([known.x, scores.fitness, violation])
            limits = [] if scores.violation is None else [each[0] for each in everything.limits()]
            ledger.history.add(0, rows, [KNOWN] * len(rows), limits)
            ledger.history.put_first(0, len(rows))

    def _warn_if_incomplete(self, known: Known) -> None:
        if not (self.is_complete or self._job.traits.stepwise):
            warn(
                f"{known.columns.source} has violations but not each constraint's value, so its "
                "rows can be the answer but cannot guide the search. Constraints get columns "
                "in a history if they have names"
            )
