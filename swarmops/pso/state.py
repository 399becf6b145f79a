"""The state of a PSO, and the updates of its personal and neighborhood bests (attractors)."""

from __future__ import annotations

import operator
from typing import Any

import attrs
import numpy as np

from swarmops.model.solution import Solutions
from swarmops.pso.swarm_bounds import SwarmBounds
from swarmops.support.arithmetic import Array


@attrs.define(eq=False)
class Links:
    """The swarm's topology: for each particle, the neighbors that learn of its personal best.

    Attributes:
        listeners: The neighbor lists concatenated, ``(runs, m)``, or ``(1, m)`` if runs share them.
        starts: Where each particle's list starts, and then ``m``.
    """

    listeners: Array
    starts: Array


@attrs.define(eq=False)
class Attractors:
    """Each particle's personal best (local attractor) and neighborhood best (global attractor).

    To announce a personal best is to offer it to the particle's neighbors as a global attractor.

    Attributes:
        own: Each particle's local attractor, ``(runs, N)``.
        told: Each particle's global attractor, or without ``links`` the one that all share.
        accept_ties: Whether an equally good point replaces an attractor.
        local_updates, global_updates: How many attractors each particle's points have replaced.
        news: Which particles have a local attractor that they have not yet announced.
    """

    own: Solutions
    told: Solutions
    links: Links | None
    accept_ties: bool
    local_updates: Array
    global_updates: Array
    news: Array

    @classmethod
    def at(cls, first: Solutions, links: Links | None, accept_ties: bool) -> Attractors:
        """Start from the first positions, and announce them."""
        told = (first[:1] if links is None else first).copy()
        told.fitness[...] = np.inf
        if told.violation is not None:
            told.violation[...] = np.inf
        ones = np.ones(first.fitness.shape, np.int64)
        attractors = cls(first, told, links, accept_ties, ones, 0 * ones, ones.astype(bool))
        attractors.announce_news()
        return attractors

    def visit(self, turn: slice, trial: Solutions, announce: bool) -> None:
        """Update one particle's personal best in each run; announce it now or add it to news."""
        if announce and self.links is None and trial.fitness.size == 1 and trial.violation is None:
            self._visit_scalar(turn.start, trial)
            return
        own = self.own[turn]
        won = self._beats(trial, own)
        if own.replace(trial, won):
            self.local_updates[:, turn] += won
            if announce:
                self._announce(turn.start, trial, won)
            else:
                self.news[:, turn] = won

    def _visit_scalar(self, particle: int, trial: Solutions) -> None:
        """Fast path of ``visit``, in scalars: one run, no constraints, one global attractor."""
        beats, fitness = operator.le if self.accept_ties else operator.lt, trial.fitness.item()
        if beats(fitness, self.own.fitness.item(particle)):
            self.own.x[0, particle], self.own.fitness[0, particle] = trial.x[0, 0], fitness
            self.local_updates[0, particle] += 1
            if beats(fitness, self.told.fitness.item()):
                self.told.x[...], self.told.fitness[0, 0] = trial.x, fitness
                self.global_updates[0, particle] += 1

    def visit_all(self, trial: Solutions) -> None:
        """Update the personal bests of all particles, to be announced later."""
        self.news = self._beats(trial, self.own)
        if self.own.replace(trial, self.news):
            self.local_updates += self.news

    def announce_news(self) -> None:
        """Announce the points that were held back, in the order of the particles."""
        news = self.news
        if self.links is None:
            self._announce_to_all(self._beats(self.own, self.told) & news)
        else:
            for particle in np.flatnonzero(news.any(axis=0)).tolist():
                turn = slice(particle, particle + 1)
                self._announce(particle, self.own[turn], news[:, turn])
        news.fill(False)

    def _announce_to_all(self, promising: Array) -> None:
        # Few points beat the shared attractor, so scalars are faster here than arrays.
        own, told = self.own, self.told
        beats = operator.le if self.accept_ties else operator.lt
        for place in promising.ravel().nonzero()[0].tolist():
            point = divmod(place, promising.shape[1])
            run = point[0]
            if beats(_sort_key(own, place), _sort_key(told, run)):
                told.x[run, 0], told.fitness[run, 0] = own.x[point], own.fitness[point]
                if told.violation is not None and own.violation is not None:
                    told.violation[run, 0] = own.violation[point]
                self.global_updates[point] += 1

    def _announce(self, particle: int, point: Solutions, where: Array) -> None:
        told, links = self.told, self.links
        if links is None:
            won = self._beats(point, told) & where
            if told.replace(point, won):
                self.global_updates[:, particle] += won[:, 0]
            return
        start, stop = links.starts[particle], links.starts[particle + 1]
        listeners = told.index(links.listeners[:, start:stop])
        won = self._beats(point, told.take(listeners)) & where
        runs, _ = won.nonzero()
        if len(runs):
            places = listeners[won]
            told.x.reshape(-1, told.x.shape[2])[places] = point.x[runs, 0]
            told.fitness.put(places, point.fitness.take(runs))
            if told.violation is not None and point.violation is not None:
                told.violation.put(places, point.violation.take(runs))
            self.global_updates[:, particle] += won.sum(axis=1)

    def _beats(self, new: Solutions, old: Solutions) -> Array:
        return ~old.better_than(new) if self.accept_ties else new.better_than(old)


def _sort_key(solutions: Solutions, place: int) -> tuple[Any, Any]:
    violation = 0 if solutions.violation is None else solutions.violation.item(place)
    return violation, solutions.fitness.item(place)


@attrs.define(eq=False)
class SwarmState:
    """The state of a PSO: one swarm of N particles in n dimensions for each run of a batch.

    Attributes:
        positions, velocities: ``(runs, N, n)``.
        weights: Inertia, cognitive and social weight, in the working precision.
        pinned: The variables whose bounds are equal, or None if there are none.
        memory: What the updater keeps between moves.
        step: How many times every particle has moved.
        turn: The first particle of the move under way.
        inside: Which particles of that move are within the bounds; None if all are.
    """

    positions: Array
    velocities: Array
    attractors: Attractors
    box: SwarmBounds
    weights: list[Array]
    pinned: Array | None = None
    memory: Any = None
    step: int = 0
    turn: int = 0
    inside: Array | None = None
