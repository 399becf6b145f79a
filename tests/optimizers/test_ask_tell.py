import numpy as np
import pytest
from scipy.optimize import Bounds

from swarmops import DE, LUS, InputError, Precision, Result, StepwiseOptimizer
from swarmops.methods import METHODS
from swarmops.problems import Rosenbrock, Sphere
from tests.execution.subjects import Bowl, Scatter

STEPWISE = [method for method in METHODS.values() if issubclass(method, StepwiseOptimizer)]
BOX = [(-3, 3)] * 3
OPTIONS = {"max_evaluations": 150, "seed": 4, "trace": 8, "keep": 2}


class Fenced(Bowl):
    min_fitness = -np.inf

    def fitness(self, x):
        return x @ x

    def constraints(self, x):
        return [1 - x[0], x[1] - 2]

    def equalities(self, x):
        return [max(abs(x[2]) - 2, 0)]


def measure(rows):
    problem = Fenced()
    return {
        "values": [problem.fitness(x) for x in rows],
        "constraints": [problem.constraints(x) for x in rows],
        "equalities": [problem.equalities(x) for x in rows],
    }


def finish(search, problem):
    while not search.done:
        search.tell([problem.fitness(x) for x in search.ask()])
    return search.result


@pytest.mark.parametrize("method", STEPWISE)
def test_every_stepwise_method_makes_the_run_of_optimize(method):
    optimizer = method(Rosenbrock(2))
    assert finish(optimizer.ask_tell(**OPTIONS), Rosenbrock(2)) == optimizer.optimize(**OPTIONS)


@pytest.mark.slow
def test_a_search_method_makes_the_run_of_optimize_across_a_restart(tmp_path):
    optimizer = Scatter(Fenced())
    search = optimizer.ask_tell(**OPTIONS, checkpoint=tmp_path / "lab")
    for _ in range(4):
        search.tell([Fenced().fitness(x) for x in search.ask()])
    resumed = optimizer.ask_tell(**OPTIONS, checkpoint=tmp_path / "lab")
    assert resumed.result.evaluations == 16
    assert finish(resumed, Fenced()) == optimizer.optimize(**OPTIONS)


@pytest.mark.parametrize("optimizer", [LUS(), Scatter(), DE(population=8, synchronous=True)])
def test_constraints_may_be_told_or_left_to_the_problem(optimizer):
    expected = optimizer.with_problem(Fenced()).optimize(**OPTIONS)
    assert finish(optimizer.with_problem(Fenced()).ask_tell(**OPTIONS), Fenced()) == expected
    for search in (
        optimizer.ask_tell(bounds=BOX, **OPTIONS),
        optimizer.with_problem(Fenced()).ask_tell(**OPTIONS),
    ):
        while not search.done:
            search.tell(**measure(search.ask()))
        assert search.result == expected


def test_noisy_values_give_the_bits_of_the_run_that_drew_them():
    drawn = []

    class Recorded(Bowl):
        def fitness(self, x):
            drawn.append(super().fitness(x))
            return drawn[-1]

    expected = DE(Recorded(), population=8).optimize(**OPTIONS)
    search, values = DE(Bowl(), population=8).ask_tell(**OPTIONS), iter(drawn)
    while not search.done:
        search.tell([next(values) for _ in search.ask()])
    assert search.result == expected


@pytest.mark.parametrize("automatic", [False, True])
def test_a_new_program_may_take_over_between_any_ask_and_tell(automatic, tmp_path):
    optimizer, path = DE(population=20, synchronous=True), tmp_path / "search"

    def resumed(search):
        if not automatic:
            search.save(path)
        return optimizer.ask_tell(bounds=BOX, checkpoint=path, **OPTIONS | {"seed": None})

    search = optimizer.ask_tell(bounds=BOX, checkpoint=path if automatic else None, **OPTIONS)
    while not search.done:
        measured = measure(search.ask())
        search = resumed(search)
        search.tell(**measured)
        search = resumed(search)
    assert search.result == Result.load(path)
    assert search.result == optimizer.with_problem(Fenced()).optimize(**OPTIONS)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"values": [1.0] * 7}, r"each of the 8 points.*\(7,\)"),
        ({"values": 1.0}, "each of the 8 points"),
        ({"values": np.ones((8, 2))}, "one number per point"),
        ({"values": [None] * 8}, "values must hold real numbers"),
        ({"constraints": np.ones((2, 8))}, "constraints must have one entry for each"),
        ({"constraints": np.ones((8, 2), bool)}, "not True or False"),
        ({"constraints": np.ones((8, 3))}, "so far had 2 constraints.*got 3 constraints"),
        ({"constraints": None, "equalities": None}, "got a value alone"),
    ],
)
def test_a_bad_tell_is_refused_and_the_search_goes_on(mistake, message):
    optimizer = DE(population=8, synchronous=True)
    search = optimizer.ask_tell(bounds=BOX, **OPTIONS)
    search.tell(**measure(search.ask()))
    with pytest.raises(InputError, match=message):
        search.tell(**measure(search.ask()) | mistake)
    while not search.done:
        search.tell(**measure(search.ask()))
    assert search.result == optimizer.with_problem(Fenced()).optimize(**OPTIONS)


