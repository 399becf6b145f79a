"""``swarmops tune``: find a method's best parameters for some problems."""

import argparse
import statistics
from typing import Any

from swarmops.cli import flags, output, pictures
from swarmops.cli.commands import classic
from swarmops.cli.lookup import settings, subjects
from swarmops.cli.paste import python_line
from swarmops.model.problem import Problem
from swarmops.optimizers.base import Optimizer
from swarmops.report.plots.tuning import plot_tuning
from swarmops.report.source import expression
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.table import Table
from swarmops.tuning.classic import ClassicTuning
from swarmops.tuning.tune import Tuning, tune
from swarmops.tuning.validation import Gain, Validation

_EXAMPLES = """\
  swarmops tune de --problems sphere rastrigin --dimensions 4 --evaluations 400 --seed 1
  swarmops tune jiggle.py:Jiggle --problems beam.py:Beam --range step=0:0.2 --plot gain.png
  swarmops tune de --problems ackley --evaluations 2000 --classic --workers 2 --checkpoint de.ckpt
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "find a method's best parameters for some problems"
    parser = flags.add_command(
        subparsers, "tune METHOD ... --problems PROBLEM ...", summary, _EXAMPLES
    )
    parser.add_argument(
        "methods",
        nargs="+",
        metavar="METHOD",
        help=f"{flags.METHOD_HELP}; of several, the best is chosen",
    )
    flags.add_problems(parser)
    flags.add_setup(parser)
    parser.add_argument(
        "--budget",
        type=flags.whole(1, checks.MAX_EVALUATIONS),
        metavar="N",
        help="the most evaluations for the whole tuning, validation included",
    )
    flags.add_ranges(parser)
    parser.add_argument(
        "--weights", nargs="+", type=flags.finite(0), metavar="W", help="one for each problem"
    )
    classic.add_flags(parser)
    flags.add_execution(parser)
    flags.add_output(parser, "tuned against default")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Tune, and print the parameters, their validation and a line of Python."""
    flags.require(arguments, "--classic", *classic.FLAGS)
    methods = subjects.methods(arguments.methods, arguments.set)
    problems = subjects.problems(arguments.problems, arguments)
    pictures.check(arguments.plot)
    tuning, interrupted = output.until_interrupted(lambda: _tune(methods, problems, arguments))
    if arguments.json:
        output.write_json(_record(methods[0], tuning))
    else:
        output.write(*_paragraphs(methods, tuning, arguments))
    if arguments.plot and tuning.validation is not None:
        with pictures.drawing(arguments.plot) as (ax,):
            plot_tuning(tuning.validation, ax=ax)
    return output.INTERRUPTED if interrupted else 0


def _tune(
    methods: list[Optimizer], problems: list[Problem], arguments: argparse.Namespace
) -> Tuning | ClassicTuning:
    if not arguments.classic:
        return tune(
            methods,
            problems,
            budget=arguments.budget,
            weights=arguments.weights,
            ranges=settings.ranges(arguments.range),
            **flags.execution(arguments),
        )
    if len(methods) > 1:
        raise InputError(f"--classic tunes one method, got {len(methods)}")
    if arguments.budget is not None:
        raise InputError("--classic has no --budget: set --runs, --restarts and --candidates")
    return classic.tune(methods[0], problems, arguments)


def _paragraphs(
    methods: list[Optimizer], tuning: Tuning | ClassicTuning, arguments: argparse.Namespace
) -> list[object]:
    facts = {
        "method": tuning.optimizer.name,
        "default": expression(methods[0]),
        "seed": tuning.seed,
        "evaluations": f"{tuning.evaluations:,}",
    }
    if isinstance(tuning, ClassicTuning):
        facts["meta-fitness"] = format(tuning.meta_fitness, ".12g")
        if tuning.fresh is not None:
            facts["on fresh seeds"] = "{:.6g} by default, {:.6g} tuned".format(*tuning.fresh)
        saved = f"saved {tuning.saved:.0%} of the work"
        facts["pre-emption"] = "off" if arguments.no_preemption else saved
    return [
        output.facts(facts),
        _parameters(methods, tuning.optimizer),
        tuning.validation or "These parameters have not been validated on fresh seeds.",
        python_line(tuning.optimizer),
    ]


def _parameters(methods: list[Optimizer], tuned: Optimizer) -> Table:
    """Set the tuned parameters beside those of the method that they came from."""
    origins = (
        method.parameters
        for method in methods
        if method.parameters.keys() == tuned.parameters.keys()
        and method.with_parameters(tuned.parameters) == tuned
    )
    before = next(origins, {})
    rows = [(name, before.get(name), value) for name, value in tuned.parameters.items()]
    return Table(["parameter", "default", "tuned"], rows)


def _record(default: Optimizer, tuning: Tuning | ClassicTuning) -> dict[str, Any]:
    record = {
        "method": tuning.optimizer.name,
        "default": expression(default),
        "seed": tuning.seed,
        "evaluations": tuning.evaluations,
        "parameters": tuning.optimizer.parameters,
        "python": python_line(tuning.optimizer),
        "validation": tuning.validation and _validation(tuning.validation),
    }
    if isinstance(tuning, ClassicTuning):
        record |= {"meta_fitness": tuning.meta_fitness, "preemption_saved": tuning.saved}
        if tuning.fresh is not None:
            record["fresh_meta_fitness"] = dict(
                zip(("default", "tuned"), tuning.fresh, strict=True)
            )
    return record


def _validation(validation: Validation) -> dict[str, Any]:
    return {
        "runs": validation.runs,
        "helped": validation.helped,
        "verdict": validation.verdict,
        **_gain(validation.overall),
        "problems": [
            {
                "problem": gain.name,
                "default": statistics.median(gain.default),
                "tuned": statistics.median(gain.tuned),
                **_gain(gain),
            }
            for gain in validation.problems
        ],
    }


def _gain(gain: Gain) -> dict[str, float]:
    return {"gain": gain.gain, "low": gain.low, "high": gain.high}
