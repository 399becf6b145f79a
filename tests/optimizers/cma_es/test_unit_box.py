import numpy as np
import pytest

from swarmops._minimize.function_problem import FunctionProblem
from swarmops.model.space.box import Space
from swarmops.optimizers.cma_es.unit_box import UnitBox

PROBLEM = FunctionProblem(function=sum, lower_bound=[-3, 7, 0], upper_bound=[5, 7, 3], integers=[2])
BOX = UnitBox.of(Space.of(PROBLEM))


def test_every_point_is_within_the_bounds_and_the_map_has_no_kink():
    line = np.linspace(-4, 4, 80_001)
    x = BOX.positions(np.column_stack([line, line]))
    assert (x[:, 0].min(), x[:, 0].max()) == pytest.approx((-3, 5))
    assert (x[:, 1] == 7).all()
    assert abs(np.diff(x[:, 0], 2)).max() < 1e-6  # a kink would give 1.6e-3


@pytest.mark.parametrize("value", [-3, -2.9, 0, 4.99, 5])
def test_a_position_has_a_point_that_leads_back_to_it(value):
    x = np.array([value, 7, 3])
    assert BOX.positions(BOX.point(x)[None])[0] == pytest.approx(x)


def test_the_ends_of_an_integer_get_their_share():
    points = np.random.default_rng(0).random((20_000, 2))
    counts = np.bincount(BOX.positions(points)[:, 2].round().astype(int))
    assert counts / 20_000 == pytest.approx([0.25] * 4, abs=0.01)
