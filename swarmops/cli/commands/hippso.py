"""`swarmops hippso`: run HiPPSO's configuration files, or write the form that makes them."""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

from swarmops.cli import output
from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.extras import require
from swarmops.support.printing import say
from swarmops.support.writing import write_bytes

_ARGUMENTS = {
    "c": ("CONF",),
    "r": ("PREFIX",),
    "rf": ("PREFIX",),
    "restart": ("CONF", "BACKUP"),
    "restartAll": ("FOLDER",),
    "form": ("FILE.html",),
}

_FORMS = """\
forms:
  swarmops hippso CONF                  start a run; `c CONF` does the same
  swarmops hippso r PREFIX              continue a run that stopped cleanly
  swarmops hippso rf PREFIX             continue a run even if it was killed
  swarmops hippso restart CONF BACKUP   go on from a backup, with other steps or statistics
  swarmops hippso restartAll FOLDER     continue every stopped run in a folder, in parallel
  swarmops hippso form FILE.html        write a web page on which to put a configuration together
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "hippso",
        help="run a configuration file of HiPPSO",
        description="Run a configuration file of HiPPSO, at arbitrary precision.",
        usage="%(prog)s [-h] [c | r | rf | restart | restartAll | form] PATH [BACKUP]",
        epilog=_FORMS,
    )
    parser.add_argument("words", nargs="+", metavar="PATH", help="see the forms below")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    command, paths = _command(arguments.words)
    require("gmpy2", "swarmops hippso")
    from swarmops.hippso.errors import RunError

    try:
        if command == "restartAll":
            return _resume_all(Path(paths[0]))
        if command == "form":
            return _write_form(paths[0])
        return _run_one(command, paths)
    except (RunError, OSError) as error:
        say(f"swarmops: error: {error}", sys.stderr)
        return output.FAILED


def _command(words: list[str]) -> tuple[str, list[str]]:
    first, *paths = words
    command = {known.lower(): known for known in _ARGUMENTS}.get(first.lower())
    if not paths and (command is None or Path(first).is_file()):
        return "c", words
    if command is None and Path(first).is_file():
        raise InputError(f"hippso runs one configuration at a time, got {len(words)}")
    command = checks.one_of("hippso command", command or first, _ARGUMENTS)
    if len(paths) != len(_ARGUMENTS[command]):
        raise InputError(
            f"expected `swarmops hippso {command} {' '.join(_ARGUMENTS[command])}`, "
            f"got {checks.show(' '.join(words))}"
        )
    return command, paths


def _run_one(command: str, paths: list[str]) -> int:
    from swarmops.hippso.run import commands
    from swarmops.hippso.run.runner import Ending

    if command == "c":
        outcome = commands.start(Path(paths[0]), output.warn)
    elif command == "restart":
        outcome = commands.restart(Path(paths[0]), Path(paths[1]), output.warn)
    else:
        outcome = commands.resume(paths[0], output.warn, force=command == "rf")
    later = "continue with `swarmops hippso r PREFIX`"
    if outcome is Ending.INTERRUPTED:
        say(f"swarmops: interrupted; {later}", sys.stderr)
        return output.INTERRUPTED
    if outcome is Ending.FORBIDDEN:
        output.write("the run check forbids running now")
    if outcome is Ending.NOT_STOPPED:
        output.write(f"{paths[0]} has no SHUTDOWN marker; if its run was killed, use `rf`")
    return 0


def _resume_all(folder: Path) -> int:
    """Give each run a process of its own, working in the folder, and wait for them all."""
    from swarmops.hippso.run.commands import stopped_runs

    # With `-m`, Python would import from the folder, and lose relative entries of the path.
    program = f"import sys; sys.path[:] = {[str(Path(entry).resolve()) for entry in sys.path]!r}; "
    program += "from swarmops.cli import main; sys.exit(main())"
    runs = [
        subprocess.Popen([sys.executable, "-c", program, "hippso", "r", f"./{name}"], cwd=folder)
        for name in stopped_runs(folder)
    ]
    try:
        return output.FAILED if any([run.wait() for run in runs]) else 0  # noqa: C419
    finally:
        for run in runs:
            run.wait()


def _write_form(file: str) -> int:
    from swarmops.hippso.form.page import HEADING, page

    path, content = Path(file).expanduser(), page().encode()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the form is a web page, so name it like form.html, got {file!r}")
    output.require_writable(file)
    with output.writing(file):
        if path.exists() and (old := path.read_bytes()) and not old.startswith(HEADING.encode()):
            raise InputError(
                f"form would overwrite {file!r}, which it did not write; use another name"
            )
        write_bytes(path, content)
    output.write(f"open {path.resolve().as_uri()} in a browser")
    return 0
