"""Tuning on a list of instances, with a recall, and what the report then claims."""

import math

import attrs
import numpy as np
import pytest

from swarmops import Auto, InputError, Interrupted, Optimizer, Portfolio, parameter, stages, tune
from swarmops.problems import CurveFit, Shifted, Sphere
from swarmops.tuning.contest import validate
from tests.many.families import Tone, listed, solved
from tests.tuning.toys import Archer, Line


@attrs.frozen
class Witness(Optimizer):
    """Notes the problems that it meets: in the validation, it meets them with its default."""

    idle: float = parameter(0.123, low=0.0, high=1.0)

    def search(self, run):
        run.problem.met_by.append(self.idle)
        run.evaluate_many(run.random_positions(40))


def lines(count):
    problems = [Line(scale=1 + number) for number in range(count)]
    for problem in problems:
        problem.met_by, problem.max_evaluations = [], 40
    return problems


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, 18])
def test_a_list_holds_a_third_out_and_its_copies_too(count):
    distinct, copies = lines(count), lines(count)
    tuning = tune(Witness(), instances=distinct + copies + distinct, budget=11_000, seed=1)
    met = [set(a.met_by + b.met_by) for a, b in zip(distinct, copies, strict=True)]
    held_out = [each for each in met if each == {0.123, tuning.validation.tuned.idle}]
    assert len(held_out) == tuning.validation.runs == max(count // 3, 3)
    assert f"{len(held_out)} unseen instances" in str(tuning)
    assert tuning.evaluations == sum(each.calls for each in distinct + copies) <= 11_000


def test_a_list_of_too_few_that_differ_is_refused():
    with pytest.raises(InputError, match="6 problems that differ at 9.* got 2"):
        tune(Archer(), instances=lines(2) + lines(2) + lines(2), budget=3000)
    with pytest.raises(InputError, match=r"instances\[6\] must be a Problem"):
        tune(Archer(), instances=[*lines(6), Line])


@pytest.mark.slow
def test_instances_that_repeat_are_not_called_unseen():
    with pytest.warns(UserWarning, match="instances of the validation are repeats"):
        tuning = tune(Archer(), instances=lambda k: Line(1 + k % 10), budget=400, seed=1)
    assert "unseen" not in str(tuning) and tuning.validation.seen == tuning.validation.runs


@pytest.mark.slow
def test_answers_to_the_validations_instances_are_never_recalled():
    problems = [Shifted(Sphere(2, max_evaluations=110), seed=k) for k in range(3)]
    with pytest.warns(UserWarning, match="repeats"):
        tuning = tune(instances=lambda k: problems[k % 3], budget=6000, seed=1)
    assert tuning.validation.tuned.recall is None


@pytest.mark.slow
def test_a_portfolio_gains_a_recall_that_serves_new_instances(tmp_path):
    problems = listed(Tone, 150)
    tuning = tune(instances=problems, budget=24_000, seed=1)
    assert sum(each.calls for each in problems) == tuning.evaluations <= 24_000
    tuning.optimizer.save(tmp_path / "file")
    tuned, new = Portfolio.load(tmp_path / "file"), listed(Tone, 24, 500)
    plain = solved(Auto(each).optimize(seed=each.number) for each in new)
    assert solved(tuned.with_problem(each).optimize(seed=1) for each in new) > plain + 0.3
    assert solved(tuned.optimize_many(new[:8], seed=1)) > plain + 0.3
    assert tuning.parameters.keys() == Auto().parameters.keys()

    saved = 130 * (1 - 1 / tuning.validation.speedup.factor)
    assert tuning.payback == math.ceil(tuning.evaluations / saved)
    assert f"after about {tuning.payback:,} problems" in str(tuning) and "recalls" in str(tuning)
    assert max(map(len, str(tuning).splitlines())) <= 100


@pytest.mark.slow
def test_a_resume_changes_no_bit_of_the_recall(tmp_path):
    class Fragile(Tone):
        def constraints(self, x):
            if fuse and not fuse.pop():
                raise KeyboardInterrupt
            return [-1.0]

    fuse, portfolio = [], Portfolio(stages=[stages.Descent()])
    call = {
        "instances": listed(Fragile, 30),
        "budget": 5000,
        "seed": 1,
        "ranges": {"recall.share": 5},
    }
    whole = tune(portfolio, **call)
    fuse += [False] + [True] * 1200
    with pytest.raises(Interrupted):
        tune(portfolio, **call, checkpoint=tmp_path / "file")
    resumed = tune(portfolio, **call, checkpoint=tmp_path / "file")
    assert resumed.validation == whole.validation and whole.validation.tuned.recall


@attrs.frozen
class Approach(Optimizer):
    """Nears the value 1 from a distance, by a tenth of what is left in each step."""

    distance: float = parameter(1.0, low=0.0, high=1.0)

    def search(self, run):
        while run.active:
            run.evaluate([1 + self.distance * 0.9**run.evaluations])


class Lifted(Line):
    upper_bound, max_evaluations = (3.0,), 128

    def fitness(self, x):
        return 2 + 2 * (x[0] - 1) ** 2


@pytest.mark.parametrize(
    "problem",
    [CurveFit(lambda x, a: a + 0 * x, [0, 1], [0, 2], [(0, 3)], max_evaluations=56), Lifted()],
)
def test_a_minimum_of_0_that_cannot_be_reached_does_not_inflate_the_speedup(problem):
    """A start ten times nearer saves 22 steps, whatever the least fitness is."""
    speedup = validate(Approach(), Approach(distance=0.1), problem, 5, 1).speedup
    assert 1.1 < speedup.factor < 3


@pytest.mark.slow
def test_a_gain_is_seldom_reported_where_none_is_possible():
    tunings = (tune(Witness(), instances=lines(18), budget=3000, seed=seed) for seed in range(12))
    assert np.mean([tuning.validation.helped for tuning in tunings]) <= 0.25
