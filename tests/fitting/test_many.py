"""The answers of fit_many, for stacks in all their forms."""

import numpy as np
import pandas as pd
import pytest

from swarmops import Choice, Fits, InputError, Real, fit, fit_many, report
from tests.fitting.models import (
    BOUNDS,
    T,
    Watched,
    by_scipy,
    decay,
    least_sums,
    noisy,
    ringing,
    scalar_decay,
    stack_of,
    two_peaks,
)

STACK, TRUTHS = stack_of(24)
VALUES, ERRORS = np.swapaxes(
    [by_scipy(decay, T, *each) for each in zip(STACK, TRUTHS, strict=True)], 0, 1
)
FITS = fit_many(decay, T, STACK, BOUNDS, seed=1)


def assert_right(fits, values=VALUES, errors=ERRORS):
    assert fits.success.all()
    assert abs((fits.x.reshape(values.shape) - values) / errors).max() < 0.02
    found = np.stack(list(fits.errors.values()), axis=-1).reshape(errors.shape)
    assert found == pytest.approx(errors, rel=0.02)


@pytest.mark.parametrize("model", [decay, scalar_decay])
@pytest.mark.parametrize(
    ("x", "y", "options", "shape"),
    [
        (T, STACK, {}, (24,)),
        (T, STACK.reshape(4, 6, 30), {}, (4, 6)),
        (T, STACK.T, {"axis": 0}, (24,)),
        (T, STACK.reshape(4, 6, 30).swapaxes(1, 2), {"axis": 1}, (4, 6)),
        (T.reshape(5, 6), STACK.reshape(24, 5, 6), {"axis": (1, 2)}, (24,)),
        (T, STACK.astype(np.float32), {}, (24,)),
        (T, STACK.tolist(), {"sigma": 3}, (24,)),
        (T, STACK, {"sigma": np.arange(1, 25)}, (24,)),
        (T, STACK, {"sigma": np.eye(30)}, (24,)),
        (np.tile(T, (24, 1)).T, STACK.T, {"axis": 0}, (24,)),
        (T, STACK, {"x0": [1, 1, 1]}, (24,)),
        (T, STACK, {"x0": np.where(np.arange(24)[:, None] % 2, TRUTHS, np.nan)}, (24,)),
        (T, STACK, {"x0": {"size": TRUTHS[:, 0], "tau": 1, "floor": 0}}, (24,)),
    ],
)
def test_each_data_set_gets_scipys_values_and_errors(model, x, y, options, shape):
    fits = fit_many(model, x, y, BOUNDS, seed=1, **options)
    assert fits.shape == fits.values["tau"].shape == fits.fitness.shape == shape
    assert_right(fits)


@pytest.mark.parametrize("model", [decay, lambda t, a, b, c: decay(t - t.mean(), a, b, c)])
def test_data_sets_may_have_their_own_lengths_x_and_sigma(model):
    rng = np.random.default_rng(0)
    x = [rng.uniform(0, 5, length) for length in rng.integers(10, 30, 12)]
    sigma = [rng.uniform(0.01, 0.03, len(each)) for each in x]
    y = [noisy(model(t, *p), s) for t, p, s in zip(x, TRUTHS, sigma, strict=False)]
    peers = [
        by_scipy(model, *each[:3], sigma=each[3]) for each in zip(x, y, TRUTHS, sigma, strict=False)
    ]
    fits = fit_many(model, x, y, BOUNDS, sigma=sigma, seed=1)
    assert_right(fits, *np.swapaxes(peers, 0, 1))
    assert fits[3].predict() == pytest.approx(model(x[3], *fits.x[3])) and not fits[3].remarks


def test_masked_points_are_left_out_of_their_own_data_set():
    mask = np.random.default_rng(0).random(STACK.shape) < 0.2
    fits = fit_many(decay, T, np.ma.array(np.where(mask, 99, STACK), mask=mask), BOUNDS, seed=1)
    peers = [by_scipy(decay, T[~m], y[~m], p) for m, y, p in zip(mask, STACK, TRUTHS, strict=True)]
    assert_right(fits, *np.swapaxes(peers, 0, 1))
    assert fits[0].remarks == (f"{mask[0].sum()} points were left out.",)


