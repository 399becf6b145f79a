"""The search of fit, against SciPy, closed forms and NIST's certified values."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import Bounds, least_squares

from swarmops import Choice, InputError, Integer, Interrupted, Real, fit, vectorized
from tests.fitting.models import (
    BOUNDS,
    TIGHT,
    TRUTH,
    T,
    Watched,
    Y,
    by_scipy,
    decay,
    least_sums,
    line,
    noisy,
    ringing,
    scalar_decay,
    stack_of,
    two_peaks,
)

VALUES, ERRORS = by_scipy(decay, T, Y, TRUTH)


@pytest.mark.parametrize(
    "model", [decay, scalar_decay, vectorized(lambda t, a, b, c: decay(t, a[:, :1], b, c))]
)
@pytest.mark.parametrize(
    "options",
    [
        {"bounds": BOUNDS},
        {"bounds": (0, 50)},
        {"bounds": Bounds(0, 50)},
        {"bounds": [Real(1e-6, 1e6, log=True), (0.1, 1e5), (-1e9, 1e9)]},
        {"bounds": (0, np.inf), "x0": [1, 1, 1]},
        {"x0": [[30, 0.2, 0], [1, 1, 1]]},
    ],
    ids=str,
)
def test_values_and_errors_are_those_of_scipy(model, options):
    f = fit(model, T, Y, seed=1, **options)
    assert f.x == pytest.approx(VALUES, rel=1e-6)
    assert list(f.errors.values()) == pytest.approx(ERRORS, rel=1e-5)
    assert (f.success, f.remarks, f.degrees_of_freedom) == (True, (), 27)


NIST = {
    "Misra1a": lambda x, a, b: a * (1 - np.exp(-b * x)),
    "MGH09": lambda x, a, b, c, d: a * x * (x + b) / (x * (x + c) + d),
    "Eckerle4": lambda x, a, b, c: a / b * np.exp(-0.5 * ((x - c) / b) ** 2),
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    "Thurber": lambda x, a, b, c, d, e, f, g: (
        (a + x * (b + x * (c + x * d))) / (1 + x * (e + x * (f + x * g)))
    ),
    "Lanczos3": lambda x, a, b, c, d, e, f: (
        a * np.exp(-b * x) + c * np.exp(-d * x) + e * np.exp(-f * x)
    ),
}


@pytest.mark.parametrize("name", NIST)
def test_certified_sums_and_errors_are_reached(name):
    text = (Path(__file__).parent / "nist" / f"{name}.dat").read_text()
    table = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)$", text, re.MULTILINE))
    y, x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    size = abs(table[:, :3]).max(axis=1)
    bounds = list(map(Real, table[:, :3].min(axis=1) - size, table[:, :3].max(axis=1) + size))
    f = min((fit(NIST[name], x, y, bounds, seed=s) for s in (1, 2)), key=lambda f: f.fitness)
    assert f.fitness == pytest.approx(float(re.search(r"of Squares:\s*(\S+)", text)[1]), rel=1e-6)
    assert sorted(f.errors.values()) == pytest.approx(sorted(table[:, 3]), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "bounds", "low", "high"),
    [
        (ringing, [(0, 5), (0, 7), (-4, 4)], [1, 1, -3], [2, 6, 3]),
        (two_peaks, [(0, 5), (0, 6), (0.02, 2)] * 2, [1, 0.5, 0.05] * 2, [2, 5.5, 0.2] * 2),
    ],
)
def test_the_best_of_many_minima_is_found(model, bounds, low, high):
    x = np.linspace(0, 6, 120)
    y, truth = stack_of(20, model, x, low, high)
    found = [fit(model, x, row, bounds, seed=1).fitness for row in y]
    assert np.sum(found <= 1.01 * least_sums(model, x, y, truth, bounds)) >= 19


@pytest.mark.parametrize("seed", range(3))
def test_a_cubic_far_from_zero_is_as_good_as_a_centred_one(seed):
    u = np.linspace(-1, 1, 40)
    y = noisy(2 + u - 0.5 * u**2 + 0.3 * u**3, 0.01)
    centred, covariance = np.polyfit(u, y, 3, cov=True)
    f = fit(
        lambda x, a, b, c, d: a + b * x + c * x**2 + d * x**3,
        1e6 + 1e4 * u,
        y,
        (-1e6, 1e6),
        seed=seed,
    )
    assert f.fitness == pytest.approx(np.sum((np.polyval(centred, u) - y) ** 2), rel=1e-5)
    assert f.errors["d"] == pytest.approx(covariance[0, 0] ** 0.5 / 1e12, rel=1e-2)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_units_of_the_data_do_not_matter(scale):
    f = fit(decay, T, Y * scale, [(0, 10 * scale), (0.1, 20), (-scale, scale)], seed=1)
    assert np.sqrt(f.covariance.diagonal()) / [scale, 1, scale] == pytest.approx(ERRORS, rel=1e-5)


@pytest.mark.parametrize("offset", [1e7, 1e10])
def test_a_huge_offset_of_y_hides_nothing(offset):
    f = fit(decay, T, Y + offset, [*BOUNDS[:2], (0, 2 * offset)], seed=1)
    assert np.sqrt(f.covariance.diagonal()) == pytest.approx(ERRORS, rel=1e-3) and not f.remarks


@pytest.mark.parametrize("offset", [1.7e9, 1e12])
def test_a_narrow_peak_may_lie_far_from_zero(offset):
    def peak(x, height, place, width):
        return height * np.exp(-(((x - place) / width) ** 2))

    y = noisy(peak(T, 3, 2.5, 0.8))
    f = fit(peak, T + offset, y, [(0, 9), (offset, offset + 6), (0.1, 5)], seed=1)
    errors = by_scipy(peak, T, y, [3, 2.5, 0.8])[1]
    assert np.sqrt(f.covariance.diagonal()) == pytest.approx(errors, rel=5e-3)
    assert float(str(f).splitlines()[3].split()[1]) == pytest.approx(f.x[1], abs=1e-3)


@pytest.mark.parametrize("x0", [None, [1, 1, 1]])
@pytest.mark.parametrize("end", [1e12, 1e20])
def test_a_huge_bound_may_stand_for_none(end, x0):
    f = fit(decay, T, Y, (-end, end), x0=x0, seed=1)
    assert np.sqrt(f.covariance.diagonal()) == pytest.approx(ERRORS, rel=1e-4)


@pytest.mark.slow
def test_a_period_is_found_in_uneven_times_where_wrong_fits_leave_no_pattern():
    t, frequencies = np.sort(np.random.default_rng(0).uniform(0, 6, 60)), np.linspace(5, 20, 20)
    found = [
        fit(ringing, t, noisy(ringing(t, 2, each, 1), 0.1), [(0, 5), (0, 21), (-4, 4)], seed=1).x[1]
        for each in frequencies
    ]
    assert np.sum(abs(found - frequencies) < 0.05) >= 18


def test_exact_data_gives_the_true_values():
    f = fit(decay, T, decay(T, *TRUTH), BOUNDS, seed=1)
    assert f.x == pytest.approx(TRUTH, rel=1e-11)
    assert (f.success, f.remarks) == (True, ())


def normalized(t, size, tau, floor):
    curve = t * np.exp(-t / tau)
    return floor + size * curve / np.max(curve)


def switching(t, size, tau, floor):
    """Is wrong on columns only if some value lies close to the answer."""
    return decay(t, size, tau, floor) + 1e-3 * np.any(abs(tau - 1.5) < 0.2) * np.ndim(tau) * t


@pytest.mark.parametrize("model", [normalized, switching])
def test_a_model_that_is_wrong_on_columns_is_fitted_rightly(model):
    y = noisy(model(T, *TRUTH))
    assert fit(model, T, y, BOUNDS, seed=1).x == pytest.approx(
        by_scipy(model, T, y, TRUTH)[0], rel=1e-6
    )


def by_solver(t, size, tau, floor):
    return floor + solve_ivp(lambda _, y: -y / tau, (0, 6), [size], t_eval=t, rtol=1e-4).y[0]


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(by_solver, marks=pytest.mark.slow),
        lambda t, a, b, c: decay(t, a, b, c).astype(np.float32),
        lambda t, a, b, c: decay(t, a, b, c).round(4),
    ],
)
def test_an_inexact_model_gets_longer_differences(model):
    f = fit(model, T, Y, BOUNDS, seed=1)
    assert abs(f.x - VALUES).max() < 0.2 * ERRORS.min()
    assert list(f.errors.values()) == pytest.approx(ERRORS, rel=0.05)


def test_a_model_may_write_to_its_arguments_and_reuse_its_answer():
    answer = {}

    def careless(t, size, tau, floor):
        curve = decay(t, size, tau, floor)
        t *= 0
        size *= 0
        buffer = answer.setdefault(curve.shape, curve)
        buffer[...] = curve
        return buffer

    assert fit(careless, T, Y, BOUNDS, seed=1).x == pytest.approx(VALUES, rel=1e-6)


def test_a_model_may_be_undefined_in_most_of_the_box():
    def narrow(t, size, tau, floor):
        return decay(t, size, tau, floor) + 0 * np.sqrt((tau - 1) * (2.5 - tau))

    assert fit(narrow, T, Y, BOUNDS, seed=1).x == pytest.approx(VALUES, rel=1e-6)
    f = fit(lambda t, a: a * np.nan * t, T, Y, (0, 1), seed=1)
    assert not f.success and np.isnan(f.x).all() and "NaN or infinite wherever" in f.remarks[0]
    f = fit(lambda t, a: a * np.log(t), T, Y, (0, 1), seed=1)
    assert not f.success and f.remarks[0].endswith("as at point 0.")


def test_the_model_sees_only_values_within_the_bounds():
    bounds = [Real(0.3, 3, log=True), (1.7, 20), (0.3, 0.3)]
    f = fit(model := Watched(decay), T, Y, bounds, seed=1)
    f.interval("x1"), f.band()
    assert (np.array(model.points) >= [0.3, 1.7, 0.3]).all()
    assert (np.array(model.points) <= [3, 20, 0.3]).all()
    assert f.x[0] == 3 and f.errors["x2"] == 0 and f.degrees_of_freedom == 28


def test_integers_and_choices_are_searched():
    def wave(t, size, harmonic, shape):
        return size * shape(harmonic * t)

    bounds = {"size": (0, 5), "harmonic": Integer(1, 12), "shape": Choice(np.sin, np.cos, np.tanh)}
    f = fit(wave, T, noisy(2 * np.cos(7 * T)), bounds, seed=1)
    assert f.values == {"size": pytest.approx(2, abs=0.05), "harmonic": 7, "shape": np.cos}
    assert np.isnan(f.errors["harmonic"]) and 0 < f.errors["size"] < 0.05


@pytest.mark.parametrize(
    "loss",
    [
        "soft_l1",
        "huber",
        "cauchy",
        "arctan",
        lambda z: [np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2],
    ],
)
def test_a_robust_loss_has_the_minimum_that_scipy_finds(loss):
    y = Y + 3 * (np.arange(30) % 9 == 4)
    peer = least_squares(
        lambda p: decay(T, *p) - y,
        TRUTH,
        loss=loss if isinstance(loss, str) else "cauchy",
        f_scale=0.1,
        **TIGHT,
    )
    f = fit(decay, T, y, BOUNDS, loss=loss, f_scale=0.1, seed=1)
    assert f.x == pytest.approx(peer.x, rel=1e-5) and f.fitness == pytest.approx(2 * peer.cost)
    assert list(f.errors.values()) == pytest.approx(ERRORS, rel=0.6)  # as if there were no outliers


def slopes(t, size, tau, floor):
    return np.column_stack(
        [np.exp(-t / tau), size * t / tau**2 * np.exp(-t / tau), np.ones(len(t))]
    )


def test_a_jacobian_saves_curves_and_is_checked():
    bounds = [(0, 10), Real(0.1, 20, log=True), (-2, 2)]
    plain, helped = Watched(scalar_decay), Watched(scalar_decay)
    fit(plain, T, Y, bounds, seed=1)
    f = fit(helped, T, Y, bounds, jacobian=slopes, seed=1)
    assert list(f.errors.values()) == pytest.approx(ERRORS, rel=1e-6)
    assert len(helped.points) < len(plain.points)
    with pytest.raises(InputError, match="column for 'tau' is not the slope"):
        fit(decay, T, Y, bounds, jacobian=lambda *given: slopes(*given) * [1, -1, 1], seed=1)
    with pytest.raises(InputError, match=r"shape \(30, 3\), got \(3, 30\)"):
        fit(decay, T, Y, bounds, jacobian=lambda *given: slopes(*given).T, seed=1)


@pytest.mark.parametrize("model", [decay, scalar_decay])
@pytest.mark.parametrize("budget", [1, 2, 5, 20, 60, 150, 400])
def test_the_budget_is_kept_and_a_guess_is_never_lost(budget, model):
    f = fit(watched := Watched(model), T, Y, BOUNDS, x0=TRUTH, max_evaluations=budget, seed=1)
    assert len(watched.points) <= f.evaluations <= budget
    assert f.fitness <= np.sum((decay(T, *TRUTH) - Y) ** 2) * (1 + 1e-12)
    assert f.fitness == pytest.approx(np.sum((decay(T, *f.x) - Y) ** 2))
    assert f.success or "stopped before it had settled" in f.remarks[0]
    assert budget < 60 or f.x == pytest.approx(VALUES, rel=1e-3)


def test_no_curve_is_begun_after_the_time_is_up(monkeypatch):
    model = Watched(scalar_decay)
    monkeypatch.setattr(time, "time", lambda: len(model.points))
    f = fit(model, T, Y, BOUNDS, max_seconds=200, seed=1)
    assert len(model.points) == 200 and not f.success and f.fitness < np.inf


@pytest.mark.parametrize("limit", [1, 30, 300, 420])
def test_ctrl_c_gives_the_fit_so_far(limit):
    with pytest.raises(Interrupted) as interrupt:
        fit(Watched(decay, limit), T, Y, BOUNDS, seed=1)
    f = interrupt.value.result
    assert f.fitness == pytest.approx(np.sum((decay(T, *f.x) - Y) ** 2))


def test_the_models_exception_arrives_with_its_parameters():
    with pytest.raises(ZeroDivisionError) as error:
        fit(Watched(scalar_decay, 100, ZeroDivisionError), T, Y, BOUNDS, seed=1)
    assert error.value.__notes__[0].startswith("with the parameters {'x0': ")


@pytest.mark.slow
def test_a_seed_fixes_the_bits_on_any_workers(capsys):
    first = fit(scalar_decay, T, Y, BOUNDS)
    with ThreadPoolExecutor(2) as threads:
        for workers in (None, threads, 2):
            assert fit(scalar_decay, T, Y, BOUNDS, seed=first.seed, workers=workers) == first
    assert capsys.readouterr().err == ""
    assert fit(scalar_decay, T, Y, BOUNDS, seed=first.seed, progress=True) == first
    assert "fit of scalar_decay" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": None}, "bounds must list"),
        ({"bounds": (0, np.inf)}, "slope has an open end; give x0"),
        ({"bounds": (0, 1), "model": lambda x, *p: p[0]}, "does not tell how many parameters"),
        ({"x0": [1, 99]}, "must be within the bounds"),
        ({"loss": "hubert"}, "huber"),
        ({"loss": lambda z: z}, r"loss must return .* shape \(3, "),
        ({"f_scale": 0}, "f_scale must be above 0"),
        ({"max_evaluations": 0}, "max_evaluations must be at least 1"),
        ({"jacobian": "2-point"}, "jacobian must be a function"),
        ({"model": lambda x, a, b: x[1:]}, "stops early, return NaN"),
        ({"model": lambda x, a, b: x * 1j}, "complex values, but y is real"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        fit(**{"model": line, "x": T, "y": Y, "bounds": (-9, 9)} | changes)
