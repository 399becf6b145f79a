"""Workers and checkpoints change no bit of a run at arbitrary precision."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import attrs
import gmpy2
import pytest

from swarmops import DE, PS, PSO, InputError, Interrupted, Precision, Problem
from swarmops.problems import Sphere
from tests.precision.problems import bowl, raised_bowl

pytestmark = pytest.mark.filterwarnings("error")

ADAPTIVE = Precision(64, adaptive=True)
BOTH = pytest.mark.parametrize("precision", [Precision(300), ADAPTIVE], ids=["fixed", "adaptive"])


class RaisedBowl(Problem):
    lower_bound, upper_bound = (-2, -2), (2, 2)

    def fitness(self, x):
        return raised_bowl(x)


@pytest.mark.slow
def test_repeats_on_worker_processes_are_the_same():
    method = PS(RaisedBowl())
    options = {"max_evaluations": 200, "seed": 1, "precision": ADAPTIVE}
    results = method.repeat(2, workers=2, **options)
    assert results == method.repeat(2, **options)
    assert [result.fitness.precision for result in results] == [1536, 1536]


@BOTH
def test_workers_that_score_candidates_follow_the_precision(precision):
    method = DE(RaisedBowl(), population=8, synchronous=True)
    options = {"max_evaluations": 240, "seed": 1, "precision": precision}
    with ThreadPoolExecutor(2) as pool:
        result = method.optimize(workers=pool, **options)
        assert {pool.submit(gmpy2.get_context).result().precision for _ in range(4)} == {53}
    assert result == method.optimize(**options)
    assert result.bits == (1536 if precision.adaptive else 300)


@BOTH
@pytest.mark.parametrize("method", [PS(), PSO(population=4, inertia=0.5)], ids=["PS", "PSO"])
def test_a_run_continued_before_and_after_growth_equals_an_unbroken_one(
    method, precision, tmp_path
):
    method = method.with_problem(RaisedBowl())
    options = {"seed": 1, "precision": precision, "trace": 8, "x0": [gmpy2.mpq(1, 3), 1 / 7]}
    for budget in (9, 502, 600):
        result = method.optimize(max_evaluations=budget, checkpoint=tmp_path / "run", **options)
    assert result == method.optimize(max_evaluations=600, **options)
    assert result.fitness.precision == result.bits == (1536 if precision.adaptive else 300)


class Impatient(Sphere):
    calls = itertools.count()

    def fitness(self, x):
        if x[0].precision == 1536 and next(self.calls) == 5:
            raise KeyboardInterrupt
        return bowl(x)


@pytest.mark.slow
def test_a_run_interrupted_in_a_replay_resumes_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(Impatient, "calls", itertools.count())
    method = PS(Impatient(2, max_evaluations=1_300))
    options = {"seed": 1, "precision": ADAPTIVE}
    with pytest.raises(Interrupted) as caught:
        method.optimize(checkpoint=tmp_path / "run", **options)
    assert caught.value.result.fitness < 1e-100
    assert method.optimize(checkpoint=tmp_path / "run", **options) == method.optimize(**options)


def test_a_checkpoint_of_another_precision_is_refused(tmp_path):
    method = PS(Sphere(2, max_evaluations=20))
    method.optimize(seed=1, precision=ADAPTIVE, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="precision"):
        method.optimize(
            seed=1, precision=attrs.evolve(ADAPTIVE, margin=300), checkpoint=tmp_path / "run"
        )
