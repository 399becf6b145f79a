"""``swarmops list``: the methods, problems and strategies, or the settings of one method."""

import argparse
import inspect
from typing import Any

import attrs

from swarmops.cli import flags, output
from swarmops.cli.lookup import catalogue, settings, subjects, user_files
from swarmops.methods import METHODS
from swarmops.model.parameters import Parameter, parameters_of
from swarmops.optimizers.base import Optimizer
from swarmops.support.table import Table

_EXAMPLES = """\
  swarmops list
  swarmops list problems --json
  swarmops list de
"""


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "list methods, problems, strategies and settings"
    parser = flags.add_command(subparsers, "list [TOPIC]", summary, _EXAMPLES)
    parser.add_argument(
        "topic", nargs="?", metavar="TOPIC", help="methods, problems, strategies, or a method"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Print the tables of the topic."""
    tables = _tables(arguments.topic)
    if arguments.json:
        output.write_json(tables)
    else:
        output.write(*tables.values())
    return 0


def _tables(topic: str | None) -> dict[str, object]:
    lists = {"methods": _methods, "problems": _problems, "strategies": _strategies}
    if topic is None:
        return {name: table() for name, table in lists.items()}
    name = settings.split(topic)[0]
    if not user_files.is_file(name):
        catalogue.find("topic", name, {**lists, **METHODS})
    if name.lower() in lists:
        return {name.lower(): lists[name.lower()]()}
    (method,) = subjects.methods([topic])
    return {"description": _summary(type(method)), "settings": _settings(method)}


def _methods() -> Table:
    return Table(["method", "description"], [(k, _summary(cls)) for k, cls in METHODS.items()])


def _problems() -> Table:
    rows = [
        (name, "any" if catalogue.required_arguments(cls) else cls().dimensionality, _summary(cls))
        for name, cls in catalogue.problems().items()
    ]
    return Table(["problem", "variables", "description"], rows)


def _strategies() -> Table:
    rows = [
        (setting, name, _summary(cls))
        for setting, family in catalogue.FAMILIES.items()
        for name, cls in catalogue.strategies(family).items()
    ]
    return Table(["setting", "strategy", "description"], rows)


def _settings(method: Optimizer) -> Table:
    ranges = {entry.name: entry for entry in parameters_of(method)}
    rows: list[tuple[Any, ...]] = []
    for name in settings.names(method):
        value = getattr(method, name, None)
        if name not in ranges and name not in ("stages", "rule") and hasattr(method, name):
            shown = type(value).__name__.lower() if attrs.has(type(value)) else str(value)
            rows.append((name, value if isinstance(value, int | float) else shown, None, None))
        rows += [_row(entry) for entry in ranges.values() if entry.name.partition(".")[0] == name]
    return Table(["setting", "value", "tuned_from", "tuned_to"], rows, digits=7)


def _row(entry: Parameter) -> tuple[Any, ...]:
    if entry.options:
        return entry.name, str(entry.setting(entry.value)), None, None
    return entry.name, entry.value, entry.low, entry.high


def _summary(cls: type) -> str:
    return (
        inspect.cleandoc(vars(cls).get("__doc__") or cls.__name__)
        .partition("\n")[0]
        .replace("``", "")
    )
