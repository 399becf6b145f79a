"""The result of one run, and its form in files and tables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from swarmops.model.history import KNOWN, History
from swarmops.model.solution import Solution, rank, same_array
from swarmops.model.space.naming import Naming
from swarmops.model.trace import Trace
from swarmops.storage import files
from swarmops.storage.classes import gains_fields
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, show
from swarmops.support.table import Table

_OF_LIMITS = ("constraints", "equalities", "equality_tolerance")
_SHOWN = 6  # variables or constraints in a line
_REASONS = {
    "running": "the run is under way",
    "max_evaluations": "the budget is spent",
    "acceptable_fitness": "an acceptable fitness is reached",
    "unbounded": "the fitness is -inf here, so the problem is unbounded or ill-defined",
    "max_seconds": "the time is up",
    "patience": "the best solution has stopped improving",
    "callback": "the callback stopped the run",
    "should_continue": "the problem stopped the run",
    "finished": "the method has nothing more to try",
    "max_bits": "adaptive precision needs more than max_bits",
    "interrupted": "the run was interrupted",
}


@gains_fields
@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The best solution of one run, and how the run went.

    >>> from swarmops import PS
    >>> from swarmops.problems import Sphere
    >>> result = PS(Sphere(2)).optimize(max_evaluations=200, seed=1)
    >>> result.fitness < 1e-6, result.evaluations, result.stop_reason
    (True, 200, 'max_evaluations')

    Attributes:
        x: The best position, ``(n,)``, in the user's units. A choice is the index of its option.
        fitness: Its fitness; +inf if no point had a valid one. For a noisy problem, the mean of
            fresh evaluations.
        standard_error: That of the mean; inf for a mean of one value, and None if none was taken.
        violation: How far it is from feasible.
        constraints, equalities: Their values at ``x``, by name, or by index where they have none.
            For a noisy problem they are medians. They play no part in ``==``.
        evaluations: The candidates considered, without those that were ``known``.
        failures: The evaluations that ``on_error="skip"`` counted as NaN, those of inner runs
            included. Like ``inner_evaluations``, it plays no part in ``==``.
        stop_reason: ``max_evaluations``, ``acceptable_fitness``, ``max_seconds``, ``patience``,
            ``callback``, ``should_continue``, ``finished``, ``unbounded``, ``max_bits``,
            ``interrupted``, or ``running``.
        seed, run: The seed, and which of its streams this run had.
        trace: The best fitness over time, with the ``trace`` option.
        top: The best distinct solutions, with the ``keep`` option.
        stage: The stage that found the answer, in a method that has stages.
        inner_evaluations: The evaluations of the runs that the fitness itself made, as in tuning.
        bits: The precision that the run ended with; 53 for float64.
        acceptable_fitness, require_feasible, equality_tolerance: The problem's terms of success.
        noisy: Whether the problem said that it is noisy.
        naming, records, curvature: The data behind ``values`` and ``history``, and what
            ``optimize_many`` learns from a run. These are the package's own, and may change.
    """

    x: Array = attrs.field(eq=same_array)
    fitness: Any
    violation: Any
    evaluations: int
    stop_reason: str
    seed: int
    run: int = 0
    trace: Trace | None = None
    top: tuple[Solution, ...] = ()
    stage: str | None = None
    inner_evaluations: int = attrs.field(default=0, eq=False)
    bits: int = 53
    acceptable_fitness: Any = -math.inf
    require_feasible: bool = True
    standard_error: Any = None
    noisy: bool = False
    naming: Naming = attrs.field(default=Naming(), eq=False)
    records: History | None = None
    failures: int = attrs.field(default=0, eq=False)
    curvature: Array | None = attrs.field(default=None, eq=False)
    constraints: dict[Any, Any] = attrs.field(factory=dict, eq=False)
    equalities: dict[Any, Any] = attrs.field(factory=dict, eq=False)
    equality_tolerance: Any = attrs.field(default=1e-4, eq=False)

    @property
    def values(self) -> dict[str, Any]:
        """The best point by name, with an ``int`` for an integer and the option for a choice."""
        return self.naming.point(self.x)

    @property
    def history(self) -> Table | None:
        """Each point with its fitness, violation, stage and named constraints, if asked for."""
        return None if self.records is None else self.records.table(self.naming)

    @property
    def feasible(self) -> bool:
        """Whether ``x`` meets every constraint."""
        return bool(self.violation == 0)

    @property
    def success(self) -> bool:
        """Whether ``x`` has a valid fitness and, if that is required, is feasible."""
        is_valid = bool(self.fitness < math.inf) and self.stop_reason != "unbounded"
        return is_valid and (self.feasible or not self.require_feasible)

    @property
    def message(self) -> str:
        """Why the run stopped, and what went wrong if anything did."""
        message = _REASONS.get(self.stop_reason, self.stop_reason)
        if not self.evaluations and self.stage != KNOWN:
            return f"{message}; nothing was evaluated"
        if self.failures:
            message += f"; {self.failures:,} failed evaluation{'s' * (self.failures > 1)}"
            message += ' (without "skip", the error is shown)' * bool(self.fitness == math.inf)
        if not self.feasible and self.standard_error is not None:
            return f"{message}; the best point is infeasible when measured again{self._broken()}"
        if not self.feasible:
            return f"{message}; no feasible point was found{self._broken()}"
        if self.fitness == math.inf:
            return f"{message}; no valid fitness was found, only NaN or +inf"
        if self.noisy and self.standard_error is None:
            return f"{message}; the fitness was not measured again, and is partly luck"
        return message

    @property
    def fun(self) -> Any:
        """SciPy's name for ``fitness``."""
        return self.fitness

    @property
    def nfev(self) -> int:
        """SciPy's name for ``evaluations``."""
        return self.evaluations

    def top_table(self, k: int | None = None, names: Sequence[str] | None = None) -> Table:
        """Return a table of the best solutions that the ``keep`` option has kept.

        Args:
            k: The most to list; by default all.
            names: The headers of the variables; by default the problem's ``parameter_names``.

        Raises:
            InputError: ``k`` is below 1, or there is not one name for each variable.
        """
        return top_table([self], k, names)

    def save(self, path: files.Path) -> None:
        """Write this result to a file, from which ``load`` gives back every bit.

        Args:
            path: A file that is already there is replaced in one step.

        Raises:
            InputError: The path is not that of a regular file.
            OSError: The file cannot be written.
        """
        save_results(path, [self])

    @classmethod
    def load(cls, path: files.Path) -> Result:
        """Return the result that a file holds.

        Args:
            path: A file from ``save``, or the checkpoint of a single run, for its result so far.

        Raises:
            InputError: The file is damaged, is of another kind or a newer format, or does not hold
                exactly one run.
            OSError: It cannot be read.
        """
        results, _ = load_results(path)
        if not results:
            raise InputError(f"{path} holds no result yet: its runs have only just begun")
        if len(results) > 1:
            raise InputError(f"{path} holds {len(results)} runs, not one: use Results.load")
        return results[0]

    def _broken(self) -> str:
        """Name the constraints that are not met, the worst first."""
        misses = [("constraint", *each) for each in self.constraints.items() if each[1] > 0]
        for key, value in self.equalities.items():
            misses += [("equality", key, abs(value))] * bool(abs(value) > self.equality_tolerance)
        misses.sort(key=lambda miss: -miss[2])
        shown = [f"{kind} {key!r} is broken by {size:.3g}" for kind, key, size in misses[:_SHOWN]]
        shown += [f"and {len(misses) - _SHOWN} more are"] * (len(misses) > _SHOWN)
        return f": {', '.join(shown)}" * bool(shown)

    def __repr__(self) -> str:
        parts = [f"fitness={self.fitness:.6g}"]
        if self.standard_error is not None:
            parts.append(f"standard_error={self.standard_error:.2g}")
        if self.naming.keyed:
            parts.append(f"values={_first_items(self.naming.labelled().point(self.x))}")
        else:
            shown = [format(value, ".6g") for value in self.x[:_SHOWN]]
            parts.append(f"x=[{', '.join(shown + ['...'] * (len(self.x) > _SHOWN))}]")
        for kind in "constraints", "equalities":
            if any(isinstance(key, str) for key in getattr(self, kind)):
                parts.append(f"{kind}={_first_items(getattr(self, kind))}")
        if not self.feasible:
            parts.append(f"violation={self.violation:.3g}")
        parts.append(f"evaluations={self.evaluations}")
        if self.failures:
            parts.append(f"failures={self.failures}")
        if self.stage is not None:
            parts.append(f"stage={self.stage!r}")
        if self.success:
            parts.append(f"stop_reason={self.stop_reason!r}")
        else:
            parts.append(f"success=False, message={self.message!r}")
        return f"Result({', '.join(parts)})"


