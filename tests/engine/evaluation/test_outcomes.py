"""One simulation for fitness and constraints: as an Outcome, or behind a cache."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from swarmops import DE, LUS, MESH, InputError, Optimizer, Outcome, Problem, minimize, vectorized
from swarmops.methods import METHODS

BOX = [(-2, 2)] * 2
GRADIENT_FREE = [name for name in METHODS if name not in ("gd", "ged")]
QUICK = {"max_evaluations": 250, "seed": 1}


def bowl(x):
    return float(np.sum((x - 0.3) ** 2))


@pytest.mark.parametrize("method", GRADIENT_FREE)
def test_an_outcome_makes_the_run_of_separate_functions(method):
    def together(x):
        return Outcome(bowl(x), constraints=[0.8 - x.sum(), x[0] - 1], equalities=x[0] - x[1])

    options = {"method": method, "equality_tolerance": 0.1, "history": True, **QUICK}
    apart = minimize(
        bowl,
        BOX,
        constraints=lambda x: [0.8 - x.sum(), x[0] - 1],
        equalities=lambda x: x[0] - x[1],
        **options,
    )
    assert minimize(together, BOX, **options) == apart


def test_residuals_alone_give_their_sum_of_squares():
    plain = minimize(bowl, BOX, "de", **QUICK)
    assert minimize(lambda x: Outcome(residuals=x - 0.3), BOX, "de", **QUICK) == plain
    assert minimize(vectorized(lambda x: Outcome(residuals=x - 0.3)), BOX, "de", **QUICK) == plain
    plain = minimize(bowl, BOX, **QUICK)
    assert minimize(lambda x: Outcome(bowl(x), residuals=x), BOX, **QUICK) == plain


class Fragile(Problem):
    """The simulation fails in most of the box, and the feasible region is small."""

    lower_bound, upper_bound, max_evaluations = (-2, -2), (2, 2), 600
    crash_after = math.inf

    def fitness(self, x):
        self.crash_after -= 1
        if self.crash_after < 0:
            raise KeyboardInterrupt
        return math.nan if x[0] < 1 else Outcome(bowl(x), constraints=[3.5 - x.sum()])


@pytest.mark.slow
@pytest.mark.parametrize("method", GRADIENT_FREE)
def test_failed_simulations_rank_last_alone_and_in_a_batch(method):
    optimizer = METHODS[method](Fragile())
    runs = optimizer.repeat(3, seed=2, x0=[0, 0], history=True)
    assert optimizer.optimize(seed=2, x0=[0, 0], history=True) == runs[0]
    for run in runs:
        rows = [(row[3], row[2]) for row in run.history.rows if row[2] < math.inf]
        assert (run.violation, run.fitness) == min(rows, default=(0, math.inf))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "lus", "de"])
@pytest.mark.parametrize("calls", [1, 3, 60])
def test_a_resume_may_come_before_or_after_the_first_success(method, calls, tmp_path):
    options = {"seed": 2, "x0": [[0, 0], [-1, 0]], "checkpoint": tmp_path / "run"}
    problem = Fragile()
    problem.crash_after = calls
    with pytest.raises(KeyboardInterrupt):
        METHODS[method](problem).optimize(**options)
    resumed = METHODS[method](Fragile()).optimize(**options)
    assert resumed == METHODS[method](Fragile()).optimize(**options | {"checkpoint": None})
    assert resumed.success


def test_a_search_methods_best_is_the_first_success_though_that_is_infeasible():
    class Twice(Optimizer):
        def search(self, run):
            run.evaluate([0, 0])
            assert run.evaluate([1, 1]) == run.best

    assert Twice(Fragile()).optimize().violation == 1.5


@pytest.mark.slow
def test_workers_may_see_nothing_but_failures():
    with ThreadPoolExecutor(2) as threads:
        for method in (DE(Fragile(), synchronous=True), METHODS["auto"](Fragile())):
            assert method.optimize(seed=2, workers=threads) == method.optimize(seed=2)
    assert MESH(Fragile(), points=3).landscape().violation[2].tolist() == [3.5, 1.5, 0]


@pytest.mark.slow
def test_a_limit_never_cuts_short_a_candidate_that_wins_by_its_violation():
    class Limited(Fragile):
        def fitness_within(self, x, limit):
            whole = self.fitness(x)
            return (
                whole
                if x[0] < 1
                else Outcome(min(whole.fitness, limit), constraints=whole.constraints)
            )

    assert LUS(Limited()).repeat(4, seed=1) == LUS(Fragile()).repeat(4, seed=1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda x: Outcome(1, constraints=[0] * (1 + (x[0] > 0))),
            "values .* as its constraints.*same number",
        ),
        (lambda x: Outcome(residuals=[0] * (1 + (x[0] > 0))), "values .* as its residuals"),
        (lambda x: Outcome(1, equalities=[1]) if x[0] > 0 else 1.0, "values .* as its equalities"),
        (
            lambda x: Outcome(1, constraints=[1]) if x[0] < 0 else 1.0,
            "values .* as its constraints",
        ),
        (lambda x: Outcome(1, constraints=[x[0] > 0, 1.0]), "not True or False"),
        (lambda x: Outcome([1, 2]), "real number"),
        (lambda x: Outcome(constraints=[1]), "needs a fitness or residuals"),
        (lambda x: (1.0, [0.0]), r"return Outcome\(fitness, constraints="),
        (
            vectorized(lambda x: Outcome(x[:, 0], constraints=[x[:, 0], x[:, 1]])),
            "one row per point",
        ),
    ],
)
@pytest.mark.parametrize("method", ["lus", DE(synchronous=True)])
def test_a_bad_outcome_is_named(function, message, method):
    with pytest.raises(InputError, match=message):
        minimize(function, BOX, method, x0=[1, 1], **QUICK)


@pytest.mark.parametrize("method", ["auto", "de", "cmaes", DE(synchronous=True)])
def test_the_calls_for_one_point_come_back_to_back(method):
    points = []

    def noting(value):
        return lambda x: points.append(x.tobytes()) or value(x)

    constraints = [noting(lambda x: 0.8 - x.sum()), noting(lambda x: x[0] - 1)]
    minimize(
        noting(bowl), BOX, method, constraints=constraints, equalities=noting(np.diff), **QUICK
    )
    simulations = 1 + sum(a != b for a, b in itertools.pairwise(points))
    assert len(points) >= 3 * 250 and simulations <= 250


def test_true_beside_a_number_is_refused():
    class Mixed(Fragile):
        def constraints(self, x):
            return [x[1] - 0.9, x[0] >= 0.5]

    for call in (
        LUS(Mixed()).optimize,
        lambda: minimize(bowl, BOX, constraints=Mixed().constraints),
    ):
        with pytest.raises(InputError, match="not True or False"):
            call()


def test_an_equality_that_the_tolerance_swallows_is_a_warning():
    options = {"bounds": [(0, 1e-5)] * 2, "equalities": lambda x: x.sum() - 6e-6, **QUICK}
    with pytest.warns(UserWarning, match="equality 0 of bowl had no effect"):
        minimize(bowl, **options)
    assert minimize(bowl, equality_tolerance=1e-12, **options).x.sum() == pytest.approx(
        6e-6, rel=1e-5
    )


@pytest.mark.filterwarnings("error")
def test_an_equality_that_matters_is_none():
    assert minimize(bowl, BOX, equalities=np.diff, x0=[1, 1], **QUICK).success


def test_minus_infinity_is_no_success_unless_a_target_was_set():
    options = {
        "function": lambda x: math.log(x[0]) if x[0] else -math.inf,
        "bounds": [(0, 1)],
        **QUICK,
    }
    result = minimize(x0=[0], **options)
    assert (result.stop_reason, result.success, result.x[0]) == ("unbounded", False, 0)
    assert "-inf" in result.message
    assert minimize(x0=[0], acceptable_fitness=-5, **options).success
