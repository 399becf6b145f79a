"""Optimizers as values and as problems, and methods that users write."""

import pickle

import attrs
import numpy as np
import pytest

from swarmops import (
    DE,
    LUS,
    PS,
    PSO,
    InputError,
    MetaFitness,
    Optimizer,
    Proposal,
    StepwiseOptimizer,
    check_optimizer,
    parameter,
    pso,
)
from swarmops.problems import Sphere
from swarmops.testing.probe import Probe, bowl


@attrs.frozen
class Jiggle(Optimizer):
    step: float = parameter(0.1, low=0.0, high=1.0)

    def search(self, run):
        current = run.evaluate(run.random_position())
        while run.active:
            move = self.step * run.span * run.rng.uniform(-1, 1, run.dimensionality)
            trial = run.evaluate(current.x + move, rival=current)
            if trial.better_than(current):
                current = trial


@attrs.frozen
class Relay(Optimizer):
    first: Optimizer = attrs.field(default=DE(population=8, synchronous=True), kw_only=True)

    def search(self, run):
        run.stage = "global"
        found = run.delegate(self.first, max_evaluations=30)
        run.stage = "local"
        run.delegate(PS(), x0=found.x)


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [Jiggle(), Relay(), Relay(first=Jiggle())], ids=str)
def test_a_users_method_passes_the_contract(optimizer):
    check_optimizer(optimizer)


@pytest.mark.slow
def test_a_users_method_can_be_tuned():
    problem = Sphere(3, max_evaluations=100)
    best = LUS(MetaFitness(Jiggle(step=1.0), [problem], runs=4)).optimize(seed=1)
    tuned = Jiggle(problem).with_parameters(best.x)
    fresh = {"runs": 15, "seed": 99}
    untuned = Jiggle(problem, step=1.0).repeat(**fresh)
    assert np.median(tuned.repeat(**fresh).fitness) < np.median(untuned.fitness) / 2


def test_delegates_share_the_budget_and_the_stage_is_reported():
    problem = Probe()
    result = Relay(problem).optimize(max_evaluations=100, seed=1)
    assert (len(problem.seen), result.evaluations, result.stage) == (100, 100, "local")
    assert Relay(problem).optimize(max_evaluations=20, seed=1).stage == "global"


def test_evaluating_past_the_budget_unwinds_a_search_that_catches_errors():
    class Stubborn(Optimizer):
        def search(self, run):
            while True:
                try:
                    run.evaluate_many([run.random_position() for _ in range(4)])
                except Exception:
                    continue

    assert Stubborn(Probe()).optimize(max_evaluations=10).evaluations == 10


def test_a_search_sees_constraint_values_and_may_finish_early():
    class Once(Optimizer):
        def search(self, run):
            seen.append(run.evaluate([9, 0]))

    seen = []
    result = Once(Probe(constraints=lambda x: x - 1, equalities=lambda x: x[1])).optimize()
    assert (seen[0].x.tolist(), seen[0].constraints.tolist()) == ([2, 0], [1, -1])
    assert (result.stop_reason, result.evaluations) == ("finished", 1)


def test_mistakes_in_a_method_are_named():
    class Undecorated(Jiggle):
        size: int = parameter(3, low=1, high=5)

    class Idle(Optimizer):
        def search(self, run):
            pass

    class Flat(StepwiseOptimizer):
        start = update = lambda *arguments: 0

        def propose(self, state, batch):
            return Proposal(np.zeros(2))

    with pytest.raises(TypeError, match="Undecorated declares size, so it needs the @attrs"):
        Undecorated()
    with pytest.raises(InputError, match="returned without evaluating"):
        Idle(Probe()).optimize()
    with pytest.raises(InputError, match=r"shape \(1, k, 2\), got \(2,\)"):
        Flat(Probe()).optimize()


def test_optimizers_are_frozen_values():
    method = DE(Sphere(2), weight=3)
    assert method == pickle.loads(pickle.dumps(method)) != method.with_problem(Sphere(3))
    assert method.parameters == {"population": 37, "crossover": 0.496, "weight": 3.0}
    assert method.with_parameters([9.6, 0.5, 1]) == DE(
        Sphere(2), population=10, crossover=0.5, weight=1.0
    )
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        method.weight = 1


def test_the_parameters_of_a_part_join_the_vector():
    changed = Relay().with_parameters({"first.weight": 0.25})
    assert changed.parameter_names == ("first.population", "first.crossover", "first.weight")
    assert changed.first == DE(population=8, synchronous=True, weight=0.25)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DE(population=7.5), "population must be a whole number, got 7.5"),
        (lambda: DE(crossover=2), "crossover must be at most 1, got 2"),
        (lambda: DE(synchronous="no"), "synchronous must be True or False"),
        (lambda: DE().with_parameters({"wieght": 1}), "did you mean 'weight'"),
        (lambda: DE().with_parameters([1, 2]), "3 values"),
        (lambda: DE().optimize(), "DE has no problem"),
        (lambda: DE(Probe), r"create one with Probe\(...\)"),
        (lambda: DE(bowl), "use minimize"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.slow
def test_an_optimizer_is_a_problem():
    inner = DE(Sphere(2, max_evaluations=100))
    assert (inner.lower_bound, inner.upper_bound) == ((3, 0, 0), (200, 1, 2))
    result = LUS(inner).optimize(seed=1)
    assert result == LUS(inner).optimize(seed=1)
    assert (result.evaluations, result.inner_evaluations) == (60, 6000)
    assert result.x[0] % 1 == 0
    assert result.fitness < np.median(inner.repeat(9, seed=1).fitness)


def test_a_plain_object_in_place_of_a_number_is_not_tuned():
    class Half(pso.Schedule):
        def value(self, progress):
            return 0.5

    assert list(PSO(inertia=Half()).parameters) == ["population", "cognitive", "social"]
