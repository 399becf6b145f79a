"""``on_error="skip"`` for exceptions, which needs no other process."""

import math
import pickle

import numpy as np
import pytest

from swarmops import (
    DE,
    GD,
    LUS,
    MESH,
    Auto,
    InputError,
    Interrupted,
    MetaFitness,
    Precision,
    Result,
    Results,
    minimize,
    tune,
)
from swarmops.problems import Repeated
from swarmops.report import compare
from tests.execution.failures.subjects import (
    FailingFence,
    Fenced,
    KeptFence,
    NoisyPatchy,
    Patchy,
    Residuals,
    Rows,
    Simulation,
    check_like_nan,
    fail,
)

KINDS = [Patchy, NoisyPatchy, Rows, Fenced, FailingFence, KeptFence, Simulation, Residuals]
METHODS = [DE(population=8), DE(population=8, synchronous=True), Auto(width=4)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_that_of_a_problem_that_returns_nan(kind, method, threads):
    def call(problem, **options):
        return method.with_problem(problem).repeat(2, max_evaluations=90, seed=1, **options)

    alone = check_like_nan(kind, "raise", call)
    shared = call(kind("raise"), on_error="skip", workers=threads)
    assert [(each, each.failures) for each in shared] == [(each, each.failures) for each in alone]


def test_each_run_of_a_batch_counts_its_own_failures():
    results = LUS(Patchy("exit")).repeat(5, seed=1, history=True, on_error="skip")
    counts = [result.history.column("fitness").count(math.inf) for result in results]
    assert [result.failures for result in results] == counts
    assert len(set(counts)) > 1


def test_skipping_works_at_arbitrary_precision():
    class Precise(Fenced):
        def fitness(self, x):
            return x[0] * self.value(x) if x[0] > self.edge else (x * x).sum()

    def call(problem, **options):
        return DE(problem, population=8).repeat(1, seed=1, precision=Precision(80), **options)

    check_like_nan(Precise, "raise", call)


@pytest.mark.parametrize(
    "nest",
    [
        lambda problem: MetaFitness(LUS(), problem, runs=3),
        lambda problem: Repeated(MetaFitness(LUS(), problem, runs=1), 2),
        lambda problem: MetaFitness(LUS(), LUS(problem), runs=1),
        LUS,
    ],
)
def test_it_is_the_evaluations_of_inner_runs_that_are_skipped(nest):
    def call(problem, **options):
        problem.max_evaluations = 8
        return LUS(nest(problem)).repeat(2, max_evaluations=2, seed=1, **options)

    check_like_nan(Patchy, "raise", call)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda problem, **options: tune(LUS(), problem, budget=3000, seed=1, **options).optimizer,
        lambda problem, **options: compare([LUS()], problem, runs=2, seed=1, **options).results,
        lambda problem, **options: MESH(problem, points=3).landscape(**options).fitness.tolist(),
        lambda problem, **options: minimize(problem.fitness, [(0, 3)], "lus", seed=1, **options),
    ],
)
def test_every_call_that_takes_workers_takes_both_options(call):
    assert call(Patchy("raise"), on_error="skip") == call(Patchy("nan"))
    with pytest.raises(ArithmeticError):
        call(Patchy("raise"))
    with pytest.raises(InputError, match="timeout must be at least 0.001, got 0"):
        call(Patchy("nan"), timeout=0)
    with pytest.raises(InputError, match="unknown on_error 'skp'.*skip"):
        call(Patchy("nan"), on_error="skp")


def test_a_gradient_that_fails_counts_as_nan():
    class Sloped(Patchy):
        def gradient(self, x):
            return np.full(3, fail(self._how)) if x[0] > self.edge else 2 * (x - 0.8)

    check_like_nan(Sloped, "raise", lambda p, **options: GD(p).repeat(4, seed=1, **options))


def test_a_mistake_in_the_answer_is_not_skipped():
    with pytest.raises(InputError, match="must return one real number, got None"):
        minimize(lambda x: None, [(0, 1)], on_error="skip")


def test_a_fitness_that_always_fails_says_so():
    result = minimize(lambda x: 1 / 0, [(0, 1)], max_evaluations=20, on_error="skip")
    assert (result.success, result.failures) == (False, 20)
    assert '20 failed evaluations (without "skip", the error is shown); no valid' in result.message
    assert "failures=20" in repr(result)


