"""Plots of a fit with its data, and of one parameter over a stack of fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from swarmops.report.plots import canvas
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.table import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from swarmops.fitting.results.many import Fits
    from swarmops.fitting.results.one import Fit

_SMOOTH_POINTS = 400
_WIDE = 300  # a ratio of the ends of x from which a log scale may suit it
_MOST_TICKS = 30


def plot_fit(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the data, the fitted curve with its 95% band, and the residuals below them.

    >>> from swarmops import fit
    >>> line = fit(lambda x, slope: slope * x, [1, 2, 3], [2.1, 3.9, 6.0], (0, 9), seed=1)
    >>> plot_fit(line).get_title()
    'slope = 1.993 ± 0.026'

    Args:
        fit: What ``fit`` returned, or one of ``Fits``. Each series has a colour, and so have the
            parts of complex data. With several predictors, the points are drawn in their order.
        ax: Where to draw; by default in a new figure.

    Returns:
        The matplotlib ``Axes`` of the data.

    Raises:
        InputError: The fit has no values, or was loaded without its model.
    """
    if not hasattr(fit, "__swarmops_data__"):
        hint = "; pick one, as in fits[0]" * hasattr(fit, "labels")
        raise InputTypeError(f"plot_fit needs what fit returned, got {show(fit)}{hint}")
    x, y, sigma = fit.__swarmops_data__()
    has_axis = isinstance(x, np.ndarray) and x.ndim == 1 and len(x) in y.shape
    if not has_axis:
        x, y, sigma = np.arange(y.size), y.ravel(), None if sigma is None else sigma.ravel()
    along = y.ndim - 1 - y.shape[::-1].index(len(x))

    def series(values: Array) -> Array:
        rows = np.moveaxis(values.reshape(*y.shape[:along], -1, *y.shape[along + 1 :]), along, -1)
        rows = rows.reshape(-1, rows.shape[-1])
        return np.concatenate([rows.real, rows.imag]) if y.dtype.kind == "c" else rows

    is_log = has_axis and x.min() > 0 and x.max() > _WIDE * x.min() and np.median(x) < x.max() / 10
    grid, curves = _smooth(fit, x, is_log) if has_axis else (x, None)
    order, fitted = np.argsort(grid), series(fit.predict())
    curve, low, high = (series(each)[:, order] for each in curves or (fit.predict(), *fit.band()))
    noise = None if sigma is None else series(sigma * (1 + 1j) if y.dtype.kind == "c" else sigma)
    axes: Any = canvas.axes(ax)
    below = canvas.panel_below(axes)
    for number, data in enumerate(series(y)):
        colour = canvas.line_style(number)["color"]
        bars = None if noise is None else np.where(np.isnan(data), 0, noise[number])
        axes.errorbar(x, data, bars, fmt="o", color=colour, markersize=3, linewidth=0.6, alpha=0.7)
        axes.plot(grid[order], curve[number], color=colour)
        axes.fill_between(
            grid[order], low[number], high[number], color=colour, alpha=0.2, linewidth=0
        )
        with np.errstate(all="ignore"):
            residuals = (data - fitted[number]) / (1 if noise is None else noise[number])
        below.plot(x, residuals, "o", color=colour, markersize=3)
    below.axhline(0, color="black", linewidth=0.8)
    below.set(xlabel="x" if has_axis else "point", ylabel="residual" + " / σ" * (noise is not None))
    axes.set(xscale="log" if is_log else "linear", ylabel="y")
    axes.set_title(_title(fit), fontsize="medium")
    canvas.tidy(axes)
    canvas.tidy(below)
    return axes  # type: ignore[no-any-return]


def _smooth(fit: Fit, x: Array, is_log: bool) -> tuple[Array, tuple[Array, ...] | None]:
    """Return a fine grid with the curve and its band, unless the model changes with its x."""
    grid = np.union1d(
        x, (np.geomspace if is_log else np.linspace)(x.min(), x.max(), _SMOOTH_POINTS)
    )
    try:
        coarse, fine = fit.predict(), fit.predict(grid)
        again = np.take(fine, np.searchsorted(grid, x), axis=fine.shape.index(len(grid)))
        is_defined = np.isfinite(coarse)
        again, coarse = again[is_defined], coarse[is_defined]
        if abs(again - coarse).max() <= 1e-3 * abs(coarse).max():
            return grid, (fine, *fit.band(grid))
    except Exception:  # the model is tied to its own x
        pass
    return x, None


def _title(fit: Fit) -> str:
    parts = [
        f"{name} = {with_error(value, error, 4)}" + f" ± {error:.2g}" * (type(value) is float)
        for (name, value), error in zip(fit.values.items(), fit.errors.values(), strict=True)
    ]
    return canvas.literal("\n".join(",  ".join(parts[i : i + 3]) for i in range(0, len(parts), 3)))


def plot_parameter(fits: Fits, name: str, *, errors: bool = False, ax: Axes | None = None) -> Axes:
    """Plot one parameter over a stack: as an image if that has two axes, and else as points.

    >>> from swarmops import fit_many
    >>> y = np.arange(24.0).reshape(2, 3, 4)
    >>> fits = fit_many(lambda x, level: level + x, [0, 1, 2, 3], y, (-9, 99), seed=1)
    >>> plot_parameter(fits, "level").images[0].get_array().round().tolist()
    [[0.0, 4.0, 8.0], [12.0, 16.0, 20.0]]

    Args:
        fits: What ``fit_many`` returned. Those that did not succeed are left grey or out.
        name: The parameter. A choice is drawn as the number of its option.
        errors: Draw its standard errors in place of its values.
        ax: Where to draw; by default in a new figure.

    Returns:
        The matplotlib ``Axes`` of the plot.

    Raises:
        InputError: There is no such parameter, or the stack has more than two axes.
    """
    if not hasattr(fits, "labels"):
        raise InputTypeError(f"plot_parameter needs what fit_many returned, got {show(fits)}")
    spread = fits.errors[checks.one_of("parameter", name, fits.errors)]
    values = spread if checks.flag("errors", errors) else fits.x[..., list(fits.errors).index(name)]
    values = np.where(fits.success & np.isfinite(values), values, np.nan)
    if values.ndim > 2 and (values := values.squeeze()).ndim > 2:
        raise InputError(
            f"a stack of shape {fits.shape} has no one picture; draw a slice of fits.values[name]"
        )
    axes: Any = canvas.axes(ax)
    label = canvas.literal(f"error of {name}" if errors else name)
    if values.ndim == 2:
        # A few wild values must not take the colours from all the others.
        low, high = np.nanquantile(values, [0.01, 0.99]) if np.isfinite(values).any() else (0, 1)
        colours = canvas.matplotlib("pyplot").get_cmap("viridis").with_extremes(bad="#DDDDDD")
        image = axes.imshow(values, cmap=colours, vmin=low, vmax=high, interpolation="nearest")
        axes.figure.colorbar(image, ax=axes, label=label, extend="both")
    else:
        bars = None if errors else np.where(np.isfinite(spread), spread, 0).ravel()
        axes.errorbar(
            range(values.size),
            values.ravel(),
            bars,
            fmt="o",
            color=canvas.COLOURS[0],
            markersize=3,
            linewidth=0.6,
        )
        axes.set(xlabel="data set", ylabel=label)
        if fits.labels is not None and len(fits) <= _MOST_TICKS:
            axes.set_xticks(range(len(fits)), list(map(canvas.literal, fits.labels)), rotation=90)
        canvas.tidy(axes)
    return axes  # type: ignore[no-any-return]
