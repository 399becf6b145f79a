"""The problems and methods that a command line names."""

import argparse
import functools
from collections.abc import Sequence
from typing import Any

from swarmops.cli import flags
from swarmops.cli.lookup import catalogue, settings, user_files
from swarmops.methods import METHODS
from swarmops.model.problem import Problem
from swarmops.model.space.domain import Domain
from swarmops.optimizers.base import Optimizer
from swarmops.problems.synthesizer import Synthesizer
from swarmops.support import checks
from swarmops.support.checks import InputError

_FAMILIES = {"synthesizer": Synthesizer}


def problems(texts: Sequence[str], arguments: argparse.Namespace) -> list[Problem]:
    """Make the named problems, with ``--dimensions`` and ``--evaluations``."""
    made = [_problem(text, arguments.dimensions, arguments.evaluations) for text in texts]
    sizes = [len(Domain.of(problem).lower) for problem in made]
    for problem, size in zip(made, sizes, strict=True):
        if len(problem.parameter_names) != size:
            raise InputError(
                f"parameter_names of {problem.name} must name its {size} variables, "
                f"got {checks.show(problem.parameter_names)}"
            )
    if arguments.dimensions not in (None, *sizes):
        raise InputError(
            f"--dimensions is {arguments.dimensions}, but {made[0].name} has {sizes[0]} variables"
        )
    return made


def family(name: str, arguments: argparse.Namespace) -> Any:
    """Return the function from a number to a problem that ``--instances`` names."""
    if arguments.dimensions is not None:
        raise InputError("--dimensions applies only with --problems")
    is_file = user_files.is_file(name)
    make = user_files.load_family(name) if is_file else catalogue.find("family", name, _FAMILIES)
    if arguments.evaluations is None or isinstance(make, Problem):
        return make
    return functools.partial(_with_budget, make, arguments.evaluations)


def _with_budget(make: Any, evaluations: int, number: int) -> Any:
    if isinstance(problem := make(number), Problem):
        _set_budget(problem, evaluations)
    return problem


def methods(texts: Sequence[str], pairs: Sequence[str] = ()) -> list[Optimizer]:
    """Make the named methods. Each gets the ``--set`` pairs that name its own settings."""
    shared = settings.read(pairs)
    named = [(method_template(name), own) for name, own in map(settings.split, texts)]
    known = dict.fromkeys(name for template, _ in named for name in settings.names(template))
    for key in shared:
        checks.one_of("setting", key.partition(".")[0], known)
    return [settings.build(template, _taken(shared, template) | own) for template, own in named]


def method_template(name: str) -> Any:
    """Return the class, or the user's instance, that a method's name stands for."""
    if user_files.is_file(name):
        return user_files.load(name, Optimizer, "method")
    return catalogue.find("method", name, METHODS)


def _taken(shared: dict[str, Any], template: Any) -> dict[str, Any]:
    names = settings.names(template)
    return {key: value for key, value in shared.items() if key.partition(".")[0] in names}


def _problem(text: str, dimensions: int | None, evaluations: int | None) -> Problem:
    name, own = settings.split(text)
    if user_files.is_file(name):
        template = user_files.load(name, Problem, "problem")
    else:
        template = catalogue.find("problem", name, catalogue.problems())
    is_class = isinstance(template, type)
    if is_class and "dimensionality" in catalogue.required_arguments(template):
        dimensions = dimensions or flags.DEFAULT_DIMENSIONS
    wanted = {"dimensionality": dimensions, "max_evaluations": evaluations}
    given = _taken({key: value for key, value in wanted.items() if value}, template) | own
    problem: Problem = settings.build(template, given)
    if evaluations and "max_evaluations" not in given:
        _set_budget(problem, evaluations)
    return problem


def _set_budget(problem: Problem, evaluations: int) -> None:
    try:
        object.__setattr__(problem, "max_evaluations", evaluations)  # it may be frozen
    except AttributeError:
        raise InputError(
            f"--evaluations cannot apply: max_evaluations of {problem.name} is a read-only property"
        ) from None
