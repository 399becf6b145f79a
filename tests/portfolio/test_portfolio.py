"""Portfolios of stages whose points tell who proposed them."""

import collections
import gc
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from swarmops import (
    CMAES,
    DE,
    LSHADE,
    PSO,
    Auto,
    InputError,
    Optimizer,
    Portfolio,
    check_optimizer,
    minimize,
    parameter,
    stages,
    tune,
    vectorized,
)
from swarmops.problems import Rastrigin, Sphere, Spring


@attrs.frozen
class Spot(stages.Stage):
    """Proposes one place, so many times at once."""

    place: float = parameter(0.5, low=0.0, high=1.0)
    rows: int = 1

    def search(self, attempt):
        for _ in range(5):
            yield np.full((self.rows, attempt.dimensionality), self.place)


class Wander(Optimizer):
    def search(self, run):
        while run.active:
            run.evaluate(run.random_position())


def spent(portfolio, function=lambda x: 1.0, budget=1200):
    result = minimize(function, [(0, 1)], portfolio, max_evaluations=budget, history=True, seed=1)
    return collections.Counter(result.history.column("stage"))


@pytest.mark.parametrize("width", [None, 1, 5])
def test_stages_get_evaluations_in_proportion_to_their_shares(width):
    members = [Spot(share=1), Spot(share=2, rows=7), Spot(share=0), Spot(share=3)]
    counts = spent(Portfolio(stages=members, rule=stages.Proportional(), width=width))
    assert counts == pytest.approx({"spot": 200, "spot2": 400, "spot4": 600}, abs=8)


def test_the_stage_that_last_improved_is_favoured():
    portfolio = Portfolio(stages=[Spot(), Spot(place=0.1)], rule=stages.Favour(factor=5))
    assert spent(portfolio, lambda x: x[0]) == pytest.approx({"spot": 200, "spot2": 1000}, abs=6)


def test_a_rule_is_a_small_subclass():
    class ByName(stages.Rule):
        def weight(self, account):
            return 1 if account.name == "spot" else 11

    counts = spent(Portfolio(stages=[Spot(), Spot()], rule=ByName()))
    assert counts["spot"] == pytest.approx(100, abs=1)


def test_the_parameters_of_stages_and_optimizers_join_the_portfolios():
    portfolio = Portfolio(stages=[Spot(), DE(population=20), Spot(place=0.2)])
    changed = portfolio.with_parameters({"de.weight": 0.9, "de.share": 0, "spot2.place": 0.3})
    assert changed.stages[0] == Spot() and changed.stages[2] == Spot(place=0.3)
    assert changed.stages[1] == stages.Method(DE(population=20, weight=0.9), share=0)
    assert portfolio.with_parameters(list(changed.parameters.values())) == changed


@pytest.mark.parametrize("method", [DE(population=6), PSO(), CMAES(), LSHADE(), Wander(), Auto()])
def test_any_optimizer_takes_turns_as_a_stage(method):
    counts = spent(Portfolio(stages=[Spot(), method], rule=stages.Proportional()))
    assert counts["spot"] == pytest.approx(600, abs=80)


@pytest.mark.slow
def test_an_optimizer_as_a_stage_learns_from_its_solutions():
    alone = Portfolio(Sphere(3), stages=[DE(population=12, crossover=0.9)])
    assert alone.optimize(max_evaluations=2000, seed=1).fitness < 1e-3


def test_no_thread_of_a_search_method_outlives_its_run():
    before = threading.active_count()
    portfolio = Portfolio(stages=[Wander()], width=3)
    portfolio.with_problem(Sphere(2)).optimize(max_evaluations=20)
    portfolio.ask_tell(bounds=[(0, 1)]).ask()
    Wander().ask_tell(bounds=[(0, 1)]).ask()
    gc.collect()
    deadline = time.monotonic() + 10
    while threading.active_count() > before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert threading.active_count() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "optimizer",
    [
        Auto(width=8),
        Portfolio(stages=[stages.Descent(sample=40), DE(population=20), CMAES(step=0.4)], width=8),
        Portfolio(stages=[stages.Simplex(), Wander()]),
    ],
    ids=["wide", "mixed", "simplex"],
)
def test_a_portfolio_keeps_the_contract(optimizer):
    check_optimizer(optimizer)


@pytest.mark.parametrize("width", [1, 8, 32])
def test_every_step_has_as_many_points_as_the_width(width):
    sizes = []

    @vectorized
    def function(rows):
        sizes.append(len(rows))
        return Rastrigin(3).fitness(rows)

    minimize(function, [(-5, 5)] * 3, Auto(width=width), max_evaluations=60 * width, seed=1)
    assert sizes == [width] * 60


def test_wide_steps_give_each_attempt_its_own_solutions():
    class Checking(stages.Stage):
        def search(self, attempt):
            rows = attempt.random_positions(attempt.rng.integers(1, 12))
            solutions = yield rows
            checked.append(np.array_equal([each.fitness for each in solutions], rows[:, 0]))

    checked = []
    spent(Portfolio(stages=[Checking()], width=5), lambda x: x[0], 300)
    assert len(checked) > 30 and all(checked)


