"""The built-in problems and strategies by name."""

import inspect
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import swarmops.problems
from swarmops import pso
from swarmops.model.problem import Problem
from swarmops.support import checks

FAMILIES: dict[str, type] = {
    "updater": pso.Updater,
    "bound_handling": pso.BoundHandling,
    "velocity_adjustment": pso.VelocityAdjustment,
    "neighborhood": pso.Neighborhood,
    "inertia": pso.Schedule,
}
"""The settings that take a strategy, and the kind that each takes."""


def problems() -> dict[str, Any]:
    """Return the problems that need no more than a number of dimensions."""
    return {
        name: cls
        for name, cls in _subclasses(swarmops.problems, Problem).items()
        if set(required_arguments(cls)) <= {"dimensionality"}
    }


def strategies(family: type) -> dict[str, Any]:
    """Return the strategies of one kind."""
    return _subclasses(pso, family)


def find(what: str, name: str, known: Mapping[str, Any]) -> Any:
    """Look a name up, whatever its letter case, hyphens and underscores."""
    if ":" in name:  # as in module:Class, the form of many other tools
        raise checks.InputError(
            f"unknown {what} {checks.show(name)}; one of your own is written file.py:Name"
        )
    plain = name.lower().replace("-", "").replace("_", "")
    return known[plain if plain in known else checks.one_of(what, name, known)]


def arguments(cls: type) -> dict[str, inspect.Parameter]:
    """Return the arguments that a class takes by name."""
    return {
        name: entry
        for name, entry in inspect.signature(cls).parameters.items()
        if entry.kind in (entry.POSITIONAL_OR_KEYWORD, entry.KEYWORD_ONLY)
    }


def required_arguments(cls: type) -> list[str]:
    """Return the names of the arguments that have no default."""
    return [name for name, entry in arguments(cls).items() if entry.default is entry.empty]


def _subclasses(module: ModuleType, base: type) -> dict[str, Any]:
    public = {name.lower(): getattr(module, name) for name in module.__all__}
    return {
        name: value
        for name, value in public.items()
        if isinstance(value, type) and issubclass(value, base) and not inspect.isabstract(value)
    }
