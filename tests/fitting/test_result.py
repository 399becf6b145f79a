"""Error bars, intervals and remarks, against closed forms and simulation."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from swarmops import Fit, InputError, Real, fit, report
from swarmops.support.student import half_width
from tests.fitting.models import BOUNDS, TIGHT, TRUTH, T, Y, by_scipy, decay, line, noisy, two_peaks

FIT = fit(decay, T, Y, BOUNDS, seed=1)


@pytest.mark.parametrize("freedom", [1, 2, 3, 10, 77, 1000, 1001, np.inf])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_students_quantile(level, freedom):
    assert half_width(level, freedom) == pytest.approx(stats.t.isf((1 - level) / 2, freedom))


@pytest.mark.parametrize("level", [0.68, 0.99])
def test_a_lines_interval_and_band_are_the_textbooks(level):
    y = noisy(2 * T + 1)
    f, peer, t = (
        fit(line, T, y, (-9, 9), seed=1),
        stats.linregress(T, y),
        stats.t.isf((1 - level) / 2, 28),
    )
    assert f.interval("slope", level) == pytest.approx(peer.slope + np.array([-t, t]) * peer.stderr)
    x = np.array([-5.0, 3, 20])
    width = t * peer.stderr * np.sqrt(T.var() + (x - T.mean()) ** 2)
    curve = peer.slope * x + peer.intercept
    assert np.array(f.band(x, level)) == pytest.approx(np.array([curve - width, curve + width]))
    assert f.predict(x) == pytest.approx(curve) and f.predict(3) == pytest.approx(curve[1])


@pytest.mark.parametrize("tau", [(0.1, 99), Real(0.1, 99, log=True)])
def test_an_interval_ends_where_the_refitted_sum_has_risen_enough(tau):
    y = noisy(decay(T, *TRUTH), 0.6)
    f = fit(decay, T, y, [(0, 50), tau, (-50, 50)], seed=1)
    low, high = f.interval("tau")
    assert high - f.values["tau"] > 1.3 * (f.values["tau"] - low)
    for end in (low, high):
        held = least_squares(lambda p, end=end: decay(T, p[0], end, p[1]) - y, [4, 0], **TIGHT)
        rise = (2 * held.cost - f.fitness) / (f.fitness / 27)
        assert rise == pytest.approx(stats.f.isf(0.05, 1, 27), rel=1e-3)


@pytest.mark.slow
def test_intervals_cover_the_truth_where_the_model_is_far_from_linear():
    def saturation(t, top, rate):
        return top * (1 - np.exp(-rate * t))

    t, covered = np.linspace(0.5, 4, 8), 0
    for seed in range(160):
        y = noisy(saturation(t, 2, 0.25), 0.1, seed)
        low, high = fit(saturation, t, y, Real(1e-3, 1e3, log=True), seed=1).interval("top")
        covered += low < 2 < high
    assert 143 <= covered <= 159  # 152, within about three standard deviations


@pytest.mark.slow
def test_an_interval_that_the_data_does_not_end_reaches_the_bound_or_infinity():
    t, y = np.arange(1.0, 7), noisy(np.ones(6), 0.1)
    for upper in (1e3, np.inf):
        f = fit(lambda t, tau: np.exp(-t / tau), t, y, [(1, upper)], x0=[50], seed=1)
        assert 5 < f.interval("tau")[0] < 900 and f.interval("tau")[1] == upper


@pytest.mark.parametrize(
    ("model", "remark"),
    [
        (lambda t, a, tau, floor, b: decay(t, a, tau, floor), "b has no effect on the curve"),
        (
            lambda t, a, tau, floor, b: decay(t, a * b, tau, floor),
            "determines a and b only together",
        ),
        (
            lambda t, a, tau, floor, b: decay(t - b, a, tau, floor),
            "determines a and b only together",
        ),
    ],
)
def test_an_undetermined_value_has_an_infinite_error_and_the_others_keep_theirs(model, remark):
    f = fit(
        model, T, Y, [*BOUNDS, (0.1, 1.9)], sigma=0.05, absolute_sigma=True, x0=[*TRUTH, 1], seed=1
    )
    expected = by_scipy(decay, T, Y, TRUTH, sigma=np.full(30, 0.05), absolute_sigma=True)[1]
    assert [f.errors["tau"], f.errors["floor"]] == pytest.approx(expected[1:], rel=1e-4)
    assert f.errors["b"] == np.inf and (f.errors["a"] == np.inf) == ("together" in remark)
    assert any(remark in each for each in f.remarks) and "second" not in "".join(f.remarks)
    assert f.interval("b") == pytest.approx((0.1, 1.9), abs=0.4)
    assert np.isfinite(f.band()).all()


def test_a_value_at_its_bound_is_remarked_on():
    f = fit(decay, T, Y, [(0, 10), (0.1, 20), (0.35, 2)], seed=1)
    assert f.values["floor"] == 0.35 == f.interval("floor")[0]
    assert f.remarks == ("floor is at its lower bound, where a standard error does not hold.",)


def test_a_second_solution_is_remarked_on_but_not_a_swap():
    def aliased(t, height, frequency):
        return height * np.cos(2 * np.pi * frequency * t)

    t = np.arange(12.0)
    y = noisy(aliased(t, 2, 0.3))
    seen = [fit(aliased, t, y, [(0, 5), (0, 1)], seed=seed).remarks for seed in range(5)]
    assert sum(len(each) == 1 and "second solution" in each[0] for each in seen) >= 4
    y = noisy(two_peaks(T, 1, 2, 0.4, 2, 4, 0.5), 0.02)
    bounds = [(0, 5), (0, 6), (0.1, 2)] * 2
    assert not any(fit(two_peaks, T, y, bounds, seed=seed).remarks for seed in range(5))


def test_a_swap_is_known_among_shares_and_log_variables_and_a_changed_sign_is_none():
    def shared(t, size, share, quick, slow):
        return size * (share * np.exp(-t / quick) + (1 - share) * np.exp(-t / slow))

    def peak(x, height, place, width):
        return height * np.exp(-(((x - place) / width) ** 2))

    y, bounds = noisy(shared(T, 5, 0.3, 0.4, 4), 0.01), [(0, 9), (0, 1), Real(0.1, 9, log=True)]
    both = [[5, 0.3, 0.4, 4], [5, 0.7, 4, 0.4]]
    assert not fit(shared, T, y, [*bounds, (0.1, 9)], x0=both, seed=1).remarks
    both, known = [[3, -1, 1], [3, -1, -1]], {"sigma": 0.1, "absolute_sigma": True}
    f = fit(peak, T - 3, peak(T - 3, *both[0]), (-5, 5), x0=both, seed=1, **known)
    assert "second solution" in f.remarks[0]


def test_a_loss_that_takes_most_points_for_outliers_gives_no_errors():
    f = fit(decay, T, 1000 * Y, (-1e4, 1e4), loss="soft_l1", x0=[4000, 1, 0], seed=1)
    assert "set f_scale" in f.remarks[0] and set(f.errors.values()) == {np.inf}


def test_a_wrong_model_is_remarked_on():
    t = np.linspace(0, 6, 100)
    assert (
        "residuals have a pattern"
        in fit(line, t, noisy(decay(t, *TRUTH)), (-9, 9), seed=1).remarks[0]
    )


def test_too_few_points_are_remarked_on():
    two, three = (fit(decay, T[::10][:k], Y[::10][:k], BOUNDS, seed=1) for k in (2, 3))
    assert not two.success and "too few points" in two.remarks[0]
    assert "as many points as parameters" in three.remarks[0] and three.interval("tau") == (0.1, 20)
    assert {*two.errors.values(), *three.errors.values()} == {np.inf}


@pytest.mark.slow
def test_a_search_that_never_agrees_with_itself_is_remarked_on():
    def rugged(t, a, b, c):
        return np.sin(a * t**2 + b * t + c * t**3)

    t = np.linspace(0, 6, 100)
    fits = [fit(rugged, t, 3 * np.sin(t), (1e3, 1e4), seed=seed) for seed in range(8)]
    assert sum(not f.success and "settle" in f.remarks[0] for f in fits) >= 2


def test_it_prints_as_a_report():
    head, _, size, _, _, summary = repr(FIT).splitlines()
    assert head.split() == ["parameter", "value", "error"]
    assert size.split() == ["size", f"{FIT.x[0]:.6g}", "±", f"{FIT.errors['size']:.2g}"]
    assert summary.endswith("27 degrees of freedom")


@pytest.mark.parametrize("options", [{}, {"loss": "huber", "sigma": np.eye(30)}])
def test_a_saved_fit_loads_whole(options, tmp_path):
    y = np.where(T == 0, np.nan, Y * (1 + 0j if options else 1))
    f = fit(decay, T, y, BOUNDS, seed=1, **options)
    f.save(path := tmp_path / "fit")
    bare, whole = Fit.load(path), Fit.load(path, decay)
    assert bare == whole == f == pickle.loads(pickle.dumps(f)) and repr(bare) == repr(f)
    assert whole.interval("tau") == pytest.approx(f.interval("tau"))
    with pytest.raises(InputError, match=r"needs the model: give it to Fit.load"):
        bare.predict()
    with pytest.raises(InputError, match="another model"):
        Fit.load(path, lambda t, size, tau, floor: decay(t, size, 2 * tau, floor))


def test_a_fit_with_code_of_its_own_loads_only_without_its_model(tmp_path):
    def cauchy(z):
        return np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2

    (f := fit(decay, T, Y, BOUNDS, loss=cauchy, seed=1)).save(tmp_path / "fit")
    assert Fit.load(tmp_path / "fit") == f
    with pytest.raises(InputError, match="holds no code"):
        Fit.load(tmp_path / "fit", decay)


def test_a_slip_with_a_result_is_named():
    with pytest.raises(InputError, match="tau"):
        FIT.interval("tua")
    with pytest.raises(InputError, match=r"between 0 and 1, as in 0.95, got 95"):
        FIT.interval("tau", 95)


def test_the_plot_has_the_data_the_curve_and_the_residuals():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = report.plot_fit(FIT)
    (data, curve), below = ax.lines, ax.figure.axes[1]
    assert np.array_equal(data.get_ydata(), Y) and len(curve.get_xdata()) > 300
    assert curve.get_ydata() == pytest.approx(decay(curve.get_xdata(), *FIT.x))
    assert below.lines[0].get_ydata() == pytest.approx(Y - decay(T, *FIT.x))
    series = fit(lambda t, a: np.column_stack([a * T, 1j * a * T]), T, np.outer(T, [2, 2j]), (0, 9))
    assert len(report.plot_fit(series).lines) == 2 * 4
    pyplot.close("all")