def test_bounds_may_differ_and_pin_a_value_for_each_data_set():
    floors, most = TRUTHS[:, 2], np.where(np.arange(24) == 5, 0.5, 20)
    bounds = {"size": (0, 10), "tau": Real(0.1, most, log=True), "floor": (floors, floors)}
    fits = fit_many(decay, T, STACK, bounds, seed=1)
    assert np.array_equal(fits.values["floor"], floors) and not fits.errors["floor"].any()
    assert fits.values["tau"][5] == pytest.approx(0.5) and "upper bound" in fits[5].remarks[0]
    values, errors = by_scipy(lambda t, a, b: decay(t, a, b, floors[0]), T, STACK[0], TRUTHS[0, :2])
    assert (fits.x[0, 1], fits.errors["tau"][0]) == pytest.approx((values[1], errors[1]), rel=0.005)


def test_as_many_data_sets_as_predictors_are_told_apart_by_the_model():
    x = np.array([T, T**2])
    shared = fit_many(lambda x, a: a * x[0] + x[1], x, [T + T**2, 2 * T + T**2], (0, 9), seed=1)
    own = fit_many(lambda x, a: a * x, x, x * [[1], [2]], (0, 9), seed=1)
    assert shared.x[:, 0] == pytest.approx([1, 2]) == own.x[:, 0]


@pytest.mark.slow
@pytest.mark.parametrize("model", [decay, scalar_decay])
def test_a_bad_data_set_costs_only_itself(model):
    def touchy(t, *values):
        if np.any(t < 0):
            raise ValueError("negative time")
        return model(t, *values)

    x, y, sigma = np.tile(T, (24, 1)), STACK.copy(), np.ones(STACK.shape)
    y[0], y[1, 2:], y[2, 3], sigma[3, 3], x[4, 0] = np.nan, np.nan, np.inf, 0, -1
    fits = fit_many(touchy, x, y, BOUNDS, sigma=sigma, seed=1)
    assert np.isnan(fits.x[:5]).all() and not fits.success[:5].any() and fits.success[5:].all()
    assert fits.x[5:] == pytest.approx(VALUES[5:], abs=2e-3)
    causes = ["too few", "too few", "y is infinite", "sigma is not above 0", "negative time"]
    assert all(cause.lower() in fits[row].remarks[0].lower() for row, cause in enumerate(causes))


def test_bad_bounds_or_a_bad_guess_cost_only_their_data_set():
    upper, x0 = np.array([9, np.nan, -1, 9]), np.array([[4, 1, 0]] * 3 + [[np.inf, 1, 50]])
    fits = fit_many(decay, T, STACK[:4], [(0, upper), *BOUNDS[1:]], x0=x0, seed=1)
    assert fits.success.tolist() == [True, False, False, True]
    assert fits[2].remarks == ("The bounds of size are empty.",)


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(first + second)


def choosy(t, size, tau, floor):
    if t[0] > 0:
        raise Unpicklable("too ", "late")
    return scalar_decay(t, size, tau, floor)


@pytest.mark.slow
def test_an_exception_that_cannot_travel_costs_only_its_data_set():
    fits = fit_many(choosy, T + np.eye(6, 1), STACK[:6], BOUNDS, workers=2, seed=1)
    assert fits.success.sum() == 5 and "too late" in fits[0].remarks[0]


def test_a_guess_for_each_data_set_may_name_options():
    def wave(t, size, shape):
        return size * {1: np.sin, 0: np.cos}[shape](t)

    bounds, x0 = {"size": (0, 5), "shape": Choice(1, 0)}, {"size": 2, "shape": [0, 1]}
    fits = fit_many(wave, T, [2 * np.cos(T), 2 * np.sin(T)], bounds, x0=x0, max_evaluations=1)
    assert fits.values["shape"].tolist() == [0, 1] and not fits.fitness.any()


def test_one_x_among_many_may_show_that_the_model_takes_no_columns():
    def shifted(t, size, tau, floor):
        return decay(t - t.min(), size, tau, floor)

    x = T + 0.5 * (np.arange(100) == 50)[:, None]
    fits = fit_many(shifted, x, np.tile(decay(T, 4, 2, 0), (100, 1)), BOUNDS, seed=1)
    assert fits.values["size"] == pytest.approx(4)


