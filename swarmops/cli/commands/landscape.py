"""``swarmops landscape``: a problem's fitness, or a method's meta-fitness, over a grid."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmops.cli import flags, output, pictures
from swarmops.cli.lookup import settings, subjects, variables
from swarmops.model.problem import Problem
from swarmops.model.space.box import Space
from swarmops.model.space.naming import Naming
from swarmops.optimizers.sampling.landscape import Landscape
from swarmops.optimizers.sampling.mesh import MESH
from swarmops.report.plots.canvas import literal
from swarmops.report.plots.landscape import best_place, plot_landscape
from swarmops.support.checks import InputError
from swarmops.support.table import Table
from swarmops.tuning.meta_fitness import MetaFitness

_EXAMPLES = """\
  swarmops landscape rastrigin --dimensions 2 --plot rastrigin.png
  swarmops landscape beam.py:Beam --variables height --at width=0.5 --csv
  swarmops landscape sphere ackley --method de --variables crossover weight --evaluations 400 \\
      --dimensions 4 --plot de.png
"""
_POINTS, _META_POINTS, _META_RUNS = 101, 11, 10
_MOST_POINTS = 1000
_MOST_IN_TITLE = 3


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "map a fitness or a meta-fitness over a grid"
    parser = flags.add_command(subparsers, "landscape PROBLEM ...", summary, _EXAMPLES)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM", help=flags.PROBLEM_HELP)
    parser.add_argument(
        "--variables", nargs="+", metavar="NAME", help="one or two to vary (default: the first two)"
    )
    flags.add_pairs(
        parser, "--at", "where to hold the others (default: the middle, or the method's setting)"
    )
    parser.add_argument(
        "--points",
        type=flags.whole(2, _MOST_POINTS),
        metavar="N",
        help=f"grid points per variable (default: {_POINTS}, or {_META_POINTS} with --method)",
    )
    parser.add_argument("--method", help="map this method's parameters, on all the problems")
    flags.add_setup(parser)
    meta = parser.add_argument_group("with --method")
    flags.add_runs(meta, None, f"runs per problem at each point (default: {_META_RUNS})")
    flags.add_score(meta)
    flags.add_ranges(meta)
    flags.add_execution(parser)
    flags.add_output(parser, "the landscape", "CSV")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Evaluate the grid, and print its best point or all of it."""
    flags.settle_seed(arguments)
    problem, held = _meta_fitness(arguments) if arguments.method else _fitness(arguments)
    fixed = _fixed(problem, arguments.variables, held, settings.read(arguments.at))
    pictures.check(arguments.plot)
    points = arguments.points or (_META_POINTS if arguments.method else _POINTS)
    mesh = MESH(problem, points=points, fixed=fixed)
    landscape, interrupted = output.until_interrupted(
        lambda: mesh.landscape(**flags.execution(arguments))
    )
    quantity = "meta-fitness" if arguments.method else "fitness"
    _write(arguments, problem, landscape, fixed, quantity)
    if arguments.plot:
        with pictures.drawing(arguments.plot) as (ax,):
            plot_landscape(landscape, label=quantity, ax=ax)
            ax.set_title(literal(_title(problem) + _slice(problem, fixed)), wrap=True)
    return output.INTERRUPTED if interrupted else 0


def _fitness(arguments: argparse.Namespace) -> tuple[Problem, list[Any]]:
    """Return the problem, and the middle of its bounds."""
    flags.require(arguments, "--method", "--set", "--runs", "--score", "--range", "--evaluations")
    if len(arguments.problems) > 1:
        raise InputError(f"without --method, name one problem; got {len(arguments.problems)}")
    (problem,) = subjects.problems(arguments.problems, arguments)
    space = Space.of(problem)
    middle = space.lower + (space.upper - space.lower) / 2
    middle[space.integers] = np.rint(middle[space.integers])
    naming = space.naming.labelled() if space.naming.keyed else Naming()
    return problem, naming.cells(space.to_user(middle))


