"""A billion of anything is refused before memory is spent on it, with the limit named."""

import itertools

import numpy as np
import pytest

from swarmops import DE, MESH, Auto, InputError, MetaFitness, minimize, tune
from swarmops.problems import CurveFit, Sphere
from swarmops.report import compare

BILLION = 10**9
BOX = [(0, 1)] * 3


class ManyBounds:
    """Stands in for a billion pairs, and fails the test if they are read."""

    def __len__(self):
        return BILLION

    def __iter__(self):
        pytest.fail("the bounds were read before their length was checked")


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda: minimize(sum, ManyBounds()), "at most 1,000,000,"),
        (lambda: DE().ask_tell(bounds=ManyBounds()), "at most 1,000,000,"),
        (lambda: CurveFit(pow, [1, 2], [1, 4], ManyBounds()), "at most 1,000,000,"),
        (lambda: MetaFitness(DE(), Sphere(2), runs=BILLION), "at most 1,000,000,"),
        (lambda: tune(DE(), Sphere(2), ranges={"population": (3, BILLION)}), "100,000,000"),
        (lambda: MESH(Sphere(3), points=1000).optimize(), "max_evaluations = 6,000"),
        (lambda: DE().ask_tell(bounds=np.broadcast_to([0, 1], (BILLION, 2))), "length of bounds"),
        (lambda: minimize(sum, itertools.repeat((0, 1))), "bounds must have at most 1,000,000"),
        (lambda: minimize(sum, BOX, integers=range(BILLION)), "integers must have at most"),
        (lambda: DE().ask_tell(bounds=BOX, integers=itertools.count()), "integers must have"),
        (lambda: minimize(sum, BOX, x0=np.broadcast_to(0.5, (BILLION, 3))), "size of x0"),
        (lambda: minimize(sum, x0=range(BILLION)), "size of x0"),
        (lambda: tune(DE(), itertools.repeat(Sphere(2))), "problems must have at most 10,000"),
        (lambda: compare(itertools.repeat(DE()), Sphere(2)), "methods must have at most"),
        (lambda: DE(Sphere(1000)).repeat(10**6), "runs × dimensionality must be at most"),
        (lambda: MESH(Sphere(2000)).landscape(), "variables that a grid varies must be at most"),
    ],
)
def test_an_absurd_size_is_refused(call, limit):
    with pytest.raises(InputError, match=limit):
        call()


@pytest.mark.parametrize("method", [Auto(), DE(population=100)])
def test_a_population_beyond_a_memory_cap_is_refused(method, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (500_000_000, resource.RLIM_INFINITY))
    with pytest.raises(InputError, match="needs over 0.8 GB of memory; this process can have 0.5"):
        method.with_problem(Sphere(200_000)).optimize()


@pytest.mark.parametrize("on", [{"problems": Sphere(3)}, {"instances": lambda k: Sphere(3)}])
def test_an_absurd_tuning_budget_is_refused(on):
    with pytest.raises(ValueError, match="budget must pay for at most 1,000,000,000 runs"):
        tune(DE(), budget=10**15, **on)
