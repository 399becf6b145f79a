"""Files from when Auto had other stages and defaults. Never rewrite one."""

import functools
import json
import shutil
import warnings
from pathlib import Path

import pytest

from swarmops import DE, Auto, Portfolio, Results, stages, tune
from swarmops.problems import Noisy, Sphere
from tests.execution.stored_calls import machine

pytestmark = pytest.mark.filterwarnings("ignore:.*instances of the validation are repeats")

FOLDER = Path(__file__).parents[1] / "execution" / "format_2"
FIRST = (stages.Descent(), stages.Axes(), stages.Covariance(), stages.Evolution())


def spheres(number):
    return Sphere(2, max_evaluations=12 + number % 3)


ON_SPHERES = functools.partial(tune, instances=spheres, budget=4_000, seed=1)
TUNINGS = {
    "tune-stages": ON_SPHERES,
    "tune-second-stages": ON_SPHERES,
    "tune-third-stages": ON_SPHERES,
    "tune-fourth-stages": ON_SPHERES,
    "tune-fifth-stages": ON_SPHERES,
    "tune-portfolio": functools.partial(ON_SPHERES, Portfolio(stages=FIRST)),
    "tune-against-auto": lambda **options: tune(
        DE(population=4), spheres(0), budget=12_000, seed=1, **options
    ),
}
METHODS = {
    "first-auto": Auto(Sphere(3)),
    "first-auto-tuned": Auto(Sphere(3)).with_parameters({"local.sample": 9}),
    "second-auto-tuned": Auto(Sphere(3)).with_parameters({"local.sample": 9}),
    "third-auto-tuned": Auto(Sphere(3)).with_parameters({"local.sample": 9}),
    "fifth-auto-tuned": Auto(Sphere(3)).with_parameters({"local.sample": 9}),
    "released-auto-tuned": Auto(Sphere(3)).with_parameters({"lshade.delay": 0, "favour": 2}),
    "first-auto-saved": Auto(Sphere(3), stages=[*FIRST, stages.Simplex(share=2)]),
}


def outcome(tuning):
    checked = tuning.validation
    gains = [each.overall.gain for each in (checked, checked.auto) if each]
    return [checked.tuned.parameters, gains, tuning.evaluations]


@pytest.mark.slow
@pytest.mark.parametrize("name", TUNINGS)
def test_a_tuning_that_would_take_another_course_ends_and_its_file_is_kept(name, tmp_path):
    original = FOLDER / f"{name}.swarmops"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tuning = TUNINGS[name](checkpoint=shutil.copy(original, tmp_path))
    assert tuning.validation.runs >= 5
    for kept in tmp_path.glob("*.old"):
        assert kept.read_bytes() == original.read_bytes()
        assert any(kept.name in str(each.message) for each in caught)


@pytest.mark.slow
def test_a_finished_tuning_of_the_second_release_keeps_its_winner_and_its_validation(tmp_path):
    stored = json.loads((FOLDER / "tune-released.json").read_text())
    if stored["machine"] != machine():
        pytest.skip("this machine rounds otherwise than the one that wrote the file")
    path = shutil.copy(FOLDER / "tune-released.swarmops", tmp_path)
    assert outcome(ON_SPHERES(checkpoint=path)) == stored["outcome"]
    assert len(list(tmp_path.iterdir())) == 1  # none of it was set aside


@pytest.mark.slow
def test_a_tuning_that_tries_other_candidates_goes_on(tmp_path, monkeypatch):
    path, call = tmp_path / "tuning", TUNINGS["tune-portfolio"]
    call(checkpoint=path)
    before = path.read_bytes()
    monkeypatch.setattr("swarmops.tuning.regression.rounds._MEMORY", 1e-6)  # as a release might
    with pytest.warns(UserWarning, match="now tries other candidates.* kept as tuning.old"):
        resumed = call(checkpoint=path)
    assert outcome(resumed) == outcome(call())
    assert (tmp_path / "tuning.old").read_bytes() == before


@pytest.mark.parametrize("name", METHODS)
def test_a_run_goes_on_from_its_best_solution(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.swarmops", tmp_path)
    (stored,) = Results.load(path)
    with pytest.warns(UserWarning, match="Auto has changed"):
        result = METHODS[name].optimize(max_evaluations=60, seed=1, checkpoint=path)
    assert (stored.evaluations, result.evaluations) == (12, 60)
    assert result.fitness <= stored.fitness


def noisy_run(path, **options):
    problem = Noisy(Sphere(2), 100)
    problem.noisy = True
    return Auto(problem).optimize(max_evaluations=400, seed=1, checkpoint=path, **options)


def test_a_noisy_run_that_kept_more_back_keeps_its_answer(tmp_path):
    path = shutil.copy(FOLDER / "fourth-auto-noisy-finished.swarmops", tmp_path)
    (stored,) = Results.load(path)
    result = noisy_run(path)
    assert result == stored and result.standard_error == stored.standard_error > 0


def test_a_noisy_run_that_had_begun_to_measure_again_gets_an_answer(tmp_path):
    path = shutil.copy(FOLDER / "fourth-auto-noisy.swarmops", tmp_path)
    assert Results.load(path)[0].evaluations > 320
    with pytest.warns(UserWarning, match="Auto has changed"):
        result = noisy_run(path)
    assert result.evaluations == 400 and result.standard_error > 0