def _meta_fitness(arguments: argparse.Namespace) -> tuple[Problem, list[float]]:
    """Return the problem of tuning the method, and the method's parameters."""
    (method,) = subjects.methods([arguments.method], arguments.set)
    meta = MetaFitness(
        method,
        subjects.problems(arguments.problems, arguments),
        runs=arguments.runs or _META_RUNS,
        seed=arguments.seed,
        score=arguments.score or flags.DEFAULT_SCORE,
        ranges=settings.ranges(arguments.range),
    )
    ends = zip(method.parameters.values(), meta.lower_bound, meta.upper_bound, strict=True)
    return meta, [min(max(value, low), high) for value, low, high in ends]


def _fixed(
    problem: Problem, chosen: Sequence[str] | None, held: list[Any], at: Mapping[str, Any]
) -> dict[int, Any]:
    """Return the value of each variable that does not vary, by index."""
    space = Space.of(problem)
    point = variables.start([f"{name}={value}" for name, value in at.items()], problem) or {}
    given = {}
    for name, value in point.items():
        space.coordinate(index := space.index_of(name), value, name)  # refuses a wrong one
        given[index] = value if space.naming.keyed else float(value)
    free = [int(i) for i in np.flatnonzero(space.lower < space.upper) if i not in given]
    varied = set(map(space.index_of, chosen or ()))
    for index in varied.difference(free):
        raise InputError(f"{problem.parameter_names[index]} is held at one value and cannot vary")
    varied = varied or set(free[:2])
    if len(varied) not in (1, 2):
        raise InputError(f"a landscape needs one or two variables that vary, got {len(varied)}")
    return {i: given.get(i, value) for i, value in enumerate(held) if i not in varied}


def _title(problem: Problem) -> str:
    if isinstance(problem, MetaFitness):
        return f"{problem.optimizer.name} on {', '.join(inner.name for inner in problem.problems)}"
    return f"{problem.name}, {problem.dimensionality:,}-D"


def _slice(problem: Problem, fixed: Mapping[int, float]) -> str:
    """Say where the other variables are held, if that fits in a title."""
    if not 0 < len(fixed) <= _MOST_IN_TITLE:
        return ""
    names = problem.parameter_names
    shown = {i: format(value, ".4g" * isinstance(value, float)) for i, value in fixed.items()}
    return ", at " + ", ".join(f"{names[index]} = {value}" for index, value in shown.items())


def _write(
    arguments: argparse.Namespace,
    problem: Problem,
    landscape: Landscape,
    fixed: Mapping[int, float],
    quantity: str,
) -> None:
    names = problem.parameter_names
    held = {names[index]: value for index, value in fixed.items()}
    if arguments.json:
        grid = {name: getattr(landscape, name) for name in ("axes", "fitness", "violation")}
        grid["axes"] = list(map(landscape.options.get, landscape.names, landscape.axes))
        about = {"problem": _title(problem), "seed": arguments.seed, "variables": landscape.names}
        output.write_json({**about, "at": held, **grid})
    elif arguments.csv:
        output.write(landscape.table().to_csv())
    else:
        size = " × ".join(str(len(axis)) for axis in landscape.axes)
        facts = {"problem": _title(problem), "seed": arguments.seed, "grid": size}
        output.write(*_best(landscape, facts, held, quantity))


def _best(
    landscape: Landscape, facts: dict[str, Any], held: dict[str, float], quantity: str
) -> list[object]:
    place = best_place(landscape)
    if place is None:
        return [output.facts(facts), "No point of the grid is feasible and has a valid fitness."]
    facts = facts | {f"best {quantity}": format(landscape.fitness[place], ".6g")}
    varied = zip(landscape.names, landscape.axes, place, strict=True)
    rows = [
        (name, landscape.options.get(name, axis)[index], "varied") for name, axis, index in varied
    ]
    rows += [(name, value, "held") for name, value in held.items()]
    return [output.facts(facts), Table(["variable", "value", ""], rows, digits=6)]
