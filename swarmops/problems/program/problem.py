"""``Program``: a problem whose fitness comes from running a command."""

import contextlib
import hashlib
import math
import os
import shlex
import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from swarmops.engine.evaluation.fitness import FitnessCaller
from swarmops.engine.evaluation.measurements import Measurements
from swarmops.model.outcome import Outcome
from swarmops.model.problem import Problem
from swarmops.model.space.box import Space
from swarmops.model.space.domain import Domain
from swarmops.model.space.naming import Naming
from swarmops.problems.program import command as commands, folders as call_folders, output, process
from swarmops.problems.program.templates import Template, read_templates
from swarmops.support import checks
from swarmops.support.arithmetic import Arithmetic
from swarmops.support.checks import InputError, InputTypeError, ProgramError, show
from swarmops.support.notices import add_note, warn

_SHOWN_LINES = 10
_SHOWN_LETTERS = 2000
_TRIED_SHARES = (0.1234567890123, 0.3819660112501, 0.7071067811865)  # of a range, in a format


@attrs.frozen
class Call:
    """A finished call of a program, as ``read`` gets it.

    Attributes:
        folder: Where it ran.
        output: What it printed.
        number: Its place, from 1, among the calls that this ``Program`` has begun on this machine;
            or among those in the folder that keeps them.
    """

    folder: Path
    output: str
    number: int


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
        templates: Input files to copy into each call's own folder, with each ``{name}`` filled in.
            Other braces stay.
        read: In place of reading the last line, a function that returns what a fitness does. It
            gets the call, with its ``folder``, ``output`` and ``number``.
        constraints: The names of the numbers after the fitness, which each call must then print.
            With an empty list, such numbers are ignored.
        timeout: The seconds after which a call fails, and the program and its children are ended.
        folders: True runs each call in an empty folder that is then deleted. A path keeps those
            folders inside it. The command should then name its other files by absolute paths.
        keep_best: A path at which to keep the folder of the best call. It implies ``folders``.
        noisy: Whether the same point can give different values; see ``Problem``.
        max_evaluations: The budget of a run; by default 2,000 per variable.
    """

    # A checkpoint compares only the attributes that are named like arguments, so the others may
    # change on resuming. The defaults serve pickles that lack them.
    _templates: tuple[Template, ...] = ()
    _read: Callable[[Call], Any] | None = None
    _constraints: tuple[str, ...] | None = None
    _best_place: str | None = None
    _counter: call_folders.CallCounter | None = None
    _most_numbers = 0

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        variables: Mapping[str, Any],
        *,
        templates: Any = (),
        read: Callable[[Call], Any] | None = None,
        constraints: Sequence[str] | None = None,
        timeout: float | None = None,
        folders: bool | str | os.PathLike[str] = False,
        keep_best: str | os.PathLike[str] | None = None,
        noisy: bool = False,
        max_evaluations: int | None = None,
    ) -> None:
        if not isinstance(variables, Mapping):
            raise InputTypeError(f"variables must be a dict by name, got {show(variables)}")
        self.variables = dict(variables)
        domain = Domain.of(self)
        self.command = commands.checked_command(command, self.variables)
        self._templates = read_templates(templates, self.variables)
        fields = [*commands.fields(self.command), *(f for t in self._templates for f in t.fields())]
        _check_fields(fields, domain, has_templates=bool(self._templates))
        if self.command[0].removeprefix("./") not in (each.name for each in self._templates):
            commands.require_program(self.command)
        self.name = os.path.basename(self.command[0])
        self._read, self._constraints = read, _checked_names(constraints, read)
        self.noisy = checks.flag("noisy", noisy)
        if max_evaluations is not None:
            self.max_evaluations = checks.whole("max_evaluations", max_evaluations)
        self._seconds = math.inf if timeout is None else checks.real("timeout", timeout, 1e-3)
        if keep_best is not None:
            self._best_place = call_folders.checked_folder("keep_best", keep_best)
            call_folders.require_ours(self._best_place)
        self._place: bool | str = (
            folders or bool(self._templates or keep_best)
            if isinstance(folders, bool)
            else call_folders.checked_folder("folders", folders)
        )
        if isinstance(self._place, str) and Path(self._place).is_relative_to(
            self._best_place or "?"
        ):
            raise InputError("folders must not lie within keep_best, which is replaced; move one")
        if read or keep_best or any(name not in self.variables for name, _ in fields):
            self._counter = call_folders.CallCounter()
        self._start = os.getcwd()

    def fitness(self, x: Mapping[str, Any]) -> Any:
        """Run the program at one point. Raise a ``RuntimeError`` that describes any failure."""
        with self._folder() as (folder, number):
            numbered = {} if commands.NUMBER in self.variables else {commands.NUMBER: number}
            command = commands.filled(self.command, {**x, **numbered})
            for template in self._templates:
                template.write(str(folder), x)
            if folder and os.path.isfile(copy := os.path.join(folder, command[0])):
                command[0] = copy  # the program is itself a template, or has an absolute path
            elif folder and os.path.dirname(command[0]):
                command[0] = os.path.join(self._start, command[0])
            try:
                ended = process.run(command, folder, self._seconds, whole=bool(self._read))
            except (OSError, ValueError) as error:
                fault = f"it cannot be started ({getattr(error, 'strerror', error)})"
                raise ProgramError(_report(fault, command, folder, b"")) from None
            answer = self._answer(ended, command, folder, number)
            if folder and self._best_place:
                self._keep(answer, x, folder, number)
        return answer

    def __repr__(self) -> str:
        return f"Program({list(self.command)!r}, {self.variables!r})"

    @property
    def __swarmops_infeasible__(self) -> str:
        """The warning for a run that finds no feasible point."""
        return (
            f"no point was feasible. The numbers that {self.name} prints after the first are read "
            "as constraints; if they are none, give constraints=[] (--constraints)"
        ) * (self._read is None and self._constraints is None)

    def __swarmops_on_workers__(self) -> Callable[[], None] | None:
        """Return something to call after each answer from the workers."""
        return None if self._place else call_folders.SharedFolder(os.getcwd(), self.name)

    def _answer(
        self, ended: process.Ended, command: list[str], folder: str | None, number: int
    ) -> Any:
        try:
            self._require_success(ended.status)
            if self._read is None:
                return self._last_line(ended.output)
        except ValueError as fault:
            cause = str(fault) + self._hint_at_paths(command[1:])
            raise ProgramError(_report(cause, command, folder, ended.errors)) from None
        try:
            return self._read(
                Call(Path(folder or os.getcwd()), output.decoded(ended.output), number)
            )
        except Exception as error:
            add_note(error, _report("its results cannot be read", command, folder, ended.errors))
            raise

    def _require_success(self, status: int | None) -> None:
        if status is None:
            raise ValueError(f"it was ended after its time limit of {self._seconds:g} s")
        if status < 0:
            raise ValueError(f"it was killed by signal {-status} ({signal.strsignal(-status)})")
        if status:
            raise ValueError(f"its exit status was {status}")

    def _last_line(self, printed: bytes) -> Any:
        try:
            fitness, *rest = output.last_numbers(printed)
        except ValueError as fault:
            raise ValueError(f"its exit status was 0, but {fault}") from None
        names = self._constraints
        if names == () or not (rest or fitness < math.inf):
            return fitness
        self._most_numbers = max(self._most_numbers, len(rest))
        if len(rest) != (due := self._most_numbers if names is None else len(names)):
            raise ValueError(
                f"its last line must hold the fitness and {due} constraint{'s' * (due > 1)}"
                f"{', as earlier ones did' * (names is None)}, got {show([fitness, *rest])}"
            )
        values = rest if names is None else dict(zip(names, rest, strict=True))
        return Outcome(fitness, constraints=values) if rest else fitness

    def _keep(self, answer: Any, x: Mapping[str, Any], folder: str, number: int) -> None:
        found = Measurements(1, arithmetic := Arithmetic(), self.equality_tolerance)
        reader = FitnessCaller(self.fitness, f"{self.name}.fitness", arithmetic, Naming())
        found.add_fitness([0], reader.read([answer]))
        if (fitness := found.scores().fitness.item()) < math.inf:
            domain = Domain.of(self)
            facts = (
                self.command,
                self._templates,
                domain.naming.labelled(),
                domain.lower,
                domain.upper,
            )
            program = hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
            rank = {"fitness": fitness, "violation": found.violation().item()}
            record = {"number": number, "values": dict(x), **rank, "program": program}
            call_folders.keep_if_best(folder, str(self._best_place), record)

    def _hint_at_paths(self, arguments: list[str]) -> str:
        """Name an argument that is a file of the caller's folder, if the program ran in another."""
        for word in arguments if self._place else ():
            is_elsewhere = os.path.isabs(word) or any(word == t.name for t in self._templates)
            if not is_elsewhere and os.path.isfile(os.path.join(self._start, word)):
                return f"; it ran in an empty folder, so give {show(word)} by its absolute path"
        return ""

    @contextlib.contextmanager
    def _folder(self) -> Iterator[tuple[str | None, int]]:
        """Yield the folder of a new call, if it has its own, and its number, if that is needed."""
        if isinstance(self._place, str):
            yield call_folders.new_folder(self._place)
            return
        number = self._counter.next() if self._counter else 0
        if not self._place:
            yield None, number
            return
        with tempfile.TemporaryDirectory(prefix="swarmops-", ignore_cleanup_errors=True) as name:
            yield name, number


