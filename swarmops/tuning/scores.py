"""One scale for runs on any problem: the decimal logarithm of the error."""

import math
import statistics
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from swarmops.execution.nesting import nested_problems
from swarmops.model.problem import Problem, is_set
from swarmops.optimizers.single_agent.lus import LUS
from swarmops.problems.curve_fit import CurveFit
from swarmops.support.arithmetic import Array
from swarmops.tuning.trials import MOMENTS, FinalValues, Plan, Trial, TrialRunner

PROBES = 9  # random points per problem, which tell its scale

_SOLVED = 1e-8
_ROUNDING = 1e-15
_LARGEST = 1e300
_NEAR_BEST = 0.01
_AGREEMENT = 1e-6  # of the error


@attrs.frozen
class ErrorScale:
    """Scores runs on one problem.

    Attributes:
        least, acceptable: The problem's ``min_fitness`` and ``acceptable_fitness``.
        typical: The median fitness of random points; NaN if none was valid.
        is_bound: Whether ``least`` may be out of reach, as 0 is for a fit to noisy data.
        signature: Equal for problems that had the same values at those points.
    """

    least: float
    acceptable: float
    typical: float
    is_bound: bool = False
    signature: Hashable = attrs.field(factory=object, eq=False)

    @classmethod
    def of(cls, problem: Problem, probed: Array, *, heeds_noise: bool = True) -> "ErrorScale":
        """Return a problem's scale, given the fitness of some random points."""
        valid = probed[abs(probed) <= _LARGEST]
        marks = float(problem.min_fitness), float(problem.acceptable_fitness)
        if is_set(problem, "noisy") and heeds_noise:  # a noisy value may pass them by luck
            marks = -math.inf, -math.inf
        is_fit = any(isinstance(each, CurveFit) for each in nested_problems(problem))
        typical = statistics.median(valid.tolist()) if len(valid) else math.nan
        return cls(*marks, typical, is_fit and marks[0] == 0)

    @property
    def zero(self) -> float:
        """The fitness whose ``level`` is 0."""
        return self.least if self.least > -_LARGEST else 0.0

    def level(self, fitness: float) -> float:
        """Return the error of a fitness if it is known, or else that fitness; -inf if solved."""
        return -math.inf if fitness <= max(self.enough, self.acceptable) else fitness - self.zero

    def scores(self, fitness: Array, failure: Array) -> Array:
        """Return log10(error + floor) of each run. Only the scores of one call are comparable.

        A failed run scores 1 to 2 above both the worst success and a random point, by the rank of
        its violation.
        """
        failed = failure > 0
        scores, worst = np.zeros(len(fitness)), 0.0
        if not failed.all():
            reached = self._reached(fitness[~failed])
            zero, floor = self._origin(reached)
            scores[~failed] = np.log10(reached - zero + floor)
            worst = math.log10(np.fmax(reached.max(), self.typical) - zero + floor)
        violations = failure[failed]
        ranks = np.searchsorted(np.sort(violations), violations)
        scores[failed] = worst + 1 + ranks / max(len(ranks), 1)
        return scores

    def curves(self, runs: FinalValues) -> Array:
        """Return the score of each run at each of ``MOMENTS``, given one column of runs."""
        finals, valid = self.scores(runs.fitness, runs.failure)[:, None], runs.curves < np.inf
        if runs.failure.all() or not valid.any():
            return finals.repeat(len(MOMENTS), axis=1)
        zero, floor = self._origin(self._reached(runs.fitness[runs.failure == 0]))
        reached = np.maximum(self._reached(runs.curves), zero)
        worst = math.log10(np.fmax(reached[valid].max(), self.typical) - zero + floor)
        scores: Array = np.where(valid, np.log10(reached - zero + floor), worst + 1)
        return np.maximum(scores, finals)

    @property
    def enough(self) -> float:
        """A fitness below which a run's score hardly changes; -inf if none is known."""
        return self.least + self._floor(self.least) / 100 if self.least > -_LARGEST else -math.inf

    def _reached(self, fitness: Array) -> Array:
        reached: Array = np.maximum(fitness, self.acceptable).clip(-_LARGEST, _LARGEST)
        return reached

    def _floor(self, zero: float) -> float:
        scale = abs(self.typical - zero)
        solved = _SOLVED * scale if 0 < scale < 1 else _SOLVED
        return max(solved, _ROUNDING * abs(zero), 1 / _LARGEST)

    def _origin(self, reached: Array) -> tuple[float, float]:
        """Return where errors count from, and the error below which differences fade."""
        zero, gap = self.least, 0.0
        if not -_LARGEST <= zero <= reached.min() or self._is_out_of_reach(reached):
            # The best run stands in for the minimum, which is about as far below it as the next
            # best are above.
            ordered = np.sort(reached)
            zero = float(ordered[0])
            gap = float(ordered[min(2 + int(_NEAR_BEST * len(ordered)), len(ordered) - 1)]) - zero
        return zero, max(self._floor(zero), gap)

    def _is_out_of_reach(self, reached: Array) -> bool:
        """Tell whether several runs end above a mere bound, or all at one level above it.

        Errors from there would hide the convergence, and make a better start seem to be all.
        """
        error = reached.min() - self.least
        is_agreed = reached.max() - reached.min() < _AGREEMENT * error
        is_above = len(reached) > 1 and error > self._floor(self.least)
        return bool(is_above and reached.min() > self.acceptable and (self.is_bound or is_agreed))


def measure(runner: TrialRunner) -> list[ErrorScale]:
    """Find the error scale of each of a runner's problems, from ``PROBES`` random points."""
    (probes,) = runner.run([Trial(LUS(), range(PROBES))], max_evaluations=1)
    return _error_scales(runner, runner.problems, probes)


def measure_instances(runner: TrialRunner, problems: Sequence[Problem]) -> list[ErrorScale]:
    """Do the same for problems that the runner does not hold."""
    plan = Plan([LUS()], np.zeros((1, 1), int), np.arange(PROBES)[:, None], problems)
    return _error_scales(runner, problems, runner.run_plan(plan, max_evaluations=1))


def curve_table(scales: Sequence[ErrorScale], outcomes: FinalValues) -> Array:
    """Return the score of each run on each problem at each moment."""
    return np.stack([scale.curves(outcomes[:, i]) for i, scale in enumerate(scales)], axis=1)


def running_scores(curves: Array) -> Array:
    """Return the running mean of each curve, with weights proportional to the budget spent.

    The last of these is a run's *curve score*. It is less noisy than the final score, and still
    rewards speed where every run solves the problem.
    """
    means: Array = np.cumsum(curves * MOMENTS, axis=-1) / np.cumsum(MOMENTS)
    return means


def score_table(scales: Sequence[ErrorScale], outcomes: FinalValues) -> Array:
    """Return the score of each run on each problem, ``(runs, problems)``."""
    columns = zip(scales, outcomes.fitness.T, outcomes.failure.T, strict=True)
    return np.column_stack([scale.scores(fitness, failure) for scale, fitness, failure in columns])


def _error_scales(
    runner: TrialRunner, problems: Sequence[Problem], probes: FinalValues
) -> list[ErrorScale]:
    scales = []
    for problem, fitness, failure in zip(problems, probes.fitness.T, probes.failure.T, strict=True):
        scale = ErrorScale.of(problem, fitness, heeds_noise=not runner.is_old)
        if len(set(zip(fitness, failure, strict=True))) > 1:  # a plateau tells nothing
            scale = attrs.evolve(scale, signature=fitness.tobytes() + failure.tobytes())
        scales.append(scale)
    return scales
