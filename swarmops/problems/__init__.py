"""Benchmark functions, design problems, curve fitting, and wrappers for any problem."""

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

__all__ = [
    "Ackley",
    "Griewank",
    "Penalized1",
    "Penalized2",
    "QuarticNoise",
    "Rastrigin",
    "Rosenbrock",
    "Schwefel12",
    "Schwefel221",
    "Schwefel222",
    "Sphere",
    "Step",
]
