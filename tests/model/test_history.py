"""history=True lists every evaluation, keeps it in files, and can seed another run."""

import csv
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from swarmops import DE, LUS, Auto, Choice, Interrupted, Result, Results, minimize
from tests.model.space.design import VARIABLES, Design, drag, simulate


class Watched(Design):
    def __init__(self):
        self.seen, self.stop_at = [], None

    def fitness(self, p):
        if len(self.seen) == self.stop_at:
            raise KeyboardInterrupt
        self.seen.append(p)
        return drag(p)

    def constraints(self, p):
        return 1.8 - p["length"]

    def rows(self):
        return [(*p.values(), drag(p), max(0, 1.8 - p["length"])) for p in self.seen]


@pytest.mark.parametrize("method", [Auto, DE, LUS])
def test_it_lists_each_evaluation_in_full_and_changes_no_result(method):
    problem = Watched()
    result = method(problem).optimize(seed=1, history=True)
    assert result.history.headers == (*VARIABLES, "fitness", "violation", "stage")
    assert [row[:-1] for row in result.history.rows] == problem.rows()
    assert len(problem.seen) == 300
    plain = method(Watched()).optimize(seed=1)
    assert (plain.values, plain.history) == (result.values, None)
    assert result.stage in result.history.column("stage")


def test_each_run_of_a_batch_has_its_own():
    class Early(Design):
        acceptable_fitness = 1.0

    runs = DE(Early()).repeat(4, seed=1, history=True)
    assert [len(run.history.rows) for run in runs] == [run.evaluations for run in runs]
    assert len({run.evaluations for run in runs}) > 1
    with ThreadPoolExecutor(2) as threads:
        assert DE(Early()).repeat(4, seed=1, history=True, workers=threads) == runs


@pytest.mark.parametrize("method", [Auto(), DE(synchronous=True)])
def test_it_survives_ctrl_c_a_resume_and_saving(method, tmp_path):
    problem, options = Watched(), {"seed": 1, "history": True}
    problem.stop_at = 100
    with pytest.raises(Interrupted) as caught:
        method.with_problem(problem).optimize(checkpoint=tmp_path / "run", **options)
    assert [row[:-1] for row in caught.value.result.history.rows] == problem.rows()
    resumed = method.with_problem(Watched()).optimize(checkpoint=tmp_path / "run", **options)
    whole = method.with_problem(Watched()).optimize(**options)
    whole.save(tmp_path / "saved")
    for other in (resumed, Result.load(tmp_path / "saved"), Results.load(tmp_path / "run")[0]):
        assert other.history == whole.history


def test_it_saves_as_csv_and_seeds_another_run(tmp_path):
    first = minimize(simulate, VARIABLES, "de", max_evaluations=400, seed=1, history=True)
    first.history.save(tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["roughness"]) for row in rows] == first.history.column("roughness")
    exact = {"length": float, "roughness": float}
    for x0 in (first.history, pd.read_csv(tmp_path / "runs.csv", converters=exact)):
        again = minimize(
            simulate, VARIABLES, "rnd", x0=x0, max_evaluations=20, seed=2, history=True
        )
        assert again.values == first.values
        best = sorted(set(first.history.rows), key=lambda row: (row[5], row[4]))[:10]
        assert set(again.history.rows[:10]) == set(best)


@pytest.mark.parametrize(
    "options",
    [("-O2", "-O3"), ((1, 2), (3, 4)), ("none", 1, 2.5), (None, "l2"), ("1", "2"), (min, max)],
)
def test_any_option_comes_back_from_csv(options, tmp_path):
    call = {
        "function": lambda p: options.index(p["c"]),
        "bounds": {"c": Choice(*options)},
        "history": True,
    }
    first = minimize(method="mesh", **call)
    first.history.save(tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    again = minimize(method="rnd", x0=table, max_evaluations=6, **call)
    assert again.history.rows[: len(options)] == first.history.rows
    assert minimize(x0=table.loc[1], max_evaluations=1, **call).fitness == 1