class Pausing(Patchy):
    pauses = (7, 23, 40)
    calls = 0

    def fitness(self, x):
        self.calls += 1
        if self.calls in self.pauses:
            raise KeyboardInterrupt
        return self.value(x)


@pytest.mark.parametrize("method", METHODS)
def test_failures_survive_ctrl_c_a_checkpoint_and_a_saved_result(method, path, tmp_path):
    options = {"seed": 2, "on_error": "skip", "recheck": False}
    unbroken = method.with_problem(Patchy("raise", -1)).optimize(**options)
    problem = Pausing("raise", -1)
    for _ in problem.pauses:
        with pytest.raises(Interrupted) as caught:
            method.with_problem(problem).optimize(checkpoint=path, **options)
        assert caught.value.result.failures == Result.load(path).failures == len(problem.failed)
    resumed = method.with_problem(problem).optimize(checkpoint=path, **options)
    resumed.save(tmp_path / "saved")
    for result in (resumed, Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(resumed))):
        assert (result, result.failures) == (unbroken, unbroken.failures)
    assert unbroken.failures == len(problem.failed) > 3


@pytest.mark.parametrize("method", METHODS)
def test_a_call_that_a_bad_point_has_ended_goes_on_with_skipping(method, path):
    def meets_a_bad_point(seed):
        method.with_problem(twin := Patchy("nan", 2.0)).optimize(seed=seed)
        return twin.failed

    seed = next(filter(meets_a_bad_point, range(1, 20)))

    def call(problem, **options):
        return method.with_problem(problem).repeat(1, seed=seed, **options)

    with pytest.raises(ArithmeticError):
        call(Patchy("raise", 2.0), checkpoint=path)
    assert call(Patchy("raise", 2.0), checkpoint=path, on_error="skip") == call(Patchy("nan", 2.0))
    assert Results.load(path)[0].failures


def test_a_landscape_is_rechecked_without_its_failed_points(path):
    problem = Patchy("raise")
    first, again = (
        MESH(problem, points=2).landscape(checkpoint=path, on_error="skip") for _ in range(2)
    )
    assert first.fitness.tolist() == again.fitness.tolist()
    assert len(problem.failed) == 4


def test_failures_carry_over_when_an_edited_fitness_starts_from_the_stored_solutions(path):
    class Edited(Patchy):
        offset = 0

        def fitness(self, x):
            return self.value(x) + Edited.offset

    options = {"seed": 1, "checkpoint": path, "on_error": "skip"}
    before = DE(Edited("raise")).optimize(**options)
    Edited.offset = 1
    with pytest.warns(UserWarning, match="measured anew"):
        assert DE(Edited("raise")).optimize(**options).failures == before.failures > 0


@pytest.mark.parametrize("kind", [Patchy, Fenced, Simulation])
@pytest.mark.parametrize("is_tuning", [False, True])
def test_resuming_during_an_outage_spends_nothing_and_leaves_the_checkpoint(kind, is_tuning, path):
    class Licensed(kind):
        is_down = False

        def fitness(self, x):
            return fail("raise") if Licensed.is_down else super().fitness(x)

    def call():
        options = {"seed": 1, "checkpoint": path, "on_error": "skip"}
        if is_tuning:
            return tune(LUS(), Licensed("raise", 3.0), budget=1_500, **options)
        return Auto(Licensed("raise")).optimize(**options)

    before, stored = call(), path.read_bytes()
    Licensed.is_down = True
    with pytest.raises(InputError, match="now fails at all the stored points"):
        call()
    assert path.read_bytes() == stored and not list(path.parent.glob("*.old"))
    Licensed.is_down = False
    assert call() == before


@pytest.mark.parametrize("kind", [Patchy, Fenced])
def test_a_run_of_nothing_but_failures_says_how_to_see_their_cause(kind):
    always, sometimes = (
        LUS(kind("raise", edge)).optimize(seed=1, on_error="skip") for edge in (-9.0, 0.0)
    )
    assert 'without "skip", the error is shown' in always.message
    assert sometimes.failures and "skip" not in sometimes.message
