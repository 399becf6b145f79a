"""``swarmops optimize``: minimize one problem."""

import argparse
import os
from typing import Any

from swarmops.cli import flags, output, pictures
from swarmops.cli.lookup import subjects, variables
from swarmops.engine.evaluation.scores import KINDS
from swarmops.model.history import KNOWN
from swarmops.model.problem import Problem
from swarmops.model.result import Result
from swarmops.model.results import Results
from swarmops.model.space.columns import Columns
from swarmops.optimizers.base import Optimizer
from swarmops.precision import Precision
from swarmops.problems import Program
from swarmops.report.comparisons.standings import standings
from swarmops.report.plots.convergence import plot_convergence
from swarmops.report.source import expression
from swarmops.support.checks import InputError, ProgramError
from swarmops.support.table import Table, table_format
from swarmops.support.writing import set_aside

_EXAMPLES = """\
  swarmops optimize rastrigin --dimensions 10 --seed 1
  swarmops optimize ackley --method de --set population=20 --runs 25 --plot ackley.png
  swarmops optimize beam.py:Beam --evaluations 5000 --json
  swarmops optimize --var length=0.5:3 --var alloy=steel,titanium -- ./sim {length} {alloy}
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = flags.add_command(subparsers, "optimize PROBLEM", "minimize a problem", _EXAMPLES)
    parser.add_argument("problem", nargs="?", metavar="PROBLEM", help=flags.PROBLEM_HELP)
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
    flags.add_pairs(parser, "--x0", "a point to start from, which an open end needs")
    parser.add_argument(
        "--known", metavar="FILE", help="earlier evaluations as CSV, which are not made again"
    )
    _add_program(parser.add_argument_group("an outside program, whose command follows --"))
    flags.add_execution(parser)
    group = flags.add_output(parser, "the convergence")
    group.add_argument("--history", metavar="FILE", help="save every evaluation (.csv or .json)")
    parser.set_defaults(run=run)


def _add_program(group: Any) -> None:
    group.add_argument(
        "--var",
        action="append",
        metavar="NAME=RANGE",
        help="a variable: LOW:HIGH with any of :log, :int and :step=S, or options as A,B,C",
    )
    flags.add_pairs(
        group, "--when", "NAME exists only if OTHER has one of these values", "NAME:OTHER=A,B"
    )
    flags.add_pairs(
        group, "--template", "input files to copy into each call's folder, filled in", "FILE"
    )
    group.add_argument(
        "--constraints",
        nargs="*",
        metavar="NAME",
        help="name the numbers after the fitness; without names, they are ignored",
    )
    group.add_argument("--keep-best", metavar="PATH", help="keep the best call's folder there")
    group.add_argument(
        "--folders",
        nargs="?",
        const=True,
        metavar="PATH",
        help="run each call in a new folder; with a path, those are kept there",
    )
    group.add_argument(
        "--noisy", action="store_true", help="the output varies: measure the answer again"
    )


def run(arguments: argparse.Namespace) -> int:
    """Optimize, and print the best solution."""
    problem = _problem(arguments)
    (method,) = subjects.methods([arguments.method], arguments.set)
    pictures.check(arguments.plot)
    if arguments.history is not None:
        table_format(arguments.history)
        output.require_writable(arguments.history)
    results, interrupted = output.until_interrupted(
        lambda: _repeat(
            method.with_problem(problem), variables.start(arguments.x0, problem), arguments
        )
    )
    results = Results(result for result in results if result.evaluations or result.stage == KNOWN)
    if not results:
        return output.INTERRUPTED if interrupted else output.FAILED
    if arguments.json:
        output.write_json(_record(problem, method, results))
    else:
        output.write(*_paragraphs(problem, method, results))
    if arguments.history is not None:
        _save_history(results, arguments)
    if arguments.plot:
        with pictures.drawing(arguments.plot) as (ax,):
            plot_convergence({method.name: results}, problem=problem, ax=ax)
    if interrupted:
        return output.INTERRUPTED
    return 0 if results.best.success else output.FAILED


def _repeat(method: Optimizer, x0: Any, arguments: argparse.Namespace) -> Results:
    latest: dict[int, Result] = {}
    keeps_history = bool(arguments.var and arguments.history)
    options = flags.execution(arguments)
    if arguments.known is not None:
        options["known"] = arguments.known
    if arguments.var:
        del options["timeout"]  # the Program enforces it, with no further process
    try:
        return method.repeat(
            arguments.runs,
            x0=x0,
            history=arguments.history is not None,
            callback=(lambda result: latest.update({result.run: result}))
            if keeps_history
            else None,
            max_seconds=arguments.seconds,
            patience=arguments.patience,
            precision=arguments.precision and Precision(arguments.precision),
            # A checkpoint holds the trace too, so that --plot can be added on resuming.
            trace=bool(arguments.plot or arguments.checkpoint),
            **options,
        )
    except (ProgramError, InputError):
        if latest:  # the steps before the failure may have taken hours
            _save_history(Results(latest.values()), arguments)
        raise


def _problem(arguments: argparse.Namespace) -> Problem:
    flags.require(
        arguments,
        "--var",
        "--when",
        "--template",
        "--constraints",
        "--keep-best",
        "--folders",
        "--noisy",
    )
    if not arguments.var:
        if arguments.problem is None:
            raise InputError(
                "required: PROBLEM, or --var and a command; see `swarmops optimize --help`"
            )
        return subjects.problems([arguments.problem], arguments)[0]
    if arguments.problem is not None or not arguments.command:
        raise InputError(
            "each variable needs its own --var, the command comes after --, and there is no PROBLEM"
        )
    if arguments.dimensions is not None:
        raise InputError("--dimensions does not apply with --var")
    return Program(
        arguments.command,
        variables.read(arguments.var, arguments.when),
        templates=arguments.template,
        constraints=arguments.constraints,
        keep_best=arguments.keep_best,
        timeout=arguments.timeout,
        folders=arguments.folders or False,
        noisy=arguments.noisy,
        max_evaluations=arguments.evaluations,
    )


def _save_history(results: Results, arguments: argparse.Namespace) -> None:
    """Write the history. If it replaces a known file that holds more, keep a copy of that."""
    table, path = _history(results), arguments.history
    if arguments.known and os.path.exists(path) and os.path.samefile(path, arguments.known):
        given = Columns.of(path, "known", results[0].naming.with_names(len(results[0].x)))
        is_covered = set(given.headers) <= set(table.headers)
        if not is_covered or len(given.rows) > sum(KNOWN in row for row in table.rows):
            output.warn(f"{path} held more than a history does, and is kept as {set_aside(path)}")
    with output.writing(path):
        table.save(path)


def _history(results: Results) -> Table:
    """Return the histories as one table, with the number of the run if there are several."""
    tables = {result.run: table for result in results if (table := result.history)}
    first = next(iter(tables.values()))
    rows = [(*row, run) for run, table in tables.items() for row in table.rows]
    return first if len(tables) == 1 else Table([*first.headers, "run"], rows, digits=first.digits)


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
    outcome = {name: getattr(result, name) for name in (*names, "failures")}
    if result.naming.keyed:
        outcome["values"] = result.naming.labelled().point(result.x)
    outcome |= {name: values for name in KINDS if (values := getattr(result, name))}
    if result.noisy:
        outcome["standard_error"] = result.standard_error
    return outcome


def _paragraphs(problem: Problem, method: Optimizer, results: Results) -> list[object]:
    best, failures = results.best, sum(result.failures for result in results)
    facts = {
        "problem": f"{problem.name}, {problem.dimensionality:,}-D",
        "method": expression(method),
        "seed": best.seed,
        "fitness": format(best.fitness, ".12g"),
        "standard error": None if best.standard_error is None else f"{best.standard_error:.3g}",
        "violation": None if best.feasible else format(best.violation, ".6g"),
        "evaluations": f"{best.evaluations:,}",
        "failures": f"{failures:,} in all runs" if failures and len(results) > 1 else None,
        "stopped": best.message,
        "found by": best.stage,
        "runs": _spread(results) if len(results) > 1 else None,
    }
    cells = best.naming.labelled().cells(best.x) if best.naming.keyed else best.x
    rows = zip(problem.parameter_names, cells, strict=True)
    paragraphs: list[object] = [output.facts(facts), Table(["variable", "value"], rows, digits=12)]
    for kind, values in {"constraint": best.constraints, "equality": best.equalities}.items():
        if any(isinstance(name, str) for name in values):
            paragraphs.append(Table([kind, "value"], values.items(), digits=6))
    return paragraphs


def _spread(results: Results) -> str:
    (standing,) = standings({"": results})
    infeasible = len(results) - standing.feasible
    return (
        f"this is the best of {len(results):,}; "
        f"the median is {standing.median:.6g} and the worst {standing.worst:.6g}"
        + (f"; {infeasible:,} ended infeasible" if infeasible else "")
    )
