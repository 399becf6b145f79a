"""Matplotlib helpers for all plots: axes, colours, legends and the escaping of labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from swarmops.model.problem import Problem
from swarmops.support.checks import InputTypeError, show
from swarmops.support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From M. Okabe and K. Ito's palette for colour-blind readers, less its yellow, which is too pale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
_DASHES = ("-", "--", "-.", ":")


def matplotlib(module: str) -> Any:
    """Import a module of matplotlib, or say how to install it."""
    return require(f"matplotlib.{module}", "plotting")


def axes(ax: Axes | None) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise InputTypeError(f"ax must be one matplotlib Axes, got {show(ax)}")
    return ax


def panel_below(ax: Any) -> Any:
    """Return new axes with the same x, which take the lowest quarter of the room of some axes."""
    if (room := ax.get_subplotspec()) is None:
        below = ax.inset_axes([0, -0.3, 1, 0.27], sharex=ax)
    else:
        grid = room.subgridspec(2, 1, height_ratios=[3, 1], hspace=0.05)
        ax.set_subplotspec(grid[0])
        below = ax.figure.add_subplot(grid[1], sharex=ax)
    ax.tick_params(labelbottom=False)
    return below


def line_style(index: int) -> dict[str, Any]:
    """Return a colour and a dash pattern, so that lines also differ in print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def literal(text: object) -> str:
    """Return a user's text in a form that matplotlib does not read as a formula."""
    return str(text).replace("$", r"\$")


def add_legend(ax: Any, handles: Sequence[Any], names: Sequence[object], **options: Any) -> None:
    """Add a legend. Matplotlib's own would drop a name that starts with an underscore."""
    legend = ax.legend(handles, ["name"] * len(names), fontsize="small", **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(name))


def add_notice(ax: Any, text: str) -> None:
    """Say in the middle of a plot why it is empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=GREY, fontsize="small")


def tidy(ax: Any) -> None:
    """Give line plots a faint grid and an open frame."""
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def count_along(ax: Any) -> None:
    """Start the x axis at 0, and give it integer ticks."""
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=5, integer=True, steps=[1, 2, 2.5, 5, 10])
    ax.xaxis.set_major_formatter("{x:,.0f}")


def title_of(problem: Problem) -> str:
    """Return the title of a plot about a problem."""
    return f"{literal(problem.name)}, {problem.dimensionality:,}-D"
