"""`debugSwarm`: the best point on the terminal, and pictures of the swarm."""

import collections
import math
from pathlib import Path
from typing import Any

import numpy as np

from swarmops.hippso.config.settings import PICTURE_FORMATS, Settings
from swarmops.hippso.errors import quoted
from swarmops.hippso.grammar import nearest_word
from swarmops.hippso.numerics.arithmetic import Numbers, exact, format_number
from swarmops.hippso.numerics.view import SwarmView
from swarmops.support.extras import require
from swarmops.support.printing import say
from swarmops.support.writing import replacing

_MOST_PANELS = 64
_SMALLEST_PANEL = (3.2, 2.4)  # inches; less leaves no room for the axes' labels


class Pictures:
    """Shows each step as the `debugSwarm` options ask. It only reads the swarm."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self._settings, self._folder = settings, folder
        self._trail: collections.deque[Numbers] = collections.deque(
            maxlen=settings.trail if settings.picture_stride else 0
        )
        if settings.picture_stride:
            _check_format(settings)
            self._new_figure = require("matplotlib.figure", "debugSwarm").Figure

    def show(self, step: int, swarm: SwarmView) -> None:
        settings = self._settings
        self._trail.append(swarm.best_position)
        digits = settings.digits if settings.digits >= 0 else 20
        if settings.print_best:
            point = " ".join(format_number(value, digits) for value in swarm.best_position)
            say(f"step {step}: best value {format_number(swarm.best_fitness, digits)} at {point}")
        if settings.picture_stride and step % settings.picture_stride == 0:
            self._folder.mkdir(exist_ok=True)
            name = f"{step:0{len(str(settings.steps))}d}.{settings.picture_format}"
            with replacing(self._folder / name) as file:
                form = settings.picture_format.lower()
                self._draw(step, swarm).savefig(file, format=form, dpi="figure")

    def _draw(self, step: int, swarm: SwarmView) -> Any:
        settings = self._settings
        last = settings.dimensions - 1
        # An odd last dimension is paired with the one before it.
        pairs = [(max(0, min(d, last - 1)), min(d + 1, last)) for d in range(0, last + 1, 2)]
        pairs = pairs[:_MOST_PANELS]
        columns = math.ceil(math.sqrt(len(pairs)))
        rows = math.ceil(len(pairs) / columns)
        width, height = settings.picture_width, settings.picture_height
        dpi = min(150, width / columns / _SMALLEST_PANEL[0], height / rows / _SMALLEST_PANEL[1])
        dpi = max(dpi, 20)  # below this no font can be drawn
        # The quarter pixel keeps rounding from taking a whole one off.
        figure = self._new_figure(((width + 0.25) / dpi, (height + 0.25) / dpi), dpi)
        figure.subplots_adjust(0.1 / columns + 0.05, 0.1 / rows + 0.05, 0.97, 0.86, 0.35, 0.35)
        figure.suptitle(f"step {step}, best value {format_number(swarm.best_fitness, 5)}")
        for index, pair in enumerate(pairs, 1):
            self._draw_panel(figure.add_subplot(rows, columns, index), swarm, list(pair))
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc=(0.1, 0.87), ncols=5, frameon=False, fontsize="x-small")
        return figure

    def _draw_panel(self, axes: Any, swarm: SwarmView, pair: list[int]) -> None:
        # Offsets from the best point, divided by the swarm's extent, fit a double however small.
        best = swarm.best_position[pair]
        position, local, global_ = (
            table[:, pair] - best
            for table in (swarm.positions, swarm.local_attractors, swarm.global_attractors)
        )
        velocity = swarm.velocities[:, pair]
        unit = max(abs(table).max() for table in (position, local, global_, velocity))
        unit = unit or exact(1)

        def scaled(table: Numbers) -> Any:
            return np.clip((table / unit).astype(float), -1e6, 1e6).T

        tips = scaled(position + velocity)
        x, y = np.stack([scaled(position), tips, np.full_like(tips, np.nan)], axis=2).reshape(2, -1)
        axes.plot(x, y, "-", color="C0", linewidth=0.7, label="velocity")
        axes.plot(*scaled(position), "o", color="C0", label="position")
        axes.plot(*scaled(local), "x", color="C2", label="local attractor")
        axes.plot(*scaled(global_), "*", color="C3", markersize=10, label="global attractor")
        if self._trail:
            trail = np.stack([point[pair] for point in self._trail]) - best
            axes.plot(*scaled(trail), ":", color="C3", label="trail")
        size = format_number(unit, 1)
        axes.set(xlim=(-2, 2), ylim=(-2, 2))
        axes.set_xlabel(f"(x{pair[0]} − best) / {size}")
        axes.set_ylabel(f"(x{pair[1]} − best) / {size}")


def _check_format(settings: Settings) -> None:
    if settings.picture_format.lower() not in PICTURE_FORMATS:
        raise settings.places["picture_format"].error(
            f"expected a picture format ({', '.join(PICTURE_FORMATS)}), "
            f"got {quoted(settings.picture_format)}; "
            f"the nearest valid word is {nearest_word(settings.picture_format, PICTURE_FORMATS)!r}"
        )
