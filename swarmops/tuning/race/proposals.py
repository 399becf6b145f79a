"""The candidates made from one optimizer, and the choice of which to run next."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.tuning.merged_batches import column_names
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.race.surrogate import ScoreModel
from swarmops.tuning.trials import FinalValues

_ELITE = 30
_NEAR_DEFAULT = 0.3  # the share of the first candidates that lie near the given parameters
_NEAR = 0.1
_STRIDE = 1.5  # the longest multiple of a difference between two good points
# From the first round to the last:
_TOURNAMENT = (5, 25)  # offspring for each pick
_EXPLORERS = (0.2, -0.2)  # the share of offspring that land anywhere
_OPTIMISM = (2.0, 1.0)  # standard deviations
_DRAWS = 20_000  # to find the first feasible parameters
# Whole-number parameters must be equal within a batch, so a round tries only a few settings.
_FIRST_SETTINGS = 5
_SETTINGS = 3
_SETTING_JITTER = 0.03
_PLENTY = 10  # offspring drawn for each one kept, so that enough lie near each setting


@attrs.define(eq=False)
class Candidate:
    """An optimizer in the race, and what is known of it.

    Attributes:
        values: Its parameter vector.
        mean: The mean score of its runs.
        estimate: Its score as judged from its neighbours' runs as well.
    """

    optimizer: Optimizer
    values: Array
    outcomes: list[FinalValues] = attrs.Factory(list)
    runs: int = 0
    mean: float = np.inf
    estimate: float = np.inf


class Proposer:
    """Proposes candidates where a surrogate of the scores so far sees the most promise."""

    def __init__(self, space: ParameterSpace, rng: np.random.Generator) -> None:
        self.space = space
        self._rng = rng
        self._known: dict[bytes, Candidate | None] = {}
        self._openers: list[Candidate] = []
        self._surrogate = ScoreModel(space.dimensionality)
        self._shares_batches = bool(column_names(space.optimizer)) and space.whole.any()

    @property
    def ranking(self) -> list[Candidate]:
        """The candidates that have run, best first."""
        tried = (each for each in self._known.values() if each is not None and each.runs)
        return sorted(tried, key=lambda candidate: candidate.estimate)

    def opening(self, count: int) -> list[Candidate]:
        """Return up to ``count`` candidates: the optimizer as given, near it, and all over."""
        space, rng = self.space, self._rng
        spread = self._latin(count)
        near = spread[: int(_NEAR_DEFAULT * count)]
        start = space.points(space.start)
        near[...] = start + _NEAR * rng.normal(size=near.shape)
        if self._shares_batches:
            settings = np.resize(self._latin(_FIRST_SETTINGS), spread.shape)
            settings[: len(near)] = start
            spread[:, space.whole] = settings[:, space.whole]
        found = self._candidates(
            np.vstack([space.allowed(space.start), space.values(spread)]), count
        )
        if len(found) < count and space.dimensionality:
            more = space.values(rng.random((_DRAWS, space.dimensionality)))[: 10 * count]
            found = list(dict.fromkeys(found + self._candidates(more, count)))[:count]
        if not found:
            raise InputError(
                f"found no feasible parameters of {space.optimizer.name} in its ranges; "
                "narrow the ranges, or give it an enforce_constraints method"
            )
        self._openers = found
        return found

    def learn(self) -> None:
        """Bring the estimates up to date with the candidates' mean scores."""
        tried = self.ranking
        estimates = means = np.array([candidate.mean for candidate in tried])
        if self.space.dimensionality:
            points, runs = self._points(tried), np.array([candidate.runs for candidate in tried])
            background = float(np.median([candidate.mean for candidate in self._openers]))
            seed = int(self._rng.integers(2**32))
            estimates = self._surrogate.fit(points, means, runs, background, seed)
        for candidate, estimate in zip(tried, estimates.tolist(), strict=True):
            candidate.estimate = estimate

    def propose(self, count: int, progress: float) -> list[Candidate]:
        """Return up to ``count`` candidates, each the most promising of a few offspring.

        A small tournament keeps them spread out, which the surrogate needs to see a trend in noise.
        """
        if not self.space.dimensionality:
            return self.ranking
        tournament, explorers, optimism = (
            float(np.interp(progress, (0, 1), ends))
            for ends in (_TOURNAMENT, _EXPLORERS, _OPTIMISM)
        )
        size = count * int(tournament)
        chosen = self._winners(self._offspring(size, explorers), count, optimism)
        if self._shares_batches and len(chosen):
            plenty = self._offspring(_PLENTY * size, explorers)
            points = self._on_few_settings(plenty, self.space.points(chosen), size)
            chosen = self._winners(points, count, optimism)
        return list(filter(None, map(self._candidate, chosen)))

    def effects(self, candidate: Candidate) -> dict[str, float]:
        """Estimate how much worse a candidate would score with each parameter at its default."""
        space = self.space
        if not space.dimensionality:
            return {}
        rows = np.where(np.eye(len(space.entries), dtype=bool), space.start, candidate.values)
        *reset, own = self._surrogate.estimates(space.points(np.vstack([rows, candidate.values])))
        named = zip(space.entries, reset, space.start[0] != candidate.values, strict=True)
        return {entry.name: float(score - own) for entry, score, is_moved in named if is_moved}

    def _points(self, candidates: Sequence[Candidate]) -> Array:
        return self.space.points(np.array([candidate.values for candidate in candidates]))

    def _latin(self, count: int) -> Array:
        """Return a Latin hypercube sample."""
        strata = self._rng.permuted(
            np.tile(np.arange(count), (self.space.dimensionality, 1)), axis=1
        )
        points: Array = (strata + self._rng.random(strata.shape)).T / count
        return points

    def _offspring(self, count: int, explorers: float) -> Array:
        """Return points near the elite, with DE's difference steps so that they follow valleys."""
        rng, ranking = self._rng, self.ranking
        elite = self._points(ranking[:_ELITE])
        parents = elite[(rng.random(count) ** 2 * len(elite)).astype(int)]
        # Take differences between the best by raw mean: the best by estimate cluster in one spot.
        valley = self._points(sorted(ranking, key=lambda candidate: candidate.mean)[:_ELITE])
        a, b = valley[rng.integers(len(valley), size=(2, count))]
        jitter = rng.normal(size=parents.shape) * 10 ** rng.uniform(-2.3, -0.7, (count, 1))
        near = parents + _STRIDE * rng.random((count, 1)) * (a - b) + jitter
        roams = rng.random((count, 1)) < explorers
        points: Array = np.where(roams, rng.random(near.shape), near)
        return points

    def _winners(self, points: Array, count: int, optimism: float) -> Array:
        """Return the values of the most promising feasible point in each of ``count`` groups."""
        values = self.space.values(points)
        promise = self._surrogate.estimates(self.space.points(values), optimism)
        groups = np.array_split(np.arange(len(values)), count)
        winners = [group[promise[group].argmin()] for group in groups if len(group)]
        return values.take(np.array(winners, int), axis=0)

    def _on_few_settings(self, points: Array, preferred: Array, count: int) -> Array:
        """Pick ``count`` points that share a few values of the integers, so as to share batches.

        Those values are drawn from near the ``preferred`` points. Each takes the points nearest
        to it, so that few are moved out of their valley.
        """
        whole, rng = self.space.whole, self._rng
        ordered = preferred[np.lexsort(preferred[:, whole].T)][:, whole]
        places = (np.arange(_SETTINGS) + rng.random()) / _SETTINGS * len(ordered)
        groups = []
        for setting in rng.normal(ordered[places.astype(int)], _SETTING_JITTER):
            nearest = np.argsort(((points[:, whole] - setting) ** 2).sum(axis=1), kind="stable")
            groups.append(points[rng.permutation(nearest[: math.ceil(count / _SETTINGS)])])
            groups[-1][:, whole] = setting
        return np.vstack(groups)[:count]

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
            optimizer = self.space.build(values)
            self._known[key] = None if optimizer is None else Candidate(optimizer, values.copy())
        return self._known[key]
