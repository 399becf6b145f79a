"""Data as people have it, for fit and CurveFit alike, against linear least squares."""

import numpy as np
import pandas as pd
import pytest

from swarmops import Auto, Fit, InputError, fit
from swarmops.problems import CurveFit
from tests.fitting.models import line, noisy

X = np.linspace(0, 4, 12)
Y = noisy(1.5 * X + 0.5)
U, V = np.random.default_rng(1).uniform(0, 3, (2, 12))
BAD = np.isin(np.arange(12), [0, 7])
SPOILT = np.where(BAD, 99, Y)
SPREAD = 0.05 + 0.1 * X
COVARIANCE = np.outer(SPREAD, SPREAD) * np.exp(-abs(X[:, None] - X))


def solution(columns, y, covariance=None):
    design = np.column_stack(np.broadcast_arrays(*columns))
    weighted = design if covariance is None else np.linalg.solve(covariance, design)
    return np.linalg.solve((weighted.T.conj() @ design).real, (weighted.T.conj() @ y).real)


CLEAN = solution([X[~BAD], 1], Y[~BAD])
PLANE = solution([U, V], Y)
BOTH = np.array([Y, noisy(0.5 * X + 1.5, seed=1)])
SERIES = solution([np.r_[X, np.ones(12)], np.r_[np.ones(12), X]], BOTH.ravel())
FRAME = pd.DataFrame({"u": U, "v": V})