def test_calls_out_of_order_are_refused_and_the_search_goes_on():
    search = LUS(Sphere(2)).ask_tell(max_evaluations=2, seed=1)
    with pytest.raises(InputError, match="must follow ask"):
        search.tell([1.0])
    first = search.ask()
    search.ask()[:] = 0  # the rows are the caller's own
    assert np.array_equal(search.ask(), first)
    search.tell(np.nan)
    with pytest.raises(InputError, match="must follow ask"):
        search.tell([1.0])
    search.ask()
    search.tell([2.0])
    with pytest.raises(InputError, match="budget is spent"):
        search.ask()
    with pytest.raises(InputError, match="run is over"):
        search.tell([1.0])
    assert (search.result.fitness, search.result.evaluations) == (2.0, 2)


def test_bounds_may_be_scipys_and_have_integers():
    rows = DE().ask_tell(bounds=Bounds([0, 5], [1, 9]), integers=[1]).ask()
    assert set(rows[:, 1]) <= {5, 6, 7, 8, 9}
    assert ((rows[:, 0] > 0) & (rows[:, 0] < 1)).all()


def test_long_numbers_may_be_told():
    gmpy2 = pytest.importorskip("gmpy2")
    options = {"max_evaluations": 30, "seed": 1, "precision": Precision(200)}
    with gmpy2.context(precision=200):
        result = finish(LUS(Sphere(2)).ask_tell(**options), Sphere(2))
    assert result == LUS(Sphere(2)).optimize(**options)


@pytest.mark.parametrize(
    ("optimizer", "options", "message"),
    [
        (DE(), {}, "got neither"),
        (DE(Bowl()), {"bounds": BOX}, "got both"),
        (DE(Bowl()), {"integers": [0]}, "goes with bounds"),
        (DE(), {"bounds": [0, 1]}, r"\(low, high\) pair"),
        (DE(), {"bounds": []}, r"\(low, high\) pair"),
        (DE(), {"bounds": [(1, 0)]}, "must not exceed"),
        (DE(Sphere(2)), {"precision": Precision(64, adaptive=True)}, "fixed Precision"),
    ],
)
def test_what_cannot_be_asked_is_refused(optimizer, options, message):
    with pytest.raises(InputError, match=message):
        optimizer.ask_tell(**options)


@pytest.mark.parametrize("hook", ["enforce_constraints", "should_continue", "constraints"])
def test_after_an_exception_in_tell_each_value_stays_with_its_point(hook):
    failures = []

    def flaky(self, x, *rest):
        if failures:
            raise failures.pop()
        return {"enforce_constraints": x, "should_continue": True, "constraints": [-1.0]}[hook]

    search = LUS(type("Flaky", (Bowl,), {hook: flaky})()).ask_tell(seed=1, keep=5)
    (x,) = search.ask()
    failures.append(OSError("the line is down"))
    with pytest.raises(OSError, match="line is down"):
        search.tell([x @ x])
    while search.result.evaluations < 5:
        (x,) = search.ask()
        search.tell([x @ x])
    assert len(search.result.top) == 5
    assert all(kept.fitness == kept.x @ kept.x for kept in search.result.top)


def test_as_many_points_as_variables_and_constraints_can_be_told():
    search = DE(population=4).ask_tell(bounds=[(0, 1)] * 4, seed=1)
    x = search.ask()
    search.tell(x.sum(axis=1), constraints=x - 1)
    assert search.result.fitness == x.sum(axis=1).min()
