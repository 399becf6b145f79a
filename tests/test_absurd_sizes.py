"""A billion of anything is refused before memory is spent on it, with the limit named."""

import numpy as np
import pytest

from swarmops import DE, MESH, InputError, MetaFitness, minimize, tune
from swarmops.problems import CurveFit, Sphere

BILLION = 10**9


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
        (lambda: DE(Sphere(1000)).repeat(10**6), "runs × dimensionality must be at most"),
        (lambda: MESH(Sphere(2000)).landscape(), "variables that a grid varies must be at most"),
    ],
)
def test_an_absurd_size_is_refused(call, limit):
    with pytest.raises(InputError, match=limit):
        call()
