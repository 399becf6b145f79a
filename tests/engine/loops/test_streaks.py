"""A run that evaluates its candidates in streaks is the run that takes them step by step."""

import itertools
import math

import attrs
import numpy as np
import pytest

from swarmops import DE, ELG, FAE, JDE, MYG, DESuite, Interrupted, Outcome
from swarmops.engine.loops.streaks import Streaks
from swarmops.testing.probe import NamedProbe, Probe, bowl


def rugged(x):
    return bowl(x) + math.sin(1e4 * x[0]) ** 2


class Noisy(Probe):
    def fitness(self, x):
        return super().fitness(x) + self.rng.random()


def late_constraints():
    """Return a problem whose first simulations fail, and whose later ones bring a constraint."""
    calls = itertools.count()
    return Probe(lambda x: math.nan if next(calls) < 30 else Outcome(rugged(x), constraints=[x[0]]))


PROBLEMS = {
    "plain": lambda: Probe(rugged),
    "ties": lambda: Probe(lambda x: round(rugged(x))),
    "holes": lambda: Probe(lambda x: math.nan if x[0] > 0 else rugged(x)),
    "target": lambda: Probe(rugged, acceptable_fitness=1.15),
    "integers": lambda: Probe(rugged, integers=[1]),
    "noise": Noisy,
    "names": NamedProbe,
    "late constraints": late_constraints,
}


@pytest.fixture
def streaks(monkeypatch):
    """The number of evaluations in each streak."""
    lengths, play = [], Streaks.play

    def counted(self, state, length):
        before = self.batch.evaluations
        last = play(self, state, length)
        lengths.append(self.batch.evaluations - before)
        return last

    monkeypatch.setattr(Streaks, "play", counted)
    return lengths


def assert_same_as_step_by_step(method, problem):
    fast, slow = problem(), problem()
    options = {"max_evaluations": 203, "seed": 1, "trace": 16, "keep": 3, "history": True}
    options["x0"] = getattr(fast, "start", None)
    found = method.with_problem(fast).optimize(**options)
    expected = method.with_problem(slow).optimize(**options, callback=lambda result: False)
    np.testing.assert_equal(fast.seen, slow.seen)
    assert (found, found.trace, found.top) == (expected, expected.trace, expected.top)
    assert found.history.to_markdown() == expected.history.to_markdown()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_problem_sees_the_same_points(problem, streaks):
    assert_same_as_step_by_step(DE(population=7), PROBLEMS[problem])
    assert max(streaks) > 2


@pytest.mark.parametrize("method", [DESuite(dither="element"), JDE(), ELG(), MYG()], ids=repr)
def test_the_relatives_of_de_play_streaks(method, streaks):
    assert_same_as_step_by_step(attrs.evolve(method, population=7), PROBLEMS["plain"])
    assert max(streaks) > 2


class OwnMutation(DESuite.Mutation):
    donors = 1

    def mutant(self, x, best, donors, weight):
        return donors[0]


@attrs.frozen
class OwnDE(DE):
    pass


@pytest.mark.parametrize(
    "method", [FAE(), DE(synchronous=True), OwnDE(), DESuite(mutation=OwnMutation())], ids=repr
)
def test_a_method_whose_losers_may_matter_plays_none(method, streaks):
    method.with_problem(Probe(rugged)).optimize(seed=1)
    assert not streaks


@pytest.mark.parametrize(
    "option",
    [{"patience": 99}, {"max_seconds": 99}, {"on_error": "skip"}, {"callback": lambda _: None}],
)
def test_an_option_that_looks_at_each_step_allows_none(option, streaks):
    DE(Probe(rugged), population=7).optimize(seed=1, **option)
    assert not streaks


@pytest.mark.parametrize(
    "setting",
    [
        {"constraints": lambda x: [x[0]]},
        {"enforce_constraints": abs},
        {"fitness_within": lambda x, limit: rugged(x)},
        {"should_continue": lambda *progress: True},
        {"noisy": True},
    ],
    ids=min,
)
def test_a_problem_that_does_more_than_give_a_fitness_allows_none(setting, streaks):
    DE(Probe(rugged, **setting), population=7).optimize(seed=1)
    assert not streaks


def test_streaks_become_rare_while_all_candidates_win_and_return_afterwards(streaks):
    calls = itertools.count()
    problem = Probe(lambda x: -min(next(calls), 300))
    DE(problem, population=7).optimize(max_evaluations=600, seed=1)
    assert streaks.count(1) < 30
    assert sum(streaks) > 250


def test_ctrl_c_keeps_the_finished_part_of_a_streak(streaks):
    def fitness(x):
        if len(problem.seen) > 20:
            raise KeyboardInterrupt
        return 1.0

    problem = Probe(fitness)
    with pytest.raises(Interrupted) as caught:
        DE(problem, population=7).optimize(seed=1, history=True)
    assert 0 < sum(streaks) < 20 - 7
    assert caught.value.result.evaluations == len(caught.value.result.history.rows) == 20
