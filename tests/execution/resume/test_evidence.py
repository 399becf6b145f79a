import contextlib
import functools
import os
import random
import threading
import types

import numpy as np
import pytest

from swarmops import (
    DE,
    LUS,
    MESH,
    Auto,
    Interrupted,
    MetaFitness,
    Outcome,
    Precision,
    Problem,
    Real,
    Result,
    Results,
    minimize,
    tune,
    vectorized,
)
from swarmops.methods import METHODS
from swarmops.problems import Rotated, Shifted, Sphere

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DATA = types.SimpleNamespace()
BOX = [(-5, 5)] * 3


@pytest.fixture(autouse=True)
def data():
    vars(DATA).update(centre=1.5, weight=1.0, limit=9.0, calls=0, stop_at=None)


def cost(x):
    DATA.calls += 1
    if DATA.calls == DATA.stop_at:
        raise KeyboardInterrupt
    return DATA.weight * np.sum((x - DATA.centre) ** 2)


class Cost(Problem):
    lower_bound, upper_bound, min_fitness, max_evaluations = [-5] * 3, [5] * 3, 0.0, 30

    def fitness(self, x):
        return cost(x)


def changed():
    return pytest.warns(UserWarning, match=r"problem has changed since .* was \S+ now has")


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_goes_on_with_no_stale_value(method, path):
    options = {"max_evaluations": 600, "keep": 3, "trace": 8, "history": True, "checkpoint": path}
    options["gradient"] = lambda x: 2 * (x - DATA.centre)
    DATA.stop_at = 5 if method == "ged" else 200  # which seldom calls the fitness
    with pytest.raises(Interrupted):
        minimize(cost, BOX, method, seed=1, **options)
    stored, DATA.centre = Result.load(path), -3.5
    with changed():
        result = minimize(cost, BOX, method, **options)
    assert result.evaluations > stored.evaluations
    assert result.fitness == cost(result.x) <= min(cost(each.x) for each in stored.top)
    assert all(each.fitness == cost(each.x) for each in result.top)
    assert all(row[3] == cost(np.array(row[:3])) for row in result.history.rows)
    assert result.trace.fitness.min() == result.fitness
    assert minimize(cost, BOX, method, **options) == result


@pytest.mark.parametrize("edit", [{"centre": 1.5 + 1e-8}, {"weight": 2.0}])
def test_an_edit_that_spares_the_best_point_shows_at_the_others(edit, path):
    options = {"x0": [1.5] * 3, "max_evaluations": 60, "checkpoint": path}
    minimize(cost, BOX, **options)
    vars(DATA).update(edit)
    with changed():
        assert minimize(cost, BOX, **options).fitness == cost(np.full(3, 1.5))


def test_a_finished_run_is_measured_anew_outside_its_budget_and_its_file_is_kept(path):
    first = minimize(cost, BOX, max_evaluations=200, seed=1, checkpoint=path)
    for copy, DATA.centre in ("old", -3.5), ("old2", 0.0):
        before = path.read_bytes()
        with pytest.warns(UserWarning, match=f"kept as run.swarmops.{copy}$"):
            result = minimize(cost, BOX, max_evaluations=200, checkpoint=path)
        assert (result.fitness, result.evaluations) == (cost(first.x), 200)
        assert path.with_name(f"run.swarmops.{copy}").read_bytes() == before


@pytest.mark.parametrize("in_outcome", [False, True])
def test_an_edited_constraint_is_noticed(in_outcome, path):
    def call():
        def simulate(x):
            return Outcome(cost(x), constraints=[x[0] - DATA.limit]) if in_outcome else cost(x)

        limit = [] if in_outcome else lambda x: x[0] - DATA.limit
        return minimize(simulate, BOX, constraints=limit, max_evaluations=200, checkpoint=path)

    call()
    DATA.limit = 0.5
    with pytest.warns(UserWarning, match="violation was 0 now has"):
        assert call().violation == pytest.approx(1)


