"""Files of every format must open for good. Never rewrite one to make a test pass.

The calls in `stored_calls` wrote them and `answers.json`; those of format 1, in release 0.1.0.
"""

import json
import shutil

import numpy as np
import pytest

from swarmops import LUS, Results
from swarmops.problems import CurveFit
from tests.execution.stored_calls import (
    ANSWERS,
    CALLS,
    FINISHED,
    FOLDER,
    SMALL_DE,
    answer,
    machine,
    path_of,
    watching,
)

RELEASED = json.loads(ANSWERS.read_text())
# These compute their points with NumPy's log, cos or LAPACK, whose last bits vary by machine.
MACHINE_DEPENDENT = {"cmaes", "lshade", "minimize-auto", "tune"}

pytestmark = pytest.mark.filterwarnings("ignore:.*changed since")


def released(name):
    if name in MACHINE_DEPENDENT and RELEASED[name]["machine"] != machine():
        pytest.skip("this machine rounds otherwise than the one that wrote the file")
    return RELEASED[name]["answer"]


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: shutil.copy(path_of(name), tmp_path)


@pytest.mark.parametrize("name", CALLS)
def test_a_seed_gives_the_bits_of_the_first_release(name):
    assert answer(CALLS[name]()) == released(name)


@pytest.mark.parametrize("name", CALLS)
def test_a_file_from_half_way_goes_on_as_the_unbroken_call_does(name, copy_of):
    expected = released(name)
    with watching() as unbroken:
        CALLS[name]()
    with watching() as resumed:
        assert answer(CALLS[name](checkpoint=copy_of(name))) == expected
    assert 0 < len(resumed) < len(unbroken)
    if name in ("repeats", "tuning"):  # the order of their points depends on time and on history
        assert set(map(tuple, resumed)) <= set(map(tuple, unbroken))
    else:
        assert resumed == unbroken[-len(resumed) :]


@pytest.mark.parametrize("name", ["cmaes", "lshade"])
def test_a_state_from_another_machine_goes_on(name, copy_of):
    path = copy_of(name)
    (stored,) = Results.load(path)
    with watching() as points:
        result = CALLS[name](checkpoint=path)
    assert len(points) == result.evaluations - stored.evaluations > 0
    assert result.fitness <= stored.fitness


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_file_gives_its_answer_without_an_evaluation(name, copy_of):
    expected = released(name)
    with watching() as points:
        assert answer(CALLS[name](checkpoint=copy_of(f"{name}-finished"))) == expected
    assert points == []


def test_saved_results_load_whole():
    assert answer(Results.load(FOLDER / "results.swarmops")) == released("repeats")


def test_ask_tell_takes_the_values_of_points_asked_long_ago(copy_of):
    options = {"bounds": [(0, 1)] * 2, "max_evaluations": 12, "seed": 1}
    unbroken = SMALL_DE.ask_tell(**options)
    unbroken.tell(unbroken.ask()[:, 0] + 5, constraints=[0] * 6)
    resumed = SMALL_DE.ask_tell(**options, checkpoint=copy_of("ask-tell"))
    resumed.tell([9, 9, 2, 9, 9, 9], constraints=[0] * 6)
    assert resumed.result.x.tolist() == unbroken.ask()[2].tolist()
    assert (resumed.done, resumed.result.fitness, resumed.result.evaluations) == (True, 2, 12)


def test_a_curve_fit_that_was_split_by_default_goes_on(copy_of):
    fit = CurveFit(line, np.arange(600), np.arange(600), [(0, 3)])
    result = LUS(fit).optimize(max_evaluations=100, checkpoint=copy_of("curve-fit"))
    assert result.x.tolist() == LUS(fit).optimize(max_evaluations=100, seed=1).x.tolist()


def line(x, slope):
    return slope * x
