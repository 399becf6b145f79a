"""The other methods of SwarmOps against plain forms that take one point at a time, in floats.

A plain form shares only the order of its random draws with the method.
"""

import math

import numpy as np
import pytest

from swarmops import ELG, FAE, GD, GED, HC, JDE, LICE, MSO, MYG, RND, SA, DESuite
from tests.optimizers.test_plain_forms import LOWER, UPPER, N, Valley, clipped, start, valley

BUDGET, SEED = 300, 5
SPAN = [high - low for low, high in zip(LOWER, UPPER, strict=True)]
AXES = range(N)


def slope(x):
    return [2 * (x[0] - 1.9) - 6 * (x[1] - x[0]), 6 * (x[1] - x[0]), math.copysign(1, x[2] - 1)]


class Sloped(Valley):
    def gradient(self, x):
        return slope(x)


def plain_rnd(draw, points_per_step=1):
    while True:
        yield start(draw)


def plain_gd(draw, step, probability=None):
    x = start(draw)
    yield x
    for left in reversed(range(BUDGET - 1)):
        gradient = slope(x)
        x = clipped([x[i] - step * gradient[i] / math.hypot(*gradient) for i in AXES])
        if probability is None or draw() < probability or not left:
            yield x


def near(draw, x, radius):
    return clipped([x[i] + radius * SPAN[i] * (2 * draw() - 1) for i in AXES])


def plain_hc(draw, radius, temperature):
    x = start(draw)
    yield x
    while True:
        y = near(draw, x, radius)
        yield y
        if draw() < 1 / (1 + math.exp((valley(y) - valley(x)) / temperature)):
            x = y


def plain_sa(draw, radius, start_temperature, end_temperature, period):
    cooling = (end_temperature / start_temperature) ** (1 / (period - 1))
    while True:
        x, temperature = start(draw), start_temperature
        yield x
        for _ in range(period - 1):
            temperature *= cooling
            y = near(draw, x, radius)
            yield y
            if draw() < math.exp(min(0, (valley(x) - valley(y)) / temperature)):
                x = y


def plain_lice(draw, meta_gamma, round_length, gamma):
    x, reach, kept, radius = start(draw), SPAN, gamma, 5.5
    yield x
    while True:
        before = valley(x)
        for _ in range(round_length * N):
            low = clipped([x[i] - reach[i] for i in AXES])
            high = clipped([x[i] + reach[i] for i in AXES])
            y = [low[i] + (high[i] - low[i]) * draw() for i in AXES]
            yield y
            if valley(y) < valley(x):
                x = y
            else:
                reach = [d * 2 ** (-1 / (gamma * N)) for d in reach]
        if valley(x) < before:
            kept = gamma
        radius *= 2 ** (-1 / meta_gamma)
        least, greatest = max(0.5, kept - radius), min(6, kept + radius)
        gamma = least + (greatest - least) * draw()


def evolve(draw, population, synchronous, generation, on_win=None, always=False):
    """``generation()`` lists (agent, rule) pairs; ``rule(x, agents, best)`` makes a candidate."""
    agents = [start(draw) for _ in range(population)]
    yield from agents
    best = min(agents, key=valley)
    while True:
        frozen = list(agents), best
        for target, rule in generation():
            y = clipped(rule(agents[target], *(frozen if synchronous else (agents, best))))
            yield y
            if always or valley(y) < valley(agents[target]):
                agents[target] = y
                if on_win:
                    on_win(target)
            best = min(best, y, key=valley)


def donors(draw, population, mutation):
    """Take each agent's donors out of an urn that holds all the others."""
    urns = [[j for j in range(population) if j != i] for i in range(population)]
    rounds = range({"rand1": 3, "best1": 2}[mutation])
    taken = [[urn.pop(int(draw() * len(urn))) for urn in urns] for _ in rounds]
    return list(zip(*taken, strict=True))


def crossings(draw, rates):
    crossed = [[draw() < rate for _ in AXES] for rate in rates]
    for row in crossed:
        row[int(draw() * N)] = True
    return crossed


