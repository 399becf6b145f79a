"""The arguments, results, workers and files of optimize_many."""

import math
import shutil
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

from swarmops import (
    DE,
    Auto,
    Choice,
    InputError,
    Integer,
    Interrupted,
    Portfolio,
    Problem,
    Real,
    Results,
    stages,
)
from swarmops.problems import Noisy, PressureVessel, Sphere
from tests.many.families import Bowl, Tone, listed

FOLDER = Path(__file__).with_name("format_2")


class Fused(Tone):
    """Presses Ctrl-C once all instances together have had some calls."""

    fuse = math.inf

    def constraints(self, x):
        Fused.fuse -= 1
        if Fused.fuse == 0:
            raise KeyboardInterrupt
        return [-1.0]


def interrupted(optimizer, problems, after, **options):
    Fused.fuse = after
    try:
        with pytest.raises(Interrupted) as caught:
            optimizer.optimize_many(problems, seed=1, **options)
    finally:
        Fused.fuse = math.inf
    return caught.value.result


def test_a_classic_method_makes_the_runs_of_repeat():
    problem = Sphere(3, max_evaluations=90)
    assert DE().optimize_many([problem] * 4, seed=5) == DE(problem).repeat(4, seed=5)


@pytest.mark.slow
@pytest.mark.parametrize("budgets", [[1], [2], [1, 300], [61]])
def test_evaluations_are_counted_truly_and_keep_to_the_total(budgets):
    problems = listed(Tone, 12, min_fitness=-math.inf)  # so that no run saves any
    for number, problem in enumerate(problems):
        problem.max_evaluations = budgets[number % len(budgets)]
    results = Auto().with_parameters({"surrogate.share": 0}).optimize_many(problems, seed=1)
    assert [result.evaluations for result in results] == [each.calls for each in problems]
    assert sum(each.calls for each in problems) <= sum(each.max_evaluations for each in problems)
    assert [result.run for result in results] == list(range(12))
    for problem, result in zip(problems, results, strict=True):
        assert result.fitness == pytest.approx(problem.fitness(result.x[None])[0], abs=1e-14)


class Mixed(Problem):
    variables = {"n": Integer(1, 9), "rate": Real(1e-3, 1e3, log=True), "kind": Choice("=a", "b")}

    def fitness(self, p):
        assert type(p["n"]) is int and 1 <= p["n"] <= 9 and 1e-3 <= p["rate"] <= 1e3
        return (p["n"] - 4) ** 2 + math.log(p["rate"]) ** 2 + (p["kind"] == "b")


class Void(Bowl):
    def fitness(self, x):
        return math.nan


@pytest.mark.slow
def test_problems_may_be_of_any_kinds_and_the_table_has_them_all():
    noisy = Noisy(Sphere(2), 1)
    noisy.noisy = True
    problems = [Mixed(), PressureVessel(), Void(0), noisy, Sphere(3)] * 2
    quick = Auto().with_parameters({"surrogate.share": 0})
    results = quick.optimize_many(iter(problems), max_evaluations=200, seed=1)
    frame = pd.DataFrame(results.table)
    assert frame["problem"].tolist() == list(range(10))
    assert frame["name"][:3].tolist() == ["Mixed", "PressureVessel", "Void"]
    assert frame["n"][[0, 5]].tolist() == [4, 4] and frame["n"].isna().sum() == 8
    assert frame["success"][[0, 2, 3, 4]].tolist() == [True, False, True, True]
    assert results[3].standard_error > 0 and "without success" in repr(results)
    assert ",'=a" in results.table.to_csv()


def test_a_descent_may_begin_by_restoring_its_constraints():
    class Beyond(Bowl):
        def constraints(self, x):
            return [12 - x[0]]

    results = Auto().optimize_many(listed(Beyond, 3), seed=1)
    assert [result.violation for result in results] == pytest.approx([7] * 3)


def test_no_problems_give_no_results():
    assert len(Auto().optimize_many([])) == len(DE().optimize_many([])) == 0