def _first_items(values: dict[Any, Any]) -> str:
    shown = [f"{name!r}: {_shown(value)}" for name, value in list(values.items())[:_SHOWN]]
    return f"{{{', '.join(shown + ['...'] * (len(values) > _SHOWN))}}}"


def _shown(value: Any) -> str:
    return show(value) if value is None or isinstance(value, int | str | tuple) else f"{value:.6g}"


def save_results(path: files.Path, results: Iterable[Result], **more: Any) -> None:
    """Write results to a file, with further entries of plain values."""
    files.save(path, "results", {"results": to_records(results), **more})


def load_results(path: files.Path, *more: str) -> tuple[list[Result], dict[str, Any]]:
    """Read saved results or those so far in a checkpoint, and any of some further entries."""
    file = files.File(path, "results", "checkpoint", "ask_tell", "optimize_many")
    with files.reading(path):
        found = {name: file.content(name, plain=True) for name in more if name in file.entries}
        return from_records(file.content("results", plain=True)), found


def to_records(results: Iterable[Result]) -> list[dict[str, Any]]:
    """Return results as plain values under their public names, as files hold them."""
    return list(map(_record, results))


def _record(result: Result) -> dict[str, Any]:
    apart = ("naming", "records", "_residuals", "curvature", *_OF_LIMITS)
    record = attrs.asdict(result, filter=lambda field, _: field.name not in apart)
    naming, history = result.naming, result.records
    if naming != Naming():
        record["naming"] = attrs.asdict(naming.labelled())
    if result.curvature is not None:
        record["curvature"] = result.curvature
    if result.constraints or result.equalities:
        record |= {name: getattr(result, name) for name in _OF_LIMITS}
    if history is not None:
        record["history"] = {"rows": history.rows, "stages": history.stages}
        if history.limits:
            record["history"] |= {"limits": history.limits, "names": history.names}
    return record


