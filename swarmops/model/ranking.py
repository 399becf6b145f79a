"""Comparisons of evaluated points, by violation and then by fitness."""

import operator

import numpy as np

from swarmops.model.solution import Solution
from swarmops.support.arithmetic import Array

_RANK = operator.attrgetter("violation", "fitness")


def best_of(solutions: list[Solution]) -> Solution:
    """Return the first best solution."""
    return solutions[0] if len(solutions) == 1 else min(solutions, key=_RANK)


def order_of(solutions: list[Solution]) -> Array:
    """Return the indices of some solutions, from the best to the worst."""
    return np.lexsort(
        ([each.fitness for each in solutions], [each.violation for each in solutions])
    )


def level_of(solution: Solution) -> float:
    """Return the fitness, or +inf if the solution is infeasible."""
    return solution.fitness if solution.feasible else np.inf


def clearly_better(new: Solution, old: Solution, fraction: float) -> bool:
    """Tell whether ``new`` gains a tenth of the violation, or else a fraction of the fitness."""
    if not old.feasible:
        return bool(new.violation < 0.9 * old.violation)
    return new.feasible and bool(old.fitness - new.fitness > fraction * abs(new.fitness))
