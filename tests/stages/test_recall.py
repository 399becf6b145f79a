"""The stage that starts from the answers of like problems, and the portfolio that stores it."""

import runpy

import attrs
import numpy as np
import pytest

from swarmops import DE, Auto, InputError, Portfolio, Problem, stages
from swarmops.cli import paste
from swarmops.problems import Sphere
from swarmops.storage import files
from swarmops.surrogates.likeness import Likeness
from tests.many.families import Tone, listed, solved
from tests.seeds import holds_for_most_seeds

PROBES = np.random.default_rng(0).random((8, 2))
KNOWN = listed(Tone, 150, 1000)
RECALL = stages.Recall(
    sample=3,
    probes=PROBES,
    responses=[each.fitness(18 * PROBES) for each in KNOWN],
    answers=[each.truth / 18 for each in KNOWN],
)


def test_the_probes_lead_to_the_answer_of_a_like_problem():
    def first_answer(problem):
        run = Auto(problem, recall=RECALL).optimize(max_evaluations=11, seed=1, history=True)
        points = np.array([row[:2] for row in run.history.rows])
        np.testing.assert_allclose(points[:8], 18 * PROBES)
        return abs(points[8:] - problem.truth).max(axis=1).min()

    assert np.median(list(map(first_answer, listed(Tone, 9)))) < 0.2
    assert solved(Auto(each, recall=RECALL).optimize(seed=1) for each in listed(Tone, 9)) > 0.7


def test_likeness_ignores_the_scale_of_a_response_and_takes_failures():
    responses = np.random.default_rng(1).random((40, 4))
    responses[3, 1] = np.inf
    warped = np.exp(30 * responses) * [1, 1e-9, 1e9, 1]
    order = Likeness(responses).order(responses[3])
    assert order[0] == 3 and (Likeness(warped).order(warped[3]) == order).all()


def test_it_leaves_other_problems_to_the_other_stages():
    run = Auto(Sphere(3), recall=RECALL).optimize(max_evaluations=200, seed=1, history=True)
    assert "recall" not in run.history.column("stage")


def test_its_descent_takes_the_head_start_of_the_next():
    recall = stages.Recall(answers=[[0.1, 0.1]], share=1000)
    portfolio = Portfolio(Tone(1), stages=[stages.Descent()], recall=recall)
    names = portfolio.optimize(max_evaluations=300, seed=1, history=True).history.column("stage")
    assert 0 < names.count("local") <= 2  # its first request, which is a gradient


def test_attempts_side_by_side_share_the_order_of_the_answers():
    runs = (Auto(each, recall=RECALL, width=4).optimize(seed=1) for each in KNOWN[:3])
    assert [run.stage for run in runs].count("recall") >= 2


class Deviations(Problem):
    """A linear fit by absolute errors, of data that lies on the model."""

    lower_bound, upper_bound = (-3,) * 6, (3,) * 6
    acceptable_fitness = 5 + 1e-4

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.matrix = rng.normal(size=(15, 6))
        self.y = self.matrix @ rng.uniform(-2, 2, 6)

    def fitness(self, x):
        return 5 + abs(self.matrix @ x - self.y).sum()


@attrs.frozen
class Polish(stages.Stage):
    corners: bool

    def search(self, attempt):
        yield from attempt.polish((yield attempt.random_position()), corners=self.corners)


def test_steps_to_corners_reach_the_minimum_of_absolute_errors_sooner():
    def is_sooner(seed):
        with_corners, without = (
            Portfolio(Deviations(seed), stages=[Polish(each)]).optimize(
                max_evaluations=1000, seed=seed
            )
            for each in (True, False)
        )
        return with_corners.evaluations < 0.6 * without.evaluations

    assert holds_for_most_seeds(is_sooner, 7)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"answers": [0.5, 0.5]}, "answers must have rows"),
        ({"answers": [[3, 0.5]]}, "from 0 to 1"),
        ({"answers": [[0, 1]], "probes": [[0, 0, 0]], "responses": [[1]]}, r"probes.*\(1, 2\)"),
        ({"answers": [[0, 1]], "probes": [[0, 0]]}, "responses must have the shape"),
    ],
)
def test_tables_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        stages.Recall(**settings)


@pytest.mark.parametrize(
    "portfolio",
    [
        Auto(recall=RECALL, focus=[(0, 0.5), (0.25, 1)]).with_parameters({"local.sample": 9}),
        Portfolio(stages=[DE(population=7), stages.Descent()], recall=stages.Recall(), width=3),
    ],
)
def test_a_portfolio_is_stored_whole_as_data_or_as_a_module(portfolio, tmp_path):
    portfolio.with_problem(Tone(1)).save(tmp_path / "file")
    paste.save_module(portfolio, str(tmp_path / "tuned.py"))
    loaded = Portfolio.load(tmp_path / "file")
    assert loaded == portfolio == runpy.run_path(str(tmp_path / "tuned.py"))["optimizer"]
    assert hash(loaded) == hash(portfolio) and len(repr(loaded)) < 2000
    runs = (each.with_problem(Tone(2)).optimize(seed=1) for each in (loaded, portfolio))
    assert next(runs) == next(runs)


def test_a_stored_portfolio_is_checked(tmp_path):
    damaged = Auto(recall=attrs.evolve(RECALL))
    object.__setattr__(damaged.recall, "sample", -1)
    for content, message in (damaged, "sample"), (DE(), "DE in place of a portfolio"):
        files.save(tmp_path / "file", "portfolio", {"portfolio": content})
        with pytest.raises(InputError, match=message):
            Portfolio.load(tmp_path / "file")


def test_long_python_is_printed_in_lines_that_still_run():
    portfolio = Auto(recall=RECALL, focus=[(0.125, 0.875)] * 60).with_parameters({"local.near": 1})
    text, names = paste.python_lines(portfolio), {}
    exec(text, names)
    assert names["optimizer"] == attrs.evolve(portfolio, recall=None)
    assert max(map(len, text.splitlines())) <= 100 and "lacks the recall" in text
