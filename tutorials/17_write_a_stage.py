"""Write a stage that knows something about your problems, and tune it with the rest of Auto.

Each problem here is a rugged bowl whose lowest point lies on the diagonal of the box.
"""

import attrs
import numpy as np

from swarmops import Auto, Problem, parameter, report, stages, tune, vectorized


class Symmetric(Problem):
    lower_bound, upper_bound = [-5.0] * 4, [5.0] * 4
    min_fitness, max_evaluations = 0.0, 250

    def __init__(self, number):
        self.centre = np.random.default_rng(number).uniform(-4, 4)

    @vectorized
    def fitness(self, x):
        z = np.cumsum(x - self.centre, axis=1)
        return np.sum(z**2 + 3 - 3 * np.cos(2 * np.pi * z), axis=1)


@attrs.frozen
class Diagonal(stages.Stage):
    """Narrows in on the best point whose variables are all equal."""

    shrink: float = parameter(0.9, low=0.1, high=0.9)

    def search(self, attempt):
        centre, radius = 0.0, 5.0
        while radius > 1e-9:
            levels = centre + radius * np.linspace(-1, 1, 6)
            solutions = yield np.outer(levels, np.ones(attempt.dimensionality))
            centre = min(solutions, key=lambda solution: solution.fitness).x[0]
            radius *= self.shrink


mine = Auto(stages=[*Auto().stages, Diagonal()])
tuning = tune(mine, instances=Symmetric, budget=60_000, seed=1)
print(tuning)

# The gain may come from any parameter, so the stage is judged by turning it off.
methods = {
    "with": tuning.optimizer,
    "without": tuning.optimizer.with_parameters({"diagonal.share": 0}),
}
comparison = report.compare(methods, Symmetric(7), runs=20, seed=2)
print(comparison.table)

assert tuning.validation.helped and tuning.validation.auto.helped
assert comparison.table.column("method")[0] == "with" and comparison.table.column("p")[1] < 0.05
assert tuning.parameters["diagonal.shrink"] < Diagonal().shrink
