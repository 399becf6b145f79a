"""The strategies and published parameters of the DE family."""

import itertools
from collections import Counter

import attrs
import numpy as np
import pytest

from swarmops import ELG, JDE, MYG, DESuite, InputError, Precision, parameter
from swarmops.engine.batch import Batch
from swarmops.engine.job import Job
from swarmops.optimizers.published import published_parameters
from swarmops.problems import Sphere


@pytest.mark.parametrize("method", [DESuite, JDE])
@pytest.mark.parametrize(("mutation", "least"), [("rand1", 4), ("best1", 3)])
def test_a_population_must_hold_the_donors(method, mutation, least):
    smallest = method(Sphere(2), mutation=mutation, population=least)
    assert smallest.optimize(max_evaluations=40).evaluations == 40
    with pytest.raises(InputError, match=f"population must be at least {least} .* got {least - 1}"):
        method(mutation=mutation, population=least - 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mutation": "rand"}, "unknown mutation 'rand'; did you mean 'rand1'"),
        ({"mutation": DESuite.Mutation}, "mutation must be .* instance"),
        ({"dither": "vectors"}, "unknown dither 'vectors'; did you mean 'vector'"),
        ({"dither": True}, "dither must be None, .* got True"),
    ],
)
def test_a_bad_strategy_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        DESuite(**settings)


def test_every_order_of_distinct_donors_is_equally_likely():
    suite = DESuite(Sphere(1), population=4)
    batch = Batch(Job.of(suite, 600, seed=1))
    picks = np.stack(suite.distinct_agents(batch.losers(np.zeros((600, 4, 1))), batch), axis=2) % 4
    counts = Counter(map(tuple, picks.reshape(-1, 4).tolist()))
    assert set(counts) == set(itertools.permutations(range(4)))
    assert all(abs(count - 100) < 40 for count in counts.values())


@attrs.frozen
class Greedy(DESuite.Mutation):
    donors = 2
    greed: float = parameter(0.5, low=0.0, high=1.0)

    def mutant(self, x, best, donors, weight):
        return donors[0] + self.greed * (best - donors[0]) + weight * (donors[0] - donors[1])


@pytest.mark.slow
def test_the_parameters_of_strategies_are_tunable():
    suite = DESuite(Sphere(2), mutation=Greedy(), dither="vector")
    tuned = suite.with_parameters({"mutation.greed": 0.9, "dither.weight_range": 0.1})
    assert (tuned.mutation.greed, tuned.dither.weight_range) == (0.9, 0.1)
    assert tuned.optimize(seed=1).fitness < 1e-9
    assert list(DESuite().parameters) == ["population", "crossover", "weight"]


def test_a_mutant_that_broadcasts_stays_with_its_run():
    class Halved(DESuite.Mutation):
        donors = 0

        def mutant(self, x, best, donors, weight):
            return best / 2

    suite = DESuite(Sphere(3), mutation=Halved(), population=5, synchronous=True)
    options = {"max_evaluations": 40, "seed": 1}
    assert suite.repeat(4, **options)[0] == suite.optimize(**options)


@pytest.mark.parametrize(
    "optimizer",
    [
        DESuite(population=12, mutation="best1", dither="element", weight=0.8),
        JDE(population=12),
        ELG(population=40),
        MYG(population=100, weight=0.6),
    ],
    ids=lambda optimizer: optimizer.name,
)
def test_the_family_computes_beyond_float64(optimizer):
    pytest.importorskip("gmpy2")
    problem = Sphere(2, displaced=True)
    result = optimizer.with_problem(problem).optimize(
        max_evaluations=600, seed=1, precision=Precision(200)
    )
    assert {value.precision for value in (*result.x, result.fitness)} == {200}
    assert any(value != float(value) for value in result.x)


@pytest.mark.parametrize(
    ("task", "expected"),
    [
        (("DE", 2, 400), (13, 0.745, 0.9096)),
        (("DE", 1, 1), (13, 0.745, 0.9096)),
        (("DE", 1000, 100_000), (46, 0.9565, 0.5824)),
        (("PSO", 40, 500_000), (95, -0.6031, -0.6485, 2.6475)),
        (("MOL", 10, 10_500), (116, -0.3518, 3.8304)),
    ],
)
def test_the_published_row_is_the_nearest_in_logarithms(task, expected):
    assert tuple(published_parameters(*task).values()) == expected


def test_a_published_task_is_checked():
    with pytest.raises(InputError, match="dimensions must be at least 1, got 0"):
        DESuite.published(0, 100)
