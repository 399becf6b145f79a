"""LUS, PS and DE against plain forms that handle one point at a time, in Python floats."""

import numpy as np
import pytest

from swarmops import DE, LUS, PS, Problem

LOWER, UPPER = [-3.0, -1.0, 0.5], [2.0, 4.0, 6.0]
N, BUDGET, SEED = 3, 300, 5


def valley(x):
    return (x[0] - 1.9) ** 2 + 3 * (x[1] - x[0]) ** 2 + abs(x[2] - 1)


class Valley(Problem):
    lower_bound, upper_bound = LOWER, UPPER

    def __init__(self):
        self.seen = []

    def fitness(self, x):
        self.seen.append(x.tolist())
        return valley(x)


def start(draw):
    return [low + (high - low) * draw() for low, high in zip(LOWER, UPPER, strict=True)]


def clipped(x):
    return [min(max(x[i], LOWER[i]), UPPER[i]) for i in range(N)]


def plain_lus(draw, gamma):
    x, reach = start(draw), [UPPER[i] - LOWER[i] for i in range(N)]
    yield x
    while True:
        ends = [(max(x[i] - reach[i], LOWER[i]), min(x[i] + reach[i], UPPER[i])) for i in range(N)]
        y = [low + (high - low) * draw() for low, high in ends]
        yield y
        if valley(y) < valley(x):
            x = y
        else:
            reach = [d * 2 ** (-1 / (gamma * N)) for d in reach]


def plain_ps(draw):
    x, steps = start(draw), [UPPER[i] - LOWER[i] for i in range(N)]
    yield x
    while True:
        i = int(draw() * N)
        y = clipped([x[j] + steps[j] * (i == j) for j in range(N)])
        yield y
        if valley(y) < valley(x):
            x = y
        else:
            steps[i] *= -0.5


def plain_de(draw, population, crossover, weight, synchronous):
    agents = [start(draw) for _ in range(population)]
    yield from agents
    best = min(agents, key=valley)
    turns = range(population)
    while True:
        targets = turns if synchronous else [int(draw() * population) for _ in turns]
        firsts = [int(draw() * population) for _ in turns]
        seconds = [[j for j in turns if j != a][int(draw() * (population - 1))] for a in firsts]
        crossed = [[draw() < crossover for _ in range(N)] for _ in turns]
        always = [int(draw() * N) for _ in turns]
        visible, visible_best = list(agents), best
        for turn in turns:
            if not synchronous:
                visible, visible_best = agents, best
            x, a, b = visible[targets[turn]], visible[firsts[turn]], visible[seconds[turn]]
            mutant = [visible_best[i] + weight * (a[i] - b[i]) for i in range(N)]
            y = [mutant[i] if crossed[turn][i] or i == always[turn] else x[i] for i in range(N)]
            y = clipped(y)
            yield y
            if valley(y) < valley(x):
                agents[targets[turn]] = y
            best = min(best, y, key=valley)


SETTINGS = {"population": 7, "crossover": 0.4, "weight": 0.8}


@pytest.mark.parametrize(
    ("optimizer", "plain"),
    [
        (LUS(gamma=2.5), lambda draw: plain_lus(draw, 2.5)),
        (PS(), plain_ps),
        (DE(**SETTINGS), lambda draw: plain_de(draw, **SETTINGS, synchronous=False)),
        (
            DE(**SETTINGS, synchronous=True),
            lambda draw: plain_de(draw, **SETTINGS, synchronous=True),
        ),
    ],
    ids=["LUS", "PS", "DE", "DE-synchronous"],
)
def test_a_method_visits_the_points_of_its_plain_form(optimizer, plain):
    def expected(run):
        stream = np.random.SeedSequence(SEED).spawn(run + 1)[run]
        points = plain(np.random.default_rng(stream).random)
        return [next(points) for _ in range(BUDGET)]

    problem = Valley()
    optimizer.with_problem(problem).optimize(max_evaluations=BUDGET, seed=SEED)
    assert problem.seen == expected(0)

    results = optimizer.with_problem(Valley()).repeat(3, max_evaluations=BUDGET, seed=SEED)
    assert [r.x.tolist() for r in results] == [min(expected(run), key=valley) for run in range(3)]


def test_a_wide_batch_crosses_over_like_a_lone_run():
    method = DE(Valley(), synchronous=True)
    wide = method.repeat(10, max_evaluations=BUDGET, seed=SEED)
    assert wide[0] == method.optimize(max_evaluations=BUDGET, seed=SEED)
