"""``swarmops tune --classic``: the flags of SwarmOps' own recipe."""

import argparse
from collections.abc import Sequence

from swarmops.cli import flags
from swarmops.cli.lookup import settings
from swarmops.model.problem import Problem
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.tuning.classic import ClassicTuning, tune_classically
from swarmops.tuning.meta_fitness import MetaFitness

FLAGS = ("--runs", "--restarts", "--candidates", "--score", "--no-preemption")
_RUNS, _RESTARTS = 50, 6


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
    restarts = arguments.restarts or _RESTARTS
    return tune_classically(meta, restarts, arguments.candidates, **flags.execution(arguments))
