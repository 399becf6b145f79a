"""Runs optimizers on the same fresh seeds or instances, and judges the paired differences."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.execution.failures.policy import FailurePolicy
from swarmops.execution.scheduler import Scheduler
from swarmops.model.problem import Problem, is_set
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.portfolio.auto import Auto
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.tuning.arguments import normalized_weights, problem_list
from swarmops.tuning.instances import Drawn
from swarmops.tuning.intervals import interval, speedup
from swarmops.tuning.journal import Journal
from swarmops.tuning.scores import curve_table, measure, score_table
from swarmops.tuning.trials import FinalValues, Plan, Trial, TrialRunner
from swarmops.tuning.validation import Gain, Speedup, Validation

_FRESH = 2**40  # the first stream of a validation, beyond those of any other run


@attrs.frozen
class Contest:
    """The design of a validation: several runs on each given problem, or one on each instance.

    Attributes:
        weights: Those of given problems; None for instances.
        has_curves: Whether to record convergence curves, from which the speed-up is estimated.
        reserve: Gives further instances, for a winner that is ahead but not clearly so.
        first: The number of the first run.
        repeats: The runs on each instance, of which the mean counts.
        met: The signatures of the instances that the search has run on.
    """

    runner: TrialRunner
    on: Drawn
    runs: int
    weights: Sequence[float] | None
    has_curves: bool = True
    reserve: Callable[[], Drawn] | None = None
    first: int = 0
    repeats: int = 1
    met: Collection[Hashable] = ()

    def compare(self, default: Optimizer, tuned: Optimizer, auto_runs: int = 0) -> Validation:
        """Judge the tuned optimizer against the default, and on its first runs against ``Auto``."""
        spent, rows = self.runner.evaluations, self.repeats if self.weights is None else self.runs
        both = self.outcomes([default, tuned])
        auto = None
        if auto_runs := min(auto_runs // self.repeats, self.runs):
            fewer, own = attrs.evolve(self, runs=auto_runs), both[rows : rows + auto_runs]
            if self.weights is None:
                first = self.on.take(range(auto_runs))
                fewer, own = attrs.evolve(fewer, on=first), both[rows:, :auto_runs]
            before = self.runner.evaluations
            rival = fewer.outcomes([Auto()], [scale.enough for scale in fewer.on.scales])
            auto = fewer.judge(Auto(), tuned, FinalValues.join([rival, own]), before)
        validation = self.judge(default, tuned, both, spent)
        if self.reserve and _is_open(validation) and (more := self.reserve()).problems:
            further = attrs.evolve(
                self, on=more, runs=len(more.problems), first=self.runs * self.repeats
            )
            both = FinalValues.join([both, further.outcomes([default, tuned])], axis=1)
            every = Drawn(self.on.problems + more.problems, self.on.scales + more.scales)
            whole = attrs.evolve(self, on=every, runs=len(every.problems))
            validation = whole.judge(default, tuned, both, spent)
        return attrs.evolve(validation, auto=auto)

    def outcomes(self, optimizers: list[Optimizer], enough: Sequence[float] = ()) -> FinalValues:
        """Make the runs of one optimizer after another, as the rows of one table."""
        streams = range(_FRESH + self.first, _FRESH + self.first + self.runs * self.repeats)
        if not self.has_curves:
            return FinalValues.join(self.runner.run([Trial(each, streams) for each in optimizers]))
        table = np.reshape(streams, (self.runs, -1))
        table = table.T if self.weights is None else table
        owners = np.arange(len(optimizers)).repeat(len(table))[:, None]
        bare = [each.with_problem(None) for each in optimizers]
        table = np.tile(table, (len(optimizers), 1))
        return self.runner.run_plan(Plan(bare, owners, table, self.on.problems, enough))

    def judge(
        self, default: Optimizer, tuned: Optimizer, both: FinalValues, spent: int
    ) -> Validation:
        """Compare two optimizers' runs. ``spent`` is the runner's evaluation count before them."""
        (problems, scales), runs = self.on, self.runs
        scores = self._by_run(score_table(scales, both))
        drops, weights = scores[:runs] - scores[runs:], np.array(self.weights or [1.0])
        finals = self._by_run(np.where(both.failure > 0, np.inf, both.fitness)).T.tolist()
        gains = [
            Gain(problem.name, *interval(drop), tuple(final[:runs]), tuple(final[runs:]))
            for problem, drop, final in zip(problems, drops.T, finals, strict=False)
        ]
        faster = None
        if self.has_curves and not any(is_set(problem, "noisy") for problem in problems):
            curves = (self._by_run(curve_table(scales, both)) * weights[:, None]).sum(axis=1)
            faster = Speedup(*speedup(curves[:runs], curves[runs:], self.runner.seed))
        return Validation(
            default=default,
            tuned=tuned,
            problems=tuple(gains),
            overall=Gain("overall", *interval((drops * weights).sum(axis=1))),
            runs=runs,
            seed=self.runner.seed,
            evaluations=self.runner.evaluations - spent,
            speedup=faster,
            on_instances=self.weights is None,
            seen=runs - len({s.signature for s in scales} - {*self.met})
            if self.weights is None
            else 0,
        )

    def _by_run(self, table: Array) -> Array:
        """Reshape a table so that a family's instances count as the runs of a single problem."""
        if self.weights is not None:
            return table
        means: Array = table.reshape(2, self.repeats, *table.shape[1:]).mean(axis=1)
        return means.reshape(-1, 1, *table.shape[2:])


def _is_open(validation: Validation) -> bool:
    """Tell whether the winner is better or faster, but not significantly so."""
    is_faster = validation.speedup is not None and validation.speedup.factor > 1
    return not validation.helped and (validation.overall.gain > 0 or is_faster)


def validate(
    default: Optimizer,
    tuned: Optimizer,
    problems: Problem | Iterable[Problem] | None,
    runs: int,
    seed: int,
    *,
    weights: Sequence[float] | None = None,
    workers: Any = None,
    timeout: float | None = None,
    on_error: str = "raise",
) -> Validation:
    """Compare two optimizers on streams of ``seed`` that no tuning uses."""
    require_optimizer(default)
    require_optimizer(tuned)
    listed = problem_list(default, problems)
    runs = checks.whole("runs", runs, 2, checks.MAX_RUNS)
    shares = normalized_weights(weights, len(listed))
    with Scheduler(workers, listed, policy=FailurePolicy.of(timeout, on_error)) as scheduler:
        runner = TrialRunner(listed, Journal(checks.seed(seed)), scheduler)
        return Contest(runner, Drawn(list(listed), measure(runner)), runs, shares).compare(
            default, tuned
        )
