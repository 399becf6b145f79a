"""MetaFitness against sums worked out from plain repeats."""

import math

import attrs
import numpy as np
import pytest

from swarmops import DE, LUS, PS, Auto, InputError, MetaFitness
from swarmops.problems import Rastrigin, Rosenbrock, Sphere
from swarmops.testing.probe import Probe

PROBLEMS = [problem(3, max_evaluations=80) for problem in (Rastrigin, Sphere, Rosenbrock)]


@pytest.mark.parametrize(
    ("score", "term"), [("sum", lambda e: e), ("log", lambda e: np.log10(1 + e / 1e-8))]
)
def test_the_value_is_the_weighted_sum_of_errors(score, term):
    problems = [PROBLEMS[0], Probe(min_fitness=0.75, max_evaluations=40)]
    meta = MetaFitness(DE(), problems, runs=12, seed=3, weights=[1, 3], score=score)
    errors = [DE(p, population=9).repeat(12, seed=3).fitness - p.min_fitness for p in problems]
    expected = 0.25 * term(errors[0]).sum() + 0.75 * term(errors[1]).sum()
    assert meta.fitness([9, 0.496, 0.5313]) == pytest.approx(expected, rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("score", ["sum", "log"])
def test_pre_emption_changes_the_cost_and_not_the_outcome(score):
    def tuning(preemptive):
        meta = MetaFitness(DE(), PROBLEMS, runs=3, score=score, preemptive=preemptive)
        return LUS(meta).repeat(2, max_evaluations=12, seed=1)

    on, off = tuning(True), tuning(False)
    assert on == off
    assert [result.inner_evaluations for result in off] == [12 * 3 * 3 * 80] * 2
    if score == "sum":
        assert sum(result.inner_evaluations for result in on) < 0.75 * 2 * 12 * 3 * 3 * 80


def test_the_worst_problem_goes_first():
    easy, hard = Probe(min_fitness=1, max_evaluations=9), Probe(min_fitness=-99, max_evaluations=9)
    meta = MetaFitness(LUS(), [easy, hard], runs=1)
    whole = meta.fitness([3])
    assert meta.fitness_within([3], whole / 2) >= whole / 2
    assert (len(easy.seen), len(hard.seen)) == (9, 18)


def test_ranges_narrow_and_fix_parameters():
    meta = MetaFitness(DE(), PROBLEMS[0], runs=2, ranges={"population": 6, "weight": (0.5, 0.6)})
    population, _, weight = LUS(meta).optimize(max_evaluations=5, seed=1).x
    assert (population, meta.max_evaluations) == (6, 40)
    assert 0.5 <= weight <= 0.6


def test_constraints_on_parameters_hold():
    @attrs.frozen
    class Bold(DE):
        def feasible(self, x):
            return x[2] >= 1.2

    best = LUS(MetaFitness(Bold(), PROBLEMS[1], runs=2)).optimize(seed=1)
    assert best.feasible
    assert best.x[2] >= 1.2


def test_the_ranking_lists_real_values_best_first():
    meta = MetaFitness(DE(), PROBLEMS, runs=2)
    results = LUS(meta).repeat(2, max_evaluations=6, seed=1, keep=3)
    ranking = meta.ranking(results)
    assert [value for _, value in ranking] == sorted(meta.fitness(p) for p, _ in ranking)
    assert (len(ranking), ranking[0][1]) == (6, results.best.fitness)


@pytest.mark.filterwarnings("error")
def test_a_failed_run_outweighs_any_error_and_may_lie_below_the_minimum():
    def meta(**settings):
        problem = Probe(min_fitness=50, feasible=lambda x: False, max_evaluations=5, **settings)
        return MetaFitness(LUS(), problem, runs=2).fitness([3])

    with pytest.warns(UserWarning, match=r"a run on Probe ended infeasible.*at least 1e\+100"):
        assert 1e100 < meta() < math.inf
    assert meta(max_fitness=60) == 20


def test_a_run_below_the_stated_minimum_is_an_error():
    meta = MetaFitness(LUS(), Probe(name="Dip", min_fitness=50), runs=1)
    with pytest.raises(InputError, match="a run on Dip reached .* below its min_fitness of 50"):
        LUS(meta).optimize()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"optimizer": DE}, r"an instance like DE\(\)"),
        ({"optimizer": PS()}, "PS has no parameter left to tune"),
        ({"problems": []}, "at least one problem"),
        ({"problems": [Probe()]}, "Probe needs a finite min_fitness"),
        ({"weights": [1, 2]}, r"one number per problem \(3\)"),
        ({"weights": [1, -1, 1]}, "weights must be at least 0"),
        ({"weights": [0, 0, 0]}, "must not all be 0"),
        ({"score": "logs"}, "did you mean 'log'"),
        ({"ranges": {"crosover": 1}}, "did you mean 'crossover'"),
        ({"ranges": {"crossover": (0, 2)}}, "crossover must be at most 1"),
        ({"ranges": {"weight": (1, 0)}}, "upper end of weight must be at least 1"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        MetaFitness(**{"optimizer": DE(), "problems": PROBLEMS, **arguments})


@pytest.mark.parametrize("weights", [{1: 5.0, 3: 1.0}, {1.0, 2.0}])
def test_weights_must_have_the_order_of_the_problems(weights):
    with pytest.raises(InputError, match="weights must list one number per problem"):
        MetaFitness(DE(), [Sphere(2), Sphere(3)], weights=weights)


@pytest.mark.slow
def test_the_stages_of_auto_join_the_vector_only_when_a_range_names_one():
    meta = MetaFitness(Auto(), PROBLEMS[1], runs=1)
    assert LUS(meta).optimize(x0=[3.0], max_evaluations=3).x.shape == (1,)
    wider = MetaFitness(Auto(), PROBLEMS[1], runs=1, ranges={"local.sample": (4, 9)})
    assert wider.parameter_names == Auto().parameter_names
    assert wider.fitness(list(Auto().parameters.values())) == meta.fitness([3.0])
