"""``swarmops tune``: find a method's best parameters for some problems."""

import argparse
import os
import statistics
from typing import Any

import attrs

from swarmops.cli import flags, output, paste, pictures
from swarmops.cli.commands import classic
from swarmops.cli.lookup import settings, subjects
from swarmops.model.problem import Problem
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.report.plots.tuning import plot_tuning
from swarmops.report.source import expression
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.table import Table
from swarmops.tuning.classic import ClassicTuning
from swarmops.tuning.tune import Tuning, payback_sentence, tune
from swarmops.tuning.validation import Gain, Validation

_EXAMPLES = """\
  swarmops tune --instances synthesizer --evaluations 250 --budget 10000 --save tuned.py
  swarmops tune de --problems sphere rastrigin --dimensions 4 --evaluations 400 --seed 1
  swarmops tune jiggle.py:Jiggle --problems beam.py:Beam --range step=0:0.2 --plot gain.png
  swarmops tune de --problems ackley --evaluations 2000 --classic --workers 2 --checkpoint de.ckpt
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "find a method's best parameters for some problems"
    parser = flags.add_command(
        subparsers,
        "tune [METHOD ...] (--problems PROBLEM ... | --instances FAMILY)",
        summary,
        _EXAMPLES,
    )
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"{flags.METHOD_HELP}; of several, the best is chosen (default: auto)",
    )
    source = parser.add_mutually_exclusive_group(required=True)
    flags.add_problems(source, required=False)
    source.add_argument(
        "--instances",
        metavar="FAMILY",
        help="file.py:name, a function or class that makes a problem from a number; or synthesizer",
    )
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
    flags.add_output(parser, "tuned against default").add_argument(
        "--save", metavar="FILE.py", help="write the optimizer as a module, for --method or import"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Tune, and print the parameters, their validation and a line of Python."""
    flags.require(arguments, "--classic", *classic.FLAGS)
    methods = subjects.methods(arguments.methods or ["auto"], arguments.set)
    problems = arguments.problems and subjects.problems(arguments.problems, arguments)
    pictures.check(arguments.plot)
    if arguments.save:
        paste.check_module(arguments.save, methods)
    tuning, interrupted = output.until_interrupted(lambda: _tune(methods, problems, arguments))
    if arguments.json:
        output.write_json(_record(methods[0], tuning))
    else:
        output.write(*_paragraphs(methods, tuning, arguments))
    if arguments.save and tuning.validation is not None:
        _save(tuning.optimizer, tuning.validation, arguments)
    if arguments.plot and tuning.validation is not None:
        with pictures.drawing(arguments.plot) as (ax,):
            plot_tuning(tuning.validation, ax=ax)
    return output.INTERRUPTED if interrupted else 0


def _save(optimizer: Optimizer, validation: Validation, arguments: argparse.Namespace) -> None:
    """Write the optimizer, unless it is the default and would replace an earlier tuning."""
    file, is_default = arguments.save, optimizer is not validation.tuned
    stays = is_default and os.path.exists(file) and os.path.getsize(file) > 0
    if not stays:
        paste.save_module(optimizer, file)
    if is_default and not arguments.json:
        output.write(f"\n{file} {'stays as it was' if stays else 'holds the default'}.")


def _tune(
    methods: list[Optimizer], problems: list[Problem], arguments: argparse.Namespace
) -> Tuning | ClassicTuning:
    if not arguments.classic:
        return tune(
            methods,
            problems,
            instances=arguments.instances and subjects.family(arguments.instances, arguments),
            budget=arguments.budget,
            weights=arguments.weights,
            ranges=settings.ranges(arguments.range, methods),
            **flags.execution(arguments),
        )
    if arguments.instances:
        raise InputError("--classic needs --problems, and takes no --instances")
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
    winner = tuning.optimizer if tuning.validation is None else tuning.validation.tuned
    verdict = str(tuning.validation or "These parameters have not been validated on fresh seeds.")
    if isinstance(tuning, Tuning) and tuning.payback:
        verdict += f"\n{payback_sentence(tuning.payback)}"
    if isinstance(tuning, Tuning) and tuning.important:
        verdict += f"\nWhat mattered most: {', '.join(tuning.important)}."
    table = _parameters(methods, winner)
    return [output.facts(facts), table, verdict, paste.python_lines(tuning.optimizer)]


def _parameters(methods: list[Optimizer], tuned: Optimizer) -> Table:
    """Set the tuned parameters beside those of the method that they came from.

    A portfolio has many, so only those that changed are listed.
    """
    kindred = [method for method in methods if type(method) is type(tuned)]
    origins = (
        method
        for method in kindred
        if method.parameters.keys() == tuned.parameters.keys()
        and _unfocused(method.with_parameters(tuned.parameters)) == _unfocused(tuned)
    )
    before = next(origins, kindred[0]).parameters
    rows = [(name, before.get(name), value) for name, value in tuned.parameters.items()]
    changed = [row for row in rows if row[1] != row[2] or not isinstance(tuned, Portfolio)]
    return Table(["parameter", "default", "tuned"], changed)


def _unfocused(optimizer: Optimizer) -> Optimizer:
    if isinstance(optimizer, Portfolio):
        return attrs.evolve(optimizer, focus=None, recall=None)
    return optimizer


def _record(default: Optimizer, tuning: Tuning | ClassicTuning) -> dict[str, Any]:
    record = {
        "method": tuning.optimizer.name,
        "default": expression(default),
        "seed": tuning.seed,
        "evaluations": tuning.evaluations,
        "parameters": tuning.optimizer.parameters,
        "python": paste.python_line(tuning.optimizer),
        "validation": tuning.validation and _validation(tuning.validation),
    }
    if isinstance(tuning, Tuning):
        record |= {"important": list(tuning.important), "payback": tuning.payback}
    else:
        record |= {"meta_fitness": tuning.meta_fitness, "preemption_saved": tuning.saved}
        if tuning.fresh is not None:
            record["fresh_meta_fitness"] = dict(
                zip(("default", "tuned"), tuning.fresh, strict=True)
            )
    return record


def _validation(validation: Validation) -> dict[str, Any]:
    return {
        "winner": expression(validation.tuned),
        "runs": validation.runs,
        "helped": validation.helped,
        "verdict": validation.verdict,
        **_gain(validation.overall),
        "speedup": validation.speedup and attrs.asdict(validation.speedup),
        "auto": validation.auto and _validation(validation.auto),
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
