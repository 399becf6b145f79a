"""The strategies that a ``PSO`` is composed from, and statistics of its swarm."""

from swarmops.pso.move import Move
from swarmops.pso.statistics.recording import Recording, record
from swarmops.pso.statistics.swarm import Swarm
from swarmops.pso.strategies.adjustments import (
    Adjust,
    DeterministicBack,
    Mirror,
    RandomBack,
    Unchanged,
    VelocityAdjustment,
    Zero,
)
from swarmops.pso.strategies.bounds import (
    Absorption,
    BoundHandling,
    Hyperbolic,
    Nearest,
    RandomForth,
    RandomReset,
    Reflect,
    Torus,
    Unbounded,
)
from swarmops.pso.strategies.neighborhoods import (
    GlobalBest,
    Grid,
    Neighborhood,
    RandomNeighbors,
    Ring,
    Wheel,
)
from swarmops.pso.strategies.schedules import Linear, Schedule
from swarmops.pso.strategies.updaters import (
    Delta,
    DeltaPerDimension,
    DimensionIndependent,
    OrientationChange,
    ScalarDraws,
    Standard,
    Updater,
)

__all__ = [
    "Absorption",
    "Adjust",
    "BoundHandling",
    "Delta",
    "DeltaPerDimension",
    "DeterministicBack",
    "DimensionIndependent",
    "GlobalBest",
    "Grid",
    "Hyperbolic",
    "Linear",
    "Mirror",
    "Move",
    "Nearest",
    "Neighborhood",
    "OrientationChange",
    "RandomBack",
    "RandomForth",
    "RandomNeighbors",
    "RandomReset",
    "Recording",
    "Reflect",
    "Ring",
    "ScalarDraws",
    "Schedule",
    "Standard",
    "Swarm",
    "Torus",
    "Unbounded",
    "Unchanged",
    "Updater",
    "VelocityAdjustment",
    "Wheel",
    "Zero",
    "record",
]
