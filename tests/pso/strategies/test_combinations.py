from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from swarmops import PSO, Precision, Problem, pso, vectorized
from tests.pso.plain import stream

MARKS = ("first", "violated", "all")
PARTS = {
    "updater": [
        pso.Standard(),
        pso.ScalarDraws(),
        pso.Delta(1.0, 0.9),
        pso.DeltaPerDimension(1.0, 0.9),
        pso.OrientationChange(1),
        pso.DimensionIndependent(0.5, 3),
    ],
    "bound_handling": [
        *(pso.Unbounded(), pso.Nearest(), pso.Reflect(), pso.Torus(), pso.Hyperbolic()),
        *(pso.RandomReset("violated"), pso.RandomReset("all")),
        *map(pso.Absorption, MARKS),
        *map(pso.RandomForth, MARKS),
    ],
    "velocity_adjustment": [
        *(pso.Unchanged(), pso.Zero(), pso.Mirror()),
        *(pso.DeterministicBack(0.3), pso.RandomBack(), pso.Adjust()),
    ],
    "neighborhood": [pso.GlobalBest(), pso.Ring(2), pso.Grid(), pso.Wheel(), pso.RandomNeighbors()],
    "inertia": [0.72984, -0.4, 1.9, pso.Linear()],
    "initial_velocity": ["zero", "half_difference", "random", "full_span"],
    "max_velocity": [None, 0.3],
    "attractor_updates": ["particle", "iteration"],
    "accept_ties": [False, True],
    "outside": ["infinity", "normal", "periodic"],
    "synchronous": [False, True],
    "population": [1, 2, 5],
}
swarms = st.builds(PSO, **{name: st.sampled_from(values) for name, values in PARTS.items()})


class Bowl(Problem):
    """Lowest just inside a corner. Its second variable is pinned."""

    def __init__(self, n, acceptable_fitness=-np.inf):
        self.lower_bound = np.array([-1.0, 0.3, *[0.0] * n][:n])
        self.upper_bound = np.array([1.0, 0.3, *[3.0] * n][:n])
        self.acceptable_fitness = acceptable_fitness
        self.seen = []

    @vectorized
    def fitness(self, x):
        self.seen += list(x)
        return ((x - self.lower_bound - 0.1) ** 2).sum(axis=1)


class FencedBowl(Bowl):
    @vectorized
    def constraints(self, x):
        return -0.5 - x[:, :1]


problems = st.builds(
    lambda kind, n, acceptable: kind(n, acceptable),
    st.sampled_from([Bowl, FencedBowl]),
    st.sampled_from([1, 3, 9]),
    st.sampled_from([-np.inf, 0.5]),
)


@pytest.mark.slow
@settings(max_examples=100)
@given(swarms, problems, st.integers(0, 99))
def test_any_combination_runs_alike_alone_and_in_a_batch(swarm, problem, seed):
    swarm, options = swarm.with_problem(problem), {"max_evaluations": 43, "seed": seed, "keep": 8}
    together = swarm.repeat(3, **options)
    assert pso.record(swarm, [], run=2, **options).result == together[2]
    seen = np.array(problem.seen)
    assert np.isfinite(seen).all()
    if swarm.outside != "normal" or swarm.bound_handling != pso.Unbounded():
        assert ((problem.lower_bound <= seen) & (seen <= problem.upper_bound)).all()


@pytest.mark.slow
@settings(max_examples=40)
@given(swarms, st.sampled_from([1, 3]))
def test_any_combination_computes_with_long_numbers(swarm, n):
    swarm, options = swarm.with_problem(Bowl(n)), {"max_evaluations": 30, "seed": 1}
    x = pso.record(swarm, "positions", precision=Precision(200), **options)["positions"]
    assert all(value.is_finite() for value in x.flat)
    assert all(value.precision == 200 for point in swarm.problem.seen for value in point)


@pytest.mark.parametrize("handling", [pso.Unbounded(), pso.Absorption(), pso.RandomReset("all")])
@pytest.mark.parametrize("updater", [pso.DimensionIndependent(), pso.OrientationChange()])
def test_a_pinned_variable_does_not_hold_the_swarm_back(updater, handling):
    swarm = PSO(Bowl(3), population=10, updater=updater, bound_handling=handling, synchronous=True)
    assert swarm.optimize(max_evaluations=1_000, seed=1).fitness < 0.01 + 1e-4


class Offset(Problem):
    lower_bound, upper_bound = (-1.1, 0.1, 0.3), (0.7, 2.3, 1.9)

    def fitness(self, x):
        return ((x - 0.4) ** 2).sum()


@pytest.mark.parametrize(
    ("field", "part"),
    [(field, part) for field in list(PARTS)[:6] for part in PARTS[field]],
    ids=repr,
)
def test_each_part_agrees_across_precisions(field, part):
    swarm = PSO(Offset(), population=4, initial_velocity="full_span", bound_handling=pso.Reflect())
    swarm = attrs.evolve(swarm, **{field: part})
    floats, long, longer = (
        pso.record(swarm, "positions", max_evaluations=28, seed=2, precision=bits)["positions"]
        for bits in (None, Precision(200), Precision(400))
    )
    assert abs(floats - long).max() < 1e-9
    assert abs(long - longer).max() < 1e-50


def test_no_float_rounds_a_product_of_long_numbers():
    swarm = PSO(Offset(), population=2, initial_velocity="random", bound_handling=pso.Unbounded())
    names = ["positions", "velocities", "global_attractors"]
    recording = pso.record(swarm, names, max_evaluations=4, seed=4, precision=Precision(300))
    x, v, g = (Fraction(*map(int, recording[name][0, 0, 0].as_integer_ratio())) for name in names)
    draw = stream(4, 0)
    r2 = [draw() for _ in range(16)][-1]
    exact = Fraction(0.72984) * v + Fraction(1.496172) * Fraction(r2) * (g - x)
    assert g != x
    assert Fraction(*map(int, recording["velocities"][1, 0, 0].as_integer_ratio())) == exact


@pytest.mark.slow
@settings(max_examples=25)
@given(swarms, st.sampled_from([None, Precision(100)]), st.integers(1, 29))
def test_any_combination_goes_on_from_a_checkpoint(tmp_path_factory, swarm, precision, stop):
    swarm = attrs.evolve(swarm, problem=Offset(), inertia=0.9)
    options = {"seed": 1, "precision": precision, "keep": 5}
    file = tmp_path_factory.mktemp("swarm") / "checkpoint"
    swarm.repeat(2, max_evaluations=stop, checkpoint=file, **options)
    resumed = swarm.repeat(2, max_evaluations=30, checkpoint=file, **options)
    assert resumed == swarm.repeat(2, max_evaluations=30, **options)