@pytest.mark.parametrize(
    ("optimizer", "arguments", "message"),
    [
        (Auto(), {"problems": Sphere(2)}, "for one, use optimize"),
        (Auto(), {"problems": {"a": Sphere(2)}}, r"values\(\)"),
        (Auto(), {"problems": [Sphere(2), Sphere]}, r"problems\[1\].*Sphere\(\.\.\.\)"),
        (Auto(), {"problems": [*listed(Bowl, 2), *listed(Bowl, 1, upper_bound=(1,))]}, r"s\[2\]: "),
        (Auto(), {"max_evaluations": 0}, "^max_evaluations"),
        (Auto(), {"learn_from": "yesterday.swarmops"}, r"Results\.load"),
        (Auto(), {"learn_from": DE(Sphere(2)).repeat(1, max_evaluations=1)}, "a portfolio's"),
        (DE(), {"learn_from": Results([])}, "DE cannot learn"),
        (Portfolio(stages=[stages.Recall()]), {}, "as recall="),
    ],
)
def test_a_mistake_is_named_before_any_evaluation(optimizer, arguments, message):
    problem = Bowl(0)
    with pytest.raises(InputError, match=message):
        optimizer.optimize_many(**{"problems": [problem]} | arguments)
    assert not problem.calls


class Broken(Bowl):
    def fitness(self, x):
        if self.number == 2 and x[0] > 0:
            raise ZeroDivisionError
        return super().fitness(x)


def test_an_error_names_its_problem_or_is_skipped():
    with pytest.raises(ZeroDivisionError) as caught:
        Auto().optimize_many(listed(Broken, 4), seed=1)
    assert caught.value.__notes__[-1] == "in problems[2]"
    assert "raise ZeroDivisionError" in "".join(traceback.format_exception(caught.value))
    results = Auto().optimize_many(listed(Broken, 4), seed=1, on_error="skip")
    assert [bool(result.failures) for result in results] == [False, False, True, False]
    assert results.fitness.max() < 1e-8


def test_progress_counts_evaluations(capsys):
    DE().optimize_many(listed(Bowl, 2), max_evaluations=20, progress=True)
    assert "2 problems: 100% 40/40" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_change_no_bit():
    serial = Auto().optimize_many(listed(Tone, 18), seed=1)
    with ThreadPoolExecutor(3) as threads:
        assert Auto().optimize_many(listed(Tone, 18), seed=1, workers=threads) == serial
    assert Auto().optimize_many(listed(Tone, 18), seed=1, workers=2) == serial
    assert Auto().optimize_many(listed(Tone, 2), seed=1, timeout=60) == Auto().optimize_many(
        listed(Tone, 2), seed=1
    )


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [Auto(), DE(population=5)])
def test_a_resume_from_any_wave_changes_no_bit_and_repeats_no_finished_run(optimizer, tmp_path):
    whole, path = optimizer.optimize_many(listed(Fused, 26), seed=1), tmp_path / "file"
    total, stored = sum(result.evaluations for result in whole), 0
    for share in 0.01, 0.2, 0.5, 0.75, 0.97:
        after = round(share * total) - stored
        so_far = interrupted(optimizer, listed(Fused, 26), after, checkpoint=path, recheck=False)
        stored = sum(result.evaluations for result in Results.load(path))
        assert so_far[25].stop_reason == "interrupted" or share > 0.5
        assert len(so_far) == 26 and sum(result.evaluations for result in so_far) == stored
    problems = listed(Fused, 26)
    assert optimizer.optimize_many(problems, checkpoint=path) == whole
    assert sum(each.calls for each in problems) == total - stored + len(Results.load(path)) - sum(
        not result.evaluations for result in so_far
    )


def test_a_checkpoint_notices_other_problems(tmp_path):
    path, problems = tmp_path / "file", listed(Bowl, 3)
    Auto().optimize_many(problems, seed=1, checkpoint=path)
    with pytest.raises(InputError, match="another problem"):
        Auto().optimize_many(problems[::-1], seed=1, checkpoint=path)
    problems[2].centre += 1
    with pytest.warns(UserWarning, match=r"in problems\[2\].*starts over"):
        results = Auto().optimize_many(problems, seed=1, checkpoint=path)
    np.testing.assert_allclose(results[2].x, problems[2].centre, atol=1e-4)


