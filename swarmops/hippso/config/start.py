"""The swarm's initial positions and velocities, drawn in the same order as in HiPPSO."""

import attrs
import numpy as np

from swarmops.hippso import limits
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.grammar import Grammar, IntegerReader, Keyword, RealReader
from swarmops.hippso.numerics.arithmetic import ZERO, Number, Numbers, array, exact
from swarmops.hippso.numerics.generators import Generator

Block = tuple[slice, slice]


@attrs.frozen
class _Intervals:
    """The sampling interval of each particle and dimension. Scales apply after all other lines."""

    generator: Generator
    center: Numbers
    radius: Numbers
    scale: Numbers

    def set_bounds(self, block: Block, low: float, high: float) -> None:
        self.center[block] = (exact(low) + high) / 2
        self.radius[block] = (exact(high) - low) / 2

    def set_center(self, block: Block, center: float, radius: float) -> None:
        # HiPPSO draws even a fixed center, between equal ends, which advances the generator.
        self.draw_center(block, center, center, radius)

    def draw_center(self, block: Block, low: float, high: float, radius: float) -> None:
        draws = self.generator.uniforms(self.center[block].shape[1])
        self.center[block] = exact(low) + (exact(high) - low) * draws
        self.radius[block] = exact(radius)

    def rescale(self, block: Block, factor: float | Number) -> None:
        self.scale[block] *= factor

    def sample(self, particle: int) -> Numbers:
        radius = self.radius[particle] * self.scale[particle]
        draws = self.generator.uniforms(len(radius))
        point: Numbers = self.center[particle] - radius + 2 * radius * draws
        return point


_ENDS = RealReader("the lower end"), RealReader("the upper end")
_RADIUS = RealReader("the range")
CHANGE = Grammar(
    "a kind of interval",
    {
        "bounds": Keyword("", _Intervals.set_bounds, _ENDS),
        "centerandrange": Keyword("", _Intervals.set_center, (RealReader("the center"), _RADIUS)),
        "randomcenterandrange": Keyword("", _Intervals.draw_center, (*_ENDS, _RADIUS)),
        "scale": Keyword("", _Intervals.rescale, (RealReader("the scale"),)),
        "powerscale": Keyword(
            "",
            lambda intervals, block, k: intervals.rescale(block, exact(2) ** k),
            (IntegerReader("the power", -limits.POWER_SCALE, limits.POWER_SCALE),),
        ),
    },
)


def draw_start(settings: Settings, generator: Generator) -> tuple[Numbers, Numbers]:
    """The positions and the velocities at step 0, with one row a particle."""
    low, high = (array(list(map(exact, side))) for side in settings.bounds())
    radius = (high - low) / 2
    positions = _intervals("position", low + radius, radius, settings, generator)
    velocities = _intervals("velocity", ZERO, radius, settings, generator)
    x, v = np.full((2, settings.particles, settings.dimensions), ZERO, object)
    for particle in range(settings.particles):
        x[particle] = positions.sample(particle)
        if settings.velocity_start.word == "halfDiff":
            v[particle] = (positions.sample(particle) - x[particle]) / 2
        elif settings.velocity_start.word == "random":
            v[particle] = velocities.sample(particle)
    return x, v


def _intervals(
    target: str, center: Number, radius: Number, settings: Settings, generator: Generator
) -> _Intervals:
    shape = settings.particles, settings.dimensions
    tables = (np.full(shape, value, object) for value in (center, radius, exact(1)))
    intervals = _Intervals(generator, *tables)
    for line in settings.start_lines:
        if line.target.word == target:
            spans = line.particles.within(shape[0]), line.dimensions.within(shape[1])
            line.change(intervals, tuple(slice(s.start, s.start + len(s)) for s in spans))
    return intervals
