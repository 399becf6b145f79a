"""The command line. Each subcommand is a module with ``add_parser`` and ``run``."""

from __future__ import annotations

import argparse
import importlib
import importlib.util
import sys
from collections.abc import Sequence

from swarmops.core.checks import InputError
from swarmops.core.extras import MissingExtraError
from swarmops.core.version import __version__

COMMANDS = ("optimize", "tune", "compare", "landscape", "list", "hippso")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog="swarmops")
    parser.add_argument("--version", action="version", version=f"swarmops {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        if importlib.util.find_spec(f"{__name__}.{name}"):
            importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    arguments = parser.parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (InputError, MissingExtraError) as error:
        print(f"swarmops: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