def test_spikes_do_not_mislead_a_robust_search():
    def peak(x, height, place, width):
        return height * np.exp(-(((x - place) / width) ** 2))

    x = np.linspace(0, 100, 150)
    y, truth = stack_of(150, peak, x, [1, 5, 3], [2, 95, 5], 0.02)
    y[range(150), np.random.default_rng(0).permutation(150)] += 50
    fits = fit_many(
        peak, x, y, [(0, 100), (0, 100), (0.3, 20)], loss="cauchy", f_scale=0.05, seed=1
    )
    assert fits.values["place"] == pytest.approx(truth[:, 1], abs=0.5)


def test_the_model_is_examined_however_little_of_an_image_has_data():
    image = np.full((128, 128, 30), np.nan)
    image[60, 3] = STACK[0]
    with pytest.raises(NameError):
        fit_many(lambda t, a, b, c: misspelt, T, image, BOUNDS)  # noqa: F821


def test_a_model_that_always_raises_is_the_callers_to_see():
    with pytest.raises(NameError):
        fit_many(lambda t, a: undefined, T, STACK, (0, 1))  # noqa: F821


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "bounds", "low", "high"),
    [
        (ringing, [(0, 5), (0, 9), (-4, 4)], [1, 1, -3], [2, 3, 3]),
        (two_peaks, [(0, 5), (0, 6), (0.02, 2)] * 2, [1, 0.5, 0.05] * 2, [2, 2.5, 0.2] * 2),
    ],
)
def test_hard_rows_are_solved_also_if_unlike_all_others_or_very_noisy(model, bounds, low, high):
    x = np.linspace(0, 6, 120)
    truth = stack_of(400, model, x, low, high)[1]
    truth[:10, 1] += 3
    y = noisy(model(x, *truth.T[..., None]), np.geomspace(1e-4, 0.2, 400)[:, None] ** 1)
    fits = fit_many(model, x, y, bounds, seed=1)
    is_solved = fits.fitness[:150:1] <= 1.01 * least_sums(model, x, y[:150], truth[:150], bounds)
    assert is_solved[:10].sum() >= 9 and is_solved.sum() >= 147
    assert np.mean(fits.fitness <= np.sum((model(x, *truth.T[..., None]) - y) ** 2, axis=1)) > 0.97


@pytest.mark.slow
def test_data_sets_learn_from_each_other_and_from_an_earlier_call(tmp_path):
    x, bounds = np.linspace(0, 6, 120), [(0, 5), (0, 9), (-4, 4)]
    y = stack_of(610, ringing, x, [1, 1, -3], [2, 8, 3])[0]
    today = fit_many(ringing, x, y[10:], bounds, seed=1)
    assert 5 * today.evaluations.mean() < fit(ringing, x, y[10], bounds, seed=1).evaluations
    today.save(tmp_path / "today")
    alone, taught = (
        fit_many(ringing, x, y[:10], bounds, learn_from=each, seed=1)
        for each in (None, Fits.load(tmp_path / "today"))
    )
    assert (taught.fitness <= 1.001 * alone.fitness).all()
    assert taught.evaluations.sum() < 0.7 * alone.evaluations.sum()


@pytest.mark.parametrize("budget", [1, 10, 50])
def test_each_data_set_keeps_its_budget(budget):
    fits = fit_many(decay, T, STACK, BOUNDS, max_evaluations=budget, seed=1)
    assert fits.evaluations.max() <= budget and np.isfinite(fits.fitness).all()


def test_one_of_many_is_a_whole_fit():
    one, alone = (
        fit_many(decay, T, STACK.reshape(4, 6, 30), BOUNDS, seed=1)[1, -1],
        fit(decay, T, STACK[11], BOUNDS, seed=1),
    )
    assert one.interval("tau") == pytest.approx(alone.interval("tau"), rel=1e-4)
    assert np.array(one.band()) == pytest.approx(np.array(alone.band()), rel=1e-3)
    assert [each.fitness for each in FITS] == FITS.fitness.tolist()
    with pytest.raises(KeyError, match=r"use fits.values\['tau'\]"):
        FITS["tau"]


