"""tune, on optimizers whose best parameters are known."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from swarmops import DE, LUS, PS, PSO, InputError, Interrupted, parameter, pso, tune
from swarmops.problems import Rastrigin, Sphere
from tests.tuning.toys import Archer, Line

SMALL = [Sphere(2, max_evaluations=40), Rastrigin(2, max_evaluations=30)]


def is_near_best(tuning):
    return tuning.optimizer.miss(None) < 0.12


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        Line(),
        Line(scale=1e-30),
        Line(scale=1e200),
        Line(offset=-1e6),
        Line(offset=-1e6, known=False),
        Line(scale=1e-30, known=False),
    ],
)
def test_it_finds_the_best_parameters_at_any_scale_with_or_without_a_minimum(problem):
    tuning = tune(Archer(), problem, budget=200, seed=1)
    assert is_near_best(tuning)
    assert tuning.validation.helped


@pytest.mark.slow
def test_a_large_problem_does_not_outvote_a_small_one():
    @attrs.frozen
    class Torn(Archer):
        def miss(self, problem):  # the small problem cares four times as much
            return abs(self.aim - 0.7) if problem.scale < 1 else abs(self.aim - 0.2) / 4

    problems = [Line(scale=1e12), Line(scale=1e-12)]
    options = {"ranges": {"arrows": 3}, "budget": 300, "seed": 1}
    assert tune(Torn(), problems, **options).parameters["aim"] == pytest.approx(0.7, abs=0.1)
    weighted = tune(Torn(aim=0.7), problems, weights=[1, 0], **options)
    assert weighted.parameters["aim"] == pytest.approx(0.2, abs=0.15)
    assert weighted.validation.verdict == "Tuning helped overall, but did harm on Line."


@pytest.mark.slow
@pytest.mark.parametrize("edge", [1e-3, -1.0])
def test_infeasible_runs_lose_and_their_violation_guides(edge):
    class Fenced(Line):
        def fitness(self, x):
            return 1 - x[0]  # rewards the infeasible

        def constraints(self, x):
            return [x[0] - edge]

    validation = tune(Archer(), Fenced(), budget=200, seed=1).validation
    (gain,) = validation.problems
    assert validation.tuned.miss(None) < 0.3
    assert set(gain.default) == {math.inf}
    assert ("No run succeeded" in validation.verdict) == (edge < 0)
    assert "failed runs" in str(validation)


@pytest.mark.parametrize("value", [math.nan, 3.0, -math.inf])
def test_a_problem_that_tells_nothing_gets_a_plain_no(value):
    class Mute(Line):
        def fitness(self, x):
            return value

    validation = tune(Archer(), Mute(known=False), budget=60, seed=1).validation
    assert not validation.helped
    assert "Tuning did not help" in validation.verdict


@pytest.mark.slow
def test_good_defaults_get_a_plain_no():
    tuning = tune(Archer(aim=0.7, arrows=12), Line(), budget=100, seed=1)
    assert "Tuning did not help" in str(tuning)


@pytest.mark.slow
@pytest.mark.parametrize("extra", [0, 1, 7, 33, 150])
@pytest.mark.parametrize("optimizer", [DE(), [PS(), LUS()]])
def test_the_budget_is_counted_truly_and_never_exceeded(optimizer, extra):
    problems = [Line(known=False), Line(known=False)]
    problems[1].max_evaluations = 4
    with pytest.raises(InputError, match="budget must be at least") as error:
        tune(optimizer, problems, budget=1)
    least = int(re.search(r"at least ([\d,]+)", str(error.value))[1].replace(",", ""))
    with pytest.raises(InputError, match=f"got {least - 1}"):
        tune(optimizer, problems, budget=least - 1)
    assert problems[0].calls == 0
    tuning = tune(optimizer, problems, budget=least + extra, seed=extra)
    assert 0.8 * tuning.budget < tuning.evaluations <= tuning.budget == least + extra
    assert tuning.evaluations == sum(problem.calls for problem in problems)


@pytest.mark.slow
def test_close_candidates_get_many_runs_on_shared_seeds_and_validation_has_fresh_ones():
    draws = {}

    @attrs.frozen
    class Watched(Archer):
        def search(self, run):
            draws.setdefault(self.with_problem(None), []).append(run.rng.random())
            super().search(run)

    tuning = tune(Watched(), Line(), budget=400, seed=1)
    runs = tuning.validation.runs
    fresh = draws[Watched()][-runs:]
    assert draws[tuning.optimizer][-runs:] == fresh
    del draws[Watched()][-runs:], draws[tuning.optimizer][-runs:]
    assert not set(fresh) & {draw for own in draws.values() for draw in own}
    won = draws.pop(tuning.optimizer)
    assert len(won) >= 10
    assert sum(won[-5:] == own[-5:] for own in draws.values()) == 1  # the runner-up
    assert np.mean([len(own) for each, own in draws.items() if each.miss(None) > 0.4]) < 1.5


@pytest.mark.slow
def test_ranges_and_the_optimizers_own_rules_hold_for_every_candidate():
    seen = []

    @attrs.frozen
    class Fussy(Archer):
        spare: float = parameter(0.5, low=0.0, high=1.0)

        def __attrs_post_init__(self):
            if self.arrows == 11:
                raise InputError("arrows must not be 11")

        def feasible(self, x):
            return x[0] * x[1] < 6

        def search(self, run):
            seen.append(self.with_problem(None))
            super().search(run)

    ranges = {"aim": (0.3, 0.6), "spare": 0.123456789}
    tuning = tune(Fussy(), Line(), ranges=ranges, budget=150, seed=1)
    tried = [each for each in seen if each != Fussy()]
    assert all(0.3 <= each.aim <= 0.6 and each.aim * each.arrows < 6 for each in tried)
    assert {each.spare for each in tried} == {0.123456789}
    assert tuning.validation.default == Fussy()
    with pytest.raises(InputError, match="no feasible parameters of Fussy"):
        tune(Fussy(), Line(), ranges={"aim": (0.9, 1), "arrows": (20, 30)}, budget=150)


@pytest.mark.slow
def test_it_chooses_among_optimizers_by_their_tuned_quality():
    @attrs.frozen
    class Steady(Archer):
        def miss(self, problem):  # better than Archer's default, and worse than its best
            return 0.4

    tuning = tune([Steady(), Archer()], Line(), budget=300, seed=1)
    assert type(tuning.optimizer) is Archer
    assert tuning.validation.default == Steady()
    assert tuning.validation.helped


def test_it_chooses_among_optimizers_with_nothing_to_tune():
    ranges = {"aim": 0.7, "arrows": 12}
    tuning = tune([PS(), Archer(), PS()], Line(), ranges=ranges, budget=80, seed=1)
    assert tuning.optimizer == Archer(**ranges)


@pytest.mark.slow
def test_it_tunes_the_parameters_of_a_users_strategy():
    @attrs.frozen
    class Leap(pso.Updater):
        pull: float = parameter(0.0, low=0.0, high=4.0)

        def velocity(self, move):
            return move.to_global * move.uniform() * float(self.pull)

    swarm = PSO(SMALL[0], updater=Leap(), population=8)
    fixed = {name: value for name, value in swarm.parameters.items() if "." not in name}
    tuning = tune(swarm, ranges=fixed, budget=3_000, seed=1)
    assert tuning.optimizer.updater.pull > 1
    assert tuning.optimizer.problem is swarm.problem


@pytest.mark.slow
@pytest.mark.parametrize("workers", [2, "threads"])
def test_workers_change_nothing(workers):
    alone = tune(DE(), SMALL, budget=4_000, seed=3)
    with ThreadPoolExecutor(7) as threads:
        workers = threads if workers == "threads" else workers
        assert tune(DE(), SMALL, budget=4_000, seed=3, workers=workers) == alone


def test_a_drawn_seed_repeats_the_tuning():
    first = tune(Archer(), Line(), budget=50)
    assert tune(Archer(), Line(), budget=50, seed=first.seed) == first


CTRL_C = {}


class Impatient(Line):
    def fitness(self, x):
        if self.calls == CTRL_C.get("after"):
            raise KeyboardInterrupt
        return super().fitness(x)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0, 12, 60, 97])
def test_ctrl_c_gives_the_best_so_far_and_a_resume_the_same_end(tmp_path, monkeypatch, limit):
    options = {"budget": 100, "checkpoint": tmp_path / "tuning"}
    monkeypatch.setitem(CTRL_C, "after", limit)
    with pytest.raises(Interrupted) as caught:
        tune(Archer(), Impatient(), seed=5, **options)
    so_far = caught.value.result
    assert so_far.evaluations == limit
    assert so_far.validation is None
    assert "not validated" in str(so_far)
    assert (so_far.optimizer == Archer()) == (limit < 20)

    monkeypatch.undo()
    again = Impatient()
    resumed = tune(Archer(), again, recheck=False, **options)
    assert resumed == tune(Archer(), Impatient(), budget=100, seed=5)
    assert again.calls == resumed.evaluations - limit


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"seed": 2}, "seed"),
        ({"budget": 51}, "budget"),
        ({"ranges": {"aim": 0.5}}, "ranges"),
        ({"problems": Line(scale=2.0)}, "scale"),
        ({"optimizer": Archer(aim=0.2)}, "aim"),
    ],
)
def test_the_checkpoint_of_another_tuning_is_refused_and_kept(tmp_path, change, word):
    path = tmp_path / "tuning"
    call = {"optimizer": Archer(), "problems": Line(), "budget": 50, "seed": 1, "checkpoint": path}
    tune(**call)
    saved = path.read_bytes()
    with pytest.raises(InputError, match=f"is from another.*{word}"):
        tune(**call | change)
    assert path.read_bytes() == saved


def test_it_is_silent_unless_progress_is_asked_for(capsys):
    tune(Archer(), Line(), budget=50, seed=1)
    assert capsys.readouterr() == ("", "")
    tuning = tune(Archer(), Line(), budget=50, seed=1, progress=True)
    assert f"{tuning.evaluations}/50" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"optimizer": DE}, "instance like DE"),
        ({"optimizer": []}, "at least one optimizer"),
        ({"optimizer": PS()}, "PS has no parameter left to tune"),
        ({"problems": None}, "has no problem"),
        ({"problems": []}, "at least one problem"),
        ({"budget": 99.5}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"weights": [1, 2]}, "one number per problem"),
        ({"ranges": {"aimm": 1}}, "did you mean 'aim'"),
        ({"ranges": {"aim": (1, 0)}}, "upper end of aim"),
        ({"ranges": [1]}, "ranges must be a dict"),
        ({"workers": 0}, "workers"),
        ({"progress": "yes"}, "progress must be True or False"),
        ({"checkpoint": 3}, "checkpoint must be the path"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(change, message):
    problem = Line()
    with pytest.raises(InputError, match=message):
        tune(**{"optimizer": Archer(), "problems": problem} | change)
    assert problem.calls == 0
