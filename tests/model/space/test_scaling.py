"""The map between the box and the user's units, both ways, and searches with open ends."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from swarmops import DE, Choice, Integer, Problem, Real, minimize
from swarmops.model.space.bounds import BoundsOnly
from swarmops.model.space.box import Space
from swarmops.model.space.domain import Domain
from swarmops.model.space.points import read_points

SIZES = st.floats(1e-30, 1e30)
SHARES = st.floats(0, 1)


@st.composite
def variable_with_value(draw):
    """Return a variable of any kind, and a value that it may take."""
    kind = draw(st.sampled_from(["real", "log", "open", "integer", "choice"]))
    if kind == "choice":
        options = draw(st.lists(st.text() | st.integers() | st.none(), min_size=1, unique=True))
        return Choice(*options), draw(st.sampled_from(options))
    if kind == "log":
        low, value, high = sorted(draw(st.tuples(SIZES, SIZES, SIZES)))
        return Real(low, draw(st.sampled_from([high, None])), log=True), value
    numbers = st.integers(-(10**6), 10**6) if kind == "integer" else st.floats(-1e30, 1e30)
    low, value, high = sorted(draw(st.tuples(numbers, numbers, numbers)))
    if kind != "real":
        low, high = draw(st.sampled_from([(low, None), (None, high), (None, None), (low, high)]))
    return (Integer if kind == "integer" else Real)(low, high), value


def space_of(declared):
    variables = {f"v{i}": variable for i, (variable, _) in enumerate(declared)}
    start = {f"v{i}": value for i, (_, value) in enumerate(declared)}
    domain = Domain.of(BoundsOnly(variables, ()))
    x0 = read_points(domain, "x0", start)
    return Space.around(domain, x0), start, x0


@pytest.mark.slow
@given(st.lists(variable_with_value(), min_size=1, max_size=5))
def test_a_start_comes_back_exactly_and_lies_in_a_finite_box(declared):
    space, start, x0 = space_of(declared)
    u = space.to_box(x0)
    assert np.isfinite(space.upper - space.lower).all()
    assert ((space.lower <= u) & (u <= space.upper)).all()
    assert space.naming.point(space.to_user(u)[0]) == start


@given(st.lists(variable_with_value(), min_size=1, max_size=5), SHARES, SHARES)
def test_the_box_maps_in_order_into_the_declared_ranges_and_back(declared, a, b):
    space, _, _ = space_of(declared)
    shares = np.array([0, min(a, b), max(a, b), 1])[:, None]
    u = (space.lower + shares * (space.upper - space.lower)).clip(space.lower, space.upper)
    u[[0, -1]] = space.lower, space.upper
    x = space.to_user(u)
    low, high = space.declared.lower, space.declared.upper
    assert np.isfinite(x).all() and ((low <= x) & (x <= high)).all()
    assert (np.diff(x, axis=0) >= -1e-12 * abs(x[1:])).all()
    assert (x[0] == low)[np.isfinite(low)].all()
    assert x[-1, np.isfinite(high)] == pytest.approx(high[np.isfinite(high)], rel=1e-13)
    assert space.to_box(x) == pytest.approx(u, abs=1e-9)


def test_the_map_and_its_slope_follow_their_formulas():
    space, _, _ = space_of([(Real(1e-3, 1e3, log=True), 1), (Real(), -4)])
    u = np.array([[2.0, 0.5]])
    assert space.to_user(u)[0] == pytest.approx([100, -4 + 4 * math.sinh(math.sinh(0.5))])
    differences = (space.to_user(u + 1e-6) - space.to_user(u - 1e-6)) / 2e-6
    assert space.scaling.slopes(u) == pytest.approx(differences)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bounds", "x0", "target"),
    [
        (None, [0, 0], 1e6),
        (None, [1e5, 1e5], -1.0),
        ((0, None), [1e-9, 1e-9], 3e-9),
        ([(0, None), (-np.inf, 9)], [1, 1], 0.3),
        (Integer(0, None), [5, 5], 700),
        (Real(1e-3, None, log=True), [1, 1], 1e9),
    ],
)
def test_an_optimum_far_from_the_start_is_found(bounds, x0, target):
    result = minimize(lambda x: np.sum((x / target - 1) ** 2), bounds, x0=x0, seed=1)
    assert result.x == pytest.approx([target] * 2, rel=1e-5)


def test_a_small_distance_to_the_one_bound_keeps_its_digits():
    result = minimize(lambda x: abs(x[0] / 1e-20 - 1), (0, None), "ps", x0=[1], seed=1)
    assert result.x[0] == pytest.approx(1e-20, rel=1e-6, abs=0)


def test_an_overflow_far_out_ends_nothing():
    result = minimize(lambda x: math.exp(x[0]) - 2 * x[0], x0=[1], seed=1)
    assert result.x == pytest.approx([math.log(2)])


def test_a_dict_as_x0_names_unbounded_variables():
    result = minimize(lambda p: (p["a"] - 30) ** 2, x0={"a": 1}, max_evaluations=200, seed=1)
    assert result.values == pytest.approx({"a": 30})


def test_a_starting_box_serves_in_place_of_x0():
    class Open(Problem):
        variables = {"a": (None, None), "b": (0, 1)}
        lower_init, upper_init = {"a": 10}, {"a": 12}

        def fitness(self, p):
            return (p["a"] + 50) ** 2

    result = DE(Open()).optimize(seed=1, history=True)
    assert all(10 <= a <= 12 for a in result.history.column("a")[:37])
    assert result.values["a"] == pytest.approx(-50, abs=1e-3)


def test_an_answer_at_the_far_end_is_a_warning():
    with pytest.warns(UserWarning, match="variable 0 at 1e.15, as far as its open end"):
        minimize(lambda x: -x[0], x0=[0], max_evaluations=300, seed=1)
