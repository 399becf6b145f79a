"""With noisy=True, the reported fitness is a fair mean with an honest standard error."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from swarmops import DE, LUS, Auto, InputError, Interrupted, Problem, Result, minimize
from swarmops.methods import METHODS


class Foggy(Problem):
    lower_bound, upper_bound, max_evaluations = [-5] * 3, [5] * 3, 700
    noisy, min_fitness = True, 0.0

    def __init__(self):
        self.values, self.stop_at = [], None

    def fitness(self, x):
        if len(self.values) == self.stop_at:
            raise KeyboardInterrupt
        self.values.append((x.tolist(), x @ x + self.rng.normal()))
        return self.values[-1][1]

    def gradient(self, x):
        return 2 * x


@pytest.mark.slow
@pytest.mark.parametrize("method", [Auto, DE])
def test_the_mean_is_unbiased_and_its_error_is_right(method):
    runs = method(Foggy()).repeat(60, max_evaluations=400, seed=1)
    scores = [(run.fitness - run.x @ run.x) / run.standard_error for run in runs]
    assert abs(np.mean(scores)) < 3 / math.sqrt(60)
    assert 0.75 < np.std(scores) < 1.3


@pytest.mark.slow
def test_the_chosen_point_is_truly_better_than_the_luckiest():
    class Unaware(Foggy):
        noisy, min_fitness = False, -math.inf

    def truth(problem):
        return np.median(
            [run.x @ run.x for run in DE(problem).repeat(20, max_evaluations=2000, seed=1)]
        )

    assert truth(Foggy()) < 0.6 * truth(Unaware())


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_the_mean_of_the_last_evaluations_within_the_budget(method):
    problem = Foggy()
    result = METHODS[method](problem).optimize(seed=1, history=True)
    reserve = 3 * 26 if method == "auto" else 700 // 5  # 26 is the root of the budget
    least = math.ceil(0.4 * reserve)
    last = [value for x, value in problem.values[-least:] if x == result.x.tolist()]
    assert len(last) == least and len(problem.values) <= result.evaluations <= 700
    assert result.history.column("stage").count("remeasure") == reserve
    values = np.array([value for _, value in problem.values])
    counts = range(least, reserve + 1)
    count = next(n for n in counts if abs(values[-n:].mean() - result.fitness) < 1e-12)
    assert result.standard_error == pytest.approx(values[-count:].std(ddof=1) / math.sqrt(count))


@pytest.mark.parametrize("budget", [1, 2, 3, 7, 30])
def test_a_small_budget_is_honoured(budget):
    problem = Foggy()
    result = DE(problem).optimize(max_evaluations=budget, seed=1)
    assert len(problem.values) == result.evaluations == budget
    assert (result.standard_error is None) == (budget == 1)


@pytest.mark.parametrize("method", [Auto(), DE(synchronous=True)])
@pytest.mark.parametrize("stop_at", [300, 560, 600, 690])
def test_workers_and_a_resume_change_nothing(method, stop_at, tmp_path):
    whole, problem = method.with_problem(Foggy()).optimize(seed=1), Foggy()
    problem.stop_at = stop_at
    with pytest.raises(Interrupted) as caught:
        method.with_problem(problem).optimize(seed=1, checkpoint=tmp_path / "run")
    assert "not measured again" in caught.value.result.message
    with ThreadPoolExecutor(2) as threads:
        rest = Foggy()
        options = {"checkpoint": tmp_path / "run", "workers": threads, "recheck": False}
        resumed = method.with_problem(rest).optimize(**options)
    assert resumed == whole == Result.load(tmp_path / "run")
    assert len(rest.values) == 700 - stop_at
    with pytest.raises(InputError, match="noisy run .* must stay the same"):
        method.with_problem(rest).optimize(checkpoint=tmp_path / "run", max_evaluations=900)


def test_the_centre_of_the_best_points_takes_part():
    history = DE(Foggy()).optimize(seed=1, history=True).history
    searched = sorted(history.rows[:560], key=lambda row: row[3])
    centre = np.mean([row[:3] for row in searched[:8]], axis=0)
    assert any(np.allclose(row[:3], centre) for row in history.rows[560:])


def test_patience_ends_the_search_and_the_answer_is_still_measured():
    result = LUS(Foggy()).optimize(seed=1, patience=20)
    assert result.stop_reason == "patience" and result.standard_error < 0.2


def test_minimize_and_ask_tell_take_the_option():
    def measure(x, rng):
        return x @ x + rng.normal()

    options = {"bounds": [(-5, 5)] * 2, "noisy": True, "max_evaluations": 200, "seed": 1}
    result = minimize(measure, method="lus", args=np.random.default_rng(1), **options)
    search, rng = LUS().ask_tell(**options), np.random.default_rng(1)
    while not search.done:
        search.tell([measure(x, rng) for x in search.ask()])
    assert search.result == result and result.standard_error < 0.4
