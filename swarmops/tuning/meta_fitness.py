"""How well an optimizer does on some problems, as a problem in its parameters."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from swarmops.engine.evaluation.fitness import Together
from swarmops.engine.job import Job
from swarmops.execution.failures.inner_runs import as_inner, count_failures
from swarmops.execution.scheduler import Scheduler
from swarmops.model.hooks import CONSTRAINT_HOOKS, Hooks
from swarmops.model.noise import charge
from swarmops.model.parameters import Parameter, parameters_of
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.solution import Solution
from swarmops.optimizers.base import (
    EVALUATIONS_PER_PARAMETER,
    Optimizer,
    accepting,
    require_optimizer,
)
from swarmops.portfolio.auto import Auto
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.notices import warn
from swarmops.tuning.arguments import normalized_weights, problem_list, tuning_ranges
from swarmops.tuning.merged_batches import can_mix, mixable, mixed, unmixed

SCORES: dict[str, Callable[[float], float]] = {
    "sum": lambda error: error,
    "log": lambda error: math.log10(1 + error / 1e-8),
}

_FAILED = 1e100  # finite, so that fewer failed runs still make a smaller sum
_LARGEST = 1e300
_ROUNDING = 1e-12
_RUNS_BETWEEN_CHECKS = 10  # for one-point problems, which gain little from a wider batch
_MOST_TOGETHER = 12  # candidates; more would gain little, and Ctrl-C would lose them all


@attrs.define(eq=False)
class _Tally:
    """A candidate's sum so far.

    Attributes:
        candidate: None if the optimizer refuses the parameters.
        limit: The sum at which it has lost; None to go on regardless.
        terms: By the problem's index, a term for each run.
        spent: The evaluations of those runs.
    """

    candidate: Optimizer | None
    limit: float | None
    terms: dict[int, list[float]] = attrs.Factory(dict)
    spent: int = 0

    @property
    def total(self) -> float:
        """The sum, exactly rounded, so that the order of the problems cannot matter."""
        if self.candidate is None:
            return math.inf
        return math.fsum(itertools.chain.from_iterable(self.terms.values()))

    @property
    def has_lost(self) -> bool:
        return self.limit is not None and bool(self.terms) and self.total >= self.limit


class MetaFitness(Problem):
    """The problem of choosing an optimizer's parameters.

    The fitness is the sum, over problems and runs, of weight × (result − ``min_fitness``). Every
    candidate meets the same seeds, so it depends on the parameters alone. It is +inf for a vector
    that the optimizer refuses.

    >>> from swarmops import DE, LUS
    >>> from swarmops.problems import Sphere
    >>> meta = MetaFitness(DE(), [Sphere(3, max_evaluations=200)], runs=5, seed=1)
    >>> best = LUS(meta).optimize(max_evaluations=30, seed=1)
    >>> best.fitness < meta.fitness(DE().parameters)
    True
    >>> tuned = DE().with_parameters(best.x)

    Args:
        optimizer: The method to tune. Its ``feasible`` and ``constraints`` apply.
        problems: One or several, each with a finite ``min_fitness`` and run at its own
            ``max_evaluations``; by default the optimizer's.
        runs: Runs per problem.
        seed: The seed of those runs.
        weights: One per problem; they are scaled to sum to 1.
        score: ``"sum"`` adds errors. ``"log"`` adds log10(1 + error / 1e-8), so that no problem's
            scale dominates.
        preemptive: Stop summing once a candidate has lost. This changes the cost alone.
        ranges: By parameter name, ``(low, high)`` to search instead, or a value to fix.

    Raises:
        InputError: An argument is refused, a problem has no finite ``min_fitness``, or no parameter
            is left to tune.
    """

    min_fitness = 0.0

    def __init__(
        self,
        optimizer: Optimizer,
        problems: Problem | Iterable[Problem] | None = None,
        *,
        runs: int = 50,
        seed: int = 0,
        weights: Sequence[float] | None = None,
        score: str = "sum",
        preemptive: bool = True,
        ranges: Mapping[str, Any] | None = None,
    ) -> None:
        require_optimizer(optimizer)
        self.optimizer = optimizer
        self.problems = problem_list(optimizer, problems)
        self.runs = checks.whole("runs", runs, 1, checks.MAX_RUNS)
        self.seed = checks.seed(seed)
        self.weights = normalized_weights(weights, len(self.problems))
        self.score = checks.one_of("score", score, SCORES)
        self.preemptive = checks.flag("preemptive", preemptive)
        for problem in self.problems:
            if not math.isfinite(checks.real("min_fitness", problem.min_fitness)):
                raise InputError(
                    f"{problem.name} needs a finite min_fitness (any lower bound will do), "
                    f"got {problem.min_fitness}; tune() works without one"
                )

        box = tuning_ranges(optimizer, ranges)
        own = parameters_of(optimizer)
        for entry, declared in itertools.zip_longest(box, own):
            if declared is None or entry.options != declared.options:
                raise InputError(
                    f"a MetaFitness has the optimizer's own parameters, so {entry.name} cannot be "
                    "another Choice; declare it with parameter(options=...), or use tune"
                )
        # Existing programs expect Auto's vector to leave out the parameters of its stages.
        is_plain = isinstance(optimizer, Auto) and optimizer.stages == Auto().stages
        if is_plain and not any("." in name for name in ranges or ()):
            box = [entry for entry in box if "." not in entry.name]
        tuned = sum(entry.low < entry.high for entry in box)
        if not tuned:
            raise InputError(f"{optimizer.name} has no parameter left to tune")
        self.name = f"MetaFitness({optimizer.name})"
        self.parameter_names = tuple(entry.name for entry in box)
        self.lower_bound = tuple(entry.low for entry in box)
        self.upper_bound = tuple(entry.high for entry in box)
        self.integers = tuple(index for index, entry in enumerate(box) if entry.integer)
        self.equality_tolerance = optimizer.equality_tolerance
        self.max_evaluations = EVALUATIONS_PER_PARAMETER * tuned
        self._kinds = box
        self._shares = [math.inf] * len(self.problems)  # each problem's latest part of the sum

    def fitness(self, x: Any) -> float:
        """Return the whole sum for a vector or dict of parameters."""
        return self.fitness_within(x, math.inf)

    def fitness_within(self, x: Any, limit: float) -> float:
        """Sum the problems, worst first, until the limit is reached."""
        ((fitness, spent),) = self._measure([x], [limit])
        charge(spent)
        return fitness

    def feasible(self, x: Any) -> Any:
        """Ask the optimizer whether these parameters are allowed."""
        return self.optimizer.feasible(x)

    def constraints(self, x: Any) -> Any:
        """Return the optimizer's constraints on its parameters."""
        return self.optimizer.constraints(x)

    def equalities(self, x: Any) -> Any:
        """Return the optimizer's equalities between its parameters."""
        return self.optimizer.equalities(x)

    def enforce_constraints(self, x: Any) -> Any:
        """Let the optimizer repair its parameters."""
        return self.optimizer.enforce_constraints(x)

    def ranking(self, results: Result | Iterable[Result]) -> list[tuple[dict[str, float], float]]:
        """Return the feasible parameter sets of a tuning with their meta-fitness, best first.

        Args:
            results: One run or several on this problem. Each gives its best, or its ``k`` best if
                it was made with ``keep=k``.
        """
        found: dict[tuple[float, ...], float] = {}
        for result in [results] if isinstance(results, Result) else results:
            for solution in result.top or [Solution(result.x, result.fitness, result.violation)]:
                if solution.feasible:
                    found[tuple(solution.x.tolist())] = solution.fitness
        ranked = sorted(found.items(), key=lambda item: item[1])
        return [(self.optimizer.with_parameters(x).parameters, value) for x, value in ranked]

    def __repr__(self) -> str:
        names = ", ".join(problem.name for problem in self.problems)
        return f"MetaFitness({self.optimizer.name}, [{names}], runs={self.runs}, seed={self.seed})"

    def __swarmops_hook__(self, name: str) -> Callable[..., Any] | None:
        if name in CONSTRAINT_HOOKS and getattr(type(self), name) is getattr(MetaFitness, name):
            return self.optimizer.__swarmops_hook__(name)
        return super().__swarmops_hook__(name)

    def __swarmops_kinds__(self) -> list[Parameter]:
        return getattr(self, "_kinds", [])  # which an old pickle lacks

    def __swarmops_width__(self) -> int:
        """Return how many workers the runs of one evaluation can keep busy."""
        width = sum(1 if Hooks.of(problem).vectorized else self.runs for problem in self._used())
        return max(width, min(self.runs, 2))

    def __swarmops_together__(self, hooks: Hooks) -> Together | None:
        """Offer to measure several candidates at once, if their runs can share a batch."""
        called = [getattr(hook, "__func__", None) for hook in (hooks.fitness, hooks.fitness_within)]
        is_ours = called == [MetaFitness.fitness, MetaFitness.fitness_within]
        if not (is_ours and type(self) is MetaFitness and can_mix(self.optimizer)):
            return None
        try:
            most = min(mixable(self._job(self.optimizer, problem)) for problem in self._used())
        except InputError:  # other parameters may be accepted
            return None
        if most == 1 or Scheduler.inside(self).size > 1:
            return None
        return Together(min(most, _MOST_TOGETHER), self._measure)

    def _used(self) -> list[Problem]:
        return list(itertools.compress(self.problems, self.weights))

    def _measure(self, points: Sequence[Any], limits: Sequence[float]) -> list[tuple[float, int]]:
        """Return each candidate's sum as far as its limit, and the evaluations that it took."""
        tallies = [
            _Tally(accepting(self.optimizer, x, self._used()), limit if self.preemptive else None)
            for x, limit in zip(points, limits, strict=True)
        ]
        for index, tally, results in self._runs(tallies):
            count_failures(results)
            problem, weight, score = self.problems[index], self.weights[index], SCORES[self.score]
            own = tally.terms.setdefault(index, [])
            own += [weight * score(error_of(result, problem)) for result in results]
            tally.spent += sum(result.inner_evaluations or result.evaluations for result in results)
            self._shares[index] = math.fsum(own) * self.runs / len(own)
        return [(tally.total, tally.spent) for tally in tallies]

    def _runs(self, tallies: list[_Tally]) -> Iterator[tuple[int, _Tally, Sequence[Result]]]:
        """Yield a problem's index, a candidate and some results. Skip candidates that have lost."""
        scheduler, begun = Scheduler.inside(self), []

        def jobs() -> Iterator[Job]:
            for index in sorted(range(len(self.problems)), key=lambda i: -self._shares[i]):
                for owners, whole in self._jobs(tallies, index, scheduler.size):
                    for job in self._pieces(whole, scheduler.size):
                        if not all(tally.has_lost for tally in owners):
                            begun.append((index, owners, job))
                            yield as_inner(job)

        for number, results in scheduler.run_each(jobs(), sparing=self.preemptive):
            index, owners, job = begun[number]
            for tally, own in zip(owners, unmixed(job, results), strict=True):
                yield index, tally, own

    def _job(self, candidate: Optimizer, problem: Problem) -> Job:
        return Job.of(candidate.with_problem(problem), self.runs, seed=self.seed)

    def _jobs(
        self, tallies: list[_Tally], index: int, workers: int
    ) -> Iterator[tuple[list[_Tally], Job]]:
        """Yield a problem's runs for the candidates that have not lost, in the fewest jobs."""
        jobs = {
            tally: self._job(tally.candidate, self.problems[index])
            for tally in tallies
            if self.weights[index] and tally.candidate is not None and not tally.has_lost
        }
        size = min(map(mixable, jobs.values())) if len(jobs) > 1 and workers == 1 else 1
        for first in range(0, len(jobs), size):
            owners = list(jobs)[first : first + size]
            yield owners, mixed([jobs[tally] for tally in owners])

    def _pieces(self, job: Job, workers: int) -> list[Job]:
        """Divide a job into the groups of runs between which the limit is checked."""
        if job.hooks.vectorized:  # many runs then cost little more than a few
            count = math.ceil(workers / len(self.problems))
        else:
            size = 1 if isinstance(job.problem, MetaFitness) else _RUNS_BETWEEN_CHECKS
            count = math.ceil(self.runs / size / workers) * workers
        return [attrs.evolve(job, runs=runs) for runs in job.batches(at_least=count)]


def error_of(result: Result, problem: Problem) -> float:
    """Return how far a run ended above ``min_fitness``.

    A run without success counts as ``max_fitness``, or if that is unknown as a huge number
    that grows with the violation, with a warning.
    """
    least = float(problem.min_fitness)
    if not result.success:
        if math.isfinite(problem.max_fitness):
            return min(float(problem.max_fitness) - least, _LARGEST)
        warn(
            f"a run on {problem.name} ended infeasible or without a valid fitness, so MetaFitness "
            f"counts its error as at least {_FAILED:.0e}. Give the problem a max_fitness to count "
            "in its place, or require_feasible = False to count an infeasible run by its fitness"
        )
        return _FAILED * (2 - 1 / (1 + float(result.violation)))
    error = float(result.fitness) - least
    if error < -_ROUNDING * max(1.0, abs(least)) and not result.noisy:
        raise InputError(
            f"a run on {problem.name} reached {result.fitness}, below its min_fitness of {least}; "
            "pre-emption needs a true lower bound"
        )
    return min(max(error, 0.0), _LARGEST)