def _check_fields(fields: list[tuple[str, str]], domain: Domain, *, has_templates: bool) -> None:
    """Refuse a variable that the program never sees, and warn of a format that rounds one."""
    names, used = domain.naming.names, {name for name, _ in fields}
    for name in (name for name in names if name not in used):
        place = "it or to a template" if has_templates else "it"
        raise InputError(f"the command never uses the variable {name!r}; add {{{name}}} to {place}")
    space = Space.around(domain, np.clip(1.0, domain.lower, domain.upper)[None])
    low, high = space.starting_box()
    tried = space.to_user(low + (high - low) * np.array(_TRIED_SHARES)[:, None])
    for name, form in dict.fromkeys(fields):
        is_real = name in names and names.index(name) not in domain.integers
        if form and is_real and _rounds(tried[:, names.index(name)].tolist(), form):
            warn(
                f"the format {{{name}:{form}}} rounds, so the program sees other values than "
                "those reported. Drop the format, or give the variable a step to match"
            )


def _rounds(values: list[float], form: str) -> bool:
    with contextlib.suppress(ValueError):  # as for a percentage
        return any(not math.isclose(float(format(v, form)), v, rel_tol=1e-11) for v in values)
    return False


def _checked_names(names: Any, read: Any) -> tuple[str, ...] | None:
    if read is not None and not callable(read):
        raise InputTypeError(f"read must be a function of the call, got {show(read)}")
    if names is None:
        return None
    if read is not None:
        raise InputError("constraints names printed numbers; with read, return them in an Outcome")
    is_listed = isinstance(names, list | tuple) and all(isinstance(n, str) and n for n in names)
    if not is_listed or len(set(names)) < len(names):
        raise InputTypeError(f"constraints must list distinct names, got {show(names)}")
    return tuple(names)


def _report(fault: str, command: list[str], folder: str | None, errors: bytes) -> str:
    lines = [f"the program failed: {fault}", f"command: {shlex.join(command)}"]
    lines += [f"folder: {folder}"] * (folder is not None)
    last = output.decoded(errors).rstrip()[-_SHOWN_LETTERS:].splitlines()[-_SHOWN_LINES:]
    lines += ["the end of its error output:"] * bool(last) + [f"  {line}" for line in last]
    return "\n".join(
        "".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines
    )
