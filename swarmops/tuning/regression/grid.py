"""The parameters of some optimizers as axes with a few levels each, some of them conditional."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from swarmops.model.parameters import Parameter, parameters_of
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.support.arithmetic import Array
from swarmops.tuning.arguments import configured
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.regression.solutions import TRIMS, BestPlaces

_LEVELS = 17
_SHARES = np.array([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])  # a stage's share, on a near-log scale


@attrs.frozen(eq=False)
class Axis:
    """One free parameter.

    Attributes:
        values: Its value at each level.
        places: Where each level lies from 0 to 1; None for a choice, whose levels have no order.
        default: The level that the optimizer came with.
        needs: Other axes, by their index, each with the levels at which this one matters.
    """

    name: str
    values: Array
    places: Array | None
    default: int
    needs: dict[int, Array] = attrs.Factory(dict)


class LevelGrid:
    """Maps rows of levels to optimizers.

    The first axis chooses among the given optimizers. With ``solutions``, the last one chooses how
    tight a focus on them a portfolio gets, where level 0 leaves it as it came.
    """

    def __init__(
        self, spaces: Sequence[ParameterSpace], solutions: BestPlaces | None = None
    ) -> None:
        self._spaces, self._solutions = spaces, solutions
        self.axes = [Axis("method", np.arange(len(spaces)), None, 0)]
        self._columns: list[dict[int, int]] = []  # of each space: the axis of each free entry
        for space in spaces:
            self._add(space)
        if solutions is not None:
            takes_it = np.array([isinstance(space.optimizer, Portfolio) for space in spaces])
            places = np.linspace(0, 1, len(TRIMS) + 1)
            self.axes.append(Axis("focus", np.array([0, *TRIMS]), places, 0, {0: takes_it}))
        self.default = np.array([axis.default for axis in self.axes])

    def active(self, levels: Array) -> Array:
        """Mark the entries of rows of levels that have any effect."""
        active = np.ones(levels.shape, bool)
        for index, axis in enumerate(self.axes):
            for other, allowed in axis.needs.items():
                active[:, index] &= allowed[levels[:, other]]
        return active

    def build(self, levels: Array) -> Optimizer | None:
        """Return the optimizer at one row of levels, or None if it refuses the combination."""
        space = self._spaces[levels[0]]
        levels = np.where(self.active(levels[None])[0], levels, self.default)
        values = space.start.copy()
        for column, index in self._columns[levels[0]].items():
            values[0, column] = self.axes[index].values[levels[index]]
        allowed = space.allowed(values)
        optimizer = space.build(allowed[0]) if len(allowed) else None
        if optimizer is None or self._solutions is None or not levels[-1]:
            return optimizer
        return self._solutions.focused(optimizer, self.axes[-1].values[levels[-1]])

    def available(self, levels: Array) -> Array:
        """Set the focus of each row to level 0, until enough solutions are known to make one."""
        if self._solutions is None or self._solutions.are_enough:
            return levels
        return np.where(np.arange(len(self.axes)) < len(self.axes) - 1, levels, 0)

    def _add(self, space: ParameterSpace) -> None:
        is_chosen = self.axes[0].values == len(self._columns)
        named = {entry.name: entry for entry in space.entries}
        columns, indices = {}, {}
        for column, entry in enumerate(space.entries):
            gate = named.get(_share_of(space.optimizer, entry.name))
            if entry.low < entry.high and (gate is None or gate.high > 0):
                columns[column] = indices[entry.name] = len(self.axes)
                self.axes.append(_axis(space, column, gate is entry))
        for name, index in indices.items():
            needs = self.axes[index].needs
            needs[0] = is_chosen
            if (share := indices.get(_share_of(space.optimizer, name), index)) != index:
                needs[share] = self.axes[share].values > 0
            for choice in indices.keys() & set(_prefixes(name)):
                needs[indices[choice]] = _options_with(space, named[choice], name)
        self._columns.append(columns)


def is_needed(spaces: Sequence[ParameterSpace]) -> bool:
    """Tell whether any space has free choices or stages, which only a grid can describe."""
    return any(
        entry.low < entry.high and (entry.options or _share_of(space.optimizer, entry.name))
        for space in spaces
        for entry in space.entries
    )


def _share_of(optimizer: Optimizer, name: str) -> str:
    """Return the name of the share of a parameter's stage, or "" if it is in none."""
    stage, dot, _ = name.partition(".")
    return f"{stage}.share" if dot and isinstance(optimizer, Portfolio) and stage != "rule" else ""


def _prefixes(name: str) -> Iterator[str]:
    while name := name.rpartition(".")[0]:
        yield name


def _options_with(space: ParameterSpace, choice: Parameter, name: str) -> Array:
    """Mark the options of a choice under which the optimizer has the named parameter."""
    each = (configured(space.optimizer, [choice], [i]) for i in range(len(choice.options)))
    return np.array([any(entry.name == name for entry in parameters_of(one)) for one in each])


def _axis(space: ParameterSpace, column: int, is_share: bool) -> Axis:
    entry, start = space.entries[column], space.start[0, column]
    if entry.options:
        return Axis(entry.name, np.arange(len(entry.options)), None, int(start))
    is_log = space.is_log(entry) and not is_share
    spread = (np.geomspace if is_log else np.linspace)(entry.low, entry.high, _LEVELS)
    if is_share:
        spread = entry.low + _SHARES * (entry.high - entry.low)
    # Round each level to about two digits of the spacing, since a tuning can resolve no more.
    gaps = np.gradient(spread)
    digits = [0 if entry.integer else 1 - math.floor(math.log10(2 * gap)) for gap in gaps]
    rounded = np.clip(list(map(round, spread.tolist(), digits)), entry.low, entry.high)
    values = np.unique([*rounded, start])
    places = np.interp(values, spread, np.linspace(0, 1, len(spread)))
    return Axis(entry.name, values, places, int(np.searchsorted(values, start)))
