"""``Program``: a problem whose fitness comes from running a command."""

import contextlib
import math
import os
import shlex
import shutil
import signal
import string
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from swarmops.model.outcome import Outcome
from swarmops.model.problem import Problem
from swarmops.model.space.domain import Domain
from swarmops.problems.program import output, process
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, ProgramError, show

_SHOWN_LINES = 10
_SHOWN_LETTERS = 2000
_BRACES = "for a brace itself, write {{ or }}"


class Program(Problem):
    """Runs a command for each point, and reads the fitness from the last line that it prints.

    Further numbers on that line are constraints, which are met when they are ≤ 0. If the program
    fails, runs out of time or prints no number, ``fitness`` raises a ``RuntimeError``.

    >>> import sys
    >>> code = "import sys; print(abs(float(sys.argv[1]) - 2))"
    >>> Program([sys.executable, "-c", code, "{length}"], {"length": (0, 5)}).fitness({"length": 3})
    1.0

    Args:
        command: The program and its arguments. Each ``{name}`` or ``{name:format}`` becomes that
            variable's value. No shell is involved, so a value stays within its argument.
        variables: A dict of them by name, as for ``Problem.variables``.
        timeout: The seconds after which a call fails, and the program and its children are ended.
        folders: True runs each call in an empty folder that is then deleted. A path keeps those
            folders inside it. The command should then name its other files by absolute paths.
        noisy: Whether the same point can give different values; see ``Problem``.
        max_evaluations: The budget of a run; by default 2,000 per variable.
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        variables: Mapping[str, Any],
        *,
        timeout: float | None = None,
        folders: bool | str | os.PathLike[str] = False,
        noisy: bool = False,
        max_evaluations: int | None = None,
    ) -> None:
        if not isinstance(variables, Mapping):
            raise InputTypeError(f"variables must be a dict by name, got {show(variables)}")
        self.variables = dict(variables)
        Domain.of(self)
        self.command = _checked_command(command, self.variables)
        self.name = os.path.basename(self.command[0])
        self.noisy = checks.flag("noisy", noisy)
        if max_evaluations is not None:
            self.max_evaluations = checks.whole("max_evaluations", max_evaluations)
        # Under these names, a checkpoint does not compare them, so they may change on resuming.
        self._seconds = math.inf if timeout is None else checks.real("timeout", timeout, 1e-3)
        self._place = folders if isinstance(folders, bool) else _checked_folder(folders)
        self._start = os.getcwd()

    def fitness(self, x: Mapping[str, Any]) -> Any:
        """Run the program at one point. Raise a ``RuntimeError`` that describes any failure."""
        command = [_filled(word, x) for word in self.command]
        if self._place and os.path.dirname(command[0]):
            command[0] = os.path.join(self._start, command[0])
        with self._folder() as folder:
            try:
                ended = process.run(command, folder, self._seconds)
            except (OSError, ValueError) as error:
                fault = f"it cannot be started ({getattr(error, 'strerror', error)})"
                raise ProgramError(_report(fault, command, folder, b"")) from None
            try:
                fitness, *constraints = self._numbers(ended)
            except ValueError as fault:
                cause = str(fault) + self._hint_at_paths(command[1:])
                raise ProgramError(_report(cause, command, folder, ended.errors)) from None
        return Outcome(fitness, constraints=constraints) if constraints else fitness

    def __repr__(self) -> str:
        return f"Program({list(self.command)!r}, {self.variables!r})"

    def _numbers(self, ended: process.Ended) -> list[float]:
        if ended.status is None:
            raise ValueError(f"it was ended after its time limit of {self._seconds:g} s")
        if ended.status < 0:
            name = signal.strsignal(-ended.status)
            raise ValueError(f"it was killed by signal {-ended.status} ({name})")
        if ended.status:
            raise ValueError(f"its exit status was {ended.status}")
        try:
            return output.last_numbers(ended.output)
        except ValueError as fault:
            raise ValueError(f"its exit status was 0, but {fault}") from None

    def _hint_at_paths(self, arguments: list[str]) -> str:
        """Name an argument that is a file of the caller's folder, if the program ran in another."""
        for word in arguments if self._place else ():
            if not os.path.isabs(word) and os.path.isfile(os.path.join(self._start, word)):
                return f"; it ran in an empty folder, so give {show(word)} by its absolute path"
        return ""

    @contextlib.contextmanager
    def _folder(self) -> Iterator[str | None]:
        if isinstance(self._place, str):
            os.makedirs(self._place, exist_ok=True)
            yield tempfile.mkdtemp(prefix="call-", dir=self._place)
        elif self._place:
            with tempfile.TemporaryDirectory(
                prefix="swarmops-", ignore_cleanup_errors=True
            ) as name:
                yield name
        else:
            yield None