def binomial(picks, crossed, weights):
    def rule(x, agents, best):
        a, b, c = [best, *(agents[pick] for pick in picks)][-3:]
        return [a[i] + weights[i] * (b[i] - c[i]) if crossed[i] else x[i] for i in AXES]

    return rule


def plain_suite(draw, population, crossover, weight, mutation, dither=None, synchronous=False):
    def dithered():
        return weight - 0.3 + 0.6 * draw()

    def generation():
        picks, crossed = (
            donors(draw, population, mutation),
            crossings(draw, [crossover] * population),
        )
        if dither == "element":
            weights = [[dithered() for _ in AXES] for _ in picks]
        elif dither == "vector":
            weights = [[dithered()] * N for _ in picks]
        else:
            weights = [[dithered() if dither else weight] * N] * population
        return enumerate(map(binomial, picks, crossed, weights))

    return evolve(draw, population, synchronous, generation)


def plain_jde(draw, population, mutation, weight_tau, crossover_tau, crossover_low, synchronous):
    own, trial = [(0.5, 0.9)] * population, []

    def varied(value, tau, low, high):
        renew, fresh = draw() < tau, low + (high - low) * draw()
        return fresh if renew else value

    def generation():
        picks = donors(draw, population, mutation)
        weights = [varied(weight, weight_tau, 0.1, 1.0) for weight, _ in own]
        rates = [varied(rate, crossover_tau, crossover_low, 1.0) for _, rate in own]
        trial[:] = zip(weights, rates, strict=True)
        return enumerate(map(binomial, picks, crossings(draw, rates), ([w] * N for w in weights)))

    def keep(agent):
        own[agent] = trial[agent]

    return evolve(draw, population, synchronous, generation, keep)


def any_agents(draw, population):
    return [int(draw() * population) for _ in range(population)]


def targets(draw, population, synchronous):
    return range(population) if synchronous else any_agents(draw, population)


def plain_elg(draw, population, synchronous):
    def rule(a, b, i):
        return lambda x, agents, g: [*x[:i], g[i] + agents[a][i] - agents[b][i], *x[i + 1 :]]

    def generation():
        turns = targets(draw, population, synchronous)
        a, b = any_agents(draw, population), any_agents(draw, population)
        return zip(turns, map(rule, a, b, [int(draw() * N) for _ in turns]), strict=True)

    return evolve(draw, population, synchronous, generation)


def plain_myg(draw, population, weight, synchronous):
    def rule(a, b):
        return lambda x, agents, g: [g[i] + weight * (agents[a][i] - agents[b][i]) for i in AXES]

    def generation():
        turns = targets(draw, population, synchronous)
        a, b = any_agents(draw, population), any_agents(draw, population)
        return zip(turns, map(rule, a, b), strict=True)

    return evolve(draw, population, synchronous, generation)


def plain_fae(draw, population, best_weight, own_weight, synchronous):
    def rule(r1, r2):
        return lambda x, _, g: [r1 * best_weight * g[i] + r2 * own_weight * x[i] for i in AXES]

    def generation():
        return [(turn, rule(draw(), draw())) for turn in targets(draw, population, synchronous)]

    return evolve(draw, population, synchronous, generation, always=True)


class Particle:
    def __init__(self, x, v, cost):
        self.x, self.v, self.best, self.cost = x, v, x, cost


