"""Benchmark functions, design problems, curve fitting, outside programs, and wrappers."""

from swarmops.problems.benchmarks import (
    Ackley,
    Griewank,
    Penalized1,
    Penalized2,
    QuarticNoise,
    Rastrigin,
    Rosenbrock,
    Schwefel12,
    Schwefel221,
    Schwefel222,
    Sphere,
    Step,
)
from swarmops.problems.curve_fit import CurveFit
from swarmops.problems.engineering import PressureVessel, SpeedReducer, Spring, WeldedBeam
from swarmops.problems.program.problem import Program
from swarmops.problems.synthesizer import Synthesizer
from swarmops.problems.wrappers.positions import Rotated, Shifted
from swarmops.problems.wrappers.values import Maximized, Noisy, Repeated

__all__ = [
    "Ackley",
    "CurveFit",
    "Griewank",
    "Maximized",
    "Noisy",
    "Penalized1",
    "Penalized2",
    "PressureVessel",
    "Program",
    "QuarticNoise",
    "Rastrigin",
    "Repeated",
    "Rosenbrock",
    "Rotated",
    "Schwefel12",
    "Schwefel221",
    "Schwefel222",
    "Shifted",
    "SpeedReducer",
    "Sphere",
    "Spring",
    "Step",
    "Synthesizer",
    "WeldedBeam",
]