def test_idle_workers_get_a_warning_that_names_the_width():
    options = {"max_evaluations": 40, "seed": 1}
    with ThreadPoolExecutor(4) as threads:
        for width in (None, 2):
            with pytest.warns(UserWarning, match="cannot keep 4 workers busy.*width=4"):
                Auto(Sphere(2), width=width).optimize(workers=threads, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            shared = Auto(Sphere(2), width=4).optimize(workers=threads, **options)
    assert shared == Auto(Sphere(2), width=4).optimize(**options)


@pytest.mark.slow
@pytest.mark.parametrize("width", [None, 4])
def test_a_finished_run_goes_on_as_the_longer_one_if_no_stage_plans_for_either(width, tmp_path):
    auto, options = Auto(Spring(), width=width), {"seed": 1, "history": True}
    for budget in (151, 333, 900):
        continued = auto.optimize(max_evaluations=budget, checkpoint=tmp_path / "run", **options)
    assert continued == auto.optimize(max_evaluations=900, **options)


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [Auto(), Auto(width=3), Portfolio(stages=[Wander(), DE()])])
def test_ask_and_tell_make_the_run_of_optimize_across_any_restart(optimizer, tmp_path):
    problem = Spring()
    box = list(zip(problem.lower_bound, problem.upper_bound, strict=True))
    options = {"seed": 1, "history": True, "x0": [0.1, 0.5, 9]}
    for budget in (16, 37):
        call = {"bounds": box, "max_evaluations": budget, "checkpoint": tmp_path / "lab", **options}
        while not (search := optimizer.ask_tell(**call)).done:
            points = search.ask()
            limits = [problem.constraints(x) for x in points]
            optimizer.ask_tell(**call).tell(list(map(problem.fitness, points)), constraints=limits)
    unbroken = optimizer.with_problem(problem).optimize(max_evaluations=37, **options)
    assert search.result.history.rows == unbroken.history.rows


def test_ask_and_tell_survive_an_error_in_the_users_code():
    class Touchy(Sphere):
        def should_continue(self, evaluations, fitness, feasible):
            if evaluations > 10 and errors:
                raise errors.pop()
            return True

    errors = [OSError()]
    search = Auto(Touchy(2)).ask_tell(max_evaluations=60, seed=1)
    while not search.done:
        try:
            search.tell(Sphere(2).fitness(search.ask()))
        except OSError:
            continue
    assert not errors and search.result == Auto(Touchy(2)).optimize(max_evaluations=60, seed=1)


def yielding(*points):
    return type("Odd", (stages.Stage,), {"search": lambda self, attempt: (p for p in points)})()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stages": []}, "at least one stage"),
        ({"stages": Spot()}, "stages must be a list"),
        ({"stages": [DE]}, r"create one with DE\(\)"),
        ({"stages": [Spot(share=0), Spot(share=0)]}, "must not all be 0"),
        ({"stages": [yielding()]}, "Odd.search ended without yielding"),
        ({"stages": [yielding([1, 2, 3])]}, r"Odd.search must yield a point of shape \(1,\)"),
        ({"stages": [yielding(None)]}, "Odd.search must yield"),
        ({"stages": [yielding(np.empty((0, 1)))]}, "Odd.search must yield"),
        ({"stages": [type("Odd", (Spot,), {"search": lambda s, a: 1})()]}, "must yield its points"),
        ({"stages": [Spot()], "width": 0}, "width must be at least 1"),
        ({"stages": [Spot()], "rule": "favour"}, "rule must be like"),
        (
            {"stages": [Spot()], "rule": type("Nil", (stages.Rule,), {"weight": lambda s, a: 0})()},
            "Nil.weight",
        ),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        spent(Portfolio(**arguments))


@pytest.mark.slow
def test_the_simplex_solves_a_problem_with_kinks():
    simplex = Portfolio(stages=[stages.Simplex()])
    result = minimize(lambda x: abs(x - [1, 2, 3]).max(), [(-5, 5)] * 3, simplex, seed=1)
    assert result.fitness < 1e-10


@pytest.mark.parametrize("bounds", [[(0, 9)] * 5, [(0, 1)] * 20, [(0, 4)] * 3])
def test_a_width_is_filled_with_new_points_of_a_discrete_space(bounds):
    options = {"integers": range(len(bounds)), "max_evaluations": 800, "seed": 1}
    search, steps = Auto(width=8).ask_tell(bounds=bounds, **options), []
    while not search.done:
        steps.append(search.ask())
        search.tell(abs(steps[-1] - 1).sum(axis=1))
    assert {len(step) for step in steps[:-1]} == {8}
    assert len(np.unique(np.concatenate(steps), axis=0)) == search.result.evaluations


@attrs.frozen
class Ring(Optimizer):
    inner: float = parameter(0.1, low=0.0, high=1.0)
    outer: float = parameter(0.5, low=0.0, high=1.0)

    def search(self, run):
        while True:
            run.evaluate(run.random_position() * run.rng.uniform(self.inner, self.outer))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule",
    [
        {"feasible": lambda self, x: x[0] <= x[1]},
        {"constraints": lambda self, x: [x[0] - x[1]]},
        {"enforce_constraints": lambda self, x: np.sort(x)},
    ],
)
def test_a_tuning_obeys_the_rules_of_an_optimizer_among_the_stages(rule):
    portfolio = Portfolio(stages=[stages.Simplex(), type("Ring", (Ring,), rule)()])
    tuning = tune(portfolio, Sphere(2, max_evaluations=20), budget=1500, seed=1)
    winner = tuning.validation.tuned.parameters
    assert winner["ring.inner"] <= winner["ring.outer"]


def test_a_name_with_a_dot_is_refused():
    with pytest.raises(InputError, match="must have no dot, got 'my.stage'"):
        Portfolio(stages=[type("Mine", (stages.Simplex,), {"name": "my.stage"})()])


def test_a_stage_in_place_of_an_optimizer_is_pointed_to_a_portfolio():
    for call in (tune, check_optimizer):
        with pytest.raises(InputError, match=r"a stage goes in Portfolio\(stages="):
            call(stages.Descent())