def from_records(records: Iterable[dict[str, Any]]) -> list[Result]:
    """Return the results that ``to_records`` was given."""

    def result(trace: Any, top: Any, naming: Any = (), history: Any = None, **rest: Any) -> Result:
        return Result(
            trace=trace and Trace(**trace),
            top=tuple(Solution(**solution) for solution in top),
            naming=Naming(**dict(naming)),
            records=history and History(**history),
            **rest,
        )

    return [result(**record) for record in records]


@attrs.frozen(repr=False)
class _NamedTable(Table):
    """Ends with ``variables`` named columns, which ``column`` also finds as x0, x1 and so on."""

    variables: int = attrs.field(kw_only=True)

    def column(self, header: str) -> list[Any]:
        numbered = Naming().headers(self.variables)
        if header in numbered and header not in self.headers:
            return [row[numbered.index(header) - self.variables] for row in self.rows]
        return super().column(header)


def top_table(
    results: Result | Sequence[Result], k: int | None = None, names: Sequence[str] | None = None
) -> Table:
    """List the ``k`` best distinct solutions of some runs, under the variables' ``names``.

    A run gives its best, or as many as ``keep=`` asked for. Without ``k``, all are listed.
    The default names are the problem's ``parameter_names``.

    >>> from swarmops import PS
    >>> from swarmops.problems import Step
    >>> table = top_table(PS(Step(2)).optimize(seed=1, keep=5), 3, names=["width", "height"])
    >>> table.headers, table.column("rank")
    (('rank', 'fitness', 'run', 'width', 'height'), [1, 2, 3])
    """
    listed = results if isinstance(results, Sequence) else [results]
    count_runs(listed)
    size = len(listed[0].x)
    naming = listed[0].naming
    is_named_by_problem = names is None and bool(naming.names)
    names = naming.headers(size) if names is None else names
    naming = naming.labelled() if naming.keyed else Naming()
    if isinstance(names, str) or len(names) != size:
        raise InputError(f"names must list the {size} variables, got {show(names)}")
    best = _distinct_solutions(listed)[: None if k is None else checks.whole("k", k)]
    scores = ["fitness"] if all(found.feasible for found, _ in best) else ["fitness", "violation"]
    rows = [
        [place, *(getattr(found, score) for score in scores), run, *naming.cells(found.x)]
        for place, (found, run) in enumerate(best, 1)
    ]
    headers = ["rank", *scores, "run", *names]
    if is_named_by_problem:  # programs written for release 0.1.0 ask for the columns by number
        return _NamedTable(headers, rows, digits=6, variables=size)
    return Table(headers, rows, digits=6)


def _distinct_solutions(results: Sequence[Result]) -> list[tuple[Solution, int]]:
    """Return each position once, best first, with the run that found it."""
    found = [
        (solution, result.run)
        for result in results
        for solution in result.top or [Solution(result.x, result.fitness, result.violation)]
    ]
    by_position: dict[tuple[Any, ...], tuple[Solution, int]] = {}
    for entry in sorted(found, key=lambda entry: rank(entry[0].violation, entry[0].fitness)):
        by_position.setdefault(tuple(entry[0].x.tolist()), entry)
    return list(by_position.values())


def count_runs(results: Sequence[Result]) -> int:
    """Return the number of results, which must not be 0."""
    if not len(results):
        raise InputError("results must hold at least one run, got none")
    return len(results)
