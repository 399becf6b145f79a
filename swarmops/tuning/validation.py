"""Tuned against default, on seeds that the tuning never met."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from swarmops.execution.scheduler import Scheduler
from swarmops.model.problem import Problem
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.table import Table
from swarmops.tuning.arguments import normalized_weights, problem_list
from swarmops.tuning.journal import Journal
from swarmops.tuning.scores import ErrorScale, measure, score_table
from swarmops.tuning.trials import FinalValues, Trial, TrialRunner

_FRESH = 2**40  # the first stream of a validation, beyond those of any other run
_T_975 = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447)  # Student's t for 1 to 6 degrees of freedom


@attrs.frozen(repr=False)
class Gain:
    """By how many powers of ten tuning cut the error, on average: 1 means a tenth of it.

    Attributes:
        low, high: The 95% interval of ``gain``.
        default, tuned: Each run's final fitness, +inf if it failed; empty for the overall gain.
    """

    name: str
    gain: float
    low: float
    high: float
    default: tuple[float, ...] = ()
    tuned: tuple[float, ...] = ()

    def __repr__(self) -> str:
        return (
            f"Gain({self.name!r}, gain={self.gain:.2f}, low={self.low:.2f}, high={self.high:.2f})"
        )


@attrs.frozen(kw_only=True, repr=False)
class Validation:
    """How a tuned optimizer compares with the default. It prints as a table and a verdict.

    Attributes:
        default, tuned: The two optimizers.
        problems, overall: The gain on each problem, and their weighted mean.
        runs, seed: The runs of each optimizer on each problem, and their seed.
        evaluations: What those runs spent.
    """

    default: Optimizer
    tuned: Optimizer
    problems: tuple[Gain, ...]
    overall: Gain
    runs: int
    seed: int
    evaluations: int

    @property
    def helped(self) -> bool:
        """Whether the whole interval of the overall gain is above 0."""
        return self.overall.low > 0

    @property
    def verdict(self) -> str:
        """The outcome in plain words."""
        if all(min(gain.default + gain.tuned) == math.inf for gain in self.problems):
            return "No run succeeded, tuned or not" + (
                ", though the tuned ones came nearer to feasible."
                if self.helped
                else ". Tuning did not help."
            )
        if self.helped:
            worse = ", ".join(gain.name for gain in self.problems if gain.high < 0)
            return f"Tuning helped overall, but did harm on {worse}." if worse else "Tuning helped."
        if self.overall.high < 0:
            return "Tuning did not help: the default does better. Keep it."
        return f"Tuning did not help: {self.runs} runs show no clear gain over the default."

    def table(self) -> Table:
        """Return each problem's median fitness and gain, and failed runs if there were any."""
        headers = ["problem", "default", "tuned", "gain", "95% interval", "failed runs"]
        rows = [_row(gain) for gain in (*self.problems, self.overall)]
        width = len(headers) - (not any(row[-1] for row in rows))
        return Table(headers[:width], [row[:width] for row in rows])

    def __repr__(self) -> str:
        return (
            f"Median fitness of {self.runs} fresh runs, and the mean drop in log10(error):\n"
            f"{self.table()}\n{self.verdict}"
        )


def validate(
    default: Optimizer,
    tuned: Optimizer,
    problems: Problem | Iterable[Problem] | None,
    runs: int,
    seed: int,
    *,
    weights: Sequence[float] | None = None,
    workers: Any = None,
) -> Validation:
    """Compare two optimizers on streams of ``seed`` that no tuning uses."""
    require_optimizer(default)
    require_optimizer(tuned)
    listed = problem_list(default, problems)
    runs = checks.whole("runs", runs, 2, checks.MAX_RUNS)
    shares = normalized_weights(weights, len(listed))
    with Scheduler(workers, listed) as scheduler:
        runner = TrialRunner(listed, Journal(checks.seed(seed)), scheduler)
        return compare(default, tuned, runner, measure(runner), runs, shares)


def compare(
    default: Optimizer,
    tuned: Optimizer,
    runner: TrialRunner,
    scales: list[ErrorScale],
    runs: int,
    weights: Sequence[float],
) -> Validation:
    """Run both optimizers on the same fresh streams, and judge the paired differences."""
    spent, streams = runner.evaluations, range(_FRESH, _FRESH + runs)
    outcomes = FinalValues.join(runner.run([Trial(default, streams), Trial(tuned, streams)]))
    scores = score_table(scales, outcomes)
    drops = scores[:runs] - scores[runs:]
    finals = np.where(outcomes.failure > 0, np.inf, outcomes.fitness).T.tolist()
    gains = [
        Gain(problem.name, *_interval(drop), tuple(final[:runs]), tuple(final[runs:]))
        for problem, drop, final in zip(runner.problems, drops.T, finals, strict=True)
    ]
    return Validation(
        default=default,
        tuned=tuned,
        problems=tuple(gains),
        overall=Gain("overall", *_interval((drops * weights).sum(axis=1))),
        runs=runs,
        seed=runner.seed,
        evaluations=runner.evaluations - spent,
    )


def _interval(sample: Array) -> tuple[float, float, float]:
    """Return the mean and the ends of its 95% interval, by Student's t."""
    mean = float(sample.mean())
    margin = _student(len(sample) - 1) * float(sample.std(ddof=1)) / math.sqrt(len(sample))
    return mean, mean - margin, mean + margin


def _student(freedom: int) -> float:
    """Return the 97.5% quantile, from a table or from Fisher's expansion about the normal one."""
    if freedom <= len(_T_975):
        return _T_975[freedom - 1]
    z = statistics.NormalDist().inv_cdf(0.975)
    return (
        z
        + (z**3 + z) / (4 * freedom)
        + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
        + (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / (384 * freedom**3)
    )


def _row(gain: Gain) -> list[Any]:
    sides = (gain.default, gain.tuned)
    medians = [statistics.median(side) if side else None for side in sides]
    failed = [side.count(math.inf) for side in sides]
    return [
        gain.name,
        *medians,
        f"{gain.gain:+.2f}",
        f"{gain.low:+.2f} to {gain.high:+.2f}",
        f"{failed[0]} default, {failed[1]} tuned" if any(failed) else None,
    ]
