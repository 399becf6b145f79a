"""A PSO in plain Python, one point and one random number at a time, and problems to try it on."""

import math

import numpy as np

from swarmops import Problem


def stream(seed, run):
    """Return the function that gives a run's next uniform number."""
    return np.random.Generator(
        np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(run,)))
    ).random


class Valley(Problem):
    """Has its optimum near a bound, so that particles often cross it. Logs what it evaluates."""

    lower_bound = (-1.0, 0.0, 2.0)
    upper_bound = (1.0, 5.0, 3.0)

    def __init__(self):
        self.seen = []

    def value(self, x):
        return (x[0] - 0.9) ** 2 + 3 * (x[1] - x[0]) ** 2 + abs(x[2] - 2.1)

    def excess(self, x):
        return 0.0

    def fitness(self, x):
        self.seen.append(x)
        return self.value(x)


class FencedValley(Valley):
    def excess(self, x):
        return max(0.0, 1.5 - x[1])

    def constraints(self, x):
        return [1.5 - x[1]]


class Terraces(Valley):
    """Full of ties."""

    def value(self, x):
        return math.floor(super().value(x))


def rank(problem, x):
    return problem.excess(x), problem.value(x)


def random_point(problem, draw):
    bounds = zip(problem.lower_bound, problem.upper_bound, strict=True)
    return [low + (high - low) * draw() for low, high in bounds]


def spans(problem):
    return [b - a for a, b in zip(problem.lower_bound, problem.upper_bound, strict=True)]


class PlainPSO:
    """The default form, or SwarmOps'. ``lists`` says whom each particle tells; None for all."""

    def __init__(self, problem, draw, size, *, swarmops=False, lists=None, ties=False):
        self.problem, self.draw, self.size = problem, draw, size
        self.swarmops, self.lists, self.ties = swarmops, lists, ties
        self.x = [random_point(problem, draw) for _ in range(size)]
        self.v = [[w * (2 * draw() - 1) if swarmops else 0 for w in spans(problem)] for _ in self.x]
        self.own = [list(x) for x in self.x]
        self.told = [None] * (size if lists else 1)
        self.local_updates, self.global_updates = [1] * size, [0] * size
        for i in range(size):
            self.announce(i)

    def beats(self, new, old):
        new, old = rank(self.problem, new), rank(self.problem, old)
        return new <= old if self.ties else new < old

    def announce(self, i):
        for j in self.lists[i] if self.lists else [0]:
            if self.told[j] is None or self.beats(self.own[i], self.told[j]):
                self.told[j] = self.own[i]
                self.global_updates[i] += 1

    def draws(self):
        n = len(self.x[0])
        return [self.draw()] * n if self.swarmops else [self.draw() for _ in range(n)]

    def move(self, i, r1, r2, inertia=0.72984, cognitive=1.496172, social=1.496172):
        x, v, p, g = self.x[i], self.v[i], self.own[i], self.told[i if self.lists else 0]
        for d, span in enumerate(spans(self.problem)):
            v[d] = (
                inertia * v[d] + cognitive * r1[d] * (p[d] - x[d]) + social * r2[d] * (g[d] - x[d])
            )
            if self.swarmops:
                v[d] = max(-span, min(span, v[d]))
            target = x[d] + v[d]
            x[d] = max(self.problem.lower_bound[d], min(self.problem.upper_bound[d], target))
            if x[d] != target and not self.swarmops:
                v[d] = 0
        improved = self.beats(x, p)
        if improved:
            self.own[i] = list(x)
            self.local_updates[i] += 1
        return improved

    def step(self, timing="particle", **weights):
        if timing == "synchronous" and not self.swarmops:  # all r1 come before all r2
            rows = [self.draws() for _ in range(2 * self.size)]
            draws = zip(rows[: self.size], rows[self.size :], strict=True)
        else:
            draws = [(self.draws(), self.draws()) for _ in range(self.size)]
        waiting = []
        for i, (r1, r2) in enumerate(draws):
            if self.move(i, r1, r2, **weights):
                (self.announce if timing == "particle" else waiting.append)(i)
        for i in waiting:
            self.announce(i)
