"""A plot of how tuned parameters compare with the defaults on each problem."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from swarmops.report.plots import canvas
from swarmops.support.checks import InputTypeError, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from swarmops.tuning.tune import Tuning
    from swarmops.tuning.validation import Gain, Validation


def plot_tuning(tuning: Tuning | Validation, *, ax: Axes | None = None) -> Axes:
    """Plot what tuning gained on each problem, on fresh seeds, with its 95% interval.

    >>> from swarmops import LUS, tune
    >>> from swarmops.problems import Sphere
    >>> tuning = tune(LUS(), Sphere(2, max_evaluations=30), budget=3_000, seed=1)
    >>> [label.get_text() for label in plot_tuning(tuning).get_yticklabels()]
    ['Sphere']

    Args:
        tuning: What ``tune`` returned, or its ``validation``.
        ax: Where to draw; by default in a new figure.

    Returns:
        The matplotlib ``Axes`` of the plot.

    Raises:
        InputError: The tuning has no validation, as after Ctrl-C.
    """
    validation: Any = getattr(tuning, "validation", tuning)
    if not hasattr(validation, "overall"):
        raise InputTypeError(f"tuning must come from a finished tune(), got {show(tuning)}")
    gains = list(validation.problems)
    if len(gains) > 1:
        gains.append(validation.overall)
    axes: Axes = canvas.axes(ax)
    for row, gain in enumerate(gains):
        _draw(axes, row, gain, marker="D" if gain is validation.overall else "o")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(gains)), [canvas.literal(gain.name) for gain in gains])
    axes.set_ylim(len(gains) - 0.4, -0.6)
    axes.margins(x=0.1)
    axes.set_xlabel(
        "log10(default error / tuned error): tuning helped to the right of 0\n"
        f"(mean and 95% interval of {validation.runs:,} fresh runs)"
    )
    axes.set_title(f"Tuned {canvas.literal(validation.tuned.name)} against the default")
    canvas.tidy(axes)
    return axes


def _draw(ax: Any, row: int, gain: Gain, marker: str) -> None:
    better, worse = canvas.COLOURS[:2]
    colour = better if gain.low > 0 else worse if gain.high < 0 else canvas.GREY
    ax.plot([gain.low, gain.high], [row, row], color=colour, linewidth=2)
    ax.plot(gain.gain, row, marker, color=colour, markersize=7)
    above = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center", "fontsize": "small"}
    ax.annotate(f"{gain.gain:+.2f}", (gain.gain, row), **above)
