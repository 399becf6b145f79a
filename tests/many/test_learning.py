"""A portfolio learns where to start, how to search and when to stop."""

import math

import attrs
import numpy as np
import pytest

from swarmops import Auto, Portfolio, Problem, parameter, stages
from swarmops.many.learning import LearningCourse
from swarmops.tuning.memory import Entry, Memory
from tests.many.families import Bowl, Tone, listed, solved
from tests.seeds import holds_for_most_seeds


@pytest.mark.slow
def test_it_solves_far_more_than_single_runs_and_hands_that_on():
    alone = solved(Auto(each).optimize(seed=each.number) for each in listed(Tone, 24))

    def learns(seed):
        results = Auto().optimize_many(listed(Tone, 80), seed=seed)
        later = Auto().optimize_many(listed(Tone, 16, 100), seed=seed, learn_from=results)
        return min(solved(results), solved(later)) > alone + 0.4

    assert holds_for_most_seeds(learns, 3)


@pytest.mark.slow
def test_it_learns_without_a_known_minimum_too():
    def found(results, problems):
        pairs = zip(results, problems, strict=True)
        return np.mean([r.fitness <= p.fitness(p.truth[None])[0] for r, p in pairs])

    problems = [Tone(number, noise=0.05) for number in range(80)]
    for problem in problems:
        problem.min_fitness = -math.inf
    alone = found([Auto(each).optimize(seed=each.number) for each in problems[:24]], problems[:24])
    assert holds_for_most_seeds(
        lambda seed: found(Auto().optimize_many(problems, seed=seed), problems) > alone + 0.3, 3
    )


class Valley(Problem):
    """A narrow valley in five variables, which lies alike in all instances or else anyhow."""

    lower_bound, upper_bound, min_fitness, max_evaluations = (-5,) * 5, (5,) * 5, 0, 600

    def __init__(self, number, turn):
        self.centre = np.random.default_rng(number).uniform(-3, 3, 5)
        axes = np.linalg.qr(np.random.default_rng([turn, 1]).normal(size=(5, 5)))[0]
        self.matrix = axes * np.geomspace(1, 300, 5)

    def fitness(self, x):
        return np.sum(((x - self.centre) @ self.matrix) ** 2)


@pytest.mark.slow
def test_a_curvature_is_handed_on_only_where_it_is_alike():
    costs = []
    for is_alike in True, False:
        problems = [Valley(number, 0 if is_alike else number) for number in range(24)]
        results = Auto().optimize_many(problems, seed=1)
        tables = Memory.restored(results.lesson["memories"][0][1:]).recalled()
        assert bool(len(tables["curvatures"])) == is_alike and solved(results) == 1
        costs.append(np.median([result.evaluations for result in results[8:]]))
    assert costs[0] < 0.8 * costs[1]


class Never(Bowl):
    """Each evaluation is lower than the one before."""

    def fitness(self, x):
        self.calls += 1
        return 9 + 1 / self.calls


@pytest.mark.slow
def test_what_easy_problems_leave_goes_to_the_hard_one():
    *easy, hard = problems = [*listed(Bowl, 9), Never(0)]
    results = Auto().optimize_many(problems, seed=1)
    assert solved(results[:9]) == 1 and hard.calls > 4 * hard.max_evaluations
    assert all(each.calls < each.max_evaluations for each in easy)


def test_a_problem_is_solved_at_its_own_scale_or_target():
    class Tiny(Bowl):
        def fitness(self, x):
            return 1e-12 * super().fitness(x)

    assert Auto().optimize_many(listed(Tiny, 2), seed=1).fitness.max() < 1e-19
    loose = Auto().optimize_many(listed(Bowl, 2, acceptable_fitness=30.0), seed=1)
    assert loose[0].acceptable_fitness == 30 and loose.fitness.min() > 1e-6


