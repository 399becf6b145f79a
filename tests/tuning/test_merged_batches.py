"""Candidates that share a batch get the results that each would get alone."""

from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from swarmops import DE, JDE, LUS, MYG, PSO, DESuite, MetaFitness, Outcome, Problem, vectorized
from swarmops.engine.driver import run_job
from swarmops.engine.evaluation import splitter
from swarmops.engine.job import Job
from swarmops.execution import share_runs
from swarmops.problems import QuarticNoise, Rastrigin, Rosenbrock, Sphere
from swarmops.testing.probe import Probe
from swarmops.tuning.merged_batches import mixable, mixed, unmixed

BUDGET = 130


class Rows(Problem):
    """A vectorized bowl that notes how many rows each call has."""

    lower_bound, upper_bound = (-2, -2), (2, 2)
    min_fitness, max_evaluations = 0.0, 250

    def __init__(self, **settings):
        self.widths = []
        vars(self).update(settings)

    @vectorized
    def fitness(self, x):
        self.widths.append(len(x))
        return (x * x).sum(axis=1)


class Fenced(Rows):
    @vectorized
    def constraints(self, x):
        return 1 - x[:, :1]


class Simulated(Rows):
    @vectorized
    def fitness(self, x):
        return Outcome(np.where(x[:, 1] > 0, np.nan, x[:, 0] ** 2), constraints=1 - x[:, :1])


PROBLEMS = {
    "plain": Rastrigin(3),
    "noise": QuarticNoise(3),
    "a target that some first populations reach": Rows(acceptable_fitness=0.05),
    "integers": Rows(integers=[0]),
    "constraints": Fenced(),
    "outcomes": Simulated(),
}


def assert_same_as_alone(method, problem):
    settings = [(7, 0.6), (70, 0.9), (4, 1.2), (7, 0.5), (32, 0.7)]
    variants = [attrs.evolve(method, problem=problem, population=p, weight=w) for p, w in settings]
    jobs = [Job.of(variant, 3, seed=1, max_evaluations=BUDGET) for variant in variants]
    assert min(map(mixable, jobs)) >= len(jobs)
    whole = mixed(jobs)
    assert list(unmixed(whole, run_job(whole))) == [list(run_job(job)) for job in jobs]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_populations_of_different_sizes_keep_their_bits(problem):
    assert_same_as_alone(DE(), PROBLEMS[problem])


@pytest.mark.parametrize("method", [MYG(), DESuite(), DESuite(dither="generation")], ids=repr)
def test_the_relatives_of_de_keep_their_bits(method):
    assert_same_as_alone(method, Rosenbrock(3))


@attrs.frozen
class OwnDE(DE):
    pass


@pytest.mark.parametrize(
    "method",
    [
        *(kind(Rows()) for kind in (JDE, PSO, OwnDE)),
        DE(Rows(), synchronous=True),
        DE(Rows(), population=Rows.max_evaluations),
        DE(Probe()),
        DE(Rows(noisy=True)),
        DE(Rows(should_continue=lambda *progress: True)),
        DE(Rows(enforce_constraints=abs)),
    ],
)
def test_a_job_that_mixing_could_change_stays_alone(method):
    assert mixable(Job.of(method, 3)) == 1


class OneByOne(MetaFitness):
    def fitness_within(self, x, limit):
        return super().fitness_within(x, limit)


def tuning(kind, problems, *, preemptive=True, **options):
    meta = kind(DE(), problems, runs=2, preemptive=preemptive, ranges={"population": (3, 9)})
    return LUS(meta).repeat(5, max_evaluations=3, seed=1, **options)


def usual_width(problem):
    return np.bincount(problem.widths).argmax()


@pytest.mark.slow
def test_the_restarts_of_a_tuning_share_batches_and_keep_their_answers():
    together, alone = Rows(), Rows()
    found = tuning(MetaFitness, [together, Sphere(2, max_evaluations=40)], keep=2)
    expected = tuning(OneByOne, [alone, Sphere(2, max_evaluations=40)], keep=2)
    assert [(run, run.top) for run in found] == [(run, run.top) for run in expected]
    assert len(together.widths) < len(alone.widths) / 2


@pytest.mark.parametrize("preemptive", [True, False])
def test_each_restart_is_charged_for_its_own_runs(preemptive):
    problems = [Rows(max_evaluations=40), Rows(max_evaluations=40, min_fitness=-1e-9)]
    spent = [run.inner_evaluations for run in tuning(MetaFitness, problems, preemptive=preemptive)]
    assert sum(spent) == sum(sum(problem.widths) for problem in problems)
    assert (spent == [3 * 2 * 2 * 40] * 5) is not preemptive


def test_a_candidate_that_has_lost_leaves_the_batch():
    first, second = Rows(min_fitness=-1.0), Rows()
    meta = MetaFitness(DE(), [first, second], runs=2)
    points = [[5, 0.5, 0.5], [6, 0.5, 0.5], [-1, 0.5, 0.5], [7, 0.5, 0.5]]
    values, _ = zip(*meta._measure(points, [9.0, 0.5, 9.0, 9.0]), strict=True)
    assert (usual_width(first), usual_width(second)) == (6, 4)
    assert [values[0], *values[2:]] == [meta.fitness(x) for x in (points[0], *points[2:])]


@pytest.mark.slow
def test_slow_candidates_go_one_at_a_time(monkeypatch):
    monkeypatch.setattr(splitter, "_SECONDS_TOGETHER", 0.0)
    tuning(MetaFitness, problem := Rows())
    assert usual_width(problem) == 2


@pytest.mark.slow
def test_a_deadline_keeps_pieces_short(monkeypatch):
    monkeypatch.setattr(splitter, "SECONDS_PER_PIECE", 0.0)
    tuning(MetaFitness, problem := Rows(), max_seconds=999)
    assert usual_width(problem) == 2


@pytest.mark.slow
@pytest.mark.parametrize("turn", [0.0, 60.0])
def test_each_worker_keeps_its_restarts_together(turn, monkeypatch):
    monkeypatch.setattr(share_runs, "TURN_SECONDS", turn)
    monkeypatch.setattr(share_runs, "_LONGEST_TURN", turn)
    shared, alone = Rows(), Rows()
    with ThreadPoolExecutor(2) as threads:
        found = tuning(MetaFitness, shared, workers=threads)
    assert found == tuning(OneByOne, alone)
    assert len(shared.widths) < 0.7 * len(alone.widths)
