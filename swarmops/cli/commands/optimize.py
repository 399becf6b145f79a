"""``swarmops optimize``: minimize one problem."""

import argparse
from typing import Any

from swarmops.cli import flags, output, pictures
from swarmops.cli.lookup import subjects
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.results import Results
from swarmops.optimizers.base import Optimizer
from swarmops.precision import Precision
from swarmops.report.comparisons.standings import standings
from swarmops.report.plots.convergence import plot_convergence
from swarmops.report.source import expression
from swarmops.support.table import Table

_EXAMPLES = """\
  swarmops optimize rastrigin --dimensions 10 --seed 1
  swarmops optimize ackley --method de --set population=20 --runs 25 --plot ackley.png
  swarmops optimize beam.py:Beam --evaluations 5000 --json
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = flags.add_command(subparsers, "optimize PROBLEM", "minimize a problem", _EXAMPLES)
    parser.add_argument("problem", metavar="PROBLEM", help=flags.PROBLEM_HELP)
    parser.add_argument("--method", default="auto", help=f"{flags.METHOD_HELP} (default: auto)")
    flags.add_setup(parser)
    flags.add_runs(parser, 1, "independent runs, of which the best is shown (default: 1)")
    parser.add_argument(
        "--seconds", type=flags.finite(0), metavar="S", help="stop after this much time"
    )
    parser.add_argument(
        "--patience",
        type=flags.whole(),
        metavar="N",
        help="stop after this many evaluations without improvement",
    )
    parser.add_argument(
        "--precision",
        type=flags.whole(),
        metavar="BITS",
        help="compute with this many bits, for a method that can",
    )
    flags.add_execution(parser)
    flags.add_output(parser, "the convergence")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Optimize, and print the best solution."""
    (problem,) = subjects.problems([arguments.problem], arguments)
    (method,) = subjects.methods([arguments.method], arguments.set)
    pictures.check(arguments.plot)
    results, interrupted = output.until_interrupted(
        lambda: method.with_problem(problem).repeat(
            arguments.runs,
            max_seconds=arguments.seconds,
            patience=arguments.patience,
            precision=arguments.precision and Precision(arguments.precision),
            # A checkpoint holds the trace too, so that --plot can be added on resuming.
            trace=bool(arguments.plot or arguments.checkpoint),
            **flags.execution(arguments),
        )
    )
    results = Results(result for result in results if result.evaluations)
    if not results:
        return output.INTERRUPTED if interrupted else output.FAILED
    if arguments.json:
        output.write_json(_record(problem, method, results))
    else:
        output.write(*_paragraphs(problem, method, results))
    if arguments.plot:
        with pictures.drawing(arguments.plot) as (ax,):
            plot_convergence({method.name: results}, problem=problem, ax=ax)
    if interrupted:
        return output.INTERRUPTED
    return 0 if results.best.success else output.FAILED


def _record(problem: Problem, method: Optimizer, results: Results) -> dict[str, Any]:
    return {
        "problem": problem.name,
        "method": expression(method),
        "seed": results.best.seed,
        "variables": list(problem.parameter_names),
        **_outcome(results.best),
        "runs": [_outcome(result) for result in results],
    }


def _outcome(result: Result) -> dict[str, Any]:
    names = ("x", "fitness", "violation", "feasible", "success", "evaluations", "stop_reason")
    return {name: getattr(result, name) for name in names}


def _paragraphs(problem: Problem, method: Optimizer, results: Results) -> list[object]:
    best = results.best
    facts = {
        "problem": f"{problem.name}, {problem.dimensionality:,}-D",
        "method": expression(method),
        "seed": best.seed,
        "fitness": format(best.fitness, ".12g"),
        "violation": None if best.feasible else format(best.violation, ".6g"),
        "evaluations": f"{best.evaluations:,}",
        "stopped": best.message,
        "found by": best.stage,
        "runs": _spread(results) if len(results) > 1 else None,
    }
    rows = zip(problem.parameter_names, best.x, strict=True)
    return [output.facts(facts), Table(["variable", "value"], rows, digits=12)]


def _spread(results: Results) -> str:
    (standing,) = standings({"": results})
    infeasible = len(results) - standing.feasible
    return (
        f"this is the best of {len(results):,}; "
        f"the median is {standing.median:.6g} and the worst {standing.worst:.6g}"
        + (f"; {infeasible:,} ended infeasible" if infeasible else "")
    )