@pytest.mark.parametrize("optimizer", [DE(Cost(), population=5), Auto(Cost())])
def test_runs_that_wait_to_be_measured_anew_claim_nothing(optimizer, path, threads):
    first = optimizer.repeat(3, checkpoint=path)
    DATA.centre, DATA.calls = -3.5, 0
    with changed(), pytest.MonkeyPatch.context() as patch, pytest.raises(Interrupted) as caught:
        patch.setattr("swarmops.execution.supervisor.drive", interrupt)
        optimizer.repeat(3, checkpoint=path)
    for results in caught.value.result, Results.load(path):
        assert [each.fitness for each in results] == [np.inf] * 3
    results = optimizer.repeat(3, checkpoint=path, workers=threads)
    assert [each.fitness for each in results] == [cost(each.x) for each in first]


def interrupt(loop):
    raise KeyboardInterrupt


def test_a_fitness_that_was_nowhere_valid_is_checked_too(path):
    DATA.weight = np.nan
    assert not minimize(cost, BOX, max_evaluations=9, checkpoint=path).success
    DATA.weight = 1.0
    with changed():
        assert minimize(cost, BOX, max_evaluations=9, checkpoint=path).success


class Fenced(Cost):
    keep_feasible = True

    def constraints(self, x):
        return [x[0] - DATA.limit]


def test_a_violation_is_checked_before_any_point_was_allowed(path):
    def stop(result):
        raise KeyboardInterrupt

    DATA.limit = -10
    with pytest.raises(Interrupted):
        LUS(Fenced()).optimize(checkpoint=path, callback=stop)
    DATA.limit = -100
    with changed():
        result = LUS(Fenced()).optimize(checkpoint=path)
    assert result.violation == result.x[0] + 100


class Fragile(Cost):
    def fitness(self, x):
        if DATA.calls >= DATA.lasts:
            raise ArithmeticError
        return cost(x)


@pytest.mark.parametrize("optimizer", [DE(Fragile(), synchronous=True), Auto(Fragile(), width=8)])
@pytest.mark.parametrize("is_edited", [False, True])
def test_the_finished_part_of_a_first_generation_is_checked(optimizer, is_edited, path, threads):
    options = {"seed": 1, "checkpoint": path, "workers": threads}
    DATA.lasts = 4
    with pytest.raises(ArithmeticError):
        optimizer.optimize(**options)
    DATA.lasts, DATA.weight = np.inf, 1000.0 if is_edited else 1.0
    with changed() if is_edited else contextlib.nullcontext():
        assert optimizer.optimize(**options) == optimizer.optimize(seed=1)


def test_ctrl_c_just_after_the_first_allowed_point_leaves_that_to_check(path):
    DATA.limit, DATA.stop_at = -3, 2
    with pytest.raises(Interrupted):
        DE(Fenced(), synchronous=True).optimize(seed=1, checkpoint=path)
    DATA.weight = 1000.0
    with changed():
        result = DE(Fenced(), synchronous=True).optimize(checkpoint=path)
    assert result.fitness == cost(result.x)


@pytest.mark.parametrize(("recheck", "calls"), [(True, 4), (False, 0)])
def test_the_check_costs_four_evaluations_and_can_be_turned_off(recheck, calls, path):
    first = LUS(Cost()).repeat(5, checkpoint=path)
    DATA.calls = 0
    assert LUS(Cost()).repeat(5, checkpoint=path, recheck=recheck) == first
    assert DATA.calls == calls and os.listdir(path.parent) == [path.name]


class Remote(Cost):
    """Can be evaluated only on a worker, and there waits for ``DATA.gate``."""

    def fitness(self, x):
        assert threading.current_thread() is not threading.main_thread()
        assert DATA.gate.wait(30), "the call has waited"
        return cost(x)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [30, 60])
