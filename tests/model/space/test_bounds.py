"""Bounds, integers and starting points that could be read in more than one way."""

import warnings

import numpy as np
import pandas as pd
import pytest

from swarmops import DE, InputError, minimize
from swarmops.problems import CurveFit

CALLS = [
    lambda bounds: minimize(sum, bounds, max_evaluations=5),
    lambda bounds: DE().ask_tell(bounds=bounds),
    lambda bounds: CurveFit(lambda x, *p: x, [1], [1], bounds),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "bounds",
    [
        (np.full(2, -5.0), np.full(2, 5.0)),
        ([0, 0], [3, 5]),
        ([0, 1], [3, 5]),
        [(0, 0), (1, 1)],
        ((0, 0), (5, 10)),
        np.array([[0, 0], [3, 5]]),
        [np.array([0, 1]), np.array([3, 5])],
    ],
)
def test_two_corners_in_place_of_two_pairs_get_a_warning(call, bounds):
    with pytest.warns(UserWarning, match=r"read as the pairs .* list\(zip\(lower, upper\)\)"):
        call(bounds)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("bounds", [([0] * 3, [1] * 3), ([0], [1]), (0, [3, 5]), ([1, 0], [3, 5])])
def test_corners_that_cannot_be_pairs_get_the_cure(call, bounds):
    with pytest.raises(InputError, match=r"list\(zip\(lower, upper\)\)"):
        call(bounds)


@pytest.mark.parametrize(
    "bounds",
    [[(0, 1), (2, 3)], ((0, 1), (2, 3)), [[0, 1], [2, 3]], [(0, 0), (2, 3)], ([0, 5], [0, 5])],
)
def test_ordinary_pairs_get_none(bounds):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert minimize(sum, bounds, max_evaluations=99, seed=1).x.tolist() == [
            b[0] for b in bounds
        ]


def test_one_pair_serves_for_all_variables_of_x0():
    assert minimize(sum, (-1, 1), x0=[0.5] * 3, seed=1).x.tolist() == [-1, -1, -1]
    assert DE().ask_tell(bounds=(-1, 1), x0=[0.5] * 3).ask().shape == (37, 3)


def test_a_curve_fit_doubts_scipys_form_and_a_data_frame_is_refused():
    with pytest.warns(UserWarning, match="read as the pairs"):
        CALLS[2](((0, 1), (5, 10)))
    with pytest.raises(InputError, match="got a DataFrame"):
        minimize(sum, pd.DataFrame({"a": [0, 1], "b": [2, 10]}).agg(["min", "max"]))


def test_a_series_for_unnamed_variables_goes_by_its_order():
    x0 = pd.Series([1, 2], index=["x1", "x0"])
    assert minimize(sum, [(0, 9)] * 2, x0=x0, max_evaluations=1).x.tolist() == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"integers": [True, False, False]},
        {"integrality": [1, 0, 0]},
        {"integrality": np.arange(3) == 0},
    ],
)
def test_a_mask_marks_integers(options):
    result = minimize(lambda x: np.sum((x - 0.3) ** 2), [(0, 5)] * 3, seed=1, **options)
    assert result.x == pytest.approx([0, 0.3, 0.3], abs=1e-6)


def test_a_mask_of_0_and_1_is_not_taken_for_indices():
    with pytest.raises(InputError, match=r"repeats an index.*indices \[0\]"):
        minimize(sum, [(0, 5)] * 3, integers=[1, 0, 0])


def test_x0_may_miss_by_a_rounding_error_and_no_more():
    options = {"bounds": [(0, 0.3), (0, 9), (0, 1)], "integers": [1], "max_evaluations": 1}
    x0 = [0.1 + 0.2, 0.3 / 0.1, 0.3 - 0.1 - 0.2]
    assert minimize(sum, x0=x0, **options).x.tolist() == [0.3, 3, 0]
    with pytest.raises(InputError, match="coordinate 0 of x0 must be within"):
        minimize(sum, x0=[0.3000001, 3, 0], **options)