class Drifting(Problem):
    """Has open ends, and an offset of its own in each run."""

    lower_bound, upper_bound = (-math.inf, 0), (math.inf, math.inf)
    lower_init, upper_init = (-1, 0), (1, 1)

    def __init__(self, number):
        self.number, self.points = number, []

    def begin_run(self):
        self.offset = self.rng.random() * (self.number == 0)

    def fitness(self, x):
        self.points.append(x)
        return (x[0] - 0.37) ** 2 + (x[1] - 7.1) ** 2 + self.offset


def test_an_unchanged_problem_is_not_taken_for_another_and_probes_lie_in_the_starting_box(tmp_path):
    problems = listed(Drifting, 4, min_fitness=0)
    call = {"max_evaluations": 200, "seed": 1, "checkpoint": tmp_path / "file"}
    first = Auto().optimize_many(problems, **call)
    assert first[0].evaluations > 200 and abs(np.array(problems[1].points[:8])).max() <= 1
    assert Auto().optimize_many(problems, **call) == first
    assert len(problems[1].points) == first[1].evaluations + 1


def test_the_probes_suit_the_usual_budget():
    problems, quick = listed(Bowl, 3), Auto().with_parameters({"surrogate.share": 0})
    short = quick.optimize_many(problems, max_evaluations=40, seed=1)
    problems[0].max_evaluations = 30
    later = quick.optimize_many(problems, seed=1, learn_from=short)
    assert [len(each.lesson["memories"][0][1]) for each in (short, later)] == [0, 6]


def test_a_subclass_with_its_own_init_needs_no_keyword_for_the_recall():
    class Mine(Portfolio):
        def __init__(self, problem=None, stages=(DE(),), rule=Auto().rule, width=None, focus=None):  # noqa: B008
            super().__init__(problem, stages=stages, rule=rule, width=width, focus=focus)

    assert Mine().with_problem(Bowl(0)).recall is None
    assert Mine().optimize_many([Bowl(0)] * 9, seed=1)[8].stage == "recall"


@pytest.mark.slow
def test_saved_results_teach_as_the_originals_do(tmp_path):
    first = Auto().optimize_many(listed(Bowl, 9), seed=1)
    first.save(tmp_path / "file")
    loaded = Results.load(tmp_path / "file")
    assert loaded == first and loaded.table == first.table
    later = [
        Auto().optimize_many(listed(Bowl, 3, 20), seed=2, learn_from=each)
        for each in (first, loaded, None)
    ]
    assert later[0] == later[1] != later[2]
    assert first[2:4].names == ("Bowl", "Bowl") and first[2:4].lesson is None


def test_parameters_outside_their_tuning_ranges_are_kept():
    @attrs.frozen
    class Watched(stages.Descent):
        def search(self, attempt):
            samples.add(self.sample)
            return super().search(attempt)

    samples = set()
    Portfolio(stages=[Watched(sample=2)]).optimize_many(listed(Tone, 10), seed=1)
    assert samples == {2}


def test_stored_files_keep_opening(tmp_path):
    """They are from twelve instances of Bowl. Never rewrite one."""
    saved = Results.load(FOLDER / "results.swarmops")
    assert saved.names == ("Bowl",) * 12 and saved.fitness.max() < 1e-9
    taught = Auto().optimize_many(listed(Bowl, 1, 5), seed=1, learn_from=saved)
    assert taught[0].stage == "recall" and taught[0].evaluations < 20

    path, problems = shutil.copy(FOLDER / "checkpoint.swarmops", tmp_path), listed(Bowl, 12)
    stored = Results.load(path)
    resumed = Auto().optimize_many(problems, seed=1, checkpoint=path, recheck=False)
    assert resumed[:8] == stored[:8] and not any(each.calls for each in problems[:8])
    assert stored.fitness.max() > 1e-3 and resumed.fitness.max() < 1e-9

    portfolio = Portfolio.load(FOLDER / "portfolio.swarmops")
    assert portfolio.parameters["de.population"] == 7 and portfolio.focus == ((0, 0.5), (0.5, 1))
    assert portfolio.with_problem(Bowl(0)).optimize(seed=1).stage == "recall"
