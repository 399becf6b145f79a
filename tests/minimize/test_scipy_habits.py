"""What users of SciPy write without thinking."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

from swarmops import DE, LUS, InputError, MetaFitness, minimize, report, tune
from swarmops.problems import Sphere

OPTIONS = {"bounds": [(-1, 1)] * 2, "max_evaluations": 120, "seed": 1}


def bowl(x):
    return np.sum((x - 0.3) ** 2)


@pytest.mark.parametrize("checkpoint", [False, True])
def test_stop_iteration_in_a_callback_ends_the_run(checkpoint, tmp_path):
    def stop(intermediate_result):
        if intermediate_result.fun < 1e-6:
            raise StopIteration

    result = minimize(
        bowl, callback=stop, checkpoint=tmp_path / "c" if checkpoint else None, **OPTIONS
    )
    assert result == minimize(bowl, callback=lambda so_far: so_far.fun < 1e-6, **OPTIONS)
    assert result.stop_reason == "callback"


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [ThreadPool, ThreadPoolExecutor, multiprocessing.get_context("spawn").Pool]
)
def test_a_pools_map_serves_as_workers(make):
    with make(2) as pool:
        assert minimize(bowl, workers=pool.map, **OPTIONS) == minimize(bowl, **OPTIONS)
        assert LUS(Sphere(2)).repeat(3, seed=1, workers=pool.map) == LUS(Sphere(2)).repeat(
            3, seed=1
        )
        with pytest.raises(IndexError):
            minimize(bowl, workers=pool.map, constraints=beyond_the_end, **OPTIONS)


def beyond_the_end(x):
    return x[9]


def test_any_map_gets_several_tasks_at_once():
    sizes = []

    def own_map(function, items):
        sizes.append(len(items))
        return map(function, items)

    own_map.__self__ = type("Owner", (), {"_processes": 3})()
    method = DE(population=12, synchronous=True)
    assert minimize(bowl, method=method, workers=own_map, **OPTIONS) == minimize(
        bowl, method=method, workers=map, **OPTIONS
    )
    assert max(sizes) == 3


@pytest.mark.parametrize(
    "source", [np.random.default_rng, np.random.RandomState, np.random.SeedSequence]
)
def test_numpys_random_sources_serve_as_a_seed_that_is_recorded(source):
    first, again, other = (minimize(bowl, **OPTIONS | {"seed": source(k)}) for k in (1, 1, 2))
    assert first == again == minimize(bowl, **OPTIONS | {"seed": first.seed}) != other
    problem = Sphere(2, max_evaluations=20)
    assert MetaFitness(LUS(), problem, seed=source(1)).seed == first.seed
    assert tune(LUS(), problem, budget=500, seed=source(1)).seed == first.seed
    assert report.compare([LUS(), DE()], problem, runs=2, seed=source(1)).seed == first.seed


def test_a_list_of_arguments_is_unpacked_only_if_it_cannot_be_passed_whole():
    assert minimize(
        lambda x, a, b: bowl(x) + a * b, args=[3, 2], **OPTIONS
    ).fitness == pytest.approx(6)
    assert minimize(
        lambda x, w: bowl(x) + w[0] * w[1], args=[3, 2], **OPTIONS
    ).fitness == pytest.approx(6)
    with pytest.warns(UserWarning, match="passed as one argument.*args=tuple"):
        result = minimize(lambda x, *rest: bowl(x) + len(rest), args=[3, 2], **OPTIONS)
    assert result.fitness == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "ours"),
    [("Nelder-Mead", "auto"), ("L-BFGS-B", "auto"), ("differential_evolution", "de")],
)
def test_scipys_methods_point_to_ours(name, ours):
    with pytest.raises(InputError, match=f"use method='{ours}'"):
        minimize(bowl, method=name, **OPTIONS)