@attrs.frozen
class Script(stages.Stage):
    """Evaluates one point after another."""

    def search(self, attempt):
        yield attempt.random_position()


class Steps(Problem):
    """Wherever it is evaluated, it gives ``first`` until its 70th call, and then ``last``."""

    lower_bound, upper_bound, max_evaluations = (0,), (1,), 100

    def __init__(self, first, last):
        self.first, self.last, self.calls = first, last, 0

    def fitness(self, x):
        self.calls += 1
        return self.first if self.calls < 70 else self.last


@pytest.mark.slow
def test_without_a_minimum_a_run_stops_only_below_every_false_minimum(monkeypatch):
    stops = {}

    def spy(course, wave, ended):
        for number, result in ended.items():
            stops.setdefault((number, result.trace is not None), result.stop_reason)
        learn(course, wave, ended)

    learn = LearningCourse._learn
    monkeypatch.setattr(LearningCourse, "_learn", spy)
    problems = [Steps(first, last) for first, last in [(5, 1)] * 16 + [(2, 1), (7, 6)]]
    portfolio = Portfolio(stages=[Script()], recall=stages.Recall(share=0))
    portfolio.optimize_many(problems, seed=1)
    assert [stops[number, True] for number in (15, 16, 17)] == [
        "max_evaluations",
        "patience",
        "max_evaluations",
    ]


@attrs.frozen
class Shot(stages.Stage):
    """Comes nearest to 0 with aim = 0.8."""

    aim: float = parameter(0.2, low=0.0, high=1.0)

    def search(self, attempt):
        yield [10 ** (-7 + 10 * abs(self.aim - 0.8) + 0.2 * attempt.rng.normal())]


class Range(Problem):
    lower_bound, upper_bound, min_fitness, max_evaluations = (0,), (1000,), 0, 1

    def fitness(self, x):
        return x[0]


@pytest.mark.slow
def test_the_runs_teach_the_parameters_of_a_users_stage():
    portfolio = Portfolio(stages=[Shot()], recall=stages.Recall(share=0))

    def improves(seed):
        errors = np.log10(portfolio.optimize_many([Range()] * 300, seed=seed).fitness)
        return np.median(errors[:8]) > -2 and np.median(errors[-50:]) < -5

    assert holds_for_most_seeds(improves, 3)


@pytest.mark.slow
def test_the_recall_leaves_a_global_stage_its_turns_if_that_finds_the_answers():
    @attrs.frozen
    class Slow(stages.Stage):
        """Finds the needle, but only after 60 evaluations of its own."""

        def search(self, attempt):
            for _ in range(60):
                yield attempt.random_position()
            yield attempt.problem.centre

    class Needle(Bowl):
        max_evaluations = 200

        def __init__(self, number):
            self.centre = np.random.default_rng(number).uniform(-5, 5, 2)

        def fitness(self, x):
            return float((x != self.centre).any())

    results = Portfolio(stages=[Slow(share=2)]).optimize_many(listed(Needle, 48), seed=1)
    assert solved(results) == 1 and max(result.evaluations for result in results) < 130


@pytest.mark.parametrize(
    ("levels", "sound"),
    [
        ([-math.inf] * 30 + [1e-5] * 10 + [2.0] * 60, 40),
        ([1.0] * 20 + [1.01] * 20 + [9.0] * 60, 40),
        ([3, 2, 1, 4], 3),
    ],
)
def test_answers_that_are_far_worse_than_others_are_not_recalled(levels, sound):
    levels = np.array(levels) + 1e-4 * np.arange(len(levels)) * (levels[0] == 1)
    memory = Memory(np.empty((0, 1)))
    for number, level in enumerate(levels):
        memory.add(number, Entry(np.empty(0), np.array([number / 100]), level, np.empty(0)))
    kept = memory.recalled()["answers"][:, 0] * 100
    assert sorted(kept.round()) == sorted(np.argsort(levels, kind="stable")[:sound])
