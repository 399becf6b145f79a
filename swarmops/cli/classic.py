"""SwarmOps' own recipe for tuning: a few runs of LUS on ``MetaFitness``."""

from __future__ import annotations

import argparse
import statistics
from collections.abc import Sequence

import attrs

from swarmops.cli import flags, settings
from swarmops.core import checks
from swarmops.core.optimizer import Optimizer
from swarmops.core.problem import Problem
from swarmops.core.results import Interrupted, Results
from swarmops.meta.fitness import SCORES, MetaFitness
from swarmops.meta.validation import Validation, validate
from swarmops.optimizers.lus import LUS

FLAGS = ("--runs", "--restarts", "--candidates", "--score", "--no-preemption")
_RUNS, _RESTARTS, _LEAST_FRESH_RUNS = 50, 6, 10


@attrs.frozen(kw_only=True)
class ClassicTuning:
    """The outcome, under the names that ``Tuning`` has.

    Attributes:
        evaluations: What the search spent, without the validation.
        fresh: The meta-fitness of the default and of the tuned method on the validation's runs.
        saved: The share that it did not spend of what every run at full length would cost.
    """

    optimizer: Optimizer
    seed: int
    evaluations: int
    meta_fitness: float
    saved: float
    validation: Validation | None = None
    fresh: tuple[float, float] | None = None


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--classic`` and the flags that go with it."""
    group = parser.add_argument_group("the classic recipe")
    group.add_argument("--classic", action="store_true", help="tune by LUS(MetaFitness(...))")
    flags.add_runs(group, None, f"runs per problem for each candidate (default: {_RUNS})")
    group.add_argument(
        "--restarts",
        type=flags.whole(1, checks.MAX_RUNS),
        metavar="N",
        help=f"independent runs of LUS (default: {_RESTARTS})",
    )
    group.add_argument(
        "--candidates",
        type=flags.whole(1, checks.MAX_EVALUATIONS),
        metavar="N",
        help="parameter sets that each restart tries (default: 20 per parameter)",
    )
    flags.add_score(group)
    group.add_argument(
        "--no-preemption",
        action="store_true",
        help="finish every candidate's runs; the result is the same, at a higher cost",
    )


def tune(
    method: Optimizer, problems: Sequence[Problem], arguments: argparse.Namespace
) -> ClassicTuning:
    """Search, and then validate. Ctrl-C raises ``Interrupted`` with the best so far."""
    flags.settle_seed(arguments)
    meta = MetaFitness(
        method,
        problems,
        runs=arguments.runs or _RUNS,
        seed=arguments.seed,
        weights=arguments.weights,
        score=arguments.score or flags.DEFAULT_SCORE,
        preemptive=not arguments.no_preemption,
        ranges=settings.ranges(arguments.range),
    )
    try:
        results = LUS(meta).repeat(
            arguments.restarts or _RESTARTS,
            max_evaluations=arguments.candidates,
            **flags.execution(arguments),
        )
    except Interrupted as interrupt:
        if not any(result.success for result in interrupt.result):
            raise KeyboardInterrupt from None
        raise Interrupted(_outcome(meta, interrupt.result)) from None
    return _validated(meta, _outcome(meta, results), arguments.workers)


def _outcome(meta: MetaFitness, results: Results) -> ClassicTuning:
    if not results.best.success:
        raise checks.InputError(
            f"no candidate met the constraints of {meta.optimizer.name} on its parameters; "
            "raise --candidates, or narrow the search with --range"
        )
    used = zip(meta.problems, meta.weights, strict=True)
    per_candidate = meta.runs * sum(problem.max_evaluations for problem, weight in used if weight)
    whole = per_candidate * sum(result.evaluations for result in results)
    spent = sum(result.inner_evaluations for result in results)
    return ClassicTuning(
        optimizer=meta.optimizer.with_parameters(results.best.x),
        seed=meta.seed,
        evaluations=spent,
        meta_fitness=results.best.fitness,
        saved=max(0.0, 1 - spent / whole) if meta.preemptive else 0.0,
    )


def _validated(meta: MetaFitness, tuning: ClassicTuning, workers: int | None) -> ClassicTuning:
    runs = max(meta.runs, _LEAST_FRESH_RUNS)
    sides = (meta.optimizer, tuning.optimizer)
    try:
        validation = validate(
            *sides, meta.problems, runs, meta.seed, weights=meta.weights, workers=workers
        )
    except KeyboardInterrupt:
        raise Interrupted(tuning) from None
    default = _meta_fitness(meta, [gain.default for gain in validation.problems])
    tuned = _meta_fitness(meta, [gain.tuned for gain in validation.problems])
    return attrs.evolve(tuning, validation=validation, fresh=(default, tuned))


def _meta_fitness(meta: MetaFitness, finals: Sequence[Sequence[float]]) -> float:
    """Score each problem's final fitness values as the search did. A failed run makes it +inf."""
    score = SCORES[meta.score]
    return meta.runs * sum(
        weight * statistics.fmean(score(max(0.0, value - problem.min_fitness)) for value in values)
        for problem, weight, values in zip(meta.problems, meta.weights, finals, strict=True)
        if weight
    )
