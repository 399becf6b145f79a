import numpy as np
import pytest

from swarmops import Auto
from swarmops.problems import PressureVessel, SpeedReducer, Spring, WeldedBeam

# The published optimum of each problem, and the constraints that bind there.
PUBLISHED = {
    Spring: ([0.051689061, 0.356717736, 11.288966], [0, 1]),
    WeldedBeam: ([0.20572964, 3.47048867, 9.03662391, 0.20572964], [0, 1, 2, 6]),
    PressureVessel: ([13, 7, 42.0984456, 176.6365958], [0, 2]),
    SpeedReducer: ([3.5, 0.7, 17, 7.3, 7.71531991, 3.35021467, 5.28665446], [4, 5, 7, 10]),
}


@pytest.mark.parametrize("design", PUBLISHED)
def test_the_published_optimum_has_the_best_known_cost(design):
    x, binding = PUBLISHED[design]
    values = design().constraints(x)
    assert design().fitness(x) == pytest.approx(design.best_known, rel=1e-7)
    assert values.max() < 1e-6
    assert np.flatnonzero(values > -1e-6).tolist() == binding


@pytest.mark.slow
@pytest.mark.parametrize("design", PUBLISHED)
def test_the_default_method_reaches_it_and_nothing_lower(design):
    def reached(result):
        return result.feasible and result.fitness < design.best_known * (1 + 1e-6)

    for result in Auto(design()).repeat(10, seed=1, callback=reached):
        assert result.feasible and result.fitness == pytest.approx(design.best_known, rel=1e-6)


def test_a_spring_with_no_hole_is_infeasible_without_a_warning():
    assert Spring().constraints([0.5, 0.5, 3]).max() == np.inf