CASES = {  # a model, x, y, sigma and the answer
    "masked y": (line, X, np.ma.array(SPOILT, mask=BAD), None, CLEAN),
    "NaN in y": (line, X, np.where(BAD, np.nan, Y), None, CLEAN),
    "None in y": (
        line,
        X,
        [None if bad else y for bad, y in zip(BAD, Y, strict=True)],
        None,
        CLEAN,
    ),
    "NaN in x": (line, np.where(BAD, np.nan, X), SPOILT, None, CLEAN),
    "infinite sigma": (line, X, SPOILT, np.where(BAD, np.inf, 2), CLEAN),
    "undefined where left out": (
        lambda x, a, b: line(x, a, b) + 0 / (1 - BAD),
        X,
        np.where(BAD, np.nan, Y),
        None,
        CLEAN,
    ),
    "pandas' NA": (line, pd.Series(X), pd.Series(Y, dtype="Float64").mask(BAD), None, CLEAN),
    "sigma": (line, X, Y, SPREAD, solution([X, 1], Y, np.diag(SPREAD**2))),
    "covariance": (line, X, Y, COVARIANCE, solution([X, 1], Y, COVARIANCE)),
    "covariance with gaps": (
        line,
        X,
        np.where(BAD, np.nan, Y),
        COVARIANCE,
        solution([X[~BAD], 1], Y[~BAD], COVARIANCE[~BAD][:, ~BAD]),
    ),
    "a column of y": (line, X, Y[:, None], None, solution([X, 1], Y)),
    "complex": (
        lambda x, a, b: a * x * (1 + 1j) + b,
        X,
        BOTH[0] + 1j * BOTH[1],
        None,
        solution([X * (1 + 1j), 1], BOTH[0] + 1j * BOTH[1]),
    ),
    "series in rows": (lambda x, a, b: np.array([a * x + b, b * x + a]), X, BOTH, None, SERIES),
    "series in columns": (
        lambda x, a, b: np.column_stack([a * x + b, b * x + a]),
        X,
        BOTH.T,
        None,
        SERIES,
    ),
    "series joined": (
        lambda x, a, b: np.concatenate([a * x + b, b * x + a]),
        X,
        BOTH.ravel(),
        None,
        SERIES,
    ),
    "replicates": (line, X, BOTH, None, solution([X, 1], BOTH.mean(axis=0))),
    "an image": (
        lambda x, a, b: a * x[0] + b * x[1],
        np.reshape([U, V], (2, 3, 4)),
        Y.reshape(3, 4),
        None,
        PLANE,
    ),
    "predictors in rows": (lambda x, a, b: a * x[0] + b * x[1], np.array([U, V]), Y, None, PLANE),
    "predictors in a tuple": (lambda x, a, b: a * x[0] + b * x[1], (U, V), Y, None, PLANE),
    "predictors in columns": (lambda x, a, b: x @ [a, b], FRAME, Y, None, PLANE),
    "predictors by name": (lambda x, a, b: a * x["u"] + b * x["v"], FRAME, Y, None, PLANE),
    "predictors as attributes": (
        lambda x, a, b: a * x.u + b * x.v,
        FRAME,
        pd.Series(Y),
        None,
        PLANE,
    ),
    "predictors in a dict": (
        lambda x, a, b: a * x["u"] + b * x["v"],
        {"u": U, "v": V},
        Y,
        None,
        PLANE,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_fit_reads_it(name):
    model, x, y, sigma, expected = CASES[name]
    f = fit(model, x, y, (-5, 5), sigma=sigma, max_evaluations=300, seed=1)
    assert f.x == pytest.approx(expected, abs=1e-7)
    assert ("2 points were left out." in f.remarks) == (expected is CLEAN or "gaps" in name)


@pytest.mark.parametrize("name", CASES)
def test_curve_fit_reads_it(name):
    model, x, y, sigma, expected = CASES[name]
    with np.errstate(invalid="ignore"):
        result = Auto(CurveFit(model, x, y, (-5, 5), sigma=sigma)).optimize(
            max_evaluations=60, seed=1
        )
    assert result.x == pytest.approx(expected, abs=1e-5)


def centred(x, a, b):
    return (x - x.mean()) @ np.array([a, b])  # of each column for a DataFrame, else of all


def test_a_data_frame_is_passed_on_where_an_array_would_give_other_values():
    expected = np.linalg.lstsq(FRAME - FRAME.mean(), Y, rcond=None)[0]
    f = fit(centred, FRAME, Y, (-5, 5), max_evaluations=300, seed=1)
    assert f.x == pytest.approx(expected, abs=1e-7)
    with pytest.warns(UserWarning, match="gets x as an array"):
        assert isinstance(CurveFit(centred, FRAME, Y, (-5, 5)).x, np.ndarray)


@pytest.mark.parametrize("form", ["in columns", "by name", "as attributes"])
def test_new_predictors_are_taken_by_name_also_after_loading(form, tmp_path):
    model = CASES[f"predictors {form}"][0]
    fit(model, FRAME, Y, (-5, 5), seed=1).save(tmp_path / "fit")
    f = Fit.load(tmp_path / "fit", model)
    assert f.predict(FRAME[["v", "u"]]) == pytest.approx(FRAME.to_numpy() @ PLANE, abs=1e-6)
    with pytest.raises(InputError, match="lacks the column 'u'"):
        f.band(FRAME[["v"]])


def test_a_known_covariance_gives_that_of_generalized_least_squares():
    design = np.column_stack([X, np.ones(12)])
    f = fit(line, X, Y, (-5, 5), sigma=COVARIANCE, absolute_sigma=True, seed=1)
    assert f.covariance == pytest.approx(
        np.linalg.inv(design.T @ np.linalg.solve(COVARIANCE, design))
    )


def test_curve_fit_warns_of_too_few_points():
    with pytest.warns(UserWarning, match="1 data points cannot determine 2 parameters"):
        CurveFit(line, [1, 2], [1, np.nan], (0, 5))


@pytest.mark.parametrize("reader", [fit, CurveFit])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": X[:5]}, "x and y must have the same length, got 5 and 12"),
        ({"x": np.ones((2, 5))}, r"a row or a column for each of the 12 points"),
        ({"x": X.astype("datetime64[s]")}, "convert times to numbers"),
        ({"sigma": -COVARIANCE}, "symmetric and positive definite"),
        ({"sigma": np.triu(COVARIANCE)}, "symmetric and positive definite"),
        ({"x": pd.Series(X)[::-1], "y": pd.Series(Y)}, "same labels in another order"),
    ],
)
def test_bad_data_is_named(reader, changes, message):
    with pytest.raises(InputError, match=message):
        reader(**{"model": line, "x": X, "y": Y, "bounds": (-5, 5)} | changes)