def test_the_check_is_made_on_a_worker_and_ends_with_max_seconds(
    budget, path, threads, monkeypatch
):
    monkeypatch.setattr("swarmops.execution.workers.pool.OVERTIME", 0)
    call = functools.partial(LUS(Remote()).repeat, 2, checkpoint=path, workers=threads)
    DATA.gate = threading.Event()
    DATA.gate.set()
    first = call()
    DATA.gate.clear()
    with pytest.warns(UserWarning, match="time was up before .* recheck=False"):
        late = call(max_evaluations=budget, max_seconds=0)
    DATA.gate.set()
    assert [each.fitness for each in late] == [each.fitness for each in first]
    assert late[0].stop_reason == ("max_evaluations" if budget == 30 else "max_seconds")
    DATA.weight = 7.0
    with changed():
        assert all(each.fitness == cost(each.x) for each in call(max_evaluations=budget))


def test_the_last_run_of_a_resumed_repeat_is_made_on_a_worker(path, threads):
    DATA.gate = threading.Event()
    DATA.gate.set()
    call = functools.partial(LUS(Remote()).repeat, seed=1, workers=threads)
    call(2, checkpoint=path)
    assert call(3, checkpoint=path) == call(3)


def test_the_check_stays_with_a_fitness_that_workers_cannot_take(path, processes):
    DATA.weight = 7.0  # in this process alone
    call = functools.partial(DE(Cost()).optimize, checkpoint=path, workers=processes)
    with pytest.warns(UserWarning, match="workers cannot help"):
        first = call()
    assert call() == first and DATA.calls > first.evaluations


class Drifting(Cost):
    def begin_run(self):
        self.offset = self.rng.random()

    def fitness(self, x):
        return cost(x) + self.offset


def by_company(rows):
    return np.sum(rows * rows, axis=1) * (1 + 1e-7 * len(rows))


@pytest.mark.parametrize(
    "call",
    [
        lambda **o: minimize(lambda x: cost(x) + random.random(), BOX, **o),
        lambda **o: minimize(vectorized(by_company), BOX, **o),
        lambda **o: minimize(lambda x: abs(np.log10(x[0]) - 1.3), [Real(1e-9, 1e9, log=True)], **o),
        lambda **o: Auto(Rotated(Sphere(3), seed=1)).optimize(**o),
        lambda **o: LUS(Drifting()).repeat(3, **o),
        lambda **o: LUS(Cost()).optimize(precision=Precision(32, adaptive=True), **o),
    ],
)
def test_noise_rounding_and_the_state_of_a_run_raise_no_alarm(call, path):
    options = {"max_evaluations": 300, "seed": 1, "checkpoint": path}
    assert call(**options) == call(**options)


def test_an_edit_inside_a_meta_fitness_is_noticed(path):
    tuner = LUS(meta := MetaFitness(LUS(), Cost(), runs=2, seed=1))
    tuner.optimize(max_evaluations=3, checkpoint=path)
    DATA.weight = 7.0
    with changed():
        result = tuner.optimize(max_evaluations=3, checkpoint=path)
    assert result.fitness == meta.fitness(result.x)


@pytest.mark.slow
@pytest.mark.parametrize("source", [{"problems": [Sphere(2, max_evaluations=30), Cost()]}, {}])
def test_a_tuning_of_an_edited_fitness_starts_over(source, path):
    def call(**options):
        given = source or {"instances": lambda number: Shifted(Cost(), seed=number)}
        return str(tune(LUS(), budget=3000, seed=1, **given, **options))

    first = call(checkpoint=path)
    DATA.calls = 0
    assert (call(checkpoint=path), DATA.calls) == (first, 3)
    DATA.weight = 7.0
    assert call(checkpoint=path, recheck=False) == first
    with changed():
        assert call(checkpoint=path) == call() != first


def test_a_landscape_of_an_edited_fitness_is_evaluated_anew(path):
    mesh = MESH(Cost(), points=3)
    first = mesh.landscape(checkpoint=path)
    assert np.array_equal(mesh.landscape(checkpoint=path).fitness, first.fitness)
    DATA.weight = 2.0
    with changed():
        assert np.array_equal(mesh.landscape(checkpoint=path).fitness, 2 * first.fitness)
