"""The command line. Each subcommand is a module with ``add_parser`` and ``run``."""

import importlib
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from swarmops.cli import output
from swarmops.cli.lookup import user_files
from swarmops.cli.parser import Parser
from swarmops.support.checks import EvaluationTimeout, InputError, ProgramError
from swarmops.support.extras import MissingExtraError
from swarmops.support.printing import say
from swarmops.support.version import __version__

_MODULES = {name: name for name in ("optimize", "tune", "compare", "landscape", "list", "hippso")}
_MODULES["list"] = "listing"  # a submodule called list would hide the built-in

_EXAMPLES = """\
examples:
  swarmops optimize rastrigin --dimensions 10 --seed 1
  swarmops tune de --problems sphere rastrigin --dimensions 4 --evaluations 400
  swarmops compare de lus ps --problems sphere ackley --dimensions 5
  swarmops optimize --help
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 2 after a mistake, 130 after Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        # A command starts sooner if the others are not imported.
        commands = words[:1] if words and words[0] in _MODULES else list(_MODULES)
        words, command = _without_command(words)
        arguments = _parser(commands).parse_args(words or ["--help"])
        arguments.command = command
        return int(arguments.run(arguments))
    except (InputError, MissingExtraError) as error:
        message = " ".join(str(error).split())
        say(f"swarmops: error: {message}{user_files.place_of(error)}", sys.stderr)
        return output.MISTAKE
    except (ProgramError, EvaluationTimeout, BrokenExecutor) as error:
        message = str(error).replace('on_error="skip"', "--on-error skip")
        say(f"swarmops: error: {message}", sys.stderr)
        return output.FAILED
    except KeyboardInterrupt:
        say("swarmops: interrupted", sys.stderr)
        return output.INTERRUPTED


def _without_command(words: list[str]) -> tuple[list[str], list[str]]:
    """Take off the command of an outside program, whose own flags argparse must not see."""
    end = words.index("--") if "--" in words else len(words)
    has_program = any(word.partition("=")[0] == "--var" for word in words[:end])
    if has_program and end == len(words) and not {"-h", "--help"} & set(words):
        raise InputError("with --var, the command comes last, after --")
    return (words[:end], words[end + 1 :]) if has_program else (words, [])


def _parser(commands: Sequence[str]) -> Parser:
    parser = Parser(
        prog="swarmops",
        description="Black-box optimization and meta-optimization.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"swarmops {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for name in commands:
        importlib.import_module(f"{__name__}.commands.{_MODULES[name]}").add_parser(subparsers)
    return parser
