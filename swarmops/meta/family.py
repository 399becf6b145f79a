"""The candidates made from one optimizer, and the choice of which to run next."""

from __future__ import annotations

import itertools

import attrs
import numpy as np

from swarmops.core.arithmetic import Array
from swarmops.core.checks import InputError
from swarmops.core.optimizer import Optimizer
from swarmops.meta.cube import Cube
from swarmops.meta.sharing import column_names
from swarmops.meta.surrogate import Surrogate
from swarmops.meta.trials import Outcomes

_POOL = 800  # points that the surrogate chooses among
_ELITE = 30
_EXPLORERS = 1 / 8
_DRAWS = 20_000  # to find the first feasible parameters
# Whole-number parameters must be equal within a batch, so a round tries only a few settings.
_FIRST_SETTINGS = 6
_SETTINGS = 3


@attrs.define(eq=False)
class Candidate:
    """An optimizer in the race. Its k-th run has stream k, like that of every other candidate.

    Attributes:
        values: Its parameter vector.
        mean: The mean score of its runs.
        estimate: Its score as judged from its neighbours' runs as well.
    """

    optimizer: Optimizer
    values: Array
    outcomes: list[Outcomes] = attrs.Factory(list)
    runs: int = 0
    mean: float = np.inf
    estimate: float = np.inf


class Family:
    """Proposes candidates where a surrogate of the scores so far sees the most promise."""

    def __init__(self, cube: Cube, rng: np.random.Generator) -> None:
        self.cube = cube
        self._rng = rng
        self._known: dict[bytes, Candidate | None] = {}
        self._surrogate = Surrogate(cube.dimensionality)
        self._shares_batches = bool(column_names(cube.optimizer)) and cube.whole.any()

    @property
    def ranking(self) -> list[Candidate]:
        """The candidates that have run, best first."""
        tried = (each for each in self._known.values() if each is not None and each.runs)
        return sorted(tried, key=lambda candidate: candidate.estimate)

    def opening(self, count: int) -> list[Candidate]:
        """Return up to ``count`` candidates: the optimizer as given, and others from all over."""
        cube = self.cube
        spread = self._latin(count)
        if self._shares_batches:
            settings = self._latin(_FIRST_SETTINGS)[:, cube.whole]
            spread[:, cube.whole] = np.resize(settings, (count, settings.shape[1]))
        found = self._candidates(np.vstack([cube.allowed(cube.start), cube.values(spread)]), count)
        if len(found) < count and cube.dimensionality:
            more = cube.values(self._rng.random((min(_DRAWS, 200 * count), cube.dimensionality)))
            found = list(dict.fromkeys(found + self._candidates(more, count)))[:count]
        if not found:
            raise InputError(
                f"found no feasible parameters of {cube.optimizer.name} in its ranges; "
                "narrow the ranges, or give it an enforce_constraints method"
            )
        return found

    def learn(self) -> None:
        """Bring the estimates up to date with the candidates' mean scores."""
        tried = self.ranking
        points = self.cube.points(np.array([candidate.values for candidate in tried]))
        estimates = means = np.array([candidate.mean for candidate in tried])
        if self.cube.dimensionality:
            runs = np.array([candidate.runs for candidate in tried])
            self._surrogate.fit(points, means, runs, int(self._rng.integers(2**32)))
            estimates = self._surrogate.estimates(points, CAUTION)
        for candidate, estimate in zip(tried, estimates.tolist(), strict=True):
            candidate.estimate = estimate

    def propose(self, count: int, runs: int, optimism: float) -> list[Candidate]:
        """Return up to ``count`` candidates, new or old, that each deserve ``runs`` more runs."""
        cube = self.cube
        if not cube.dimensionality:
            return self.ranking

        def choose(pool: Array) -> Array:
            picks = self._surrogate.promising(cube.points(pool), runs, optimism)
            return pool[list(itertools.islice(picks, count))]

        elite = np.array([candidate.values for candidate in self.ranking[:_ELITE]])
        centres = cube.points(elite)
        chosen = choose(np.vstack([elite, cube.values(self._offspring(centres))]))
        if self._shares_batches:
            wishes = cube.points(chosen)
            points = self._snapped(np.vstack([centres, wishes, self._offspring(centres)]), wishes)
            pool = cube.values(points)
            chosen = choose(pool) if len(pool) else chosen
        return [candidate for candidate in map(self._candidate, chosen) if candidate is not None]

    def _latin(self, count: int) -> Array:
        """Return points that fill each axis evenly."""
        strata = np.tile(np.arange(count)[:, None], self.cube.dimensionality)
        points: Array = (
            self._rng.permuted(strata, axis=0) + self._rng.random(strata.shape)
        ) / count
        return points

    def _offspring(self, elite: Array) -> Array:
        """Return points near the elite, with DE's difference steps so that they follow valleys."""
        rng, shape = self._rng, (_POOL, elite.shape[1])
        parents = elite[(rng.random(_POOL) ** 2 * len(elite)).astype(int)]
        a, b = elite[rng.integers(len(elite), size=(2, _POOL))]
        jitter = rng.normal(size=shape) * 10 ** rng.uniform(-2.3, -0.7, (_POOL, 1))
        near = parents + rng.random((_POOL, 1)) * (a - b) + jitter
        return np.where(rng.random((_POOL, 1)) < _EXPLORERS, rng.random(shape), near)

    def _snapped(self, points: Array, wishes: Array) -> Array:
        """Move points to the nearest of a few whole-number settings that stand for the wishes."""
        whole = self.cube.whole
        ordered = wishes[np.lexsort(wishes[:, whole].T)][:, whole]
        places = (np.arange(_SETTINGS) + self._rng.random()) / _SETTINGS * len(ordered)
        settings = ordered[places.astype(int)]
        distances = ((points[:, None, whole] - settings) ** 2).sum(axis=2)
        points[:, whole] = settings[distances.argmin(axis=1)]
        return points

    def _candidates(self, rows: Array, count: int) -> list[Candidate]:
        """Return the first ``count`` distinct candidates that the optimizer accepts."""
        found: dict[Candidate, None] = {}
        for candidate in filter(None, map(self._candidate, rows)):
            found[candidate] = None
            if len(found) == count:
                break
        return list(found)

    def _candidate(self, values: Array) -> Candidate | None:
        key = values.tobytes()
        if key not in self._known:
            optimizer = self.cube.build(values)
            self._known[key] = None if optimizer is None else Candidate(optimizer, values.copy())
        return self._known[key]


CAUTION = 0.0