def plain_mso(draw, swarms, particles, death, immigration, synchronous):
    def speed():
        return [SPAN[i] * (draw() - 0.5) for i in AXES]

    def offer(place, position, cost):
        if cost < valley(leaders[place // particles]):
            leaders[place // particles] = position

    places = range(swarms * particles)
    starts = [start(draw) for _ in places]
    yield from starts
    flock = [Particle(x, speed(), valley(x)) for x in starts]
    leaders = [min(starts[i : i + particles], key=valley) for i in places[::particles]]
    while True:
        dies = [draw() < death for _ in places]
        migrates = [draw() < immigration for _ in places]
        partners = any_agents(draw, len(places))
        newborn = [Particle(start(draw), speed(), math.inf) for _ in places]
        pulls = [[[draw() for _ in AXES] for _ in range(3)] for _ in places]
        for step in [places] if synchronous else [[j] for j in places]:
            for j in step:
                if dies[j]:
                    flock[j] = newborn[j]
                if migrates[j]:
                    flock[j], flock[partners[j]] = flock[partners[j]], flock[j]
                    for place in (j, partners[j]):
                        offer(place, flock[place].best, flock[place].cost)
            for j in step:
                p, s, g = flock[j], leaders[j // particles], min(leaders, key=valley)
                r1, r2, r3 = pulls[j]
                for i in AXES:
                    p.v[i] = (
                        0.729 * p.v[i]
                        + 1.49445 * r1[i] * (p.best[i] - p.x[i])
                        + 1.49445 * r2[i] * (s[i] - p.x[i])
                        + 0.3645 * r3[i] * (g[i] - p.x[i])
                    )
                p.x = clipped([p.x[i] + p.v[i] for i in AXES])
            for j in step:
                p = flock[j]
                yield p.x
                if valley(p.x) < p.cost:
                    p.best, p.cost = p.x, valley(p.x)
                offer(j, p.x, valley(p.x))


SUITE = {"population": 7, "crossover": 0.6, "weight": 0.8}
ADAPTIVE = {"population": 8, "weight_tau": 0.4, "crossover_tau": 0.3, "crossover_low": 0.2}
POPULATIONS = [
    (DESuite, plain_suite, {**SUITE, "mutation": "rand1"}),
    (DESuite, plain_suite, {**SUITE, "mutation": "best1", "dither": "generation"}),
    (DESuite, plain_suite, {**SUITE, "mutation": "rand1", "dither": "vector"}),
    (DESuite, plain_suite, {**SUITE, "mutation": "best1", "dither": "element"}),
    (JDE, plain_jde, {**ADAPTIVE, "mutation": "rand1"}),
    (JDE, plain_jde, {**ADAPTIVE, "mutation": "best1"}),
    (ELG, plain_elg, {"population": 23}),
    (MYG, plain_myg, {"population": 31, "weight": 1.2}),
    (FAE, plain_fae, {"population": 7, "best_weight": 1.5, "own_weight": -0.6}),
    (MSO, plain_mso, {"swarms": 3, "particles": 4, "death": 0.1, "immigration": 0.2}),
]
CASES = [
    (RND, plain_rnd, {}),
    (RND, plain_rnd, {"points_per_step": 7}),
    (GD, plain_gd, {"step": 0.01}),
    (GED, plain_gd, {"step": 0.01, "probability": 0.2}),
    (HC, plain_hc, {"radius": 0.1, "temperature": 0.7}),
    (SA, plain_sa, {"radius": 0.1, "start_temperature": 2, "end_temperature": 0.01, "period": 70}),
    (LICE, plain_lice, {"meta_gamma": 3.5, "round_length": 3, "gamma": 4.0}),
    *(
        (method, plain, {**settings, "synchronous": synchronous})
        for method, plain, settings in POPULATIONS
        for synchronous in (False, True)
    ),
]


@pytest.mark.parametrize(
    ("method", "plain", "settings"), CASES, ids=[method.__name__ for method, _, _ in CASES]
)
def test_a_method_visits_the_points_of_its_plain_form(method, plain, settings):
    def expected(run):
        draw = np.random.default_rng(np.random.SeedSequence(SEED).spawn(run + 1)[run]).random
        return [x for _, x in zip(range(BUDGET), plain(draw, **settings), strict=False)]

    problem = Sloped()
    method(problem, **settings).optimize(max_evaluations=BUDGET, seed=SEED)
    np.testing.assert_allclose(problem.seen, expected(0), rtol=0, atol=1e-9)

    results = method(Sloped(), **settings).repeat(3, max_evaluations=BUDGET, seed=SEED)
    bests = [min(expected(run), key=valley) for run in range(3)]
    np.testing.assert_allclose([result.x for result in results], bests, rtol=0, atol=1e-9)