def _checked_command(command: Any, names: Mapping[str, Any]) -> tuple[str, ...]:
    if isinstance(command, str | os.PathLike) or not isinstance(command, Sequence) or not command:
        raise InputTypeError(
            f"command must list the program and each argument, got {show(command)}; "
            "no shell is involved, but shlex.split can take a line apart"
        )
    words = tuple(map(_word, command))
    used = set()
    for word in words:
        for _, name, _, conversion in _pieces(word):
            if name is not None and (name not in names or conversion):
                raise InputError(
                    f"the command has the unknown variable {show(name)} in {show(word)}; "
                    f"{checks.suggestion(name, names)} ({_BRACES})"
                )
            used.add(name)
    for name in names:
        if name not in used:
            raise InputError(f"the command never uses the variable {name!r}; add {{{name}}} to it")
    if " " in words[0] and len(words) == 1 and not os.path.exists(words[0]):
        raise InputError(f"the command is the one word {show(words[0])}; give each argument apart")
    if "{" not in words[0] and shutil.which(words[0]) is None:
        cause = (
            "is not executable"
            if os.path.isfile(words[0]) and os.path.dirname(words[0])
            else "was not found"
        )
        hint = f"; for a file in this folder, write ./{words[0]}" * (
            os.path.isfile(words[0]) and not os.path.dirname(words[0])
        )
        raise InputError(f"the program {show(words[0])} {cause}{hint}")
    return words


def _word(given: Any) -> str:
    """Return an argument as a template. A path or a number has no variables in it."""
    if isinstance(given, str):
        return given
    if isinstance(given, os.PathLike):
        path = os.path.abspath(given) if os.path.exists(given) else os.fspath(given)
        return str(path).replace("{", "{{").replace("}", "}}")
    checks.real("each argument that is not a string or a path", given)
    return str(given)


def _pieces(word: str) -> list[tuple[str, str | None, str | None, str | None]]:
    try:
        return list(string.Formatter().parse(word))
    except ValueError:
        raise InputError(f"the command has an unmatched brace in {show(word)}; {_BRACES}") from None


def _filled(word: str, point: Mapping[str, Any]) -> str:
    """Put the values in. They are never read as templates themselves."""
    try:
        return "".join(
            text + ("" if name is None else format(point[name], form or ""))
            for text, name, form, _ in _pieces(word)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"the format in {show(word)} does not suit its value ({error})") from None


def _checked_folder(path: Any) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputTypeError(f"folders must be True, False or a path, got {show(path)}")
    if os.path.exists(path) and not os.path.isdir(path):
        raise InputError(f"folders must name a folder, but {os.fspath(path)!r} is a file")
    return str(os.path.abspath(path))


def _report(fault: str, command: list[str], folder: str | None, errors: bytes) -> str:
    lines = [f"the program failed: {fault}", f"command: {shlex.join(command)}"]
    lines += [f"folder: {folder}"] * (folder is not None)
    last = output.decoded(errors).rstrip()[-_SHOWN_LETTERS:].splitlines()[-_SHOWN_LINES:]
    lines += ["the end of its error output:"] * bool(last) + [f"  {line}" for line in last]
    return "\n".join(
        "".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines
    )
