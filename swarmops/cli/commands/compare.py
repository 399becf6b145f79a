"""``swarmops compare``: rank methods on some problems."""

import argparse
from typing import Any

from swarmops.cli import flags, output, pictures
from swarmops.cli.lookup import subjects
from swarmops.report.comparisons.comparison import Comparison, compare
from swarmops.report.plots.convergence import plot_convergence

_EXAMPLES = """\
  swarmops compare de lus ps --problems sphere ackley --dimensions 5 --seed 1
  swarmops compare de de,population=15 --problems rastrigin --evaluations 4000 --plot de.png
  swarmops compare de jiggle.py:Jiggle --problems beam.py:Beam --markdown
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "rank methods on some problems, with a test of significance"
    parser = flags.add_command(
        subparsers, "compare METHOD ... --problems PROBLEM ...", summary, _EXAMPLES
    )
    parser.add_argument("methods", nargs="+", metavar="METHOD", help=flags.METHOD_HELP)
    flags.add_problems(parser)
    flags.add_setup(parser)
    flags.add_runs(parser, 25, "runs of each method on each problem (default: 25)")
    flags.add_execution(parser, checkpoint="FOLDER")
    flags.add_output(parser, "the convergence on each problem", "CSV", "Markdown")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Compare, and print the tables."""
    methods = subjects.methods(arguments.methods, arguments.set)
    problems = subjects.problems(arguments.problems, arguments)
    pictures.check(arguments.plot, panels=len(problems))
    comparison, interrupted = output.until_interrupted(
        lambda: compare(
            methods,
            problems,
            runs=arguments.runs,
            trace=bool(arguments.plot or arguments.checkpoint),
            **flags.execution(arguments),
        )
    )
    if comparison.results:
        _write(comparison, arguments)
    if comparison.results and arguments.plot:
        with pictures.drawing(arguments.plot, len(comparison.results)) as panels:
            for ax, problem, name in zip(panels, problems, comparison.results, strict=False):
                plot_convergence(comparison.results[name], problem=problem, ax=ax)
            _share_legend(panels)
    return output.INTERRUPTED if interrupted else 0


def _share_legend(panels: list[Any]) -> None:
    """Put one legend below the panels, if theirs are all the same."""
    names = {tuple(text.get_text() for text in ax.get_legend().get_texts()) for ax in panels}
    if len(panels) > 1 and len(names) == 1:
        handles = panels[0].get_legend().legend_handles
        for ax in panels:
            ax.get_legend().remove()
        panels[0].figure.legend(handles, *names, loc="outside lower center", ncols=4, frameon=False)


def _write(comparison: Comparison, arguments: argparse.Namespace) -> None:
    if arguments.json:
        output.write_json(
            {
                "seed": comparison.seed,
                "runs": arguments.runs,
                "table": comparison.table,
                "ranking": comparison.ranking,
            }
        )
    elif arguments.csv:
        output.write(comparison.table.to_csv())
    else:
        output.write(comparison.to_markdown() if arguments.markdown else comparison)