@pytest.mark.parametrize("axis", [0, 1])
def test_a_data_frame_keeps_its_labels_in_the_table_and_in_a_file(axis, tmp_path):
    frame = pd.DataFrame(STACK, index=pd.Index([f"=A{i}" for i in range(24)], name="well"))
    fits = fit_many(decay, T, frame if axis else frame.T, BOUNDS, axis=axis, seed=1)
    table = pd.DataFrame(fits.table).set_index("well")
    assert table.loc["=A3", ["tau", "tau_error"]].tolist() == [
        fits["=A3"].x[1],
        FITS.errors["tau"][3],
    ]
    assert fits.table.to_csv().splitlines()[1].startswith("'=A0,")
    fits.save(tmp_path / "fits")
    loaded = Fits.load(tmp_path / "fits")
    assert loaded == fits and loaded.table == fits.table and repr(loaded) == repr(fits)


def test_labels_that_are_numbers_are_not_places():
    fits = fit_many(decay, T, pd.DataFrame(STACK[:4], [2, 1, 7, 7]), BOUNDS, seed=1)
    assert (fits[2].x == fits.x[0]).all() and 2 in fits and 0 not in fits
    for key, message in ((0, "none is 0"), (7, "2 data sets have the label 7")):
        with pytest.raises(KeyError, match=message):
            fits[key]


def test_a_stack_that_was_overwritten_gives_no_interval():
    fits = fit_many(decay, T, buffer := STACK.copy(), BOUNDS, seed=1)
    buffer[3] = STACK[4]
    with pytest.raises(InputError, match="has changed since"):
        fits[3].interval("tau")


def test_the_picture_of_a_parameter_leaves_failed_fits_blank():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    y = STACK.reshape(4, 6, 30).copy()
    y[0, 0] = np.nan
    image = (
        report.plot_parameter(fit_many(decay, T, y, BOUNDS, seed=1), "tau").images[0].get_array()
    )
    assert image.mask.sum() == 1 and image.compressed() == pytest.approx(VALUES[1:, 1], rel=1e-3)
    points = report.plot_parameter(FITS, "tau", errors=True).lines[0]
    assert np.array_equal(points.get_ydata(), FITS.errors["tau"])
    pyplot.close("all")


def test_an_empty_stack_gives_empty_arrays():
    assert fit_many(model := Watched(decay), T, STACK[:0], BOUNDS).x.shape == (0, 3)
    assert not model.points


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": STACK[0]}, "for one data set, use fit"),
        ({"y": STACK.T}, "say so with axis="),
        ({"axis": 2}, "axis must be"),
        ({"sigma": np.ones(7)}, r"sigma must be one number, or have the shape of y \(24, 30\)"),
        (
            {"x": T[:24], "y": STACK[:, :24], "sigma": np.ones(24)},
            "one for each point or one for each data set",
        ),
        ({"x0": np.ones((5, 3))}, r"shape \(24, 3\), got \(5, 3\)"),
        ({"x0": [50, 1, 1]}, "within the bounds"),
        ({"bounds": [(np.arange(24.0), -1), *BOUNDS[1:]]}, "no lower end that is at most"),
        ({"y": pd.DataFrame(STACK), "sigma": pd.Series(1.0, range(23, -1, -1))}, "another order"),
        ({"jacobian": lambda t, a, b, c: np.ones((30, 3))}, "column for 'size' is not the slope"),
        ({"bounds": [(np.zeros(5), 10), *BOUNDS[1:]]}, r"stack's shape \(24,\), got shape \(5,\)"),
        ({"y": [STACK[0], STACK[1, :9]]}, "x must be a list with an entry for each of the 2"),
        ({"learn_from": "fits.swarmops"}, r"pass Fits.load\(path\)"),
        ({"learn_from": FITS, "model": lambda t, a, b, c: a}, "learn_from has the parameters size"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        fit_many(**{"model": decay, "x": T, "y": STACK, "bounds": BOUNDS} | changes)
